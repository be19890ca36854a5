"""The global fit of one pattern, with the statistics of its residuals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.scattering.estimator import (
    Estimator,
    Minimum,
    descend,
    expected_at,
    final_weights,
    noise,
)
from analysis.scattering.pattern import Pattern
from analysis.scattering.search import find_minima

FEWEST_ANGLES = 5
MAX_POINTS = 5000


@dataclass(frozen=True)
class Fit:
    """The best fit of one pattern, with the other minima found and the statistics of its residuals."""

    pattern: Pattern
    estimator: Estimator
    minimum: Minimum
    minima: list[Minimum]  # of the search, the best first
    expected: np.ndarray  # the fitted intensities
    dof: int
    scatter: float  # of the residuals beyond counting, relative
    correlation: float  # of neighbouring residuals, if it is beyond chance

    @property
    def values(self) -> Mapping[str, float]:
        return self.minimum.values

    @property
    def systematic(self) -> float:
        """Return the part of the relative residuals that neighbouring angles share."""
        return self.scatter * math.sqrt(self.correlation)

    @property
    def inflation(self) -> float:
        """Return the factor by which the correlation of the residuals increases a variance.

        Correlated residuals count as fewer independent ones.
        """
        return (1 + self.correlation) / (1 - self.correlation)

    def within_noise(self, scatter: float) -> bool:
        """Return whether χ² is consistent with counting noise and the given relative scatter."""
        scores = (self.pattern.intensity - self.expected) / noise(self.pattern, self.expected, scatter)
        return bool(scores @ scores <= self.dof + 3 * math.sqrt(2 * self.dof))

    def departures(self) -> dict[str, float]:
        """Return each refined effect's deviation from its entered value, in units of its entered u."""
        return {name: self.estimator.departure(name, self.values[name]) for name in self.estimator.refined}

    def margin(self, other: Minimum) -> float:
        """Return how much worse another minimum is than the best, as χ² scaled to the scatter found."""
        best = self.minima[0]
        assumed = noise(self.pattern, self.expected, self.estimator.scatter)
        counting = float(np.mean(self.pattern.counting_variance(self.expected) / assumed**2))
        return (other.cost - best.cost) / (max(best.cost / self.dof, counting, 1e-6) * self.inflation)

    def covariance(self, variance: np.ndarray | None = None) -> np.ndarray:
        """Return the covariance of the unknowns due to errors of the given variance in the points.

        By default the variance is that which the fit found.
        """
        if variance is None:
            variance = noise(self.pattern, self.expected, self.scatter) ** 2 * self.inflation
        weights, jacobian = self.minimum.weights, self.minimum.jacobian
        lengths = np.linalg.norm(jacobian, axis=0).clip(1e-300)
        gain = np.linalg.pinv(jacobian / lengths)[:, : len(variance)] / lengths[:, None]
        gain /= weights.sigma * (self.expected if weights.logarithmic else 1)
        return gain * variance @ gain.T

    def u(self, name: str) -> float:
        """Return an unknown's standard uncertainty from the fit alone."""
        at = self.estimator.unknowns.index(name)
        return math.sqrt(self.covariance()[at, at])

    def prior_shares(self) -> dict[str, float]:
        """Return the weight that its entered value has in each refined effect, from 0 to 1.

        This is the leverage of that value as an observation; the rest of the weight is the pattern's.
        """
        jacobian = self.minimum.jacobian
        basis = np.linalg.qr(jacobian / np.linalg.norm(jacobian, axis=0).clip(1e-300))[0]
        leverages = (basis[len(self.expected) :] ** 2).sum(axis=1)
        return dict(zip(self.estimator.refined, leverages.tolist(), strict=True))

    def refit(self, pattern: Pattern | None = None, **optics: float) -> Mapping[str, float]:
        """Fit again with another pattern or other optics but the same weights, and return the unknowns."""
        estimator = replace(self.estimator, optics=self.estimator.optics.changed(optics))
        return descend(pattern or self.pattern, estimator, self.minimum.weights, self.values, 1e-6).values

    def held_at(self, **effects: float) -> Mapping[str, float]:
        """Fit again with these effects held at the given values, and return the other unknowns."""
        refined = {name: u for name, u in self.estimator.refined.items() if name not in effects}
        return replace(self, estimator=replace(self.estimator, refined=refined)).refit(None, **effects)


def fit_pattern(pattern: Pattern, estimator: Estimator) -> Fit:
    """Search the whole range for a pattern's best minimum, and refine it with the final weights."""
    _require_enough(pattern)
    return fit_from(pattern, estimator, find_minima(pattern, estimator))


def fit_from(pattern: Pattern, estimator: Estimator, minima: list[Minimum]) -> Fit:
    """Refine the first of `minima` with the final weights."""
    entered = {name: getattr(estimator.optics, name) for name in estimator.refined}
    minimum = replace(minima[0], values={**entered, **minima[0].values})
    for tolerance in (1e-3, 1e-8):  # the weights follow the model
        weights = final_weights(pattern, _positive(pattern, estimator, minimum), estimator)
        minimum = descend(pattern, estimator, weights, minimum.values, tolerance)
    expected = _positive(pattern, estimator, minimum)
    # A refined effect brings its own observation, and so costs no degree of freedom.
    free = len(estimator.measurands) + len(pattern.polarisations())
    dof = len(expected) - free
    scatter = _excess_scatter(pattern, expected, dof)
    return Fit(
        pattern,
        estimator,
        minimum,
        minima,
        expected,
        dof,
        scatter,
        _correlation(pattern, expected, scatter, dof),
    )


def _require_enough(pattern: Pattern) -> None:
    where = f"sample {pattern.label}"
    if len(pattern.intensity) > MAX_POINTS:
        raise AnalysisError(f"{where} has {len(pattern.intensity)} points; the limit is {MAX_POINTS}")
    for name, mask in pattern.polarisations().items():
        angles = len(np.unique(pattern.angles_deg[mask].round(1)))
        if angles < FEWEST_ANGLES:
            raise AnalysisError(f"{where} has {angles} {name} angle(s); a fit needs at least {FEWEST_ANGLES}")
        blind = np.sqrt(pattern.counting_variance(np.zeros(len(mask))))
        if np.sum((pattern.intensity > 2 * blind)[mask]) < FEWEST_ANGLES:
            raise AnalysisError(f"{where} shows no {name} light above the background")


def _positive(pattern: Pattern, estimator: Estimator, minimum: Minimum) -> np.ndarray:
    """Return the fitted intensities, or raise `AnalysisError` unless all are finite and positive."""
    expected = expected_at(pattern, estimator, minimum)
    if not (np.isfinite(expected).all() and expected.min() > 0):
        raise AnalysisError(f"sample {pattern.label} has too little light above the background for a fit")
    return expected


def _excess_scatter(pattern: Pattern, expected: np.ndarray, dof: int) -> float:
    """Return the relative scatter that brings χ² down to its degrees of freedom, after Paule and Mandel."""
    from scipy.optimize import brentq

    def excess(log_scatter: float) -> float:
        sigma = noise(pattern, expected, math.exp(log_scatter))
        return float(np.sum(((pattern.intensity - expected) / sigma) ** 2)) - dof

    low, high = math.log(1e-12), math.log(1e12)
    if excess(low) <= 0:
        return 0.0
    return math.exp(brentq(excess, low, high, xtol=1e-6) if excess(high) < 0 else high)


def _correlation(pattern: Pattern, expected: np.ndarray, scatter: float, dof: int) -> float:
    """Return the correlation of neighbouring residuals, or 0 if it is not significant.

    Residuals far below the counting noise are treated as uncorrelated, since they do not matter.
    """
    scores = (pattern.intensity - expected) / noise(pattern, expected, max(scatter, 1e-12))
    ordered = scores[np.lexsort((pattern.angles_deg, pattern.parallel))]
    correlation = float(ordered[1:] @ ordered[:-1] / max(ordered @ ordered, dof))
    return min(correlation, 0.95) if correlation > 2.5 / math.sqrt(len(scores)) else 0.0
