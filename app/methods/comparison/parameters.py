"""The parameters of a calibration by comparison."""

from typing import Self

from pydantic import model_validator

from analysis.comparison.points import directions, result_names, tidy_unit
from app.core.settings import Pick, Settings, setting
from app.methods.comparison.options import Criteria, Meter, Stability, UnderTest

MAX_POINTS = 200
FROST_POINT = "frost point"
QUANTITIES = (FROST_POINT, "dew point", "humidity", "temperature", "pressure")


class _Points(Settings):
    quantity: str = setting(title="Quantity", choices=QUANTITIES, min_length=1)
    unit: str = setting(
        title="Unit", help="Of the points", choices={"degC": "°C", "K": "K", "%RH": "%RH", "hPa": "hPa"}
    )
    points: list[float] = setting(
        title="Points", help="In order; any may be repeated", min_length=1, max_length=MAX_POINTS
    )
    source: str = setting(
        "",
        title="Source",
        help="The generator or oven that sets each point",
        main=True,
        when={"quantity": [FROST_POINT, "temperature"]},
        pick=Pick("bench", ["frost_point_generator", "oven"], blank="None: set by hand"),
    )
    soak_s: float = setting(
        0.0, title="Soak", help="The least wait at each point", unit="s", main=True, ge=0, le=1e7
    )
    readings: int = setting(
        5, title="Readings", help="Of each instrument at each point", main=True, ge=1, le=1000
    )
    interval_s: float = setting(10.0, title="Interval", help="Between readings", unit="s", ge=0.1, le=1e5)
    record_climate: bool = setting(
        False, title="Record the climate", help="At each point, for the certificate", main=True
    )
    budget: str = setting(
        "", title="Budget", help="Further uncertainties: a budget file, or an example's name", entry="file"
    )


class ComparisonParameters(Criteria, _Points):
    """The points, the instruments and the budget of a comparison."""

    reference: Meter = setting(title="Reference")
    under_test: list[UnderTest] = setting(title="Units under test", min_length=1, max_length=20)
    stability: Stability | None = setting(
        None, title="Stability", help="Without it, the soak or else the operator decides"
    )

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        wired = [each.instrument for each in self.meters.values() if each.instrument]
        if len(self.meters) <= len(self.under_test):
            raise ValueError("the reference and each unit under test need an instrument or item of their own")
        if self.stability and not wired:
            raise ValueError("stability needs an instrument on a wire; give soak_s, or leave both out")
        if self.source and self.quantity not in (FROST_POINT, "temperature"):
            raise ValueError("a source sets a frost point or a temperature; leave it out to set by hand")
        return self

    @property
    def meters(self) -> dict[str, Meter]:
        """The reference and then the units under test, by the role that their readings are stored under."""
        units = {x.instrument or x.item or f"unit {n}": x for n, x in enumerate(self.under_test, 1)}
        return {self.reference_role: self.reference, **units}

    @property
    def reference_role(self) -> str:
        return self.reference.instrument or "reference"

    @property
    def units(self) -> dict[str, UnderTest]:
        """The units under test, by role."""
        return dict(zip(list(self.meters)[1:], self.under_test, strict=True))

    def result_names(self, role: str) -> list[str]:
        """Return the name of a unit's result at each point."""
        of = (self.units[role].item or role) if self.under_test[1:] else ""
        return result_names(self.points, directions(self.points), tidy_unit(self.unit), of)

    def run_title(self) -> str:
        """Return a title that names the quantity, and the unit under test if it is alone and has an item."""
        first, *others = self.under_test
        what = f"{len(others) + 1} instruments" if others else first.item or "an instrument"
        return f"Calibration of {what} for {self.quantity}"

    def item_ids(self) -> list[str]:
        return [each.item for each in self.meters.values() if each.item]

    def standard_ids(self) -> list[str]:
        return [self.reference.item] if self.reference.item else []
