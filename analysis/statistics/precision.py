"""Repeatability and reproducibility at one level, after ASTM E691 and ISO 5725-2.

ISO's formulas for unequal cells are used throughout; with equal cells they are E691's.
"""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

LIMIT_FACTOR = 2.8  # 1.96 √2, as both standards round it

Level = float | str


def level_text(level: Level) -> str:
    """Return a level as it is written in messages and exclusions."""
    return level if isinstance(level, str) else f"{level:.12g}"


@dataclass(frozen=True)
class Observation:
    """One value of a precision study, with its level, instrument and replicate.

    It can also stand for `n` values, of which only the mean `value` and the standard deviation `s` are known.
    """

    level: Level
    instrument: str
    replicate: str
    value: float
    n: int = 1
    s: float = 0.0


@dataclass(frozen=True)
class Precision:
    """The mean, repeatability s_r and reproducibility s_R of p instruments at one level.

    What the cells cannot give is None: s_r needs a repeat, and s_R a second instrument.
    """

    p: int
    mean: float
    s_r: float | None
    s_R: float | None
    dof_r: int
    # Estimates of variance with their dof. Their sum is s_R², unless that would be below s_r².
    terms: Sequence[tuple[float, int]] = ()


@dataclass(frozen=True)
class Cells:
    """The cells of one level, with an entry for each instrument."""

    names: Sequence[str]
    n: np.ndarray
    means: np.ndarray
    variances: np.ndarray  # zero where there is one value
    rounding: float  # a spread that is no more than this comes from the arithmetic

    @classmethod
    def of(cls, values: Mapping[str, Sequence[float]]) -> "Cells":
        """Build the cells from each instrument's values."""
        return cls.gather([Observation("", name, "", x) for name, cell in values.items() for x in cell])

    @classmethod
    def gather(cls, observations: Sequence[Observation]) -> "Cells":
        """Build the cells from the observations of one level."""
        cells: dict[str, list[Observation]] = {}
        for each in observations:
            cells.setdefault(each.instrument, []).append(each)
        n, means, variances = map(np.array, zip(*map(_moments, cells.values()), strict=True))
        largest = max(abs(each.value) for each in observations)
        return cls(list(cells), n, means, variances, 4 * sys.float_info.epsilon * largest)

    def precision(self, without: int | None = None) -> Precision:
        """Return the repeatability and reproducibility, by ISO 5725-2, 7.4.4 and 7.4.5.

        `without` is the index of a cell to leave out.
        """
        keep = np.arange(len(self.n)) != without
        n, means, variances = self.n[keep], self.means[keep], self.variances[keep]
        p, total = len(n), int(n.sum())
        mean = float(n @ means / total)
        within = float((n - 1) @ variances / (total - p)) if total > p else 0.0
        s_r = math.sqrt(within) if total > p else None
        if p < 2:
            return Precision(p, mean, s_r, None, total - p)
        between = float(n @ (means - mean) ** 2 / (p - 1)) if np.ptp(means) > self.rounding else 0.0
        n_bar = (total - float(n @ n) / total) / (p - 1)
        terms = [(between / n_bar, p - 1), (within * (1 - 1 / n_bar), total - p)]
        s_R = math.sqrt(max(within, sum(variance for variance, _ in terms)))
        return Precision(p, mean, s_r, s_R, total - p, [each for each in terms if each[0] > 0])

    def h(self) -> list[float | None]:
        """Return each cell's Mandel's h, or None for each if all the means are equal.

        It is taken about the unweighted mean of the cell means, for which its critical value is derived.
        """
        if np.ptp(self.means) <= self.rounding:
            return [None] * len(self.n)
        return [float(each) for each in (self.means - self.means.mean()) / self.means.std(ddof=1)]

    def k(self) -> list[float | None]:
        """Return each cell's Mandel's k, or None where it has one value or no cell has any scatter.

        ISO 5725-2 divides by the root of the plain mean of the cell variances, which is s_r only if the
        cells are equal.
        """
        rms = math.sqrt(self.variances.sum() / max(1, np.count_nonzero(self.n > 1)))
        return [s / rms if rms and s is not None else None for s in self.standard_deviations()]

    def standard_deviations(self) -> list[float | None]:
        """Return each cell's standard deviation, or None where it has one value."""
        return [math.sqrt(v) if n > 1 else None for n, v in zip(self.n, self.variances, strict=True)]


def _moments(cell: Sequence[Observation]) -> tuple[int, float, float]:
    """Return a cell's number of values, mean and variance."""
    n, first = sum(each.n for each in cell), cell[0].value
    shift = math.fsum(each.n * (each.value - first) for each in cell) / n  # so that equal values give zero
    squares = math.fsum(
        (each.n - 1) * each.s**2 + each.n * (each.value - first - shift) ** 2 for each in cell
    )
    return n, math.fsum(each.n * each.value for each in cell) / n, squares / max(1, n - 1)
