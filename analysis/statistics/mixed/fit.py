"""Fits a mixed model by restricted maximum likelihood (REML), with Satterthwaite's degrees of freedom."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError
from analysis.statistics.mixed.design import RESIDUAL, Design
from analysis.statistics.mixed.likelihood import Likelihood

_STEP = 1e-4  # of finite differences, relative to a variance plus its noise floor
_MAX_ROUNDS = 8
_MIN_RESIDUAL = 1e-11  # of the total variance; below it there is only rounding


@dataclass(frozen=True)
class Fit:
    """The REML estimates of a mixed model's variances and fixed coefficients."""

    design: Design
    variances: Mapping[str, float]  # the levels that the data can tell apart, outermost first, then RESIDUAL
    coefficients: np.ndarray  # the mean, then `design.columns()`
    covariance: np.ndarray
    criterion: float  # minus twice the restricted log-likelihood, as lme4 prints it
    warnings: Sequence[str]
    _slopes: np.ndarray  # of `covariance`, along each variance
    _spread: np.ndarray  # the covariance of the estimated variances

    @property
    def mean(self) -> float:
        """Return the mean over the fixed factors' levels, with equal weights."""
        return float(self.coefficients[0])

    @property
    def u(self) -> float:
        """Return the standard error of the mean."""
        return math.sqrt(self.covariance[0, 0])

    @property
    def dof(self) -> float:
        """Return the degrees of freedom of `u`, at most one fewer than the outermost or crossed groups.

        An outer variance that is estimated as zero is not known to be zero, so it must not raise them.
        """
        outer = [next(iter(self.variances)), *self.design.crossed]
        fewest = min(map(self.design.group_count, outer))
        return min(self.contrast_dof(np.eye(len(self.coefficients))[0]), fewest - 1)

    @property
    def mean_parts(self) -> dict[str, float]:
        """Return each variance's contribution to u².

        In a balanced design, that is the variance over its number of groups.
        """
        slopes = self._slopes[:, 0, 0].tolist()
        return {
            name: max(0.0, v * slope) for (name, v), slope in zip(self.variances.items(), slopes, strict=True)
        }

    def contrast_dof(self, contrast: np.ndarray) -> float:
        """Return Satterthwaite's degrees of freedom for a contrast of the coefficients.

        The method follows Kuznetsova et al., J. Stat. Softw. 82 (2017) 13.
        """
        variance = contrast @ self.covariance @ contrast
        slopes = self._slopes @ contrast @ contrast / variance
        # Finite differences leave noise in the fourth decimal, which must not round 9 down to 8.
        return max(1.0, round(2 / float(slopes @ self._spread @ slopes), 3))


def reml(design: Design) -> Fit:
    """Fit a design's variance components and fixed effects by restricted maximum likelihood."""
    levels = design.levels()
    likelihood = Likelihood(design, levels)
    variances = _optimum(likelihood, len(levels))
    if (design.terms or design.crossed) and variances[-1] < _MIN_RESIDUAL:
        raise AnalysisError(
            "the effects explain the values exactly, which leaves no residual to test them by"
        )
    best = likelihood.at(variances[None])
    slopes, spread = _curvature(likelihood, variances)
    coefficients, square = best.coefficients()[0] * design.scale, design.scale**2
    coefficients[0] += design.centre
    return Fit(
        design,
        dict(zip([*levels, RESIDUAL], (variances * square).tolist(), strict=True)),
        coefficients,
        best.covariance()[0] * square,
        float(best.deviance[0]) + (likelihood.size - likelihood.width) * math.log(2 * math.pi * square),
        [*design.warnings, *untold_levels(design, levels)],
        slopes,
        spread * square**2,
    )


def untold_levels(design: Design, levels: Sequence[str]) -> list[str]:
    """Return warnings about the levels of nesting that are not among `levels`, and so have no variance."""
    warnings, outer = [], ""
    if single := [level for level in design.groups if level not in levels and design.group_count(level) == 1]:
        names = " and ".join(filter(None, [", ".join(single[:-1]), single[-1]]))
        warnings.append(
            f"There is one {names} only, so the uncertainty lacks the variance from one to the next."
        )
    for level in design.groups:
        if level in levels:
            outer = level
        elif level in single:
            continue
        elif outer and design.group_count(level) == design.group_count(outer):
            warnings.append(f"Each {outer} has one {level}, so its variance includes that of the {level}.")
        else:
            warnings.append(f"Each {level} has one value, so the residual includes its variance.")
    return warnings


def _profile(likelihood: Likelihood, ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the profiled deviance and the best residual variance, for each row of variance ratios.

    The ratios are those of the levels' variances to the residual's.
    """
    at = likelihood.at(np.column_stack([ratios, np.ones(len(ratios))]))
    dof = likelihood.size - likelihood.width
    return at.log_dets + dof * np.log(at.squares), at.squares / dof


def _optimum(likelihood: Likelihood, count: int) -> np.ndarray:
    ratios = np.empty(0)
    if count:
        trials = (
            [0, 1e-3, 1e-2, 0.1, 1, 10, 1e3] if count <= 2 else [1e-3, 0.05, 2, 100][: 4 if count < 5 else 3]
        )
        grid = np.array(list(itertools.product(trials, repeat=count)), float)
        deviances = _profile(likelihood, grid)[0]
        ratios, lowest = grid[deviances.argmin()], deviances.min()
        for _ in range(_MAX_ROUNDS):
            before, (ratios, lowest) = lowest, _descend(likelihood, ratios)
            if before - lowest < 1e-7:
                break
    return np.append(ratios, 1) * _profile(likelihood, ratios[None])[1]


def _descend(likelihood: Likelihood, ratios: np.ndarray) -> tuple[np.ndarray, float]:
    """Minimise the profiled deviance near `ratios`, and return the new ratios and their deviance.

    The search is in log(1 + ratio/floor), where the deviance is nearly quadratic and zero can be reached.
    """
    from scipy.optimize import minimize

    count, floors = len(ratios), likelihood.noise_floors(np.append(ratios, 1))
    offsets = _STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])

    def deviance(point: np.ndarray) -> tuple[float, np.ndarray]:
        values = _profile(likelihood, floors * np.expm1(point + offsets))[0]
        return values[0], (values[1 : count + 1] - values[count + 1 :]) / (2 * _STEP)

    start = np.log1p(ratios / floors)
    # Narrow bounds keep the floors, which the inner variances set, close to right.
    bounds = [(max(0.0, each - 6), each + 6) for each in start]
    options = {"ftol": 1e-15, "gtol": 1e-6, "maxiter": 100}
    found = minimize(deviance, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return floors * np.expm1(found.x), float(found.fun)


def _curvature(likelihood: Likelihood, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes of the coefficients' covariance with each variance, and the variances' covariance."""
    count = len(variances)
    steps = 10 * _STEP * (variances + np.append(likelihood.noise_floors(variances), 0))
    moves = np.diag(steps)
    up, down = (likelihood.at(variances + sign * moves / 10).covariance() for sign in (1, -1))
    slopes = (up - down) / (steps[:, None, None] / 5)
    signs = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    corners = np.array([variances + a * moves[:, None] + b * moves[None] for a, b in signs])
    deviance = likelihood.at(corners.reshape(-1, count)).deviance.reshape(4, count, count)
    hessian = (deviance[0] - deviance[1] - deviance[2] + deviance[3]) / 4
    free = np.ix_(variances > 0, variances > 0)  # a variance at its bound of zero has no usable curvature
    spread = np.zeros((count, count))
    spread[free] = 2 * np.linalg.pinv(hessian[free], hermitian=True) * np.outer(steps, steps)[free]
    return slopes, spread
