"""A source, a reference and units under test, with errors that are known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sim.world import Surroundings

SOURCE_S, UNIT_S = 240.0, 360.0  # time constants


@dataclass(frozen=True)
class Scene:
    """What the simulator is told of a procedure. Sizes are a hygrometer's in kelvins, times `scale`."""

    points: Sequence[float]
    directions: Sequence[str]
    reference: str  # its role
    resolutions: Mapping[str, float]  # of each unit under test, by its role
    results: Mapping[str, Sequence[str]]  # the names of each unit's results, if they have a truth
    correction: float = 0.0  # on the reference's certificate
    u_reference: float = 0.0
    scale: float = 1.0


class Bench:
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene, self._clock, self._defect = scene, surroundings.clock, surroundings.defect
        self._noise = surroundings.noise_rng("comparison")
        rng, scale = surroundings.truth_rng("comparison"), scene.scale
        self._size = surroundings.truth_rng("comparison defect").uniform(size=2)
        drift = scale * rng.uniform(-0.05, 0.05)
        self._reference_error = rng.normal(-scene.correction, scene.u_reference) + drift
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

    def read(self, role: str) -> float:
        """Return what the reference or a unit indicates."""
        return self._reference() if role == self._scene.reference else self._unit(role)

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
        step = self._scene.resolutions[role]
        return float(round(value / step) * step)
