"""Grubbs' test for two outlying cell means on the same side (ISO 5725-2, 7.3.4)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.statistics.precision import Cells
from analysis.statistics.precision_limits import OUTLIER, STRAGGLER, grubbs

_POINTS = 400  # of each of the two integrals
_ANGLES = 6000


@dataclass(frozen=True)
class PairTest:
    """The test of the two highest or two lowest cell means. A small statistic is the significant one."""

    side: str
    instruments: tuple[str, str]
    statistic: float  # the sum of squares of the means without the pair, over that with it
    straggler_below: float
    outlier_below: float

    @property
    def verdict(self) -> str:
        """Return "outlier", "straggler" or "accepted"."""
        if self.statistic < self.outlier_below:
            return "outlier"
        return "straggler" if self.statistic < self.straggler_below else "accepted"


def grubbs_pairs(cells: Cells) -> list[PairTest]:
    """Test the two highest and the two lowest of four or more cell means.

    As ISO 5725-2 directs, there is no test where one mean is an outlier by itself: it would take its
    neighbour with it.
    """
    p, single = len(cells.n), grubbs(cells)
    if p < 4 or single is None or single.verdict == "outlier":
        return []
    rising, tests = np.argsort(cells.means, kind="stable"), []
    for side, order in (("highest", rising[::-1]), ("lowest", rising)):
        ratio = float(cells.means[order[2:]].var() * (p - 2) / (cells.means.var() * p))
        names = cells.names[order[0]], cells.names[order[1]]
        tests.append(PairTest(side, names, ratio, pair_critical(p, STRAGGLER), pair_critical(p, OUTLIER)))
    return tests


@cache
def pair_critical(p: int, significance: float) -> float:
    """Return the critical value for p means. ISO's table, which ends at 40, gives each side half the risk.

    A given pair adds two normal components to the others' sum of squares. Their radius sets the statistic,
    whose distribution function is g^((p - 3)/2). Their angle is uniform, and says whether both of the pair
    lie above the highest of the others.
    """
    from scipy.optimize import brentq

    middles = (np.arange(_POINTS) + 0.5) / _POINTS
    weights = 2 * middles / _POINTS / math.pi  # the radii are spaced by squares, to follow their tail
    highest = _highest(p - 2)[:, None] / math.sqrt((p - 1) / (p - 2))
    turn = math.atan(math.sqrt((p - 2) / p))

    def excess(critical: float) -> float:
        radii = np.sqrt(1 / (critical * middles ** (4 / (p - 3))) - 1)
        above = (np.arccos((highest / radii).clip(max=1)) - turn).clip(0).mean(axis=0)
        return float(math.comb(p, 2) * critical ** ((p - 3) / 2) * (above @ weights) - significance / 2)

    # Beyond this bound, the points would miss the few radii that count.
    bound = min(1, (300 * significance / math.comb(p, 2)) ** (2 / (p - 3)))
    return float(brentq(excess, 1e-15, bound, xtol=1e-12))


@cache
def _highest(count: int) -> np.ndarray:
    """Return evenly spaced quantiles of the highest deviation of normal values, over their root sum square.

    The distribution is built up one value at a time (Grubbs, Ann. Math. Stat. 21 (1950) 27). Against the
    other n - 1, a value lies at an angle whose density is cos^(n - 3); it is the highest if it passes theirs.
    """
    edges = np.linspace(0, math.pi / 2, _ANGLES + 1)
    angles = (edges[:-1] + edges[1:]) / 2
    sines, tangents, log_cosines = np.sin(edges), np.tan(angles), np.log(np.cos(angles))
    sizes, below = np.full(2, math.sqrt(0.5)), np.array([0.0, 1.0])  # two values are always equally far out
    for n in range(3, count + 1):
        density, shrink = np.exp((n - 3) * log_cosines), math.sqrt((n - 1) / n)
        highest = n * density / (2 * density.sum()) * np.interp(tangents / shrink, sizes, below)
        sizes, below = shrink * sines, np.append(1 - np.cumsum(highest[::-1])[::-1], 1).clip(0)
    return np.interp((np.arange(_POINTS) + 0.5) / _POINTS, below, sizes)
