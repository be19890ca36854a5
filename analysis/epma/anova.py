"""Estimates the variance among specimens, points and replicates by a nested analysis of variance.

The method is that of Marinenko and Leigh, Microsc. Microanal. 10 (2004).
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.errors import AnalysisError

LEVELS = ("specimen", "point", "replicate")


@dataclass(frozen=True)
class Level:
    """One level's line in the table of an analysis of variance."""

    mean_square: float
    dof: int
    size: float  # the mean number of readings in one of its groups


@dataclass(frozen=True)
class Components:
    """The variance components of a nested design, with its mean and that mean's uncertainty.

    A level that the data cannot resolve is absent, and is included in the nearest one above it.
    """

    variances: Mapping[str, float]  # as estimated; a negative one counts as zero in the other fields
    mean_squares: Mapping[str, float]  # of balanced data only
    mean: float
    u_mean: float
    dof_mean: float
    s_point: float  # of one reading at a point chosen at random
    dof_point: float
    levels: Mapping[str, "Level"] = field(default_factory=dict)

    @property
    def negative(self) -> list[str]:
        """Return the levels whose estimated variance is negative."""
        return [level for level, variance in self.variances.items() if variance < 0]


def nested_anova(values: np.ndarray, regions: Sequence[Hashable], points: Sequence[Hashable]) -> Components:
    """Estimate the variance components, by mean squares if the design is balanced and otherwise by REML."""
    if len(values) < 2:
        raise AnalysisError("a variance needs at least two readings")
    groups = _levels(regions, points)
    numbers = [int(codes.max()) + 1 for codes in groups.values()]
    dofs = np.diff([1, *numbers])
    sizes = len(values) / np.array(numbers)
    squares = _sums_of_squares(values, groups) / dofs
    if all(np.ptp(np.bincount(codes)) == 0 for codes in groups.values()) or np.ptp(values) == 0:
        variances = (squares - np.append(squares[1:], 0)) / sizes
        mean, dof_mean = float(values.mean()), float(dofs[0])
        u_mean = math.sqrt(np.sum(variances.clip(0) / numbers))
        mean_squares = dict(zip(groups, squares.tolist(), strict=True))
    else:
        from analysis.statistics.mixed import RESIDUAL, nested_design, reml

        outer = list(groups)[:-1]
        fit = reml(nested_design(values.tolist(), {level: groups[level].tolist() for level in outer}))
        variances = np.array([fit.variances.get(level, 0.0) for level in [*outer, RESIDUAL]])
        mean, u_mean, dof_mean, mean_squares = fit.mean, fit.u, fit.dof, {}
    return Components(
        dict(zip(groups, variances.tolist(), strict=True)),
        mean_squares,
        mean,
        u_mean,
        dof_mean,
        math.sqrt(variances.clip(0).sum()),
        _satterthwaite(variances.clip(0), sizes, dofs),
        dict(zip(groups, map(Level, squares.tolist(), dofs.tolist(), sizes.tolist()), strict=True)),
    )


def _levels(regions: Sequence[Hashable], points: Sequence[Hashable]) -> dict[str, np.ndarray]:
    """Return each reading's group number, at each level that has more groups than the one above."""
    labels = (regions, list(zip(regions, points, strict=True)), range(len(regions)))
    levels, above = {}, 1
    for level, names in zip(LEVELS, labels, strict=True):
        numbers: dict[Hashable, int] = {}
        codes = np.array([numbers.setdefault(name, len(numbers)) for name in names])
        if len(numbers) > above:
            levels[level], above = codes, len(numbers)
    return levels


def _sums_of_squares(values: np.ndarray, groups: Mapping[str, np.ndarray]) -> np.ndarray:
    centred = values - values[0]
    means = [(np.bincount(codes, centred) / np.bincount(codes))[codes] for codes in groups.values()]
    return np.sum(np.diff([np.full(len(values), centred.mean()), *means], axis=0) ** 2, axis=1)


def _satterthwaite(variances: np.ndarray, sizes: np.ndarray, dofs: np.ndarray) -> float:
    """Return the degrees of freedom of the variances' sum, written as a sum of mean squares."""
    squares = np.cumsum((variances * sizes)[::-1])[::-1]
    terms = np.diff([0, *(1 / sizes)]) * squares
    return float(terms.sum() ** 2 / np.sum(terms**2 / dofs)) if terms.any() else float(dofs.sum())
