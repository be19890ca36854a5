"""Levels an image of particles on the substrate between them, and finds its bad lines."""

from dataclasses import dataclass

import numpy as np

from analysis.afm.background import (
    Levelling,
    filled,
    fit_background,
    missing_pixels,
    pixel_noise,
    remove_trend,
    robust_sd,
)
from analysis.errors import AnalysisError

MIN_PIXELS = 16  # along each side
_THRESHOLD = 4.0  # standard deviations of the smoothed substrate
_MARGIN = 2  # pixels around a feature that are not substrate either
_MAX_ROUNDS = 8
_MIN_FREE = 0.15  # of a line
_NOISY_LINE = 2.5  # times the median line's rms
_SCAR_LINES, _SCAR_PIXELS = 3, 12  # a scar's maximum thickness and minimum length


@dataclass(frozen=True)
class Levelled:
    """A levelled image of particles, with its masks and noise figures."""

    heights: np.ndarray  # above the substrate's mean, unsmoothed; 0 where missing
    smooth: np.ndarray  # for finding features, never for reading a height
    free: np.ndarray  # the substrate
    missing: np.ndarray
    bad_lines: np.ndarray
    threshold: float  # `smooth` exceeds this on a feature
    roughness: float  # rms of the substrate, noise included
    noise: float


def level(raw: np.ndarray, levelling: Levelling) -> Levelled:
    """Level an image by masking its features and fitting the substrate, until the mask stops changing."""
    missing = missing_pixels(raw)
    measured = ~missing.all(axis=1)
    if min(raw.shape[1], int(measured.sum())) < MIN_PIXELS:
        raise AnalysisError(f"it has fewer than {MIN_PIXELS} measured lines or columns")
    whole = filled(raw, missing)[measured]
    gaps = missing[measured]
    heights = remove_trend(whole, levelling.surface_order)
    # Particles only raise a line, so a low quantile is on the substrate even where they cover most of it.
    heights -= np.quantile(heights[:, :: max(1, raw.shape[1] // 128)], 0.3, axis=1, keepdims=True)
    free = ~gaps
    for round_ in range(_MAX_ROUNDS):
        smooth = _smoothed(heights)
        before, (free, threshold) = free, _substrate(smooth, free, gaps)
        if round_ and np.count_nonzero(free != before) < 0.002 * free.size:
            free = before
            break
        heights -= fit_background(heights, _with_anchors(free, heights), levelling)
    noise = pixel_noise(heights)
    line_rms = np.sqrt(np.einsum("ij,ij,ij->i", heights, heights, free) / free.sum(axis=1).clip(1))
    roughness = float(np.median(line_rms))
    bad = (free.mean(axis=1) < _MIN_FREE) | (line_rms > max(_NOISY_LINE * roughness, threshold))
    bad |= _scarred(np.abs(smooth) > threshold)

    def every_line(values: np.ndarray, filler: float = 0) -> np.ndarray:
        if measured.all():
            return values
        full = np.full((len(raw), *values.shape[1:]), filler, values.dtype)
        full[measured] = values
        return full

    parts = every_line(heights), every_line(smooth), every_line(free), missing, every_line(bad, True)
    return Levelled(*parts, threshold, roughness, min(noise, roughness))


def _substrate(smooth: np.ndarray, free: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the mask of the substrate, and the threshold beyond which a pixel is part of a feature.

    Pits are masked as particles are, or the substrate's mean would be too low.
    """
    stride = max(1, len(smooth) // 200)
    some = smooth[::stride, ::stride][free[::stride, ::stride]]
    if not some.size:
        raise AnalysisError("no substrate shows between its features")
    # The floor is for images with no noise.
    threshold = max(_THRESHOLD * robust_sd(some), 1e-3 * float(smooth.max()), 1e-6)
    feature = np.abs(smooth - np.median(some)) > threshold
    return ~(_dilated(feature, _MARGIN) | gaps), threshold


def _with_anchors(free: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the substrate mask, with the lowest pixels standing in on any line that is nearly all masked.

    Such a line may merely have a wrong offset, which the fit can then correct.
    """
    lost = free.mean(axis=1) < _MIN_FREE
    if not lost.any():
        return free
    anchored = free.copy()
    anchored[lost] = heights[lost] <= np.quantile(heights[lost], _MIN_FREE, axis=1, keepdims=True)
    return anchored


def _scarred(feature: np.ndarray) -> np.ndarray:
    """Return a mask of the lines with a scar: a long, thin feature where the feedback lost the surface."""
    padded = np.pad(feature, ((_SCAR_LINES, _SCAR_LINES), (0, 0)), constant_values=True)
    run = feature & ~padded[: -2 * _SCAR_LINES] & ~padded[2 * _SCAR_LINES :]
    for _ in range(_SCAR_PIXELS - 1):
        run = run[:, 1:] & run[:, :-1]
    return run.any(axis=1)


def _smoothed(heights: np.ndarray) -> np.ndarray:
    """Return the mean of the 3 x 3 pixels around each pixel.

    Slices in single precision take a third of the time of ndimage's filter.
    """
    padded = np.pad(heights.astype(np.float32), 1, "edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9


def _dilated(mask: np.ndarray, pixels: int) -> np.ndarray:
    grown = mask.copy()
    for view in (grown, grown.T):
        for _ in range(pixels):
            view[1:] |= view[:-1]
            view[:-1] |= view[1:]
    return grown
