"""The tables within a comparison's parameters, and the settings that `analyse comparison` shares."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from analysis.uncertainty.conformity import RuleKind
from app.core.choices import DECISION_RULES
from app.core.settings import Pick, Settings, setting

REFERENCE_KINDS = (
    "reference_instrument",
    "frost_point_standard",
    "climate_sensor",
    "thermometer",
    "oven",
    "balance",
)


class Meter(Settings):
    """An instrument that is read at each point."""

    instrument: str = setting(
        "", title="Read from", main=True, pick=Pick("bench", blank="Its display: typed in")
    )
    item: str = setting("", title="Item", main=True, pick=Pick("register", REFERENCE_KINDS, certified=True))
    quantity: str = setting(
        "",
        title="Quantity",
        help="Its own name for what it reads, if that differs",
        when={"instrument": True},
    )
    unit: str = setting(
        "", title="Unit", help="Of typed readings, if not that of the points", when={"instrument": False}
    )


class UnderTest(Meter):
    """An instrument that is calibrated."""

    item: str = setting("", title="Item", main=True, pick=Pick("register", ["instrument"]))
    resolution: float | None = setting(
        None, title="Resolution", help="In its own unit; by default its readings' last digit", gt=0
    )


class Stability(Settings):
    """When the wired instruments count as stable. The limits are in the unit of the points."""

    window: int = setting(6, title="Window", help="How many readings are judged together", ge=3, le=1000)
    slope_per_h: float = setting(title="Largest slope", unit="/h", gt=0)
    scatter: float = setting(title="Largest scatter", help="A standard deviation about the slope", gt=0)
    longest_s: float = setting(
        14400, title="Longest wait", help="Then the point is read, and fails a check", unit="s", gt=0
    )


class Criteria(Settings):
    """How the points are judged."""

    within: float | None = setting(
        None, title="Set-point limit", help="How far the reference may be from a nominal value", gt=0
    )
    hysteresis: bool = setting(True, title="Hysteresis in U", help="As |up − down|/(2√3)")
    tolerance: float | None = setting(
        None, title="Tolerance", help="The largest permitted error, in the error's unit", main=True, gt=0
    )
    decision_rule: RuleKind = setting("guarded", title="Decision rule", choices=DECISION_RULES)
    acceptance: float | None = setting(
        None,
        title="Acceptance limit",
        help="A fixed one, in place of the tolerance less U",
        when={"tolerance": True},
        gt=0,
    )

    @model_validator(mode="after")
    def _acceptance_is_inside(self) -> Self:
        if self.acceptance and (self.acceptance > (self.tolerance or 0) or self.decision_rule == "simple"):
            raise ValueError("acceptance needs a tolerance that is no smaller, and a rule with a guard band")
        return self


class TableOptions(Settings):
    """The options of `analyse comparison`. Each overrules the procedure's setting."""

    procedure: Path | None = setting(
        None,
        title="Procedure",
        help="A comparison procedure, for its reference, budget and tolerance",
        main=True,
    )
    budget: Path | None = setting(None, title="Budget", help="A budget file, to be evaluated at each point")
    unit: str = setting("", title="Unit", help="Of the readings, if their headers name none", main=True)
    resolution: float | None = setting(
        None, title="Resolution", help="Of the unit under test; by default its last digit", gt=0
    )
    tolerance: float | None = setting(
        None, title="Tolerance", help="The largest permitted error", main=True, gt=0
    )
    acceptance: float | None = setting(
        None, title="Acceptance limit", help="A fixed one, in place of the tolerance less U", gt=0
    )
    decision_rule: RuleKind | None = setting(
        None, title="Decision rule", help="By default guarded", choices=DECISION_RULES
    )
    lab: str = setting("", title="Lab", help="Whose register has the items that the procedure does not")
