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
    """One value of a precision study, with its level, instrument and replicate."""

    level: Level
    instrument: str
    replicate: str
    value: float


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
        cells = [np.asarray(each, float) for each in values.values()]
        return cls(
            list(values),
            np.array([len(each) for each in cells]),
            np.array([math.fsum(each) / len(each) for each in cells]),
            np.array([(each - each[0]).var(ddof=1) if len(each) > 1 else 0.0 for each in cells]),
            4 * sys.float_info.epsilon * max(float(np.abs(each).max()) for each in cells),
        )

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
        """Return each cell's Mandel's k, or None where it has one value or s_r is zero."""
        s_r = self.precision().s_r
        return [s / s_r if s_r and s is not None else None for s in self.standard_deviations()]

    def standard_deviations(self) -> list[float | None]:
        """Return each cell's standard deviation, or None where it has one value."""
        return [math.sqrt(v) if n > 1 else None for n, v in zip(self.n, self.variances, strict=True)]
