"""A source, a reference and units under test, with errors that are known."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from analysis.comparison.points import conversion
from analysis.errors import AnalysisError
from sim.world import Surroundings

SOURCE_S, UNIT_S = 240.0, 360.0  # time constants


@dataclass(frozen=True)
class Scene:
    """What the simulator is told of a procedure. Sizes are a hygrometer's in kelvins, times `scale`."""

    points: Sequence[float]
    directions: Sequence[str]
    reference: str  # its role
    resolutions: Mapping[str, float | None]  # of each unit under test, in its own unit, by its role
    results: Mapping[str, Sequence[str]]  # the names of each unit's results, if they have a truth
    correction: Callable[[float], float] = lambda value: 0.0  # on the reference's certificate
    u_reference: float = 0.0
    scale: float = 1.0
    unit: str = "degC"  # of the points
    typed_units: Mapping[str, str] = field(default_factory=dict)  # by role
    # For units that indicate another quantity: its unit, and what a perfect one shows at a value.
    transducer: tuple[str, Callable[[float], float]] | None = None


class Bench:
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene, self._clock, self._defect = scene, surroundings.clock, surroundings.defect
        self._noise = surroundings.noise_rng("comparison")
        rng, scale = surroundings.truth_rng("comparison"), scene.scale
        self._size = surroundings.truth_rng("comparison defect").uniform(size=2)
        drift = scale * rng.uniform(-0.05, 0.05)
        self._reference_error = rng.normal(0, scene.u_reference) + drift
        self._source_error, self._sampling = scale * rng.normal(0, 0.05), scale * rng.uniform(-0.04, 0.04)
        # Each unit's offset, its further error at the lowest point, and its hysteresis.
        self._units = {
            role: scale * rng.uniform((-0.3, -0.5, 0), (0.3, 0.5, 0.06)) for role in scene.resolutions
        }
        self.set_point = scene.points[0] + scale * (10 if scene.directions[0] == "down" else -10)
        self._before, self._since, self._moves = self.set_point, 0.0, 0
        self._frozen: dict[str, float] = {}

    def set(self, value: float) -> None:
        if value != self.set_point:
            self._before, self.set_point, self._since = self.set_point, value, self._clock.monotonic()
            self._moves += 1

    def error(self, role: str, nominal: float, rising: bool) -> float:
        """Return a unit's true error, once it has settled."""
        offset, curve, hysteresis = self._units[role]
        low, high = min(self._scene.points), max(self._scene.points)
        depth = (high - nominal) / (high - low) if high > low else 0.0
        return float(offset + curve * depth**2 + (-hysteresis if rising else hysteresis) / 2)

    def read(self, role: str, unit: str = "") -> float:
        """Return what the reference or a unit indicates, in `unit` or else in its usual one."""
        scene = self._scene
        value, own = self._reference() if role == scene.reference else self._unit(role), scene.unit
        if role != scene.reference and scene.transducer:
            own, value = scene.transducer[0], scene.transducer[1](value)
        factor, offset = conversion(own, unit or own) or (1.0, 0.0)
        value = factor * value + offset
        return round(value / self.step(role)) * self.step(role)

    def step(self, role: str) -> float:
        """Return an instrument's resolution, in the unit that it shows."""
        scene = self._scene
        if scene.transducer and role != scene.reference:
            return scene.resolutions[role] or 1e-6
        return scene.resolutions.get(role) or 10.0 ** math.floor(math.log10(scene.scale) - 3)

    def can_show(self, role: str, unit: str) -> bool:
        """Tell whether a unit is of the quantity that this instrument is compared in."""
        scene = self._scene
        own = scene.transducer[0] if scene.transducer and role != scene.reference else scene.unit
        try:
            return conversion(own, unit) is not None
        except AnalysisError:  # an unknown unit, of some other quantity that it reads
            return False

    def _between(self, low: float, high: float, which: int = 0) -> float:
        return float(low + (high - low) * self._size[which])

    def _remaining(self, time_constant_s: float) -> float:
        elapsed = self._clock.monotonic() - self._since
        return (self._before - self.set_point) * math.exp(-elapsed / time_constant_s)

    def _delivered(self, time_constant_s: float) -> float:
        value = self.set_point + self._source_error + self._remaining(time_constant_s)
        if self._defect == "hunting-source":
            phase = (self._clock.monotonic() - time_constant_s) / self._between(2400, 5400, 1)
            value += self._between(0.8, 2) * math.sin(2 * math.pi * phase)
        return float(value)

    def _reference(self) -> float:
        value = self._delivered(SOURCE_S)
        if self._defect == "supercooled-mirror" and self._between(-45, -25) < value < 0:
            ratio = 22.46 * value / (272.62 + value)  # Magnus, over ice and then over water
            value = 243.12 * ratio / (17.62 - ratio)
        if self._defect == "dirty-mirror":
            value += self._between(0.6, 2)
        value -= self._scene.correction(value)
        return float(value + self._reference_error + self._scene.scale * self._noise.normal(0, 0.005))

    def _unit(self, role: str) -> float:
        value = self._delivered(UNIT_S) + self._sampling + self._scene.scale * self._noise.normal(0, 0.015)
        value += self.error(role, self.set_point, self.set_point > self._before)
        if self._defect == "slow-unit":
            value += self._between(0.03, 0.08) * self._remaining(3600 * self._between(20, 60, 1))
        if self._defect == "spikes" and self._noise.random() < 1 / 25:
            value += self._between(3, 10)
        if self._defect == "frozen-unit" and self._moves > self._between(1, len(self._scene.points)):
            value = self._frozen.get(role, value)
        self._frozen[role] = value
        return float(value)
