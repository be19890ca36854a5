"""The inputs to a comparison of generators with a frost-point standard. Moisture is in nL/L."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, variance

import numpy as np

from analysis.moisture.humidity import IceFormula
from analysis.moisture.permeation import Flow, gas_needed, permeation_rate
from analysis.outcome import Source

UNIT = "nL/L"
CALCULATED, MEASURED, DIFFERENCE = "calculated", "measured", "difference"
Table = Sequence[tuple[float, float]]  # of a certificate: readings in rising order, with their corrections


def from_table(table: Table, reading: float) -> float:
    """Interpolate a correction linearly. Beyond the table its nearest point holds; no table gives 0."""
    return float(np.interp(reading, *np.array(table).T)) if table else 0.0


def result_name(generator: str, level: float, quantity: str) -> str:
    """Return the name of a result, such as "A 10 difference"."""
    return f"{generator} {level:g} {quantity}"


@dataclass(frozen=True)
class Certified:
    """A certified value, with its standard uncertainty and its sources of error."""

    value: float
    u: float
    dof: float = math.inf
    sources: Sequence[Source] = ()


@dataclass(frozen=True)
class Tube:
    """A permeation tube, with its certified rate and the temperature coefficient of that rate."""

    id: str
    rate: Certified  # ng/min
    temperature_c: float  # at which the rate holds
    coefficient: float  # d ln q / dT, in 1/K
    u_coefficient: float = 0.0
    u_instability: float = 0.0  # ng/min


@dataclass(frozen=True)
class Generator:
    """A moisture generator under test: a permeation tube in an oven, with a metered flow of dry gas."""

    name: str
    tube: Tube
    oven_c: float  # its set point
    u_oven_k: float
    u_flow: float  # relative
    u_flow_zero: Flow
    # The certificates of its instruments. Their uncertainties add to those above.
    flow_item: str = ""
    flow_correction: Certified = Certified(0, 0)  # relative
    oven_item: str = ""
    oven_correction: Certified = Certified(0, 0)  # K
    thermometer: Certified | None = None  # K: the correction of one that checks the oven
    u_drift: float = 0.0  # relative, where the data show a drift
    flow_table: Table = ()  # by mL/min as indicated; relative, and added to `flow_correction`

    def gas_for(self, level: float, blank: float) -> float:
        """Return the flow of gas that should give this level, in mol/min."""
        tube = self.tube
        rate = permeation_rate(tube.rate.value, tube.temperature_c, tube.coefficient, self.oven_c)
        return gas_needed(float(rate), level, blank)


@dataclass(frozen=True)
class Standard:
    """The hygrometer or reference generator, with the formulas that convert its frost point to moisture."""

    id: str
    correction: Certified  # K, to be added to its frost point
    lowest_c: float
    highest_c: float
    u_instability_k: float
    u_pressure_pa: float
    formula: IceFormula
    u_formula: float  # relative, as are the next two
    u_enhancement: float  # the least, as is the next: they grow with pressure and cold
    u_carrier: float  # for using air's enhancement factor in another gas
    enhancement_ratio: float = 1.0  # ln f in the carrier over ln f in air
    u_enhancement_ratio: float | None = None  # by default, the gas's in `enhancement.U_RATIO`
    table: Table = ()  # by °C as indicated, and added to `correction`

    def corrected(self, celsius: float) -> float:
        """Return an indicated frost point with its certificate's corrections."""
        return celsius + self.correction.value + from_table(self.table, celsius)


@dataclass(frozen=True)
class Setup:
    """The generators, the standard, the carrier blank and the uncertainty of the analyser's gain."""

    generators: Sequence[Generator]
    standard: Standard
    blank: float
    u_blank: float
    u_gain: float  # relative, of the analyser's slope
    gas: str = "N2"
    ambient: str = ""  # the room's conditions, in words
    leak_limit: float = 1.0  # the constant excess of moisture that needs no remark
    frost_confirmed: bool = False  # whether the layer on the mirror is known to be frost


@dataclass(frozen=True)
class FrostPoint:
    """A frost point, and the line pressure at which it was read."""

    celsius: float
    pressure_pa: float


@dataclass(frozen=True)
class Indication:
    """The analyser's readings of one gas, once it was stable."""

    seconds: float  # their mean time, from any origin
    values: Sequence[float]

    @property
    def mean(self) -> float:
        return fmean(self.values)

    @property
    def variance_of_mean(self) -> float:
        return variance(self.values) / len(self.values)


@dataclass(frozen=True)
class Substitution:
    """The analyser's indications on the reference, on the generator, and on the reference again."""

    before: Indication
    test: Indication
    after: Indication

    @property
    def weights(self) -> tuple[float, float]:
        """Return the weights of the reference indications before and after.

        They interpolate to the time of the test, so that a steady drift cancels.
        """
        share = (self.test.seconds - self.before.seconds) / (self.after.seconds - self.before.seconds)
        return 1 - share, share

    @property
    def excess(self) -> float:
        """Return the indication on the generator less the interpolated indication on the reference."""
        first, second = self.weights
        return self.test.mean - first * self.before.mean - second * self.after.mean

    @property
    def u_noise(self) -> float:
        """Return the standard uncertainty of `excess` due to the scatter of the readings."""
        first, second = self.weights
        references = first**2 * self.before.variance_of_mean + second**2 * self.after.variance_of_mean
        return math.sqrt(self.test.variance_of_mean + references)


@dataclass(frozen=True)
class Point:
    """One repeat of one generator at one level."""

    generator: str
    level: float
    repeat: int
    flow: Flow
    oven_c: float
    # By substitution, the reference's means before and after; otherwise each reading of the hygrometer.
    frost_points: Sequence[FrostPoint]
    substitution: Substitution | None = None
    unsettled: float = 0.0  # the largest error left by incomplete settling of the lines
    hours: float | None = None  # when it was measured, from any origin
    closing: bool = False  # a late return to a level, which tests for drift and enters no result
    oven_error: float | None = None  # K: a thermometer's reading less the oven's

    @property
    def frost_point(self) -> FrostPoint:
        """The mean frost point, as indicated, and the mean pressure."""
        seen = self.frost_points
        return FrostPoint(fmean(each.celsius for each in seen), fmean(each.pressure_pa for each in seen))
