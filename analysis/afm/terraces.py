"""Finds the terraces of a substrate: flat areas at other levels than the one that was levelled on."""

import numpy as np

from analysis.afm.background import dilated

_TERRACE, _INNER_TERRACE = 0.01, 0.1  # of the image: the least that counts, at its border and within it


def find_terraces(smooth: np.ndarray, free: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of wide areas as flat as the substrate but at other levels, and those levels."""
    from scipy import ndimage

    slope = np.abs(np.pad(smooth[:, 3:] - smooth[:, :-3], ((0, 0), (1, 2)), "edge"))
    stride = max(1, len(smooth) // 200)
    usual = max(float(np.median(slope[::stride, ::stride][free[::stride, ::stride]])), 1e-5)
    # Lines that were levelled on a part of their length differ a little elsewhere.
    across = np.abs(np.pad(smooth[3:] - smooth[:-3], ((1, 2), (0, 0)), "edge"))
    flat = ~(dilated((slope > 6 * usual) | (across > 15 * usual), 1) | dilated(free, 2) | gaps)
    terraces, steps = np.zeros_like(free), np.zeros_like(smooth)
    if flat.mean() < _TERRACE:
        return terraces, steps
    labels, _ = ndimage.label(flat)
    shares = np.bincount(labels.ravel()) / labels.size
    outer = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    for label in np.flatnonzero(shares[1:] >= _TERRACE) + 1:
        area = labels == label
        if (label in outer or shares[label] >= _INNER_TERRACE) and np.median(slope[area]) < 1.5 * usual:
            terraces |= area
            steps[area] = np.median(smooth[area])
    return terraces, steps


def false_jumps(heights: np.ndarray, threshold: float) -> np.ndarray:
    """Return the offsets that lines got from being levelled on different terraces, as a column."""
    changes = np.diff(heights, axis=0)
    jumps = np.median(changes, axis=1, keepdims=True)
    return np.pad(np.where(np.abs(jumps) > threshold, jumps, 0).cumsum(axis=0), ((1, 0), (0, 0)))


def nearest_level(steps: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return the level of the terrace nearest to each pixel."""
    from scipy import ndimage

    return steps[tuple(ndimage.distance_transform_edt(~free, return_distances=False, return_indices=True))]
