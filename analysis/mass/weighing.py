"""What was observed at a comparator, and what is known of the comparator and the climate sensors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import variance

from analysis.mass.air import USUAL_CO2, AnyAir
from analysis.mass.climate import ClimateCorrections
from analysis.mass.design import Comparison, Design
from analysis.mass.series import WeighingSeries
from analysis.mass.weights import STEEL_IN_AIR, Weight


@dataclass(frozen=True)
class SharedScatter:
    """The scatter of a difference that was fitted, with others, to the same readings."""

    key: str  # the same for all of them
    s: float  # of one reading
    dof: int
    shares: Sequence[float]  # its row of the Cholesky factor of their covariance, over s
    drift: Sequence[float] = ()


@dataclass(frozen=True)
class Weighed:
    """A comparison, with the indicated difference of each cycle and the mean air during them."""

    comparison: Comparison
    differences: Sequence[float]
    air: AnyAir
    series: int = 0
    cycle_names: Sequence[str] = ()
    shared: SharedScatter | None = None
    u: float | None = None  # of the mean, where it was worked out elsewhere
    noise: float = 1.0  # the scatter of its cycles, over that of a plain comparison's
    sensitivity: "Weighed | None" = None  # this and `balance` override the whole weighing's
    balance: "Balance | None" = None
    step: float = 0.0  # in which the balance was seen to indicate, if that is known


@dataclass(frozen=True)
class Balance:
    """The properties of a balance that enter the uncertainty budget."""

    scale_interval: float
    u_sensitivity: float = 0.0  # relative; used where no sensitivity weight was weighed
    repeatability: float | None = None  # s of one cycle, known beforehand
    repeatability_dof: float = math.inf
    pool_scatter: bool = False  # one s for all comparisons, which suits loads of like size
    trust_repeatability: bool = False  # use the stated figure however many cycles there are
    u_eccentricity: float = 0.0  # of each comparison; it includes magnetism
    scale_factor: float = STEEL_IN_AIR  # net load per unit of indication, without a sensitivity weight

    def scatter(self, s: float, dof: float) -> tuple[float, float]:
        """Return the s to use and its degrees of freedom, given those of the observed scatter.

        A few cycles can agree by chance, so a scatter below the stated repeatability is pooled with it.
        A larger scatter stands alone, unless the repeatability is trusted.
        """
        stated, stated_dof = self.repeatability, self.repeatability_dof
        if stated is None or (dof and s >= stated and not self.trust_repeatability):
            return s, dof
        if self.trust_repeatability or math.isinf(stated_dof):
            return stated, stated_dof
        return math.sqrt((stated**2 * stated_dof + s**2 * dof) / (stated_dof + dof)), stated_dof + dof


@dataclass(frozen=True)
class AirSensors:
    """The standard uncertainties of the air measurements, and the assumed CO₂ content."""

    u_temperature_k: float
    u_pressure_pa: float
    u_humidity_pct: float
    co2: float = USUAL_CO2
    u_co2: float = 0.0001
    u_density: float = 0.0  # of a stated density
    u_uncorrected: float = 0.0  # relative to each unknown mass, where the air was not measured
    corrections: ClimateCorrections = field(default_factory=ClimateCorrections)  # already in each row's air


@dataclass(frozen=True)
class Weighing:
    """The complete input to a solution: weights, standards, observed comparisons and instruments."""

    weights: Mapping[str, Weight]
    standards: Sequence[str]
    rows: Sequence[Weighed]
    balance: Balance
    sensors: AirSensors
    sensitivity: Weighed | None = None  # the sensitivity weight against nothing
    series: Sequence[WeighingSeries] = ()
    # As in MSL's program: volumes come from nominal masses, and their errors act in air of 1.2 kg/m³.
    msl_volumes: bool = False

    def balance_of(self, row: Weighed) -> Balance:
        """Return the row's own balance, or else the weighing's."""
        return row.balance or self.balance

    def interval_of(self, row: Weighed) -> float:
        """Return the row's scale interval: the stated one, or the step that was seen if that is larger."""
        return max(self.balance_of(row).scale_interval, row.step)

    @property
    def design(self) -> Design:
        return Design([row.comparison for row in self.rows], self.standards)


def pooled_variance(rows: Sequence[Weighed]) -> tuple[float, int]:
    """Return the pooled variance of one cycle, and its degrees of freedom.

    Rows that share their readings with others are left out.
    """
    repeated = [row.differences for row in rows if len(row.differences) > 1 and not row.shared]
    dof = sum(len(values) - 1 for values in repeated)
    return sum(variance(values) * (len(values) - 1) for values in repeated) / max(dof, 1), dof
