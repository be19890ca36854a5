"""What goes wrong on real microprobes."""

import math
from collections.abc import Mapping

from analysis.epma.xrays import excited_line, find_line
from sim.epma.scene import Scene, Setting
from sim.world import Defect, SimulationError, Surroundings

DEFECTS = (
    Defect(
        "curved-background",
        "epma-trace",
        "The tail of a neighbouring peak adds 20 to 100 % to the background under the weakest line",
        r"background",
    ),
    Defect(
        "beam-damage",
        "epma",
        "One minor element leaves the spot, so its intensity falls by 20 to 60 % within minutes",
        r"beam damage",
    ),
    Defect(
        "overlapping-line",
        "epma-trace",
        "Another element's β line adds 0.5 to 3 % of its α intensity to a peak, as Ti Kβ does to V Kα",
        r"overlap",
    ),
    Defect(
        "wrong-dead-time", "epma-trace", "The dead times are 0.8 to 3 µs longer than stated", r"dead time"
    ),
    Defect(
        "beam-drift",
        "epma-watch",
        "The beam wanders from the spectrometers' focus, so rates fall by 0.3 to 1 % at each point",
        r"drift",
    ),
    Defect(
        "inclusion",
        "epma",
        "One point, or two, lies partly on an inclusion with 10 to 50 wt% more of a minor element",
        r"inclusion",
    ),
    Defect(
        "charging",
        "epma",
        "The specimen's coat conducts poorly, so all its lines are 5 to 20 % too weak",
        r"charging",
    ),
)
_TAIL_MM = (2.0, 4.0)  # over which the tail falls by a factor e
_NEAR = 0.01  # relative, in energy


class Flaws:
    """The sizes of a probe's defect, drawn from the seed. Without one, nothing here has any effect."""

    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._name, self._rng = surroundings.defect, surroundings.truth_rng("defect")
        fractions = scene.specimen.fractions if scene.specimen else {}
        by_amount = sorted(scene.settings, key=lambda each: fractions.get(each.element, 0.0))
        minor = [each for each in by_amount[:-1] if each.element in fractions] or by_amount
        if self._name and not (fractions and minor):
            raise SimulationError(f"the defect {self._name} needs a specimen; use the procedure epma")
        self._victim = minor[self._rng.integers(len(minor))] if minor else None
        self._weakest = by_amount[:1]
        self._tail, self._tail_mm = self._size("curved-background", 0.2, 1.0), self._rng.uniform(*_TAIL_MM)
        self._loss, self._loss_s = self._size("beam-damage", 0.2, 0.6), self._rng.uniform(60, 200)
        self._overlap = self._size("overlapping-line", 0.005, 0.03)
        self._pairs = _near_pairs(scene) if self._overlap else []
        self.extra_dead_time_us = self._size("wrong-dead-time", 0.8, 3.0)
        self._fall = self._size("beam-drift", 0.003, 0.01)
        self._excess, self._hits = self._size("inclusion", 0.1, 0.5), self._rng.integers(1, 7, 2).tolist()
        self._charging = self._size("charging", 0.05, 0.2)

    def _size(self, name: str, least: float, most: float) -> float:
        return float(self._rng.uniform(least, most)) * (self._name == name)

    def tail(self, setting: Setting, offset_mm: float) -> float:
        """Return what a neighbouring peak adds at a position, over the plain background."""
        return (
            self._tail * math.exp(-offset_mm / self._tail_mm)
            if self._tail and setting in self._weakest
            else 0.0
        )

    def remaining(self, setting: Setting, exposure_s: float) -> float:
        """Return the share of a line's intensity that is left after a time under the beam."""
        return 1 + self._loss * math.expm1(-exposure_s / self._loss_s) if setting == self._victim else 1.0

    def overlapping(self, setting: Setting) -> list[tuple[Setting, float]]:
        """Return each other line whose element shows in this one's peak, with the share of its intensity."""
        return [(other, self._overlap) for other, raised in self._pairs if raised == setting]

    def efficiency(self, points: int, on_specimen: bool) -> float:
        """Return the factor on all rates, after so many points."""
        return (1 - self._fall) ** points * (1 - self._charging * on_specimen)

    def with_inclusion(self, fractions: Mapping[str, float], point: int) -> dict[str, float]:
        """Return the composition under the beam at a point, given the matrix's and its number in the run."""
        if not (self._excess and self._victim and point in self._hits):
            return dict(fractions)
        mixed = {element: (1 - self._excess) * fraction for element, fraction in fractions.items()}
        return mixed | {self._victim.element: mixed.get(self._victim.element, 0.0) + self._excess}


def _near_pairs(scene: Scene) -> list[tuple[Setting, Setting]]:
    pairs = [
        (other, setting)
        for setting in scene.settings
        for other in scene.settings
        if other.element != setting.element and (beta := find_line(other.element, f"{other.line[0]}b"))
        if abs(beta.energy / excited_line(setting.element, setting.line, scene.beam_kv).energy - 1) < _NEAR
    ]
    if not pairs:
        raise SimulationError("no β line lies near a peak of this procedure; use the procedure epma-trace")
    return pairs
