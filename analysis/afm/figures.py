"""Draws the AFM figures: marked images, a profile with its windows, and the histogram of heights."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.afm.background import filled, remove_trend
from analysis.afm.levelling import Levelled
from analysis.afm.particles import SPIKE, TOO_LOW, Particle
from analysis.afm.steps import Steps
from analysis.outcome import Figure, Image, Series

MARKS = ("measured", "rejected", "too low, or a streak")
_MAX_PIXELS = 256  # along a side
_MAX_MARKS = 60  # along a grating's features


def mark_of(rejected: str) -> str:
    """Return the mark, one of `MARKS`, of a particle with this reason for rejection."""
    return MARKS[2 if rejected in (TOO_LOW, SPIKE) else bool(rejected)]


def plain_image(title: str, raw: np.ndarray, size: tuple[float, float]) -> Figure:
    """Draw an image in which nothing could be measured, with its tilt and its lines' medians taken out."""
    lines = remove_trend(filled(raw, ~np.isfinite(raw)), 1)
    shown = np.where(np.isfinite(raw), lines - np.median(lines, axis=1, keepdims=True), np.nan)
    return Figure(f"Left out: {title}", "x / µm", "y / µm", [], _image(shown, size))


def marked_image(
    title: str, image: Levelled, size: tuple[float, float], particles: Sequence[Particle]
) -> Figure:
    """Draw a levelled image with its measured and rejected particles marked."""
    rows, columns = image.heights.shape
    accepted = [each for each in particles if not each.rejected]
    series = [
        Series(
            label,
            [(each.column + 0.5) * size[0] / columns / 1e3 for each in group],
            [(each.row + 0.5) * size[1] / rows / 1e3 for each in group],
        )
        for label in MARKS
        for group in [[each for each in particles if mark_of(each.rejected) == label]]
    ]
    # An agglomerate must not take up the whole colour scale.
    top = 1.3 * float(
        np.quantile([each.height for each in accepted or particles] or [np.ptp(image.heights) + 1e-3], 0.9)
    )
    grounds = [0.0, *(each.ground for each in particles if image.terraced)]
    shown = np.where(image.missing, np.nan, image.heights.clip(min(grounds) - 0.1 * top, max(grounds) + top))
    return Figure(f"Particles: {title}", "x / µm", "y / µm", series, _image(shown, size))


def grating_image(title: str, steps: Steps, size: tuple[float, float]) -> Figure:
    """Draw a levelled image of a grating, with the centres of some of its features marked."""
    rows, columns = steps.lines.shape
    some = steps.features.only(np.linspace(0, len(steps.features) - 1, _MAX_MARKS).astype(int))
    x, y = (some.centre + 0.5) * size[0] / columns / 1e3, (some.line + 0.5) * size[1] / rows / 1e3
    labels = ("y / µm", "x / µm") if steps.across else ("x / µm", "y / µm")
    return Figure(
        f"Steps: {title}",
        *labels,
        [Series("edge" if steps.single_edge else "centres", x.tolist(), y.tolist())],
        _image(steps.lines, size),
    )


def profile(title: str, steps: Steps, length: float) -> Figure:
    """Plot one scan line across a grating, with its feature and reference windows marked."""
    line = int(steps.features.line[len(steps.features) // 2])
    z = steps.lines[line]
    x = (np.arange(len(z)) + 0.5) * length / len(z) / 1e3
    inside = [
        [at for first, stop in zip(*ends, strict=True) for at in range(first, stop)]
        for ends in steps.features.only(steps.features.line == line).windows()
    ]
    windows = (("feature windows", inside[0]), ("reference windows", inside[1] + inside[2]))
    series = [Series(f"line {line + 1}", x.tolist(), z.tolist(), "line")]
    series += [Series(label, x[at].tolist(), z[at].tolist()) for label, at in windows]
    return Figure(f"Profile: {title}", "distance / µm", "height / nm", series)


def histogram(title: str, heights: np.ndarray, counted: str) -> Figure:
    """Plot a histogram of heights; `counted` names what they are of, such as "particles"."""
    bins = min(40, max(5, round(1.5 * math.sqrt(len(heights)))))
    counts, edges = np.histogram(heights, bins, (heights.min() - 1e-3, heights.max() + 1e-3))
    bars = Series(counted, ((edges[1:] + edges[:-1]) / 2).tolist(), counts.tolist(), "bars")
    return Figure(title, "height as measured / nm", counted, [bars])


def _image(heights: np.ndarray, size: tuple[float, float]) -> Image:
    """Reduce an image for display, keeping each block's highest pixel so that no particle disappears."""
    for axis, count in enumerate(heights.shape):
        starts = np.linspace(0, count, min(count, _MAX_PIXELS), endpoint=False).astype(int)
        heights = np.fmax.reduceat(heights, starts, axis)
    return Image(heights.round(2).tolist(), size[0] / 1e3, size[1] / 1e3, "height / nm")
