"""Priors for the standard deviations, including those taken from an earlier analysis's posterior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from analysis.errors import AnalysisError
from analysis.outcome import Row
from analysis.statistics.mixed.design import RESIDUAL, Design

_MAX_POWER = 4.0  # steeper flanks would follow the noise of the stored points, and overrule any data
_MIN_TAIL = 3.0  # the upper tail is no heavier than the half-t's


@dataclass(frozen=True)
class HalfT:
    """A half-t prior for a standard deviation (Gelman, Bayesian Analysis 1 (2006) 515).

    It has three degrees of freedom, which keep the mean's variance finite.
    """

    scale: float

    def log_density(self, sd: np.ndarray) -> np.ndarray:
        """Return the log of the density at each standard deviation, up to a constant."""
        return -2 * np.log1p((sd / self.scale) ** 2 / 3)

    @property
    def typical(self) -> float:
        """Return a standard deviation from which to start the chains."""
        return self.scale / 4

    def __str__(self) -> str:
        return f"half-t, 3 dof, scale {self.scale:.3g}"


@dataclass(frozen=True)
class Stored:
    """An earlier posterior, as the generalised gamma distribution with its median and 95 % interval.

    That is, (sd / scale) ** power is a gamma variable (Stacy, Ann. Math. Stat. 33 (1962) 1187). The family
    holds both usual ends: a half-normal where zero is likely, and an inverse chi where the sd is well known.
    """

    low: float
    median: float
    high: float

    @cached_property
    def _form(self) -> tuple[float, float, float]:
        """Return the fitted gamma's shape, the power, and the gamma's median.

        The stored median and upper limit are matched exactly, and the lower limit as closely as possible.
        """
        skews = np.linspace(-1.5, 3, 450)  # Prentice's q; a lognormal's is 0, which the grid steps over
        shapes = skews**-2
        centres = gammaincinv(shapes, 0.5)
        below, above = (
            np.log(gammaincinv(shapes, 0.5 + np.sign(skews) * p) / centres) for p in (-0.475, 0.475)
        )
        powers = above / math.log(self.high / self.median)
        misses = np.abs(below / powers - math.log(self.low / self.median))
        allowed = (np.abs(powers) <= _MAX_POWER) & ((powers > 0) | (-powers * shapes >= _MIN_TAIL))
        at = np.where(allowed, misses, np.inf).argmin() if allowed.any() else np.abs(skews).argmin()
        return float(shapes[at]), float(powers[at]), float(centres[at])

    def log_density(self, sd: np.ndarray) -> np.ndarray:
        """Return the log of the density at each standard deviation, up to a constant."""
        shape, power, centre = self._form
        exponent = power * np.log(sd / self.median)
        return shape * exponent - centre * np.expm1(exponent.clip(max=500)) - np.log(sd)

    @property
    def typical(self) -> float:
        """Return a standard deviation from which to start the chains."""
        return self.median

    def __str__(self) -> str:
        return f"stored, {self.median:.3g} ({self.low:.3g} to {self.high:.3g})"


Prior = HalfT | Stored


@dataclass(frozen=True)
class Knowledge:
    """The prior information for a mixed model."""

    sds: Mapping[str, Stored] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)  # each term's spread over its levels
    mean: tuple[float, float] | None = None  # and its u; only for more data on the same measurand
    scale: float | None = None  # of the half-t priors; by default it follows from the data

    def prior(self, design: Design, level: str) -> Prior:
        """Return the prior of a level's standard deviation: the stored one if any, and otherwise a half-t."""
        if level in self.sds:
            return self.sds[level]
        return HalfT(2 * design.scale if level == RESIDUAL else self.scale or _default_scale(design, level))


def knowledge_from(rows: Sequence[Row], with_mean: bool = False, scale: float | None = None) -> Knowledge:
    """Build prior information from the table `posterior` of an earlier outcome.

    `with_mean` takes the mean's prior from it too. `scale` is that of the half-t priors of other levels.
    """
    sds, fixed, mean = {}, {}, None
    for row in rows:
        name, kind = str(row.get("effect")), row.get("kind")
        if kind == "random":
            low, median, high = (_number(row, key) for key in ("low", "median", "high"))
            if not 0 < low < median < high:
                raise AnalysisError(f"the prior for {name} needs 0 < low < median < high")
            sds[name] = Stored(low, median, high)
        elif kind == "fixed":
            fixed[name] = _number(row, "sd")
        elif kind == "mean" and with_mean:
            mean = _number(row, "median"), _number(row, "sd")
            if mean[1] <= 0:
                raise AnalysisError("the prior for the mean needs an sd above zero")
    if not sds or (with_mean and not mean):
        raise AnalysisError("the prior is not a complete `posterior` table")
    return Knowledge(sds, fixed, mean, scale)


def _number(row: Row, key: str) -> float:
    value: Any = row.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e100:
        raise AnalysisError(f"the prior for {row.get('effect')} needs a number for {key}")
    return float(value)


def _default_scale(design: Design, level: str) -> float:
    """Return twice the sd of the innermost groups' means, to which every nested level contributes.

    A crossed effect's groups are its own.
    """
    innermost = design.crossed[level].codes if level in design.crossed else list(design.groups.values())[-1]
    counts = np.bincount(innermost, design.counts)
    means = np.bincount(innermost, design.counts * design.means) / counts
    scatter = means.var(ddof=1) if len(means) > 1 else 0.0
    # Means that agree by chance must not make a prior that is narrower than their own noise.
    return 2 * design.scale * math.sqrt(max(scatter, float(np.mean(1 / counts))))
