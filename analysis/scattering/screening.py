"""A linear test of whether the patterns contradict what was entered for an effect.

All samples share one value of each effect, with its entered u as a prior, and each has its own diameter and
scale. The statistic is the fall in χ² when one prior is widened, so errors within their u draw no alarm.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from analysis.scattering.estimator import model_at, noise, power_of
from analysis.scattering.fit import Fit

FALSE_ALARM = 1e-4  # the chance of one, for each effect
_LEAST_VARIANCE = 0.25  # of the points, relative to that entered; a finer misfit is not pursued
_AS_GOOD = 6.0  # in χ²: a cause that comes this near the best is not ruled out
_NUDGE = 1e-2  # for slopes, as a part of a typical change
_POSITIVE = ("reflection", "acceptance_deg", "spread", "doublets", "leak")
Group = tuple[str, ...]  # of effects that are freed together


class Screen:
    """The residuals of some fits as a linear function of the effects.

    `entered` and `wide` give each effect's u as it was entered, and as it is when freed.
    """

    def __init__(self, fits: Sequence[Fit], entered: Mapping[str, float], wide: Mapping[str, float]) -> None:
        optics = fits[0].estimator.optics
        self._names = list(dict.fromkeys([*entered, *wide]))

        def width(name: str, u: float) -> float:
            value, power = getattr(optics, name), power_of(name)
            return (value + u) ** power - value**power

        self._entered = {name: width(name, entered.get(name, 0.0)) for name in self._names}
        self._wide = {name: width(name, u) for name, u in wide.items()}
        # How far each can fall. A negative reflection, say, must not explain a fault away.
        self._room = np.array(
            [getattr(optics, name) ** power_of(name) if name in _POSITIVE else np.inf for name in self._names]
        )
        table = np.vstack([_linearised(fit, self._names) for fit in fits])
        self._residuals, self._slopes = table[:, 0], table[:, 1:]
        self._dof = max(1, sum(fit.dof for fit in fits) - len(wide))
        self._needed = stdtrit(self._dof, FALSE_ALARM / 2) ** 2

    def misfit(self, freed: Collection[str] = (), variance: float = 1.0) -> float:
        """Return the least χ², priors included, with these effects freed."""
        return float(np.sum(self._solve(freed, variance) ** 2))

    def largest_residual(self) -> float:
        """Return the largest weighted residual that errors within their entered u do not explain."""
        return float(abs(self._solve((), 1.0)[: len(self._residuals)]).max())

    def causes(self, groups: Sequence[Group]) -> list[Group]:
        """Return the groups that the patterns need to have freed, with any that would do about as well."""
        variance = self._variance()
        found: list[Group] = []
        while untried := [group for group in groups if group not in found]:
            freed = [name for group in found for name in group]
            misfits = {group: self.misfit([*freed, *group], variance) for group in untried}
            if self.misfit(freed, variance) - (best := min(misfits.values())) < self._needed:
                break
            found += [group for group, misfit in misfits.items() if misfit < best + _AS_GOOD]
        return [group for group in groups if group in found]

    def doubtful(self, groups: Sequence[Group]) -> list[Group]:
        """Return those of the freed groups that the others could stand in for."""
        variance, freed = self._variance(), {name for group in groups for name in group}
        limit = self.misfit(freed, variance) + self._needed
        return [group for group in groups if self.misfit(freed - set(group), variance) < limit]

    def _variance(self) -> float:
        """Return the variance of the weighted residuals with every effect freed, widened if correlated."""
        left = self._solve(self._wide, 1.0)[: len(self._residuals)]
        correlation = np.clip(left[1:] @ left[:-1] / max(left @ left, self._dof), 0, 0.9)
        return max(left @ left / self._dof, _LEAST_VARIANCE) * (1 + correlation) / (1 - correlation)

    def _solve(self, freed: Collection[str], variance: float) -> np.ndarray:
        """Return the weighted residuals of the points, and then those of the priors."""
        from scipy.optimize import lsq_linear

        widths = np.array([(self._wide if name in freed else self._entered)[name] for name in self._names])
        design = np.vstack([self._slopes * widths / variance**0.5, np.eye(len(widths))])
        observed = np.concatenate([self._residuals / variance**0.5, np.zeros(len(widths))])
        lowest = np.divide(-self._room, widths, out=np.full(len(widths), -np.inf), where=widths > 0)
        return observed - design @ lsq_linear(design, observed, (lowest, np.inf), "bvls").x


def _linearised(fit: Fit, names: Sequence[str]) -> np.ndarray:
    """Return columns of the weighted residuals at the entered effects, and of their slope by each effect.

    Whatever the sample's own scales and measurands could absorb is projected out.
    """
    pattern, estimator = fit.pattern, fit.estimator
    sigma, model = noise(pattern, fit.expected, estimator.scatter), model_at(pattern, estimator, fit.values)

    def slope(name: str) -> np.ndarray:
        value = fit.values[name] if name in fit.values else getattr(estimator.optics, name)
        power, step = power_of(name), _NUDGE * estimator.typical(name)
        nudged = model_at(pattern, estimator, {**fit.values, name: (value**power + step) ** (1 / power)})
        return (nudged / model - 1) * fit.expected / sigma / step

    slopes = {name: slope(name) for name in names}
    residuals = (pattern.intensity - fit.expected) / sigma
    for name in filter(slopes.__contains__, estimator.refined):
        power = power_of(name)
        residuals += slopes[name] * (fit.values[name] ** power - getattr(estimator.optics, name) ** power)
    own = np.column_stack([*(pattern.masks * fit.expected / sigma), *map(slope, estimator.measurands)])
    basis, table = np.linalg.qr(own)[0], np.column_stack([residuals, *slopes.values()])
    return (table - basis @ (basis.T @ table))[np.lexsort((pattern.angles_deg, pattern.parallel))]
