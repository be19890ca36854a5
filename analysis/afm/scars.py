"""Finds what the feedback adds to single scan lines: scars, and the noise of lines that ring."""

import numpy as np

MAX_LINES = 3  # a scar's thickness
_CLEAR = 4.0  # times a line's noise
_SHARP = 0.35  # of a scar's jump: the most that the lines before and after may jump too
_NOISY_LINE, _MIN_QUIET = 2.5, 0.12  # times the noise of the quiet lines; and the least share of those
_FOLLOW = 6  # pixels beyond each end
_TO_SD = 1.27  # white noise's standard deviation over the median size of its jumps
_COLUMNS, _MIN_COLUMNS = 128, 8  # enough for a line's median, and the least


def line_noise(heights: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return each line's rms of whatever it does not share with its neighbours, from its `free` pixels.

    That is white noise and ringing, but not roughness.
    """
    some = np.s_[:, :: max(1, heights.shape[1] // _COLUMNS)]
    jumps, used = _jumps(heights[some]), free[some][1:] & free[some][:-1]
    used[used.sum(axis=1) < _MIN_COLUMNS] = True
    middle = used.sum(axis=1, keepdims=True) // 2

    def median(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(np.sort(np.where(used, values, np.inf), axis=1), middle, 1)

    sizes = np.pad(_TO_SD * median(np.abs(jumps - median(jumps)))[:, 0], 1, "edge")
    return np.sqrt((sizes[:-1] ** 2 + sizes[1:] ** 2) / 2)


def ringing_of(heights: np.ndarray, noises: np.ndarray) -> np.ndarray:
    """Return the rms of the lines at or beside one that is much noisier than most, and 0 for others."""
    quiet = np.quantile(noises, 0.15)
    # Two lines within a band may ring in step by chance, so the size comes from the line's lower half.
    ringing = widened(np.where(noises > _NOISY_LINE * quiet, noises, 0.0))
    if (lines := ringing > 0).any():
        ordered, count = np.sort(heights[lines], axis=1), heights.shape[1]
        # Particles may cover over half of a line, so all that is far above its lowest quarter is left out.
        ceiling = ordered[:, [count // 20]] + 9 * (ordered[:, [count // 4]] - ordered[:, [count // 20]])
        ground = np.count_nonzero(ordered <= ceiling, axis=1, keepdims=True)
        low, middle = (np.take_along_axis(ordered, ground // part, 1)[:, 0] for part in (10, 2))
        # They are 1.28 rms apart for normal noise, and 1.34 for a sine.
        ringing[lines] = np.minimum((middle - low) / 1.3, 3 * ringing[lines])
        if (loud := ringing > 2 * quiet).any():  # on a line that is nearly all particles, both are too high
            ringing = np.minimum(ringing, 2.5 * np.median(ringing[loud]))
    return ringing


def widened(by_line: np.ndarray) -> np.ndarray:
    """Return the largest of each line's value and its two neighbours'."""
    padded = np.pad(by_line, 1)
    return np.maximum(padded[1:-1], np.maximum(padded[:-2], padded[2:]))


def quiet_lines(ringing: np.ndarray) -> np.ndarray:
    """Return a mask of the lines that tell the roughness: those that do not ring, if enough."""
    return (ringing == 0) | (np.mean(ringing == 0) < _MIN_QUIET)


def find_scars(heights: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return how far each pixel is raised or lowered by a scar, and zero where it is not.

    A scar is a jump from one line to the next and back again within `MAX_LINES`, over a run of pixels that is
    much longer than that. `noise` is the least that counts as noise on each line.
    """
    jumps = np.pad(_jumps(heights), ((1, MAX_LINES + 1), (0, 0)))
    scars = np.zeros(heights.shape, np.float32)
    least = _CLEAR * np.pad(np.minimum(noise[:-1], noise[1:]), (1, MAX_LINES + 1), "edge")
    rows, columns = np.nonzero(np.abs(jumps) > least[:, None])
    first = jumps[rows, columns]
    for lines in range(1, MAX_LINES + 1):
        back = jumps[rows + lines, columns]
        size = np.minimum(np.abs(first), np.abs(back))
        # A particle's flank goes on rising from line to line.
        flanks = np.maximum(
            np.sign(first) * jumps[rows - 1, columns], np.sign(back) * jumps[rows + lines + 1, columns]
        )
        paired = (first * back < 0) & (size > least[rows]) & (flanks < _SHARP * size)
        paired &= size > _SHARP * np.maximum(np.abs(first), np.abs(back))
        at = np.flatnonzero(paired)
        at = at[_run_lengths(rows[at] * (heights.shape[1] + 1) + columns[at]) >= 2 + 2 * lines]
        _mark(scars, heights, lines, rows[at], columns[at], (first[at] - back[at]) / 2)
    return scars


def _mark(
    scars: np.ndarray,
    heights: np.ndarray,
    lines: int,
    rows: np.ndarray,
    columns: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Enter the scars that start on `rows`, and follow each along its lines for as long as it stands out.

    That carries it over a particle's steep flank, where the jumps alone do not show it.
    """
    for _ in range(_FOLLOW + 1):
        if not len(rows):
            return
        for line in range(lines):
            where = rows + line, columns
            scars[where] = np.where(scars[where], scars[where], sizes)
        rows, columns, sizes = np.tile(rows, 2), np.concatenate([columns - 1, columns + 1]), np.tile(sizes, 2)
        columns = columns.clip(0, heights.shape[1] - 1)
        z = [heights[rows + line, columns] for line in (-1, 0, lines - 1, lines)]
        going = (scars[rows, columns] == 0) & ((z[1] - z[0] + z[2] - z[3]) / 2 / sizes > 0.6)
        rows, columns, sizes = rows[going], columns[going], sizes[going]


def _jumps(heights: np.ndarray) -> np.ndarray:
    """Return each change from one line to the next, less the median of the five changes around it."""
    changes = np.diff(heights, axis=0).astype(np.float32)
    padded = np.pad(changes, ((2, 2), (0, 0)), "reflect")
    low, high = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
    # Neither extreme of the four neighbours can be the median.
    one, other = np.maximum(low[:-3], low[3:]), np.minimum(high[:-3], high[3:])
    return changes - np.maximum(np.minimum(one, other), np.minimum(np.maximum(one, other), changes))


def _run_lengths(positions: np.ndarray) -> np.ndarray:
    """Return the length of the run of consecutive positions that each belongs to."""
    runs = np.cumsum(np.diff(positions, prepend=-2) != 1)
    return np.bincount(runs)[runs]
