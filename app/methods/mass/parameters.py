"""The `[parameters]` of a mass procedure."""

from collections.abc import Sequence
from typing import Literal

from pydantic import field_validator, model_validator

from analysis.mass.blocks import Block, Scheme, blocks_of
from analysis.mass.design import Design, parse_group
from analysis.mass.oiml import OimlClass
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.settings import Settings, setting
from app.methods.mass.items import BASES, MASS_UNITS, STANDARD, MassBasis, MassUnit
from app.methods.mass.options import AirEntry, BalanceEntry, ComparisonEntry, SeriesEntry

SENSITIVITY = "sensitivity"
MAX_COMPARISONS = 200


class Evaluation(Settings):
    """The settings that turn readings into results, for both runs and jobs."""

    solution: Literal["gls", "restrained", "mass code"] = setting(
        "gls",
        title="Solution",
        choices={
            "gls": "Generalised least squares",
            "restrained": "Restrained least squares",
            "mass code": "Restrained, with the NIST Mass Code's budget",
        },
    )
    drift_order: int = setting(1, title="Order of the drift", when={"scheme": "circular"}, ge=0, le=3)
    basis: MassBasis = setting("conventional", title="Results as", choices=BASES)
    unit: MassUnit = setting("g", title="Unit of the results", choices=MASS_UNITS)
    sums: list[str] = setting([], title="Sums to report", help='Such as "500 + 200"', max_length=100)
    oiml_class: OimlClass | None = setting(None, title="OIML class", help="For weights that name none")
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)
    trials: int = setting(200_000, title="Monte Carlo trials", help="0 for none", ge=0, le=5_000_000)
    state: Literal["as found", "as left"] | None = setting(
        None,
        title="State of the weights",
        help="If they are weighed both before and after adjustment",
        choices={"as found": "As found", "as left": "As left"},
    )

    @field_validator("sums")
    @classmethod
    def _sums_of_weights(cls, sums: list[str]) -> list[str]:
        for text in sums:
            if len(set(group := parse_group(text))) != len(group):
                raise ValueError(f"{text} has a weight twice")
        return sums

    @model_validator(mode="after")
    def _enough_trials(self) -> "Evaluation":
        if 0 < self.trials < 10_000:
            raise ValueError("trials should be at least 10000, or 0 for no Monte Carlo")
        return self


class _Acquisition(Settings):
    """The settings that say what is weighed, and how."""

    standards: list[str] = setting(
        title="Standards", help="The certified weights", pick=STANDARD, min_length=1
    )
    comparisons: list[ComparisonEntry] = setting([], title="Comparisons", max_length=MAX_COMPARISONS)
    series: list[SeriesEntry] = setting(
        [],
        title="Series",
        help="Designs from the catalogue, check standards and chains",
        max_length=MAX_COMPARISONS,
    )
    loading: Literal["turntable", "hand"] = setting(
        "turntable", title="Loaded by", main=True, choices={"turntable": "Turntable", "hand": "Hand"}
    )
    scheme: Scheme = setting(
        "ABBA", title="Cycle", choices={"circular": "Circular", "double substitution": "Double substitution"}
    )
    cycles: int = setting(
        6,
        title="Cycles",
        help="For each comparison",
        main=True,
        ge=1,
        le=1000,
    )
    circular_runs: int = setting(
        1, title="Circular weighings", help="Of each circle", when={"scheme": "circular"}, ge=1, le=20
    )
    drift_against: Literal["reading", "time"] = setting(
        "reading",
        title="Drift against",
        when={"scheme": "circular"},
        choices={"reading": "The number of the reading", "time": "Time"},
    )
    sensitivity_weight: str | None = setting(None, title="Sensitivity weight", pick=STANDARD)
    balance: BalanceEntry = setting(title="Balance")
    air: AirEntry = setting(AirEntry(), title="Air")


class MassParameters(Evaluation, _Acquisition):
    """The parameters of a mass procedure."""

    @model_validator(mode="after")
    def _something_to_weigh(self) -> "MassParameters":
        count = sum(len(entry.rows) for entry in self.all_series)
        if not 0 < count <= MAX_COMPARISONS:
            raise ValueError(f"needs from 1 to {MAX_COMPARISONS} comparisons, under comparisons or series")
        return self

    @property
    def all_series(self) -> Sequence[SeriesEntry]:
        """Return every series, with the plain `comparisons` as a last series of their own."""
        return [*self.series, *([SeriesEntry(comparisons=self.comparisons)] if self.comparisons else [])]

    def blocks(self) -> dict[str, Block]:
        """Return every block to be weighed, by the label that its steps and readings carry."""
        positions = self.balance.positions if self.loading == "turntable" else 0
        found = [
            block
            for index, entry in enumerate(self.all_series)
            for block in blocks_of(
                entry.rows,
                self.scheme,
                index,
                entry.sensitivity_weight or self.sensitivity_weight or "",
                positions,
            )
        ]
        blocks = {str(number): block for number, block in enumerate(found, 1)}
        if self.sensitivity_weight and self.scheme != "double substitution":
            blocks[SENSITIVITY] = Block(
                "ABA" if self.scheme == "ABA" else "ABBA", ((), (self.sensitivity_weight,))
            )
        return blocks

    @property
    def design(self) -> Design:
        """Return the design as it is weighed, in which a circle gives only its neighbours' differences."""
        blocks = [block for label, block in self.blocks().items() if label != SENSITIVITY]
        times = self.circular_runs if self.scheme == "circular" else 1
        return Design(
            [row for block in blocks for row in block.comparisons * times],
            list(dict.fromkeys(self.standards)),
        )

    def weight_ids(self) -> list[str]:
        """Return the id of every weight that the procedure needs."""
        listed = [each for entry in self.series for column in entry.columns for each in column]
        return list(dict.fromkeys([*self.design.ids, *listed, *self.certified_ids()]))

    def run_title(self) -> str:
        """Return a title that names the weight or counts the weights, or "" for a design."""
        design = self.design
        if not (design.comparisons and design.is_substitution):
            return ""
        first, *others = (each for each in design.ids if each not in design.standards)
        return f"Calibration of {len(others) + 1} weights" if others else f"Calibration of weight {first}"

    def certified_ids(self) -> list[str]:
        """Return the ids of the standards and sensitivity weights, whose certificates the results need."""
        sensitivity = [self.sensitivity_weight, *(entry.sensitivity_weight for entry in self.series)]
        return list(dict.fromkeys([*self.standards, *filter(None, sensitivity)]))
