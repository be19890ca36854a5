"""Finds particles from their summits, and measures each as its highest pixel above the ground around it."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis.afm.levelling import Levelled
from analysis.afm.shapes import elongations, ghosts, moments
from analysis.afm.summits import Regions, find_regions

BORDER, BAD_LINE, TOUCHING = "on the border", "on a bad line", "touching another"
SPIKE, ELONGATED, TOO_LOW, TOO_HIGH = "spike or streak", "elongated", "too low", "too high"
NO_GROUND, GHOST, BY_OPERATOR = "no level ground", "ghost of a double tip", "by the operator"
CLIPPED = "beyond the z range"
Baseline = Literal["local", "image"]
Box = tuple[slice, slice]

_VISIBLE, _CLEAR = 5.0, 8.0  # times the roughness: the substrate seldom reaches the first, never the second
_DEBRIS = 0.25  # of the typical height
MIN_AREA = 4  # pixels above half height
_CONTACT = 2 / 3  # of the lower one's height: a higher saddle means that two particles touch
_HEAP = 0.15  # of its height: a summit that touches two such neighbours may rest on others
_SCAR, _SPIKE, _NOISY, _UNEVEN = 0.08, 0.07, 0.15, 0.1  # of the height: the most that each may amount to
# Two spheres in contact give 1.6; under a tip that made their radius `_FLAT` times their height, only 1.3.
_ELONGATION, _FLAT, _FLAT_ELONGATION = 1.5, 1.5, 2.0
_MIN_GROUND = 16  # pixels within one width; further out, fewer will do


@dataclass(frozen=True)
class Selection:
    """The limits of height, in nm, and of elongation for accepting a particle, and its baseline."""

    min_height: float | None = None
    max_height: float | None = None
    max_elongation: float | None = None  # length over width at half height
    baseline: Baseline = "local"  # the ground around each particle, or the mean of the image's substrate


@dataclass(frozen=True, slots=True)
class Particle:
    """One feature found in an image, with the reason if it is rejected."""

    row: int  # of its highest pixel
    column: int
    height: float
    radius: float  # of a circle with its area at half height
    rejected: str = ""  # the reason; empty if it is accepted
    ground: float = 0.0  # the mean around it, above the image's substrate
    roughness: float = 0.0  # the rms of that ground
    ringing: float = 0.0  # the rms of the lines through its summit, if they are noisy ones
    thin: bool = False  # too few pixels or lines to be told from a spike or a scar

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
    return find_with_minimum(image, pixel, selection)[0]


def find_with_minimum(
    image: Levelled, pixel: tuple[float, float], selection: Selection
) -> tuple[list[Particle], float]:
    """Return the features as `find_particles` does, and the minimum height that was applied."""
    from scipy import ndimage

    image = replace(
        image,
        ringing=np.broadcast_to(image.ringing, len(image.heights)),
        scars=np.broadcast_to(image.scars, image.heights.shape),
        clipped=np.broadcast_to(image.clipped, image.heights.shape),
    )
    lowest = min(visible_height(image), selection.min_height or math.inf)
    outline = np.maximum(min(image.threshold, 0.45 * lowest), 1.5 * image.ringing)
    regions = find_regions(image.smooth, outline, lowest / 2, np.maximum(image.threshold, 2 * image.ringing))
    found, shapes = {}, {}
    for label, box in enumerate(ndimage.find_objects(regions.labels), 1):
        if box and (one := _measure(image, regions.labels[box] == label, box, pixel, selection, lowest)):
            found[label], shapes[label] = one
    _reject_neighbours(found, regions, math.sqrt(pixel[0] * pixel[1]))
    limit = selection.min_height or _default_minimum(image, list(found.values()))
    left = [label for label, each in found.items() if not each.rejected and each.height >= limit]
    for label, elongation in zip(left, elongations(np.array([shapes[at] for at in left])), strict=True):
        flat = found[label].radius > _FLAT * found[label].height
        if elongation > (selection.max_elongation or (_FLAT_ELONGATION if flat else _ELONGATION)):
            found[label] = replace(found[label], rejected=ELONGATED)
    return [
        replace(each, rejected=reason) if (reason := _out_of_range(each, limit, selection)) else each
        for each in sorted(
            [*found.values(), *_dashes(image, pixel, limit)], key=lambda it: (it.row, it.column)
        )
        if each.height >= min(limit, detection_limit(image))
    ], limit


def detection_limit(image: Levelled) -> float:
    """Return the height in nm above which a feature is certainly not part of the substrate."""
    return max(_CLEAR * image.roughness, 4 * image.threshold / 3)


def visible_height(image: Levelled) -> float:
    """Return the least height in nm at which a particle can be told from the substrate's own bumps."""
    return _VISIBLE / _CLEAR * detection_limit(image)


def _default_minimum(image: Levelled, particles: list[Particle]) -> float:
    """Return the minimum height that holds unless one is set: above the roughness, and above small debris."""
    heights = np.sort([each.height for each in particles if not each.rejected])
    typical = 0.0
    if len(heights) >= 3:
        # Weighted by the square of the height, so that debris does not set it; nor may one or two grains of
        # dust.
        middle = np.searchsorted(np.cumsum(heights**2), heights @ heights / 2)
        typical = min(heights[middle], heights[-max(3, len(heights) // 10)])
    return float(max(visible_height(image), _DEBRIS * typical))


def _measure(
    image: Levelled,
    inside: np.ndarray,
    box: Box,
    pixel: tuple[float, float],
    selection: Selection,
    lowest: float,
) -> tuple[Particle, tuple[float, float, float]] | None:
    """Return the particle in one region with the moments of its outline, or None if it is too low to tell."""
    smooth, repaired = np.where(inside, image.smooth[box], 0), image.heights[box] - image.scars[box]
    upper = smooth > smooth.max() / 2
    row, column = divmod(int(np.where(upper, repaired, -np.inf).argmax()), inside.shape[1])
    at = box[0].start + row, box[1].start + column
    summit = _around(at, 1, 1)
    ringing, ground = float(image.ringing[summit[0]].max()), _ground(image, at, upper)
    base = float(ground.sum() / len(ground)) if len(ground) else 0.0
    height = float(repaired[row, column]) - base
    if height < max(lowest, 3 * ringing):
        return None
    rows, columns = np.nonzero(inside & (repaired > base + height / 2))
    core = rows + box[0].start, columns + box[1].start
    thin = bool(len(rows) < MIN_AREA or rows[0] == rows[-1])
    roughness = math.sqrt(max(0.0, ground @ ground / len(ground) - base**2)) if len(ground) else 0.0
    noise = max(image.noise, ringing)
    if any(
        side.min() == 0 or side.max() == size - 1
        for side, size in zip(core, image.heights.shape, strict=True)
    ):
        reason = BORDER
    elif image.clipped[core].any():
        reason = CLIPPED
    elif (
        image.bad_lines[at[0]]
        or image.missing[_around(at, 2, 1)].any()
        or image.missing[core[0] + 1, core[1]].any()
        or ringing > _NOISY * height
        or np.abs(image.scars[summit]).max() > _SCAR * height
    ):
        reason = BAD_LINE
    elif thin or _stands_clear(image.heights, at) > height * (_SPIKE + 5 / len(rows)) + 6 * noise:
        reason = SPIKE
    elif selection.baseline == "local" and (
        not len(ground)
        or roughness
        > max(
            _UNEVEN * height, 2 * image.roughness, 2 * image.ringing[_around(at, len(upper) + 4, 0)[0]].max()
        )
    ):
        reason = NO_GROUND
    else:
        reason = ""
    radius = math.sqrt(len(rows) * pixel[0] * pixel[1] / math.pi)
    height += base * (selection.baseline == "image")
    return Particle(*at, height, radius, reason, base, roughness, ringing, thin), moments(core, pixel)


def _around(at: tuple[int, int], rows: int, columns: int) -> Box:
    return slice(max(0, at[0] - rows), at[0] + rows + 1), slice(max(0, at[1] - columns), at[1] + columns + 1)


def _ground(image: Levelled, at: tuple[int, int], upper: np.ndarray) -> np.ndarray:
    """Return the substrate's heights around a summit, from as near as there are enough; or else none."""
    spans = np.count_nonzero(upper.any(axis=1)), np.count_nonzero(upper.any(axis=0))
    for reach in (0.75, 1.25, 2.5):
        window = _around(at, int(reach * spans[0]) + 4, int(reach * spans[1]) + 4)
        free = image.free[window]
        heights = image.heights[window][free]
        if len(heights) >= _MIN_GROUND / reach**2 and (len(heights) > free.size / 4 or _all_round(free)):
            return heights
    return heights[:0]


def _all_round(free: np.ndarray) -> bool:
    """Return whether at least three quarters of a window each show some substrate."""
    return (
        sum(bool(part.any()) for half in np.array_split(free, 2) for part in np.array_split(half, 2, 1)) >= 3
    )


def _stands_clear(heights: np.ndarray, at: tuple[int, int]) -> float:
    """Return how far a pixel is above the lines beside it; a glitch lasts for several pixels of its own line.

    A paraboloid drops by π/2 of its height over its area in pixels.
    """
    return float(heights[at] - heights[at[0] - 1 : at[0] + 2 : 2, at[1] - 1 : at[1] + 2].max())


def _reject_neighbours(found: dict[int, Particle], regions: Regions, pixel: float) -> None:
    """Reject the ghosts of a double tip, particles of like size that touch, and the top of a heap."""
    solid = [label for label, each in found.items() if not each.thin]
    table = np.array([(it.row, it.column, it.height, it.radius) for it in map(found.__getitem__, solid)])
    copies = (
        {solid[at] for at in ghosts(table[:, :2], table[:, 2], np.median(table[:, 3]) / pixel)}
        if solid
        else set()
    )
    for label in copies:
        found[label] = replace(found[label], rejected=GHOST)
    real, lower = found.keys() - copies, Counter[int]()
    for a, b, saddle in regions.saddles:
        if real.issuperset((a, b)) and saddle > _CONTACT * min(regions.tops[a], regions.tops[b]):
            for own, other in ((a, b), (b, a)):
                share = regions.tops[other] / regions.tops[own]
                lower[own] += share > _HEAP and not found[other].thin
                if (share > 0.5 or lower[own] > 1) and found[own].rejected in ("", NO_GROUND):
                    found[own] = replace(found[own], rejected=TOUCHING)


def _dashes(image: Levelled, pixel: tuple[float, float], limit: float) -> list[Particle]:
    """Return the scars on the substrate that are as high as a particle, so that they too have a mark."""
    from scipy import ndimage

    high = (image.scars >= limit) & (image.smooth < limit / 2)
    if not high.any():
        return []
    labels, _ = ndimage.label(high)
    dashes = []
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        inside = labels[rows, columns] == label
        radius = math.sqrt(inside.sum() * pixel[0] * pixel[1] / math.pi)
        at = (rows.start + rows.stop - 1) // 2, (columns.start + columns.stop - 1) // 2
        dashes.append(
            Particle(*at, float(image.scars[rows, columns][inside].max()), radius, SPIKE, thin=True)
        )
    return dashes


def _out_of_range(particle: Particle, limit: float, selection: Selection) -> str:
    if particle.thin or particle.rejected == GHOST:
        return ""
    if particle.height < limit:
        return TOO_LOW
    return TOO_HIGH if particle.height > (selection.max_height or math.inf) else ""
