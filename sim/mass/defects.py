"""What can be wrong with the simulated mass bench. Sizes are in scale intervals, d."""

import math
from collections.abc import Sequence

from sim.mass.scene import Scene
from sim.world import Defect, SimulationError, Surroundings

DEFECTS = (
    Defect("coarse-range", "abba", "The balance shows one or two digits fewer than stated", "coarse range"),
    Defect("gross-error", "decade", "Dust of 30 to 300 d lies on one side of one cycle", "gross error"),
    Defect("jump", "decade", "The zero jumps by 40 to 400 d within one cycle", "gross error|queried"),
    Defect(
        "thermal-settling",
        "abba",
        "Convection puts one weight 30 to 150 d out, fading with a time constant of 8 to 20 min",
        "settling",
    ),
    Defect("stuck-climate", "abba", "The climate sensor repeats a reading from another day", "stuck"),
    Defect(
        "wrong-weight",
        "microgram",
        "In one loading of the turntable, a weight of another nominal mass takes one's place",
        "right weights|wrong weight",
    ),
    Defect(
        "stall",
        "decade",
        "One cycle is held up for 10 to 60 min, while the balance drifts by 100 to 300 d an hour",
        "stall",
    ),
    Defect("worn-standard", "decade", "A standard has lost 3 to 10 times its certificate's U", "standard"),
)


class Flaws:
    """The effects of the bench's defect, if it has one. The pan and the operator consult it."""

    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self.name, self._scene = surroundings.defect, scene
        if self.name == "wrong-weight" and not scene.loadings:
            raise SimulationError("this procedure has no turntable")
        rng = self._rng = surroundings.truth_rng(f"defect {self.name}")
        self._share, self._sign = rng.uniform(), float(rng.choice((-1, 1)))
        self._time_constant_s = 60 * rng.uniform(8, 20)
        # Loads are counted from the start of the run; a resumed run has left its mishap behind.
        self._first = scene.loads_per_cycle * int(rng.integers(scene.cycles))
        self._at = self._first + int(rng.integers(1, scene.loads_per_cycle))
        self._loading = int(rng.integers(max(1, scene.loadings)))
        self._resumed = bool(surroundings.resumes)
        self._loads, self._loadings = -1, -1
        self._unknown = next((each.id for each in scene.weights if not each.certified), scene.weights[-1].id)

    @property
    def lost_digits(self) -> int:
        return 1 + (self._share > 0.5) if self.name == "coarse-range" else 0

    @property
    def drift_per_s(self) -> float:
        return self._sign * self._size(100, 300) / 3600 if self.name == "stall" else 0.0

    def wear(self, weight_id: str) -> float:
        """Return the mass that a weight has lost since its calibration, in µg."""
        standard = next((each for each in self._scene.weights if each.id in self._scene.standards), None)
        if self.name != "worn-standard" or not (standard and standard.certified) or standard.id != weight_id:
            return 0.0
        return (3 + 7 * self._share) * 2 * standard.certified.u

    def count_load(self) -> float:
        """Note that a load has gone on the pan, and return for how many seconds the work is then held up."""
        self._loads += 1
        held = self.name == "stall" and self._loads == self._at and not self._resumed
        return 60 * self._rng.uniform(10, 60) if held else 0.0

    def error(self, ids: Sequence[str], seconds: float) -> float:
        """Return what the defect adds to the indication of a load, in µg."""
        if self.name == "thermal-settling" and self._unknown in ids:
            return self._sign * self._size(30, 150) * math.exp(-seconds / self._time_constant_s)
        if self._resumed:
            return 0.0
        if self.name == "jump" and self._loads >= self._at:
            return self._sign * self._size(40, 400)
        if self.name == "gross-error" and 0 < self._loads - self._first < self._scene.loads_per_cycle - 1:
            return self._size(30, 300)
        return 0.0

    def set_out(self, loads: Sequence[Sequence[str]]) -> list[list[str]]:
        """Return what the operator really puts on the turntable, when asked for `loads`."""
        self._loadings += 1
        placed = [list(ids) for ids in loads]
        if self.name != "wrong-weight" or self._loadings != self._loading:
            return placed
        nominal = {each.id: each.nominal for each in self._scene.weights}
        slips = [
            (ids, at, other)
            for ids in placed
            for at, each in enumerate(ids)
            for other in nominal
            if nominal[other] != nominal[each] and not any(other in group for group in placed)
        ]
        if not slips:
            raise SimulationError("no weight of another nominal mass is left to put on the turntable")
        ids, at, other = slips[self._rng.integers(len(slips))]
        ids[at] = other
        return placed

    def _size(self, low: float, high: float) -> float:
        return (low + (high - low) * self._share) * self._scene.scale_interval
