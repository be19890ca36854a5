"""Critical values, outlier tests and confidence intervals for a precision study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import multimode

from scipy.special import betaincinv, chdtri, fdtri, stdtrit

from analysis.statistics.precision import Cells, Precision

E691_SIGNIFICANCE = 0.005
STRAGGLER, OUTLIER = 0.05, 0.01  # ISO 5725-2, 7.3.2

Interval = tuple[float, float]


def h_critical(p: int, significance: float = E691_SIGNIFICANCE) -> float:
    """Return the critical value of Mandel's h for p instruments, which must be at least three."""
    t = float(stdtrit(p - 2, 1 - significance / 2))
    return (p - 1) * t / math.sqrt(p * (t * t + p - 2))


def k_critical(cell_dof: int, pooled_dof: int, significance: float = E691_SIGNIFICANCE) -> float:
    """Return the critical value of Mandel's k for a cell with the given degrees of freedom.

    This is for k = s/s_r, as in ASTM E691: a cell's share of the pooled sum of squares has a beta
    distribution.
    """
    share = float(betaincinv(cell_dof / 2, (pooled_dof - cell_dof) / 2, 1 - significance))
    return math.sqrt(share * pooled_dof / cell_dof)


def iso_k_critical(n: int, sizes: Sequence[int], significance: float = E691_SIGNIFICANCE) -> float:
    """Return the critical value of ISO's k for a cell of n values, among cells of all these `sizes`.

    The cell's variance over the plain mean of the others has an F distribution, with Satterthwaite's
    degrees of freedom. With equal cells that is exact, and the value is that of `k_critical`.
    """
    p = len(sizes)
    others = (p - 1) ** 2 / (sum(1 / (each - 1) for each in sizes) - 1 / (n - 1))
    return math.sqrt(p / (1 + (p - 1) / fdtri(n - 1, others, 1 - significance)))


def cochran_critical(p: int, n: int, significance: float) -> float:
    """Return the critical value of Cochran's test for p cells of n values each."""
    return k_critical(n - 1, p * (n - 1), significance / p) ** 2 / p


def grubbs_critical(p: int, significance: float) -> float:
    """Return the critical value of Grubbs' test for one outlier among p cell means."""
    return h_critical(p, significance / p)


@dataclass(frozen=True)
class OutlierTest:
    """The result of Cochran's or Grubbs' test at one level."""

    name: str
    instrument: str  # the most extreme
    statistic: float
    straggler_above: float
    outlier_above: float

    @property
    def verdict(self) -> str:
        """Return "outlier", "straggler" or "accepted"."""
        if self.statistic > self.outlier_above:
            return "outlier"
        return "straggler" if self.statistic > self.straggler_above else "accepted"


def cochran(cells: Cells) -> OutlierTest | None:
    """Apply Cochran's test to the largest cell variance.

    Unequal cells are judged by the commonest n (ISO 5725-2, 7.3.3.3). The result is None if fewer than two
    cells have repeats, or none has any scatter.
    """
    sizes = [int(n) for n in cells.n if n > 1]
    if len(sizes) < 2 or not cells.variances.any():
        return None
    worst, n = int(cells.variances.argmax()), min(multimode(sizes))
    limits = (cochran_critical(len(sizes), n, each) for each in (STRAGGLER, OUTLIER))
    return OutlierTest(
        "Cochran", cells.names[worst], float(cells.variances[worst] / cells.variances.sum()), *limits
    )


def grubbs(cells: Cells) -> OutlierTest | None:
    """Apply Grubbs' test to the most extreme cell mean.

    The result is None if there are fewer than three cells, or their means are equal.
    """
    sizes = [abs(h) for h in cells.h() if h is not None]
    if len(sizes) < 3:
        return None
    limits = (grubbs_critical(len(sizes), each) for each in (STRAGGLER, OUTLIER))
    return OutlierTest("Grubbs", cells.names[sizes.index(max(sizes))], max(sizes), *limits)


def repeatability_interval(precision: Precision, confidence: float) -> Interval | None:
    """Return the χ² confidence interval of σ_r, or None if s_r is unknown or zero."""
    return _interval([(precision.s_r**2, precision.dof_r)], confidence) if precision.s_r else None


def reproducibility_interval(precision: Precision, confidence: float) -> Interval | None:
    """Return the confidence interval of σ_R, or None if s_R is unknown or zero.

    Neither end is below that of the repeatability's interval, since σ_R cannot be below σ_r.
    """
    if not precision.terms:
        return None
    low, high = _interval(precision.terms, confidence)
    floor = repeatability_interval(precision, confidence) or (0.0, 0.0)
    return max(low, floor[0]), max(high, floor[1])


def reproducibility_dof(precision: Precision) -> float | None:
    """Return Satterthwaite's degrees of freedom of s_R, or None if s_R is unknown or zero."""
    if not precision.terms:
        return None
    total = sum(variance for variance, _ in precision.terms)
    return 1 / sum((variance / total) ** 2 / dof for variance, dof in precision.terms)


def _interval(terms: Sequence[tuple[float, int]], confidence: float) -> Interval:
    """Return the confidence interval for the root of a sum of variances (Graybill & Wang 1980).

    With one term, it is the exact χ² interval. Satterthwaite's interval covers too seldom with few
    instruments.
    """
    total, tail = sum(variance for variance, _ in terms), (1 - confidence) / 2
    below, above = (
        math.hypot(*(variance * (dof / chdtri(dof, each) - 1) for variance, dof in terms))
        for each in (tail, 1 - tail)
    )
    return math.sqrt(max(0.0, total - below)), math.sqrt(total + above)
