"""What makes the gas: flow controllers, ovens, tubes, and the reference generator. Moisture is in nL/L."""

import math
from dataclasses import replace

from analysis.moisture.comparison import Generator, Standard, from_table
from analysis.moisture.enhancement import carrier_factor, u_enhancement, u_vapour_pressure
from analysis.moisture.humidity import ZERO_C, frost_point_of, moisture_at
from analysis.moisture.permeation import generated_moisture, permeation_rate
from sim.moisture.defects import size
from sim.world import Surroundings

STILL_GAS = 3000.0  # what a line with no flow creeps up to
BIAS = 0.05  # between generators, as a share of what the tube gives
LEAK = 0.3
REPEATABILITY = 0.01  # each new setting delivers a slightly different share
OVEN_S, TUBE_S, SATURATOR_S = 600.0, 1800.0, 300.0  # time constants


def approach(value: float, target: float, seconds: float, time_constant: float) -> float:
    return target + (value - target) * math.exp(-seconds / time_constant)


class Throttle:
    """A flow controller's valve and sensor. Flows are in mol/min."""

    def __init__(
        self, role: str, generator: Generator, full_scale: float, surroundings: Surroundings
    ) -> None:
        truth, certified = surroundings.truth_rng(role), generator.flow_correction
        self._gain, self._zero = (
            truth.normal(1 + certified.value, math.hypot(generator.u_flow, certified.u)),
            truth.normal(0, generator.u_flow_zero.mol_min),
        )
        mol_per_ml = replace(generator.u_flow_zero, ml_min=1).mol_min
        self._errors = [(ml_min * mol_per_ml, share) for ml_min, share in generator.flow_table]
        self.noise = surroundings.noise_rng(role)
        self.full_scale = full_scale
        self.indicated = full_scale / 20  # left purging
        self.upset = 0.0
        self.supplied = True  # whether there is gas in the cylinder

    def set(self, indicated: float) -> None:
        self.indicated, self.upset = indicated, self.noise.normal(0, REPEATABILITY)

    def true_flow(self, indicated: float) -> float:
        return indicated * (self._gain + from_table(self._errors, indicated)) + self._zero


class Chamber:
    """An oven, and the tube in it, which follows more slowly. Temperatures are as its sensor has them."""

    def __init__(self, role: str, generator: Generator, surroundings: Surroundings) -> None:
        truth, certified = surroundings.truth_rng(role), generator.oven_correction
        self.sensor_error = truth.normal(certified.value, math.hypot(generator.u_oven_k, certified.u))
        side = size(surroundings, "oven-offset", -1, 1, f"side {role}")
        self.sensor_error += math.copysign(size(surroundings, "oven-offset", 0.6, 2.5, role), side)
        self._phase = truth.uniform(0, math.tau)
        self.set_point = self.celsius = self.tube_c = generator.oven_c  # a tube is kept warm for weeks

    def advance(self, seconds: float, now: float) -> None:
        target = self.set_point + 0.02 * math.sin(math.tau * now / 31_000 + self._phase)
        self.celsius = approach(self.celsius, target, seconds, OVEN_S)
        self.tube_c = approach(self.tube_c, self.celsius, seconds, TUBE_S)


class TubeGenerator:
    def __init__(
        self,
        generator: Generator,
        throttle: Throttle,
        chamber: Chamber,
        blank: float,
        surroundings: Surroundings,
    ) -> None:
        self.believed, self.throttle, self.chamber, self._blank = generator, throttle, chamber, blank
        tube, truth = generator.tube, surroundings.truth_rng(f"tube {generator.tube.id}")
        self._rate = truth.normal(tube.rate.value, math.hypot(tube.rate.u, tube.u_instability))
        self._coefficient = truth.normal(tube.coefficient, tube.u_coefficient)
        self._ageing_per_s = size(surroundings, "ageing-tube", 0.003, 0.008, tube.id) / 3600
        truth = surroundings.truth_rng(f"generator {generator.name}")
        self.loss, self.leak = truth.normal(0, BIAS), abs(truth.normal(0, LEAK))

    def age(self, seconds: float) -> None:
        self._rate *= math.exp(-self._ageing_per_s * seconds)

    def ideal(self, indicated_flow: float, indicated_c: float) -> float:
        """What it would deliver with no bias: the true value of what is calculated."""
        celsius = indicated_c + self.chamber.sensor_error
        rate = permeation_rate(self._rate, self.believed.tube.temperature_c, self._coefficient, celsius)
        return float(generated_moisture(rate, self.throttle.true_flow(indicated_flow), self._blank))

    def biased(self, ideal: float, upset: float = 0.0) -> float:
        return (ideal - self._blank) * (1 - self.loss + upset) + self._blank + self.leak

    def output(self) -> float:
        throttle = self.throttle
        if not throttle.supplied or throttle.true_flow(throttle.indicated) < throttle.full_scale / 1000:
            return STILL_GAS
        return self.biased(self.ideal(throttle.indicated, self.chamber.tube_c), throttle.upset)


class FrostScale:
    """How the standard's frost point and pressure relate to the true moisture."""

    def __init__(
        self,
        standard: Standard,
        pressure_pa: float,
        surroundings: Surroundings,
        gas: str = "N2",
        level: float = 50.0,
    ) -> None:
        """The formulas' errors are drawn once, with the uncertainties that they have at `level`."""
        truth = surroundings.truth_rng(f"standard {standard.id}")
        self.standard, self.indicated_pa = standard, pressure_pa
        u_kelvin = math.hypot(standard.correction.u, standard.u_instability_k)
        self._offset = ZERO_C + truth.normal(standard.correction.value, u_kelvin)
        self._pressure = truth.normal(pressure_pa, standard.u_pressure_pa)
        celsius = frost_point_of(level, pressure_pa) - ZERO_C
        factor, u_carrier = carrier_factor(standard, gas, celsius, pressure_pa)
        u_air = max(standard.u_enhancement, u_enhancement(celsius, pressure_pa))
        spread = math.hypot(u_vapour_pressure(standard, celsius), u_air, u_carrier / factor)
        self._factor = factor * math.exp(truth.normal(0, spread))

    def moisture(self, indicated_c: float) -> float:
        offset = self._offset + from_table(self.standard.table, indicated_c)
        return float(self._factor * moisture_at(indicated_c + offset, self._pressure, self.standard.formula))

    def indicated_c(self, moisture: float) -> float:
        celsius = (
            frost_point_of(moisture / self._factor, self._pressure, self.standard.formula) - self._offset
        )
        table = self.standard.table
        return celsius - from_table(table, celsius - from_table(table, celsius))


class Saturator:
    """The reference generator."""

    def __init__(self, scale: FrostScale) -> None:
        self.scale = scale
        self.generating = False
        self.set_point = self.celsius = max(-85.0, scale.standard.lowest_c)

    def advance(self, seconds: float) -> None:
        reachable = max(self.set_point, self.scale.standard.lowest_c)
        self.celsius = approach(self.celsius, reachable, seconds, SATURATOR_S)

    def output(self) -> float:
        return self.scale.moisture(self.celsius) if self.generating else STILL_GAS
