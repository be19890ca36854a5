"""The `[parameters]` of a moisture procedure."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from analysis.moisture.enhancement import Carrier
from analysis.moisture.permeation import Flow
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.montecarlo import MonteCarlo
from app.core.settings import Pick, Settings, setting
from app.methods.moisture.options import FormulaEntry, GeneratorEntry, StabilityEntry
from drivers.moisture.alicat import GAS_NAMES


class MoistureParameters(Settings):
    """The parameters of a trace moisture procedure."""

    route: Literal["substitution", "direct"] = setting(
        "substitution",
        title="Measured value",
        main=True,
        choices={"substitution": "Against a reference generator", "direct": "From a hygrometer"},
    )
    standard: str = setting(
        title="Standard",
        help="The reference generator or hygrometer",
        pick=Pick("register", ["frost_point_standard"]),
        min_length=1,
    )
    generators: list[GeneratorEntry] = setting(title="Generators", min_length=1, max_length=30)
    levels: list[Annotated[float, Field(ge=0.1, le=100_000)]] = setting(
        [10.0, 20.0, 40.0, 60.0, 80.0, 100.0],
        title="Levels",
        unit="nL/L",
        main=True,
        min_length=1,
        max_length=30,
    )
    repeats: int = setting(4, title="Repeats", help="At each level", main=True, ge=2, le=50)
    readings: int = setting(5, title="Readings", help="Averaged once the gas is stable", ge=2, le=200)
    pressure_pa: float = setting(
        101_325, title="Line pressure", help="Absolute, at the standard", unit="Pa", ge=50_000, le=2e6
    )
    flow_reference_c: float = setting(
        title="Reference temperature of flows",
        help="Of those given here, such as 0 or 25",
        unit="°C",
        ge=0,
        le=30,
    )
    flow_reference_pa: float = setting(
        101_325, title="Reference pressure of flows", unit="Pa", ge=90_000, le=110_000
    )
    blank_nl_l: float = setting(title="Carrier blank", help="The dry gas's own moisture", unit="nL/L", ge=0)
    u_blank_nl_l: float = setting(title="u of the carrier blank", unit="nL/L", ge=0)
    u_analyser_gain: float = setting(
        0.05, title="u of the analyser's slope", help="Relative", when={"route": "substitution"}, ge=0, le=0.2
    )
    generator_position: Literal["A", "B"] = setting(
        "A",
        title="Valve position",
        help="That which takes the generator's gas to the analyser",
        when={"route": "substitution"},
    )
    stability: StabilityEntry = setting(StabilityEntry(), title="Stability")
    formulas: FormulaEntry = setting(FormulaEntry(), title="Formulas")
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)
    trials: int = setting(0, title="Monte Carlo trials", help="0 for none", ge=0, le=1_000_000)
    carrier_gas: Carrier | None = setting(
        None, title="Carrier gas", help="By default, that of the flow controllers", choices=GAS_NAMES
    )
    closing_repeats: int = setting(
        0, title="Closing repeats", help="Of the first level at the end, to test for drift", ge=0, le=50
    )
    leak_limit_nl_l: float = setting(
        1.0, title="Leak limit", help="The constant excess that needs no warning", unit="nL/L", ge=0
    )
    frost_confirmed: bool = setting(
        False, title="Frost confirmed", help="Above -40 °C, the mirror's layer was seen to be frost"
    )
    record_climate: bool = setting(False, title="Record the climate", help="For the certificate")
    ambient: str = setting(
        "",
        title="Ambient conditions",
        help="In words, where no sensor records them",
        when={"record_climate": False},
        max_length=200,
    )

    @model_validator(mode="after")
    def _consistent(self) -> "MoistureParameters":
        if len({f"{level:g}" for level in self.levels}) < len(self.levels):
            raise ValueError("levels holds one level twice; use repeats for that")
        if len({each.name for each in self.generators}) < len(self.generators):
            raise ValueError("two generators have the same name")
        if 0 < self.trials < 10_000:
            raise ValueError("trials should be at least 10000, or 0 for no Monte Carlo")
        if self.stability.longest_s < self.stability.window * self.stability.interval_s:
            raise ValueError("stability.longest_s is too short to fill the window even once")
        return self

    @property
    def monte_carlo(self) -> MonteCarlo | None:
        return MonteCarlo(self.trials, digits=1) if self.trials else None

    def item_ids(self) -> list[str]:
        return list(
            dict.fromkeys([self.standard, *(one for each in self.generators for one in each.item_ids)])
        )

    def flow(self, ml_min: float) -> Flow:
        """Return a flow in mL/min with the procedure's reference conditions."""
        return Flow(ml_min, self.flow_reference_c, self.flow_reference_pa)
