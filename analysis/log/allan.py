"""The overlapping Allan deviation of evenly spaced readings (NIST SP 1065, 5.2.4)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Allan(NamedTuple):
    """The Allan deviation at one averaging time, with the number of differences behind it."""

    tau_s: float
    deviation: float
    pairs: int


def unbroken(seconds: Sequence[float], values: Sequence[float], every_s: float) -> list[np.ndarray]:
    """Split the values wherever the time between two of them is not the interval."""
    breaks = np.flatnonzero(np.abs(np.diff(seconds) - every_s) > every_s / 2) + 1
    return np.split(np.asarray(values, float), breaks)


def allan_deviations(stretches: Sequence[np.ndarray], every_s: float) -> list[Allan]:
    """Return the deviation for averages of 1, 2, 4... readings, up to a third of the longest stretch.

    No average reaches across a gap.
    """
    sums = [np.concatenate([[0.0], np.cumsum(each - each[0])]) for each in stretches]
    found, m = [], 1
    while 3 * m <= max(map(len, stretches)):
        sums = [each for each in sums if len(each) > 2 * m]
        steps = np.concatenate([each[2 * m :] - 2 * each[m:-m] + each[: -2 * m] for each in sums]) / m
        found.append(Allan(m * every_s, math.sqrt(np.mean(steps**2) / 2), len(steps)))
        m *= 2
    return found
