"""Finds isolated particles, and measures each as its highest pixel above the mean of the substrate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.afm.levelling import Levelled

BORDER, BAD_LINE, TOUCHING = "on the border", "on a bad line", "touching another"
SPIKE, ELONGATED, TOO_LOW, TOO_HIGH = "spike or streak", "elongated", "too low", "too high"
_CLEAR = 8.0  # times the roughness: the default minimum height
_ENOUGH_SHAPES = 8  # particles needed to tell the tip's outline from a particle's own
_MIN_AREA = 4  # pixels above half height
_SADDLE = 0.03  # of the height: a deeper dip between two summits makes two particles


@dataclass(frozen=True)
class Selection:
    """The limits of height, in nm, and of elongation within which a particle is accepted."""

    min_height: float | None = None
    max_height: float | None = None
    max_elongation: float = 1.5  # length over width at half height; two spheres in contact give 1.6


@dataclass(frozen=True, slots=True)
class Particle:
    """One feature found in an image, with the reason if it is rejected."""

    row: int  # of its highest pixel
    column: int
    height: float
    radius: float  # of a circle with its area at half height
    rejected: str = ""  # the reason; empty if it is accepted

    @property
    def apex_radius(self) -> float:
        """Return the radius of curvature of the particle's apex as imaged.

        A sphere of radius R, seen through a tip of radius r, has an apex of radius R + r. At half height its
        outline has ρ² = R² + 2Rr, so R + r = (ρ² + R²) / 2R.
        """
        return (self.radius**2 + self.height**2 / 4) / self.height


def find_particles(image: Levelled, pixel: tuple[float, float], selection: Selection) -> list[Particle]:
    """Return every feature that stands clear of the substrate, whether accepted or rejected.

    `pixel` is the pixel spacing along a line, then between lines, in nm.
    """
    from scipy import ndimage

    # The outline is drawn well above the noise, so that roughness does not join neighbours.
    outline = max(image.threshold, 0.25 * (selection.min_height or 0))
    labels, _ = ndimage.label(image.smooth > outline, np.ones((3, 3)))
    lowest = min(detection_limit(image), selection.min_height or math.inf)
    particles: list[Particle] = []
    shapes = {}
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if image.heights[box].max() < lowest:
            continue
        inside = labels[box] == label
        heights = np.where(inside, image.heights[box], 0.0)
        row, column = divmod(int(heights.argmax()), heights.shape[1])
        if (height := float(heights[row, column])) < lowest:
            continue
        core = np.nonzero(heights > height / 2)
        radius = math.sqrt(len(core[0]) * pixel[0] * pixel[1] / math.pi)
        reason = (
            _misplaced(image, box)
            or _out_of_range(height, selection)
            or (SPIKE if _is_spike(heights, core, row, column, image.noise) else "")
            or (TOUCHING if _has_two_summits(np.where(inside, image.smooth[box], 0), image.threshold) else "")
        )
        if not reason:
            shapes[len(particles)] = _shape(core, pixel)
        particles.append(Particle(box[0].start + row, box[1].start + column, height, radius, reason))
    for at, elongation in zip(shapes, _elongations(np.array(list(shapes.values()))), strict=True):
        if elongation > selection.max_elongation:
            particles[at] = replace(particles[at], rejected=ELONGATED)
    return particles


def detection_limit(image: Levelled) -> float:
    """Return the height in nm below which a feature is ignored, unless a lower minimum is set."""
    return max(_CLEAR * image.roughness, 4 * image.threshold / 3)


def _misplaced(image: Levelled, box: tuple[slice, slice]) -> str:
    if any(side.start == 0 or side.stop == size for side, size in zip(box, image.heights.shape, strict=True)):
        return BORDER
    lines = slice(box[0].start - 1, box[0].stop + 1)
    return BAD_LINE if image.bad_lines[box[0]].any() or image.missing[lines, box[1]].any() else ""


def _out_of_range(height: float, selection: Selection) -> str:
    if height < (selection.min_height or 0):
        return TOO_LOW
    return TOO_HIGH if height > (selection.max_height or math.inf) else ""


def _is_spike(heights: np.ndarray, core: tuple[np.ndarray, ...], row: int, column: int, noise: float) -> bool:
    if len(core[0]) < _MIN_AREA or core[0][0] == core[0][-1]:
        return True
    # Only other lines count as neighbours: a glitch of the feedback lasts for several pixels of one line.
    beside = heights[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].copy()
    beside[min(row, 1)] = 0
    # A paraboloid with this outline drops by π/2 ÷ area of its height over one pixel.
    allowed = heights[row, column] * (0.03 + 5 / len(core[0])) + 6 * noise
    return bool(heights[row, column] - beside.max() > allowed)


def _has_two_summits(smooth: np.ndarray, threshold: float) -> bool:
    padded = np.zeros((smooth.shape[0] + 2, smooth.shape[1] + 2), smooth.dtype)
    padded[1:-1, 1:-1] = smooth
    across = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    around = np.maximum(np.maximum(across[:, :-2], across[:, 2:]), across[:, 1:-1])
    top = float(smooth.max())
    summits = np.argwhere((smooth == around) & (smooth > 0.25 * top))
    if len(summits) < 2:
        return False
    highest = summits[smooth[tuple(summits.T)].argmax()]
    along = np.linspace(0, 1, 2 * max(smooth.shape))[:, None, None]
    paths = np.rint(highest + along * (summits - highest)).astype(int)
    dips = smooth[tuple(summits.T)] - smooth[paths[..., 0], paths[..., 1]].min(axis=0)
    return bool(dips.max() > max(threshold, _SADDLE * top))


def _shape(core: tuple[np.ndarray, ...], pixel: tuple[float, float]) -> tuple[float, float, float]:
    """Return the second moments xx, yy and xy of a particle's outline at half height.

    A small outline is ragged, so the square of half a pixel is added to xx and yy.
    """
    x, y = (step * (index - index.mean()) for step, index in zip(pixel, core[::-1], strict=True))
    blur = max(pixel) ** 2 / 4
    return float(x @ x) / len(x) + blur, float(y @ y) / len(x) + blur, float(x @ y) / len(x)


def _elongations(shapes: np.ndarray) -> np.ndarray:
    """Return each outline's length over width, against a circle or the median outline, whichever is less.

    A worn tip or drift stretches every particle alike, so the median outline counts as round too.
    """
    if not len(shapes):
        return shapes
    matrices = shapes[:, [[0, 2], [2, 1]]] / (shapes[:, 0] + shapes[:, 1])[:, None, None]
    usual = np.median(matrices, axis=0) if len(shapes) >= _ENOUGH_SHAPES else np.eye(2)
    axes = np.abs(np.linalg.eigvals(np.array([matrices, np.linalg.pinv(usual) @ matrices])))
    return np.sqrt(axes.max(axis=2) / axes.min(axis=2)).min(axis=0)
