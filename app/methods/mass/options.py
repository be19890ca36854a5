"""The tables within a mass procedure's parameters. Jobs for `analyse mass` have them too."""

import math

from pydantic import ValidationInfo, field_validator, model_validator

from analysis.mass.catalogue import CATALOGUE, comparisons_of
from analysis.mass.climate import UNITS, ClimateCorrections
from analysis.mass.design import Comparison, Group, parse_combination, parse_group, weight_ids
from analysis.mass.series import WeighingSeries
from analysis.mass.units import parse_mass
from analysis.mass.weighing import AirSensors, Balance
from app.core.corrections import CorrectionEntry, Corrections
from app.core.settings import Settings, setting
from app.methods.mass.items import SCALE_INTERVALS, STANDARD, WEIGHTS, Mass

MAX_WEIGHTS = 30  # in one series
# The least and greatest reading, and the largest correction. They catch a table in the wrong unit.
CORRECTION_LIMITS = {"temperature": (-40, 80, 5), "pressure": (500, 1200, 20), "humidity": (0, 100, 20)}
CORRECTION_TABLES = tuple(f"{quantity}_corrections" for quantity in CORRECTION_LIMITS)


def micrograms(text: str | None) -> float | None:
    """Convert text such as "0.5 mg" to µg, passing None through."""
    return None if text is None else parse_mass(text)


class ComparisonEntry(Settings):
    """One comparison between two groups of weights."""

    plus: str = setting(title="Plus side (B)", help='Ids joined by +, such as "50 + 50a"', pick=WEIGHTS)
    minus: str = setting(title="Minus side (A)", help='Ids joined by +, such as "100"', pick=WEIGHTS)

    @property
    def comparison(self) -> Comparison:
        return Comparison(parse_group(self.plus), parse_group(self.minus))

    @model_validator(mode="after")
    def _well_formed(self) -> "ComparisonEntry":
        _ = self.comparison
        return self


class SeriesEntry(Settings):
    """One series: a design, its weights, and optionally a restraint and a check standard."""

    design: str = setting(
        "",
        title="Design",
        help='From the catalogue, or rows such as "+-0 +0- 0+-"',
        main=True,
        choices={name: f"{name}: {each.summary}" for name, each in CATALOGUE.items()},
        max_length=4000,
    )
    weights: list[str] = setting(
        [],
        title="Weights",
        help='In the design\'s order; a summation as "50 + 30 + 20"',
        main=True,
        pick=WEIGHTS,
        max_length=MAX_WEIGHTS,
    )
    comparisons: list[ComparisonEntry] = setting([], title="Further comparisons", max_length=200)
    check: str = setting(
        "", title="Check standard", help='An id, or a difference such as "a - b"', main=True, pick=WEIGHTS
    )
    accepted: str | None = setting(
        None, title="Its accepted value", help="By default from the control chart", when={"check": True}
    )
    restraint: str = setting(
        "", title="Restraint", help="By default its standards, or what was passed down", pick=WEIGHTS
    )
    restraint_from: str = setting(
        "", title="Restraint's earlier name", help="If an earlier series had another"
    )
    sigma_within: Mass | None = setting(None, title="Accepted σw", help="By default from the control chart")
    sigma_between: str | None = setting(None, title="Accepted σb", help="By default from the control chart")
    sensitivity_weight: str | None = setting(
        None, title="Sensitivity weight", help="If not the procedure's", pick=STANDARD
    )
    chart: str = setting("", title="Control chart", help="A name for this process, such as the balance's")

    @model_validator(mode="after")
    def _well_formed(self) -> "SeriesEntry":
        ids = [each for column in self.columns for each in column]
        if repeated := [each for each in ids if ids.count(each) > 1]:
            raise ValueError(f"weights has {repeated[0]} twice")
        if not self.rows:
            raise ValueError("needs a design with its weights, or comparisons")
        series = WeighingSeries(self.columns, self.rows)
        restraint = Comparison(parse_group(self.restraint), ()) if self.restraint else None
        for combination in filter(None, [*self.rows, self.check_combination, restraint]):
            series.signs(combination)
        if self.restraint_from:
            parse_group(self.restraint_from)
        if micrograms(self.accepted) is not None and not self.check:
            raise ValueError("accepted needs a check")
        if (micrograms(self.sigma_between) or 0) < 0:
            raise ValueError("sigma_between should not be below zero")
        return self

    @property
    def columns(self) -> list[Group]:
        """Return the listed weights and summations, or else each weight in the comparisons."""
        listed = [parse_group(each) for each in self.weights]
        return listed or [(each,) for each in weight_ids(each.comparison for each in self.comparisons)]

    @property
    def rows(self) -> list[Comparison]:
        """Return the design's comparisons, followed by any further ones.

        With neither, each weight is compared with the first.
        """
        columns, further = (
            [parse_group(each) for each in self.weights],
            [x.comparison for x in self.comparisons],
        )
        if self.design:
            return comparisons_of(self.design, columns) + further
        return further or [Comparison(column, columns[0]) for column in columns[1:]]

    @property
    def check_combination(self) -> Comparison | None:
        return parse_combination(self.check) if self.check else None


class BalanceFigures(Settings):
    """The properties of the balance that enter the uncertainty budget."""

    scale_interval: Mass = setting(
        title="Scale interval", help='Such as "0.01 mg"', main=True, choices=SCALE_INTERVALS
    )
    u_sensitivity: float = setting(
        0.001,
        title="Sensitivity",
        help="Relative standard uncertainty, with no sensitivity weight",
        ge=0,
        le=0.01,
    )
    repeatability: Mass | None = setting(None, title="Repeatability", help="s of one cycle, known beforehand")
    repeatability_dof: float | None = setting(
        None, title="Its degrees of freedom", help="None if infinite", when={"repeatability": True}, ge=1
    )
    trust_repeatability: bool = setting(
        False,
        title="Always use the repeatability",
        help="In place of the cycles' scatter, which is tested",
        when={"repeatability": True},
    )
    pool_scatter: bool = setting(False, title="Pool the scatter", help="One s for all comparisons")
    u_eccentricity: Mass | None = setting(
        None, title="Eccentricity and magnetism", help="Standard uncertainty of each comparison"
    )

    @model_validator(mode="after")
    def _has_repeatability(self) -> "BalanceFigures":
        if self.trust_repeatability and not self.repeatability:
            raise ValueError("trust_repeatability needs a repeatability")
        return self

    def balance(self) -> Balance:
        """Return these figures as a `Balance` for the analysis, in µg."""
        return Balance(
            micrograms(self.scale_interval) or 0.0,
            self.u_sensitivity,
            micrograms(self.repeatability),
            self.repeatability_dof or math.inf,
            self.pool_scatter,
            self.trust_repeatability,
            micrograms(self.u_eccentricity) or 0.0,
        )


class BalanceEntry(BalanceFigures):
    """The balance's properties, with the settings for operating it during a run."""

    positions: int = setting(4, title="Turntable positions", when={"loading": "turntable"}, ge=2, le=100)
    settle_s: float = setting(30, title="Settling time", help="After each loading", unit="s", ge=0, le=3600)
    scatter_limit: Mass | None = setting(
        None, title="Scatter limit", help="A cycle is repeated if two readings of one load differ by more"
    )
    query_limit: Mass | None = setting(
        None,
        title="Query limit",
        help="A reading this far from the expected is queried; by default 50 intervals",
    )
    stall_limit_s: float | None = setting(
        None,
        title="Stall limit",
        help="A cycle is repeated if a reading is this much later than usual; the default suits the loading",
        unit="s",
        gt=0,
    )
    corrections: Corrections = setting([], title="Corrections", help="Of the indication, both in g")


def plausible_corrections(points: list[CorrectionEntry], info: ValidationInfo) -> list[CorrectionEntry]:
    """Validate a field such as `pressure_corrections`."""
    quantity = str(info.field_name).removesuffix("_corrections")
    (low, high, most), unit = CORRECTION_LIMITS[quantity], UNITS[quantity]
    if len({each.reading for each in points}) < len(points):
        raise ValueError("has one reading twice")
    if not all(low <= each.reading <= high and abs(each.correction) <= most for each in points):
        raise ValueError(f"is in {unit}: readings from {low} to {high}, and corrections up to ±{most}")
    return points


class AirFigures(Settings):
    """The corrections and standard uncertainties of the air measurements, and the CO₂ content.

    They come from the sensors' certificates and the sensors' distance from the pan.
    """

    u_temperature_k: float = setting(0.1, title="u of temperature", unit="K", ge=0, le=5)
    u_pressure_pa: float = setting(15, title="u of pressure", unit="Pa", ge=0, le=5000)
    u_humidity_pct: float = setting(1.5, title="u of relative humidity", unit="%", ge=0, le=30)
    co2: float = setting(0.0004, title="CO₂", help="As a mole fraction, such as 0.0004", ge=0, le=0.01)
    u_co2: float = setting(0.0001, title="u of CO₂", ge=0, le=0.01)
    temperature_corrections: list[CorrectionEntry] = setting(
        [], title="Temperature corrections", help="In °C; a single point holds throughout", max_length=100
    )
    pressure_corrections: list[CorrectionEntry] = setting(
        [], title="Pressure corrections", help="In hPa; a single point holds throughout", max_length=100
    )
    humidity_corrections: list[CorrectionEntry] = setting(
        [], title="Humidity corrections", help="In %; a single point holds throughout", max_length=100
    )

    _plausible = field_validator(*CORRECTION_TABLES)(plausible_corrections)

    def corrections(self) -> ClimateCorrections:
        tables = (self.temperature_corrections, self.pressure_corrections, self.humidity_corrections)
        return ClimateCorrections(*(tuple(sorted((x.reading, x.correction) for x in its)) for its in tables))

    def sensors(self) -> AirSensors:
        return AirSensors(
            self.u_temperature_k,
            self.u_pressure_pa,
            self.u_humidity_pct,
            self.co2,
            self.u_co2,
            corrections=self.corrections(),
        )


class AirEntry(AirFigures):
    """The uncertainties of the air measurements, and how the air is read during a run."""

    barometer: bool = setting(
        False, title="Separate barometer", help="Pressure comes from the bench's barometer"
    )
    typed_every_s: float = setting(
        900, title="Interval of typed climate", help="Where the operator reads it", unit="s", ge=0
    )
