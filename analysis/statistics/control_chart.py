"""A Shewhart chart of individual values (NIST/SEMATECH e-Handbook 2.2.2), with the pooled within-run s."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.outcome import Figure, Series

FEWEST_POINTS = 7  # before a chart has limits
LONGEST_RUN = 8  # this many in a row on one side of the mean show a shift
_TAIL = 0.00135  # beyond three standard deviations, on one side


@dataclass(frozen=True)
class Limits:
    """The mean and standard deviation that set a control chart's limits."""

    mean: float
    s: float
    points: int
    outliers: Sequence[int]  # indices of the values that are left out of the mean and s

    def verdict(self, value: float) -> str:
        """Return "in control", "warning" beyond 2 s from the mean, or "out of control" beyond 3 s."""
        away = abs(value - self.mean)
        return "out of control" if away > 3 * self.s else "warning" if away > 2 * self.s else "in control"


def limits(values: Sequence[float]) -> Limits | None:
    """Return the control limits of a series of values, or None while there are too few.

    A gross outlier is left out, or it would widen its own limits.
    """
    if len(values) < FEWEST_POINTS:
        return None
    data, kept = np.array(values), list(range(len(values)))
    while len(kept) >= FEWEST_POINTS:
        worst = kept[int(np.argmax(np.abs(data[kept] - data[kept].mean())))]
        rest = [each for each in kept if each != worst]
        if not _stands_apart(data[worst], data[rest]):
            outliers = sorted(set(range(len(values))) - set(kept))
            return Limits(float(data[kept].mean()), float(data[kept].std(ddof=1)), len(kept), outliers)
        kept = rest
    return None


def _stands_apart(value: float, rest: np.ndarray) -> bool:
    from scipy.special import stdtrit

    count, s = len(rest), rest.std(ddof=1)
    # The tail probability is divided among the points, since the worst of many is bound to be far out.
    factor = stdtrit(count - 1, 1 - 2 * _TAIL / (count + 1)) * math.sqrt(1 + 1 / count)
    return bool(s and abs(value - rest.mean()) > factor * s)


def pooled(deviations: Sequence[tuple[float, float]]) -> tuple[float | None, float]:
    """Pool pairs of (s, dof) into one pair, which is (None, 0) if none has any degrees of freedom.

    An s that an F test puts far beyond the rest is left out.
    """
    from scipy.special import fdtrc

    kept = sorted((s, dof) for s, dof in deviations if dof > 0)
    while len(kept) > 2:
        (s, dof), (rest, rest_dof) = kept[-1], _pool(kept[:-1])
        if not rest or fdtrc(dof, rest_dof, (s / rest) ** 2) > 2 * _TAIL / len(kept):
            break
        kept.pop()
    return _pool(kept) if kept else (None, 0.0)


def _pool(deviations: Sequence[tuple[float, float]]) -> tuple[float, float]:
    total = sum(dof for _, dof in deviations)
    return math.sqrt(sum(s**2 * dof for s, dof in deviations) / total), total


def has_shifted(values: Sequence[float], mean: float) -> bool:
    """Return whether the latest `LONGEST_RUN` values all lie on one side of the mean."""
    latest = values[-LONGEST_RUN:]
    return len(latest) == LONGEST_RUN and (min(latest) > mean or max(latest) < mean)


def chart_figure(title: str, unit: str, values: Sequence[float], found: Limits | None) -> Figure:
    """Plot the control chart, with its warning and action limits if there are any.

    Values are drawn as deviations from the mean, since a check standard varies in its last digits only.
    """
    centre = found.mean if found else float(np.mean(values))
    series = [Series("runs", list(range(1, len(values) + 1)), [value - centre for value in values])]
    if found:
        ends = [0.5, len(values) + 0.5]
        series.append(Series("mean", ends, [0.0, 0.0], "line"))
        for label, size in (("warning limits, 2 s", 2 * found.s), ("action limits, 3 s", 3 * found.s)):
            series.append(
                Series(label, [*ends, math.nan, *ends], [size, size, math.nan, -size, -size], "dashed")
            )
    return Figure(title, "point", f"value − mean / {unit}", series)
