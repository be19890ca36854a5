"""The grooves or ridges that a grating's lines cross, and the windows of ISO 5436-1 around each."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from analysis.afm.background import pixel_noise

MIN_WIDTH = 6  # pixels, so that the middle third has two
_CONTRAST = 6.0  # times the noise


@dataclass(frozen=True)
class Features:
    """One entry for each crossing of a feature by a line. Positions are in pixels."""

    line: np.ndarray
    centre: np.ndarray
    width: np.ndarray
    reach_before: np.ndarray  # from the centre to the outer end of each reference window
    reach_after: np.ndarray

    def __len__(self) -> int:
        return len(self.line)

    def only(self, which: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def windows(self, inner: float = 1 / 6) -> list[tuple[np.ndarray, np.ndarray]]:
        """First and one-past-last pixel: of the feature's window, then of the two reference windows."""
        c, w = self.centre, self.width
        ends = [
            (c - inner * w, c + inner * w),
            (c - self.reach_before, c - 5 * w / 6),
            (c + 5 * w / 6, c + self.reach_after),
        ]
        return [(np.ceil(low).astype(int), np.floor(high).astype(int) + 1) for low, high in ends]

    @property
    def shortened(self) -> np.ndarray:
        return np.minimum(self.reach_before, self.reach_after) < 1.5 * self.width - 1


def find_features(lines: np.ndarray) -> tuple[Features, int]:
    """Those of the narrower kind, and its sign: 1 for ridges, -1 for grooves. `lines` must be level."""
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
    """Each passage from the lowest quarter of the step to the highest, or back, placed at its half height."""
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
    """Each line's lower and upper plateau: the medians on each side of the middle between them."""
    ordered, size = np.sort(lines, axis=1), lines.shape[1]
    trim = min(size // 50, 4)
    low, high = ordered[:, [trim]], ordered[:, [size - 1 - trim]]
    for _ in range(3):
        below = np.count_nonzero(ordered < (low + high) / 2, axis=1, keepdims=True)
        low, high = (np.take_along_axis(ordered, at, axis=1) for at in (below // 2, (below + size - 1) // 2))
    return low, high
