"""The tables within a moisture procedure's parameters."""

from typing import Literal

from pydantic import model_validator

from analysis.moisture.humidity import IceFormula
from analysis.moisture.stability import StabilityLimits
from app.core.settings import Pick, Settings, setting

_NAME = r"^[\w.+-]{1,24}$"  # it goes into the keys of steps, and into role names


class GeneratorEntry(Settings):
    """One generator under test, with its tube, oven and flow controller."""

    name: str = setting(title="Name", help="Up to 24 letters, digits or . _ + -", pattern=_NAME)
    tube: str = setting(
        title="Permeation tube", main=True, pick=Pick("register", ["permeation_tube"]), min_length=1
    )
    oven_c: float | None = setting(
        None, title="Oven temperature", help="By default the tube's certified one", unit="°C", ge=0, le=150
    )
    u_oven_k: float = setting(0.05, title="u of the oven temperature", unit="K", ge=0, le=2)
    lowest_flow_ml_min: float = setting(title="Lowest flow", unit="mL/min", gt=0)
    highest_flow_ml_min: float = setting(title="Highest flow", unit="mL/min", gt=0, le=1e6)
    u_flow: float = setting(0.004, title="u of the flow", help="Relative", ge=0, le=0.1)
    u_flow_zero_ml_min: float = setting(0.0, title="u of the flow's zero", unit="mL/min", ge=0)
    flow_controller: str = setting(
        "",
        title="Flow controller",
        help="By default the one that is named after the generator",
        pick=Pick("bench", ["flow_controller"]),
    )
    oven: str = setting(
        "",
        title="Oven",
        help="By default the one that is named after the generator",
        pick=Pick("bench", ["oven"]),
    )
    flow_controller_item: str = setting(
        "",
        title="Flow controller's item",
        help="Its certificate adds to the u of the flow",
        pick=Pick("register", ["flow_controller"]),
    )
    oven_item: str = setting(
        "",
        title="Oven's item",
        help="Its certificate adds to the u of the oven temperature",
        pick=Pick("register", ["oven"]),
    )
    thermometer: str = setting(
        "",
        title="Thermometer",
        help="One that the operator reads in the oven, to check it",
        pick=Pick("register", ["thermometer"]),
    )

    @model_validator(mode="after")
    def _has_a_range(self) -> "GeneratorEntry":
        if self.lowest_flow_ml_min >= self.highest_flow_ml_min:
            raise ValueError("lowest_flow_ml_min must be below highest_flow_ml_min")
        if self.u_flow_zero_ml_min > self.lowest_flow_ml_min / 5:
            raise ValueError(
                "u_flow_zero_ml_min is over a fifth of the lowest flow; raise lowest_flow_ml_min"
            )
        return self

    @property
    def item_ids(self) -> list[str]:
        return [
            each for each in (self.tube, self.flow_controller_item, self.oven_item, self.thermometer) if each
        ]

    @property
    def flow_role(self) -> str:
        return self.flow_controller or f"flow_controller_{self.name}"

    @property
    def oven_role(self) -> str:
        return self.oven or f"oven_{self.name}"


class StabilityEntry(Settings):
    """The criteria by which a gas counts as stable.

    The limits on slope and scatter are each a fixed part plus a percentage of the level.
    """

    interval_s: float = setting(120, title="Time between readings", unit="s", ge=60, le=3600)
    window: int = setting(15, title="Window", help="How many readings are judged together", ge=4, le=500)
    slope_nl_l_per_h: float = setting(0.3, title="Slope limit, fixed part", unit="nL/L per h", gt=0)
    slope_pct_per_h: float = setting(0.5, title="Slope limit, share", unit="%/h", ge=0, le=100)
    scatter_nl_l: float = setting(0.1, title="Scatter limit, fixed part", unit="nL/L", gt=0)
    scatter_pct: float = setting(0.3, title="Scatter limit, share", unit="%", ge=0, le=100)
    time_constant_s: float = setting(
        1800,
        title="Time constant of the lines",
        help="The slowest; it sizes the settling term",
        unit="s",
        ge=0,
    )
    longest_s: float = setting(43_200, title="Time limit", help="For each wait", unit="s", gt=0, le=2_592_000)
    on_timeout: Literal["skip", "stop"] = setting(
        "skip",
        title="At the time limit",
        choices={"skip": "Go on without that point", "stop": "Stop the run"},
    )
    flow_tolerance_pct: float = setting(1.0, title="Flow tolerance", unit="%", gt=0, le=20)
    oven_tolerance_k: float = setting(0.1, title="Oven tolerance", unit="K", gt=0, le=5)
    reference_tolerance_k: float = setting(0.1, title="Reference tolerance", unit="K", gt=0, le=2)

    def limits(self, level: float) -> StabilityLimits:
        """Return the limits on slope and scatter at a level in nL/L."""
        return StabilityLimits(
            self.slope_nl_l_per_h + self.slope_pct_per_h / 100 * level,
            self.scatter_nl_l + self.scatter_pct / 100 * level,
        )

    def unsettled(self, level: float, slope_per_h: float = 0.0) -> float:
        """Return how far a gas can be from its final value, at the slope limit or at a steeper slope."""
        return max(self.limits(level).slope_per_h, abs(slope_per_h)) * self.time_constant_s / 3600


class FormulaEntry(Settings):
    """The formula for the vapour pressure of ice, and the formulas' relative standard uncertainties."""

    ice: IceFormula = setting(
        "iapws",
        title="Vapour pressure of ice",
        choices={"iapws": "IAPWS", "sonntag": "Sonntag", "hardy": "Hardy", "murphy-koop": "Murphy and Koop"},
    )
    u_vapour_pressure: float = setting(0.003, title="u of the vapour pressure", ge=0, le=0.1)
    u_enhancement: float = setting(
        0.001, title="u of the enhancement factor", help="The least; it grows with pressure", ge=0, le=0.1
    )
    u_carrier: float = setting(
        0.001, title="u from the carrier gas", help="The least; it grows with pressure", ge=0, le=0.1
    )
    enhancement_ratio: float = setting(
        1.0, title="Enhancement ratio", help="ln f in the carrier gas over ln f in air", ge=-1, le=3
    )
    u_enhancement_ratio: float | None = setting(
        None, title="u of the enhancement ratio", help="By default, according to the gas", ge=0, le=2
    )
