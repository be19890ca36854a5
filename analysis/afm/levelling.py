"""Levels an image of particles on the substrate between them, and finds its terraces and bad lines."""

from dataclasses import dataclass, field

import numpy as np

from analysis.afm.background import (
    MAD_TO_SD,
    Levelling,
    clipped_pixels,
    dilated,
    filled,
    fit_background,
    missing_pixels,
    pixel_noise,
    remove_trend,
    robust_sd,
    smoothed,
)
from analysis.afm.scars import find_scars, line_noise, quiet_lines, ringing_of, widened
from analysis.afm.terraces import false_jumps, find_terraces, nearest_level
from analysis.errors import AnalysisError

MIN_PIXELS = 16  # along each side
NO_SUBSTRATE = "no substrate shows between its features"
_THRESHOLD = 4.0  # standard deviations of the smoothed substrate
_MARGIN = 2  # pixels around a feature that are not substrate either
_CROWDED = 0.2  # of the image is substrate
_MAX_ROUNDS = 8
_ANCHORS = 0.12  # of a line: as much as its fit needs
_MIN_SPREAD = 0.15  # of a line: the sd of its substrate's positions that its own slope needs
_MIN_FREE = 0.02  # of a line, or of the image
_EDGE = 9  # pixels across a terrace's edge


@dataclass(frozen=True)
class Levelled:
    """A levelled image of particles, with its masks and noise figures."""

    heights: np.ndarray  # above the substrate's mean, unsmoothed; 0 where missing
    smooth: np.ndarray  # without scars and terraces: for finding features, never for reading a height
    free: np.ndarray  # the substrate, on every terrace
    missing: np.ndarray
    bad_lines: np.ndarray  # missing, or with no substrate to level them on
    threshold: float  # `smooth` exceeds this on a feature
    roughness: float  # rms of the substrate, noise included
    noise: float
    ringing: np.ndarray = field(default_factory=lambda: np.zeros(1))  # each noisy line's rms, and otherwise 0
    scars: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)))  # what they add to `heights`
    terraced: bool = False
    clipped: np.ndarray = field(default_factory=lambda: np.zeros((1, 1), bool))  # at an end of the z range


def level(raw: np.ndarray, levelling: Levelling) -> Levelled:
    """Level an image by masking its features and fitting the substrate, until the mask stops changing."""
    from scipy import ndimage

    missing = missing_pixels(raw)
    measured = ~missing.all(axis=1)
    if min(raw.shape[1], int(measured.sum())) < MIN_PIXELS:
        raise AnalysisError(f"it has fewer than {MIN_PIXELS} measured lines or columns")
    gaps = missing[measured]
    heights = remove_trend(filled(raw, missing)[measured], levelling.surface_order)
    heights -= np.mean(_floor(heights[:, :: max(1, raw.shape[1] // 256)]), axis=0)
    free, tilts = ~gaps, np.zeros(len(heights))
    for round_ in range(_MAX_ROUNDS):
        smooth, noises = smoothed(heights), line_noise(heights, free)
        quiet = quiet_lines(noisy := ringing_of(heights, noises))
        middle, threshold = _substrate(smooth, free & quiet[:, None], first=not round_)
        limits = np.maximum(threshold, 3 * widened(noisy)).astype(np.float32)[:, None]
        # Pits are masked as particles are, or the substrate's mean would be too low.
        before, free = free, _clear_of(np.abs(smooth - middle) > limits, gaps)
        if round_ > 1 and np.count_nonzero(free != before) < 0.002 * free.size:
            free = before
            break
        heights -= _background(heights, free, levelling, limits, tilts)
    if free.mean() < _MIN_FREE:
        raise AnalysisError(NO_SUBSTRATE)
    terraces, steps = find_terraces(smooth, free, gaps)
    if terraced := bool(terraces.any()):
        free = free | terraces
        heights -= _background(heights - steps, free, levelling, limits, tilts)
        jumps = false_jumps(heights, threshold)
        heights, steps = heights - jumps, nearest_level(steps - jumps, free)
        free = _clear_of(np.abs(smoothed(heights) - steps) > limits, gaps)
        noises = line_noise(heights, free)
    flat = heights - steps if terraced else heights
    line_rms = np.sqrt(np.einsum("ij,ij,ij->i", flat, flat, free) / free.sum(axis=1).clip(1))
    bad = free.mean(axis=1) < _MIN_FREE
    quiet = quiet & ~bad if (quiet & ~bad).any() else ~bad
    roughness = float(np.median(line_rms[quiet]))
    noise = min(max(pixel_noise(heights[quiet]), float(np.median(noises[quiet]))), roughness)
    ringing = np.minimum(ringing_of(flat, noises), np.where(free.mean(axis=1) > _ANCHORS, line_rms, np.inf))
    ringing[ringing <= 2 * noise] = 0
    scars = find_scars(heights, np.maximum(np.maximum(noises, ringing), max(noise, threshold / _THRESHOLD)))
    smooth = smoothed(heights - scars)
    if terraced:
        # Along an edge the upper level counts, so that the edge is no feature.
        smooth -= ndimage.maximum_filter(nearest_level(steps, free), _EDGE).astype(np.float32)

    def every_line(values: np.ndarray, filler: float = 0) -> np.ndarray:
        if measured.all():
            return values
        full = np.full((len(raw), *values.shape[1:]), filler, values.dtype)
        full[measured] = values
        return full

    parts = every_line(heights), every_line(smooth), every_line(free), missing, every_line(bad, True)
    faults = every_line(ringing), every_line(scars), terraced, clipped_pixels(raw, missing)
    return Levelled(*parts, threshold, roughness, noise, *faults)


def _clear_of(features: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return the mask of the substrate, which keeps a margin from features: narrow if they crowd."""
    free = ~(dilated(features, _MARGIN) | gaps)
    return free if free.mean() > _CROWDED else ~(dilated(features, 1) | gaps)


def _floor(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the narrowest band in each line's lower half that holds `_ANCHORS` of its pixels.

    Particles only raise a line, so that is on the substrate even where they cover most of it.
    """
    ordered, count = np.sort(lines, axis=1), max(2, round(_ANCHORS * lines.shape[1]))
    lower = ordered[:, : max(count + 1, lines.shape[1] // 2)]
    start = np.argmin(lower[:, count:] - lower[:, :-count], axis=1, keepdims=True)
    return np.take_along_axis(lower, start, 1), np.take_along_axis(lower, start + count, 1)


def _substrate(smooth: np.ndarray, free: np.ndarray, first: bool) -> tuple[float, float]:
    """Return the substrate's level, and the threshold beyond which a pixel is part of a feature."""
    stride = max(1, len(smooth) // 200)
    some = smooth[::stride, ::stride][free[::stride, ::stride]]
    if not some.size:
        raise AnalysisError(NO_SUBSTRATE)
    if first:  # features may be the majority, so only what lies below the lines' floors tells the scatter
        middle, sd = 0.0, -MAD_TO_SD * float(np.median(some[some <= max(0, some.min())]))
        sd = min(sd, float(np.quantile(np.abs(some), 0.2)) / 0.253)  # unless a lower terrace lies there
    else:
        middle, sd = float(np.median(some)), robust_sd(some)
    # The last two are for images with no noise.
    return middle, max(_THRESHOLD * sd, 1e-3 * float(smooth.max()), 1e-6)


def _background(
    heights: np.ndarray, free: np.ndarray, levelling: Levelling, limits: np.ndarray, tilts: np.ndarray
) -> np.ndarray:
    """Fit the background, and add each line's slope to `tilts`, the slopes taken out so far.

    A line whose substrate is all in one place, or which sinks below the fit, may have a wrong slope. It gets
    its neighbours' slope or its own median one, if that puts more of it on the ground and less beneath.
    """
    used, x = _with_anchors(free, heights), np.linspace(0, 1, heights.shape[1])
    centres, squares = (used @ np.column_stack([x, x * x]) / used.sum(axis=1, keepdims=True)).T
    narrow = squares - centres**2 < _MIN_SPREAD**2
    if narrow.mean() > 0.5:  # as on one terrace of several: the median slopes know the tilt and bow better
        return fit_background(heights, used, Levelling(0, 0))
    background = fit_background(heights, used, levelling)
    tilts += background[:, -1] - background[:, 0]
    sunk = np.mean(heights[:, ::4] - background[:, ::4] < -2 * limits, axis=1)
    doubtful = narrow | (sunk > _ANCHORS / 2)
    if doubtful.all() or not doubtful.any() or not levelling.line_order:
        return background
    lines, lag = heights[doubtful] - background[doubtful], max(1, len(x) // 32)
    borrowed = np.interp(np.flatnonzero(doubtful), np.flatnonzero(~doubtful), tilts[~doubtful])
    changes = [np.zeros_like(lines)]
    for slope in (borrowed - tilts[doubtful], np.median(lines[:, lag:] - lines[:, :-lag], axis=1) / x[lag]):
        changes.append(slope[:, None] * x + np.mean(_floor(lines - slope[:, None] * x), axis=0))
    left = (lines - np.array(changes)) / limits[doubtful]
    scores = (np.abs(left) < 1).mean(axis=2) - (left < -2).mean(axis=2) / 2
    scores[0] += _MIN_FREE  # a fit is more precise than a floor
    change = np.array(changes)[scores.argmax(axis=0), np.arange(len(lines))]
    background[doubtful] += change
    tilts[doubtful] += change[:, -1] - change[:, 0]
    return background


def _with_anchors(free: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the substrate mask, with its floor added to any line that is nearly all masked.

    Such a line may merely have a wrong offset, which the fit can then correct.
    """
    lost = free.mean(axis=1) < _ANCHORS
    if not lost.any():
        return free
    anchored, (low, high) = free.copy(), _floor(heights[lost])
    anchored[lost] = (heights[lost] >= low) & (heights[lost] <= high)
    return anchored
