"""Finds the grooves or ridges that a grating's scan lines cross, and the ISO 5436-1 windows of each."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from analysis.afm.background import pixel_noise

MIN_WIDTH = 6  # pixels, so that the middle third has two
_CONTRAST = 6.0  # times the noise


@dataclass(frozen=True)
class Features:
    """The grooves or ridges found in an image, with an entry for each crossing by a scan line.

    Positions are in pixels.
    """

    line: np.ndarray
    centre: np.ndarray
    width: np.ndarray
    reach_before: np.ndarray  # from the centre to the outer end of each reference window
    reach_after: np.ndarray

    def __len__(self) -> int:
        return len(self.line)

    def only(self, which: np.ndarray) -> Self:
        """Return the entries that a mask or an array of indices selects."""
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def windows(self, inner: float = 1 / 6) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the start and stop pixels of the feature's window, then of its two reference windows.

        Each stop is one past the last pixel. `inner` is the half-width of the feature's window, as a fraction
        of the feature's width.
        """
        c, w = self.centre, self.width
        ends = [
            (c - inner * w, c + inner * w),
            (c - self.reach_before, c - 5 * w / 6),
            (c + 5 * w / 6, c + self.reach_after),
        ]
        return [(np.ceil(low).astype(int), np.floor(high).astype(int) + 1) for low, high in ends]

    @property
    def shortened(self) -> np.ndarray:
        """Return a mask of the entries that have a reference window shorter than the standard's."""
        return np.minimum(self.reach_before, self.reach_after) < 1.5 * self.width - 1


class Edges(Features):
    """The crossings of a single edge, such as a film's.

    `centre` is the edge, and `width` how far the windows reach on each side: positive if the edge rises.
    """

    def windows(self, inner: float = 1 / 6) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the start and stop pixels of the upper window, the lower one, and an empty one.

        They are the outer two thirds of each side. A smaller `inner` shrinks them towards the edge.
        """
        reach = self.width * (1 / 3 + 4 * inner)
        ends = [np.sort(self.centre + side * np.array([self.width / 3, reach]), axis=0) for side in (1, -1)]
        pixels = [(np.ceil(low).astype(int), np.floor(high).astype(int) + 1) for low, high in ends]
        return [*pixels, (pixels[1][0], pixels[1][0])]


def find_edge(lines: np.ndarray) -> tuple[Features, int]:
    """Find the one edge that most stepped lines cross, all in one sense, and return it with the sign 1."""
    line, position, rising = _edges(lines)
    crossings = np.bincount(line, minlength=len(lines))
    reach, sense = np.minimum(position, lines.shape[1] - 1 - position), 2 * rising.sum() > len(line)
    usable = (crossings[line] == 1) & (rising == sense) & (reach >= 2 * MIN_WIDTH)
    usable &= usable.sum() > max(np.count_nonzero(crossings) / 2, len(lines) / 10)
    return Edges(line, position, reach if sense else -reach, reach, reach).only(usable), 1


def regular_share(features: Features) -> float:
    """Return the share of crossings whose feature has a constant width, as a grating's has.

    A width is compared with the median, or with that of the same feature half a width further on.
    """
    width, some = features.width, features.only(np.arange(0, len(features), len(features) // 200 + 1))
    lag = np.ceil(np.minimum(0.45 * some.width, np.ptp(features.line) / 3))[:, None]
    kept = (
        (np.abs(features.line - some.line[:, None]) == lag)
        & (np.abs(features.centre - some.centre[:, None]) < some.width[:, None])
        & _alike(width, some.width[:, None])
    )
    return float(max(np.mean(_alike(width, np.median(width))), kept.any(axis=1).mean()))


def _alike(widths: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return whether widths agree within 6 %, or within the one pixel by which a sharp edge may jump."""
    return np.abs(widths - others) <= np.maximum(1.05, 0.06 * others)


def find_features(lines: np.ndarray) -> tuple[Features, int]:
    """Find a grating's ridges or grooves, and return them with their sign: 1 for ridges, -1 for grooves.

    The narrower kind is taken, unless the other is far more numerous. `lines` must be levelled.
    """
    line, position, rising = _edges(lines)
    between = np.flatnonzero(line[:-1] == line[1:])
    starts, stops, last = position[between], position[between + 1], lines.shape[1] - 1
    width, centre = stops - starts, (starts + stops) / 2
    line_of, padded = np.concatenate([[-1], line, [-1]]), np.concatenate([[0], position, [0]])
    reaches = []
    for neighbour, border in ((between, centre), (between + 3, last - centre)):
        to_edge = np.abs(padded[neighbour] - centre) - width / 3
        # Another edge may lie just outside the image, so the border is avoided too where there is room.
        to_border = np.minimum(border, np.maximum(border - width / 3, width))
        reaches.append(
            np.minimum(1.5 * width, np.where(line_of[neighbour] == line[between], to_edge, to_border))
        )
    found = Features(line[between], centre, width, reaches[0], reaches[1])
    usable = (width >= MIN_WIDTH) & (np.minimum(*reaches) - 5 * width / 6 >= np.maximum(2, width / 12))
    ridges, grooves = (found.only(usable & (rising[between] == kind)) for kind in (True, False))
    if min(len(ridges), len(grooves)) < 0.3 * max(len(ridges), len(grooves), 1):  # dust makes a few ridges
        return (ridges, 1) if len(ridges) > len(grooves) else (grooves, -1)
    return (ridges, 1) if np.median(ridges.width) < np.median(grooves.width) else (grooves, -1)


def _edges(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each edge's line, its position at half height, and whether it rises.

    An edge is a passage from the lowest quarter of the step to the highest, or back.
    """
    padded = np.pad(lines, ((0, 0), (1, 1)), "edge")
    before, after = padded[:, :-2], padded[:, 2:]
    smooth = np.clip(lines, np.minimum(before, after), np.maximum(before, after))  # the median of three
    low, high = _two_levels(smooth)
    contrast = (high - low)[:, 0]
    stepped = contrast > max(_CONTRAST * pixel_noise(lines), 0.5 * np.quantile(contrast, 0.9), 1e-6)
    level = np.where(stepped[:, None], (smooth - low) / np.maximum(high - low, 1e-6) - 0.5, 0.0)
    columns = np.arange(lines.shape[1])
    latest = np.maximum.accumulate(np.where(np.abs(level) > 0.25, columns, 0), axis=1)
    side = np.sign(np.take_along_axis(np.where(np.abs(level) > 0.25, level, 0), latest, axis=1))
    line, at = np.nonzero(side[:, :-1] * side[:, 1:] < 0)
    crosses = (level[:, :-1] > 0) != (level[:, 1:] > 0)
    crossing = np.maximum.accumulate(np.where(crosses, columns[:-1], 0), axis=1)[line, at]
    first, second = level[line, crossing], level[line, crossing + 1]
    return line, crossing + first / (first - second), side[line, at] < 0


def _two_levels(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each line's lower and upper plateau, as the medians on each side of their midpoint."""
    ordered, size = np.sort(lines, axis=1), lines.shape[1]
    trim = min(size // 50, 4)
    low, high = ordered[:, [trim]], ordered[:, [size - 1 - trim]]
    for _ in range(3):
        below = np.count_nonzero(ordered < (low + high) / 2, axis=1, keepdims=True)
        low, high = (np.take_along_axis(ordered, at, axis=1) for at in (below // 2, (below + size - 1) // 2))
    return low, high
