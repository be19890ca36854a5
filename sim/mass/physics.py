"""Weights on a pan in moving air. Masses are in µg."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.mass.air import air_density
from analysis.mass.weights import Weight
from sim.mass.defects import Flaws
from sim.mass.scene import Scene
from sim.room import Room
from sim.world import Surroundings

NOISE_STEPS = 2.5  # per placing, in scale intervals: 0.25 µg on an ultra-microbalance
DRIFT_STEPS_PER_HOUR = 20.0
SETTLING_TIME_CONSTANT_S = 1.0
LONGEST_WAIT_S = 60.0  # of a balance, for a stable value


@dataclass(frozen=True)
class Artefact:
    mass: float
    density: float
    expansion_per_k: float
    height_mm: float = 0.0
    id: str = ""

    @property
    def conventional_mass(self) -> float:
        return self.mass * (1 - 1.2 / self.density) / (1 - 1.2 / 8000)


def make_artefact(weight: Weight, surroundings: Surroundings, wear: float = 0.0) -> Artefact:
    rng = surroundings.truth_rng(f"weight {weight.id}")
    density = rng.normal(weight.density, weight.u_density)
    if known := weight.certified:
        error = rng.standard_normal() if math.isinf(known.dof) else rng.standard_t(known.dof)
        mass = known.value + known.u * error + rng.normal(0, known.u_instability)
    else:
        mass = rng.normal(weight.nominal, min(0.8, 0.015 * weight.nominal) + 3e-7 * weight.nominal)
    if not known or known.basis == "conventional":  # makers adjust the conventional mass
        mass *= (1 - 1.2 / 8000) / (1 - 1.2 / density)
    height = rng.normal(weight.height_mm, weight.u_height_mm)
    return Artefact(mass - wear, density, weight.expansion_per_k, height, weight.id)


def _ranges(spans: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Merge the spans of load that overlap, so that no cycle needs a change of counterweights."""
    merged = [(0.0, 0.0)]
    for low, high in sorted(spans):
        if low <= merged[-1][1] * (1 + 1e-3):
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged


class Pan:
    """The weighing cell: buoyancy, sensitivity error, drift, settling, noise and scale steps.

    As in a comparator, adjusted counterweights carry the nominal load. The sensitivity error acts only on
    the remainder, which is weighed electrically.
    """

    def __init__(self, scene: Scene, room: Room, surroundings: Surroundings) -> None:
        self.flaws = Flaws(scene, surroundings)
        self.step = scene.scale_interval
        self._ranges = _ranges(scene.spans)
        self.clock = surroundings.clock
        self._room = room
        self._noise = surroundings.noise_rng("pan")
        truth = surroundings.truth_rng("pan")
        self._gain = truth.normal(1, scene.u_sensitivity)
        self._co2 = truth.normal(scene.sensors.co2, scene.sensors.u_co2)
        self._drift = truth.normal(0, DRIFT_STEPS_PER_HOUR) * self.step / 3600 + self.flaws.drift_per_s
        self._zero = 0.0
        self._load: Sequence[Artefact] = ()
        self._placing_error = self._placed_at = self._swing = 0.0

    def place(self, load: Sequence[Artefact]) -> None:
        self._swing = sum(each.mass for each in self._load) - sum(each.mass for each in load)
        self._load, self._placed_at = load, self.clock.monotonic()
        self._placing_error = self._noise.normal(0, NOISE_STEPS * self.step)

    @property
    def load(self) -> Sequence[Artefact]:
        return self._load

    def display(self, indication: float, micrograms_per_unit: float, coarse: bool = False) -> str:
        """With as many decimals as the scale interval needs; a coarse range shows one fewer."""
        places = math.ceil(math.log10(micrograms_per_unit / self.step) - 1e-9) - coarse
        places -= self.flaws.lost_digits
        return f"{indication / micrograms_per_unit:.{max(0, places)}f}"

    def zero(self) -> None:
        self._zero += self.indication()

    def lose_zero(self) -> None:
        self._zero = self._noise.normal(0, 300 * self.step)

    def settle(self) -> bool:
        """Waits as a balance does; False if it gave up."""
        wait = self.seconds_to_settle()
        self.clock.sleep(min(wait, LONGEST_WAIT_S))
        return wait <= LONGEST_WAIT_S

    def seconds_to_settle(self) -> float:
        swing = abs(self._transient()) / (0.05 * self.step)
        return SETTLING_TIME_CONSTANT_S * math.log(swing) if swing > 1.001 else 0.0

    def indication(self) -> float:
        air = self._room.air()
        density = float(air_density(air.temperature_c, air.pressure_pa, air.humidity_pct, self._co2))
        net = sum(
            each.mass
            * (
                1
                - 3e-10 * each.height_mm
                - density * (1 + each.expansion_per_k * (air.temperature_c - 20)) / each.density
            )
            for each in self._load
        )
        errors = self._drift * self.clock.monotonic() + self._placing_error + self._transient()
        errors += self.flaws.error([each.id for each in self._load], self.clock.monotonic())
        load = net / (1 - 1.2 / 8000)
        carried, _ = min(self._ranges, key=lambda span: max(span[0] - load, load - span[1]))
        shown = carried + self._gain * (load - carried) + errors - self._zero
        step = self.step * 10**self.flaws.lost_digits
        return float(round(shown / step) * step)

    def _transient(self) -> float:
        return self._swing * math.exp((self._placed_at - self.clock.monotonic()) / SETTLING_TIME_CONSTANT_S)
