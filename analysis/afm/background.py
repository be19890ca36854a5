"""Fits an image's background under a mask, estimates its noise, and finds missing or clipped pixels."""

from dataclasses import dataclass

import numpy as np

MAD_TO_SD = 1.4826
_SAMPLE = 60_000  # this many values are enough for a median
_MIN_CLIPPED, _PILED = 6, 3  # pixels at an extreme, and times as many as at the next value
_MIN_TURNS = 0.3  # of a line's bends change their sign; in white noise, 0.73 do


@dataclass(frozen=True)
class Levelling:
    """The polynomial orders of the background that is subtracted from an image."""

    surface_order: int = 2  # along the lines, shared by all: 1 is a plane, 2 removes the scanner's bow too
    line_order: int = 1  # fitted to each line separately: 0 is an offset, 1 a slope too


def fit_background(heights: np.ndarray, free: np.ndarray, levelling: Levelling) -> np.ndarray:
    """Return the background fitted to the `free` pixels by least squares.

    `heights` must be finite, also where they are not free. The shared surface and each line's own terms are
    solved together, which gives the result that fitting them alternately would converge to.
    """
    own, size = levelling.line_order + 1, max(levelling.surface_order, levelling.line_order) + 1
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, heights.shape[1]), size - 1)
    weights = free.astype(float)
    normal = (weights @ (basis[:, :, None] * basis[:, None, :]).reshape(-1, size**2)).reshape(-1, size, size)
    weights *= heights
    moments = weights @ basis
    inverse = np.linalg.pinv(normal[:, :own, :own], rcond=1e-10, hermitian=True)
    coupling, lines = inverse @ normal[:, :own, own:], inverse @ moments[:, :own, None]
    reduced = (normal[:, own:, own:] - normal[:, own:, :own] @ coupling).sum(axis=0)
    target = (moments[:, own:, None] - normal[:, own:, :own] @ lines).sum(axis=0)
    shared = np.linalg.lstsq(reduced, target)[0] if size > own else target
    lines = (lines - coupling @ shared)[..., 0]
    return np.hstack([lines, np.tile(shared.T, (len(lines), 1))]) @ basis.T


def remove_trend(heights: np.ndarray, order: int) -> np.ndarray:
    """Return the heights with the tilt and bow along the scan lines removed.

    The fit is to the median slopes, which edges and particles hardly affect.
    """
    columns = heights.shape[1]
    lag = max(1, columns // 64)
    some = heights[:: max(1, len(heights) // 64)]
    slopes = np.median(some[:, lag:] - some[:, :-lag], axis=0) / lag
    powers = np.vander((np.arange(len(slopes)) + lag / 2) / columns, order, increasing=True)
    # An edge that crosses every line at one place distorts those columns' medians, so the fit is trimmed.
    ordered, third = np.sort(slopes), len(slopes) // 3 + 1
    # Walls can take up over half of a line, so it starts from the third of the slopes that agree best.
    start = int(np.argmin(ordered[third - 1 :] - ordered[: len(slopes) - third + 1]))
    fitted = np.eye(order)[0] * ordered[start + third // 2]
    for _ in range(3):
        misfit = np.abs(slopes - powers @ fitted)
        used = misfit <= 7 * np.quantile(misfit, 1 / 3)  # 3 σ if the misfits are normal
        if used.sum() > 2 * order:
            fitted = np.linalg.lstsq(powers[used], slopes[used])[0]
    degrees = np.arange(1, order + 1)
    return heights - (np.arange(columns)[:, None] / columns) ** degrees @ (columns * fitted / degrees)


def robust_sd(values: np.ndarray) -> float:
    """Estimate a standard deviation from the median absolute deviation; a large array is subsampled."""
    some = values.ravel()[:: values.size // _SAMPLE + 1 | 1]
    return MAD_TO_SD * float(np.median(np.abs(some - np.median(some)))) if some.size else 0.0


def pixel_noise(heights: np.ndarray) -> float:
    """Estimate the rms noise from second differences along the scan lines.

    This is the part that changes from one pixel to the next, and so excludes the substrate's roughness.
    """
    some = heights[:: max(1, len(heights) // 64)]
    bends = np.abs(np.diff(some, 2, axis=1)).ravel()
    # A clipped mean square, since the median of a coarsely digitised signal can be zero.
    limit = 2.5 * float(np.quantile(bends, 0.8))
    return float(np.sqrt(np.mean(bends[bends <= limit] ** 2) / 6))


def missing_pixels(heights: np.ndarray) -> np.ndarray:
    """Return a mask of the pixels that hold no measurement.

    These are the pixels that are not finite, and constant lines among noisy ones, which is how an aborted
    scan is padded.
    """
    missing = ~np.isfinite(heights)
    changes = np.count_nonzero(heights[:, 1:] != heights[:, :-1], axis=1)
    varied = changes > 0
    if varied.any() and np.median(changes[varied]) > 0.25 * heights.shape[1]:
        # In a synthetic image with no noise, a constant line is substrate, and each line ends as it began.
        missing[~varied] = np.mean(heights[varied, 0] == heights[varied, -1]) < 0.8
    return missing


def clipped_pixels(heights: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return a mask of the pixels at which the z signal is saturated.

    They pile up at exactly the highest or lowest value, in an image that is noisy elsewhere.
    """
    values, clipped = heights[~missing] if missing.any() else heights, np.zeros(heights.shape, bool)
    for extreme in (np.max, np.min) if values.size else ():
        end = extreme(values)
        if _MIN_CLIPPED <= (count := np.count_nonzero(values == end)) < values.size:
            beside = np.count_nonzero(values == extreme(values[values != end]))
            clipped |= (heights == end) & ~missing & (count > _PILED * beside)
    if not clipped.any():
        return clipped
    bends = np.diff(np.where(clipped | missing, np.nan, heights), 2, axis=1)
    turns = bends[:, 1:] * bends[:, :-1]
    turns = turns[np.isfinite(turns)]
    # A drawn surface with no noise has exact levels too.
    return clipped & (turns.size > 0.1 * values.size and np.mean(turns < -1e-9) > _MIN_TURNS)


def filled(heights: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return the heights with each gap interpolated along its line, so that filters can pass over it."""
    if not missing.any():
        return heights
    whole, x = np.where(missing, 0.0, heights), np.arange(heights.shape[1])
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        whole[row] = np.interp(x, x[~missing[row]], heights[row, ~missing[row]])
    return whole


def smoothed(heights: np.ndarray) -> np.ndarray:
    """Return the mean of the 3 x 3 pixels around each pixel.

    Slices in single precision take a third of the time of ndimage's filter.
    """
    padded = np.pad(heights.astype(np.float32), 1, "edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9


def dilated(mask: np.ndarray, pixels: int) -> np.ndarray:
    """Return a mask grown by some pixels in every direction."""
    grown = mask.copy()
    for view in (grown, grown.T):
        for _ in range(pixels):
            view[1:] |= view[:-1]
            view[:-1] |= view[1:]
    return grown
