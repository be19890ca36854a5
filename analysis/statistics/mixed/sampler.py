"""A Metropolis-Hastings sampler for a few dimensions, with its convergence diagnostics.

All chains are advanced at once.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

CHAINS = 32
_WARM_UP = (20, 20, 30, 30, 50)  # steps between adaptations
_TAILS = 5  # degrees of freedom of the independent proposal

Density = Callable[[np.ndarray], np.ndarray]


class Chains:
    """A set of Metropolis-Hastings chains, which are warmed up when they are created.

    Each random-walk step is followed by two independent proposals from a t distribution that is fitted
    during the warm-up.
    """

    def __init__(self, log_density: Density, start: np.ndarray, rng: np.random.Generator) -> None:
        self._log_density, self._rng = log_density, rng
        self._points, self._heights = start, log_density(start)
        self._adapt(start)
        for steps in _WARM_UP:
            self._adapt(self.draw(steps)[steps // 2 :].reshape(-1, start.shape[1]))

    def draw(self, steps: int) -> np.ndarray:
        """Advance the chains, and return their draws by step, chain and dimension."""
        count, size = self._points.shape
        moves = self._rng.standard_normal((steps, count, size)) @ self._root.T
        stretches = np.sqrt(_TAILS / self._rng.chisquare(_TAILS, (steps, count, 1)))
        thresholds = -self._rng.standard_exponential((steps, count))
        draws = np.empty_like(moves)
        for step, move in enumerate(moves):
            if step % 3:
                proposed = self._centre + move * stretches[step]
                odds = self._log_proposal(self._points) - self._log_proposal(proposed)
            else:
                proposed, odds = self._points + move * 2 / np.sqrt(size), np.zeros(count)
            heights = self._log_density(proposed)
            taken = thresholds[step] < heights - self._heights + odds
            draws[step] = self._points = np.where(taken[:, None], proposed, self._points)
            self._heights = np.where(taken, heights, self._heights)
        return draws

    def _adapt(self, points: np.ndarray) -> None:
        covariance = np.atleast_2d(np.cov(points.T))
        self._centre = points.mean(axis=0)
        self._root = np.linalg.cholesky(covariance + 1e-6 * np.diag(np.diag(covariance)))
        self._whiten = np.linalg.inv(self._root).T

    def _log_proposal(self, points: np.ndarray) -> np.ndarray:
        squares = (((points - self._centre) @ self._whiten) ** 2).sum(axis=1)
        return -(_TAILS + points.shape[1]) / 2 * np.log1p(squares / _TAILS)


def diagnose(draws: np.ndarray) -> tuple[float, float]:
    """Return R-hat and the bulk effective sample size of draws that are indexed by step and chain.

    Both are split and rank-normalised, after Vehtari et al., Bayesian Analysis 16 (2021) 667.
    """
    half = len(draws) // 2
    split = np.hstack([draws[:half], draws[-half:]])
    bulk, folded = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
    return max(_r_hat(bulk), _r_hat(folded)), _effective_size(bulk)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    _, which, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 0.375) / (draws.size + 0.25))[which].reshape(draws.shape)


def _variances(draws: np.ndarray) -> tuple[float, float]:
    """Return the variance within chains, and the estimate of the overall variance."""
    within = float(draws.var(axis=0, ddof=1).mean())
    return within, within * (len(draws) - 1) / len(draws) + float(draws.mean(axis=0).var(ddof=1))


def _r_hat(draws: np.ndarray) -> float:
    within, overall = _variances(draws)
    return (overall / within) ** 0.5 if within else float("inf")


def _effective_size(draws: np.ndarray) -> float:
    steps, (within, overall) = len(draws), _variances(draws)
    power = np.abs(np.fft.rfft(draws - draws.mean(axis=0), 2 * steps, axis=0)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=1))[:steps] / (steps - 1)
    correlation = 1 - (within - autocovariance) / overall
    # Geyer's initial monotone sequence.
    pairs = np.minimum.accumulate(correlation[: steps // 2 * 2].reshape(-1, 2).sum(axis=1))
    return draws.size / max(2 * float(pairs[pairs > 0].sum()) - 1, 1 / np.log10(draws.size))
