"""What goes wrong in real scans, and its effect on the simulated ones. A height is the particles' own."""

import datetime

import numpy as np

from sim.afm.scene import Scene
from sim.world import Defect, SimulationError, Surroundings

_SHORT = "afm-short"
DEFECTS = (
    Defect(
        "ringing",
        _SHORT,
        "The feedback oscillates by 5 to 30 % of the height, over 20 to 70 % of the lines",
        "ring(ing)?\\b",
    ),
    Defect(
        "dashes",
        _SHORT,
        "30 to 200 dashes in an image, 1 to 3 lines thick and up to 1.5 heights tall",
        "scars|dashes",
    ),
    Defect("crowding", _SHORT, "3 to 8 times as many particles, most of them touching", "crowded|touching"),
    Defect("terraces", _SHORT, "The substrate has 1 to 3 steps of 10 to 60 % of the height", "terrace"),
    Defect("rough-substrate", _SHORT, "The substrate's rms is 4 to 15 % of the height", "roughness"),
    Defect(
        "double-tip",
        _SHORT,
        "A second apex, 15 to 50 % of the height shorter and 1 to 3 heights aside",
        "double",
    ),
    Defect(
        "z-drift",
        _SHORT,
        "The z scale drifts by 1 to 5 % a day, and the gratings come first each day",
        "drift",
    ),
    Defect(
        "old-gratings",
        _SHORT,
        "The gratings' scans are 1 to 24 months old, and the z scale has moved by 5 to 20 %",
        "drift",
    ),
)
_FIRST_DAY = datetime.date(2025, 3, 3)


class Faults:
    """The effects of the bench's defect, with sizes drawn from the seed; none without a defect."""

    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene, self._name = scene, surroundings.defect
        if self._name in ("z-drift", "old-gratings") and not scene.gratings:
            raise SimulationError(f"the defect {self._name} needs a procedure that scans gratings")
        rng = surroundings.truth_rng(f"defect {self._name}")
        self._draws, self._sign = rng.random(3), rng.choice((-1, 1))
        self.crowding = self._size(3, 8) if self._name == "crowding" else 1.0

    def _size(self, low: float, high: float, which: int = 0) -> float:
        return float(low + (high - low) * self._draws[which])

    def z_scale(self, sample: str, days: float) -> float:
        """Return the factor on all heights, `days` after the first scan."""
        if self._name == "z-drift":
            return 1 + self._sign * self._size(0.01, 0.05) * (days - self._scene.days / 2)
        if self._name == "old-gratings" and sample == self._scene.sample:
            return 1 + self._sign * self._size(0.05, 0.2)
        return 1.0

    def header(self, sample: str, day: int) -> dict[str, str]:
        """Return further keys of a scan's header."""
        if self._name != "old-gratings":
            return {}
        age = round(self._size(30, 730, 1)) * (sample != self._scene.sample)
        return {"Date": str(_FIRST_DAY + datetime.timedelta(day - age))}

    def on_particles(self, surface: np.ndarray, pixel: float, rng: np.random.Generator) -> np.ndarray:
        """Return an image of particles on a plane as the faulty microscope sees it."""
        height, y, x = self._scene.nominal_nm, np.arange(len(surface))[:, None], np.arange(surface.shape[1])
        if self._name == "ringing":
            bands = np.sin(y / rng.uniform(4, 12) + rng.uniform(0, 7)) > np.cos(
                np.pi * self._size(0.2, 0.7, 1)
            )
            waves = np.sin(2 * np.pi * (x / self._size(4, 14, 2) + rng.random(y.shape)))
            return surface + self._size(0.05, 0.3) * height * bands * waves
        if self._name == "dashes":
            dashes = np.zeros(surface.shape)
            for row, column in rng.integers(0, surface.shape, (round(self._size(30, 200)), 2)):
                lines = rng.choice((1, 1, 1, 2, 3))
                dash = np.s_[row : row + lines, column : column + rng.integers(3, 12) * lines]
                dashes[dash] = rng.uniform(0.1, self._size(0.4, 1.5, 1)) * height
            return surface + dashes
        if self._name == "terraces":
            angle = rng.uniform(0, 2 * np.pi)
            along = x * np.cos(angle) + y * np.sin(angle)
            edges = np.quantile(along, rng.uniform(0.15, 0.85, int(self._size(1, 4, 1))))
            return surface + self._size(0.1, 0.6) * height * (along[..., None] > edges).sum(axis=2)
        if self._name == "rough-substrate":
            return _on_rough_ground(surface, self._size(0.04, 0.15) * height, self._size(1.5, 4, 1), rng)
        if self._name == "double-tip":
            reach, angle = self._size(1, 3, 1) * height / pixel, self._size(0, 2 * np.pi, 2)
            ghost = np.roll(surface, (round(reach * np.sin(angle)), round(reach * np.cos(angle))), (0, 1))
            return np.maximum(surface, ghost - self._size(0.15, 0.5) * height)
        return surface


def _on_rough_ground(surface: np.ndarray, rms: float, grain: float, rng: np.random.Generator) -> np.ndarray:
    """Rest each particle on the highest ground within a pixel of its centre."""
    from scipy import ndimage

    ground = ndimage.gaussian_filter(rng.standard_normal(surface.shape), grain, mode="wrap")
    ground *= rms / ground.std()
    centres = (surface == ndimage.maximum_filter(surface, 3)) & (surface > 0)
    nearest = ndimage.distance_transform_edt(~centres, return_distances=False, return_indices=True)
    seats = ndimage.maximum_filter(ground, 3)[tuple(nearest)]
    return np.where(surface > 0, np.maximum(surface + seats, ground), ground)
