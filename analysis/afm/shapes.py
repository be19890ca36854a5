"""Tells the tip's mark on all of an image's particles from each particle's own shape."""

import numpy as np

_ENOUGH_SHAPES = 8  # particles needed to tell the tip's outline from a particle's own
_MIN_GHOSTS, _GHOST_SHARE = 4, 0.2  # of all summits; if every particle has a ghost, they are half
_NEIGHBOURS, _REACH = 4, 8  # how many are tried, and within how many radii
_MIN_DROP = 0.03  # of the height: a ghost is lower by at least this


def moments(core: tuple[np.ndarray, ...], pixel: tuple[float, float]) -> tuple[float, float, float]:
    """Return the second moments xx, yy and xy of the pixels within a particle's outline.

    A small outline is ragged, so the square of half a pixel is added to xx and yy.
    """
    x, y = (step * (index - index.sum() / len(index)) for step, index in zip(pixel, core[::-1], strict=True))
    blur = max(pixel) ** 2 / 4
    return float(x @ x) / len(x) + blur, float(y @ y) / len(x) + blur, float(x @ y) / len(x)


def elongations(shapes: np.ndarray) -> np.ndarray:
    """Return each outline's length over width, against a circle or the median outline, whichever is less.

    A worn tip or drift stretches every particle alike, so the median outline counts as round too.
    """
    if not len(shapes):
        return shapes
    matrices = shapes[:, [[0, 2], [2, 1]]] / (shapes[:, 0] + shapes[:, 1])[:, None, None]
    usual = np.median(matrices, axis=0) if len(shapes) >= _ENOUGH_SHAPES else np.eye(2)
    axes = np.abs(np.linalg.eigvals(np.array([matrices, np.linalg.pinv(usual) @ matrices])))
    return np.sqrt(axes.max(axis=2) / axes.min(axis=2)).min(axis=0)


def ghosts(places: np.ndarray, heights: np.ndarray, radius: float) -> list[int]:
    """Return the indices of the summits that a double tip drew: lower copies of others, all at one offset.

    `places` and the particles' usual `radius` are in pixels.
    """
    from scipy.spatial import KDTree

    if len(places) < 2 * _MIN_GHOSTS:
        return []
    first = np.repeat(np.arange(len(places)), _NEIGHBOURS)
    second = KDTree(places).query(places, _NEIGHBOURS + 1)[1][:, 1:].ravel()
    offsets, near = places[second] - places[first], max(1.5, radius / 3)
    lower = (heights[second] < (1 - _MIN_DROP) * heights[first]) & (np.hypot(*offsets.T) < _REACH * radius)
    if not lower.any():
        return []
    counts = KDTree(offsets[lower]).query_ball_point(offsets[lower], near, return_length=True)
    alike = np.hypot(*(offsets - offsets[lower][counts.argmax()]).T) <= near
    # In a regular array, the neighbour at that offset is as often the higher one.
    if counts.max() < max(_MIN_GHOSTS, _GHOST_SHARE * len(places), 0.9 * alike.sum()):
        return []
    copies = np.unique(second[alike & lower])
    # A ghost has no ghost of its own, whereas a row of particles may fall steadily in height.
    return [] if np.isin(first[alike & lower], copies).mean() > 0.2 else copies.tolist()
