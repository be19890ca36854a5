"""Samples a mixed model's posterior in collapsed form.

Only the standard deviations are sampled by Markov chains; the coefficients are then drawn given them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.statistics.mixed.design import RESIDUAL, Design
from analysis.statistics.mixed.fit import Fit
from analysis.statistics.mixed.likelihood import Likelihood
from analysis.statistics.mixed.priors import HalfT, Knowledge, Prior
from analysis.statistics.mixed.sampler import CHAINS, Chains, diagnose

MEAN = "mean"
DRAWS = 20_000
MAX_R_HAT, MIN_EFFECTIVE = 1.02, 400
_MAX_EXTENSIONS = 3
_BLOCK = 2000  # draws whose matrices are held at once


@dataclass(frozen=True)
class Posterior:
    """Draws from a mixed model's posterior, with their summaries and convergence diagnostics."""

    design: Design
    priors: Mapping[str, Prior]  # by level, the residual last
    sds: np.ndarray  # by draw and level
    coefficients: np.ndarray  # by draw and coefficient
    mean: float
    mean_parts: Mapping[str, float]  # each level's part of the mean's variance
    mean_variances: np.ndarray  # by draw: the mean's variance, given that draw's sds
    diagnostics: Mapping[str, tuple[float, float]]  # R-hat and effective size, by level and for MEAN
    u_by_prior: tuple[float, float]  # of the mean, with the half-t scales halved and doubled

    @property
    def u(self) -> float:
        """Return the posterior standard deviation of the mean."""
        return math.sqrt(sum(self.mean_parts.values()))

    @property
    def r_hat(self) -> float:
        """Return the largest R-hat among the standard deviations and the mean."""
        return max(r_hat for r_hat, _ in self.diagnostics.values())

    @property
    def effective_draws(self) -> float:
        """Return the smallest effective sample size among the standard deviations and the mean."""
        return min(size for _, size in self.diagnostics.values())

    @property
    def converged(self) -> bool:
        return self.r_hat <= MAX_R_HAT and self.effective_draws >= MIN_EFFECTIVE


def sample_posterior(fit: Fit, rng: np.random.Generator, known: Knowledge, draws: int = DRAWS) -> Posterior:
    """Sample the posterior of a fitted model, starting near its REML estimates.

    The fixed effects have flat priors, unless `known` has one for the mean. A level whose variance the data
    cannot separate is included only if it has a stored prior.
    """
    design = fit.design
    levels = design.levels(also=known.sds)
    priors = {level: known.prior(design, level) for level in [*levels, RESIDUAL]}
    likelihood = Likelihood(design, levels, known.mean)
    guess = [fit.variances.get(level, prior.typical**2) for level, prior in priors.items()]
    sds, diagnostics = _sample_sds(design, likelihood, priors, np.array(guess) / design.scale**2, rng, draws)
    variances = (sds.reshape(-1, len(priors)) / design.scale) ** 2
    blocks = [_given(likelihood, variances[at : at + _BLOCK], rng) for at in range(0, len(variances), _BLOCK)]
    coefficients, centres, spreads = (
        np.concatenate(each) * design.scale for each in zip(*blocks, strict=True)
    )
    coefficients[:, 0] += design.centre
    diagnostics[MEAN] = diagnose(coefficients[:, 0].reshape(-1, CHAINS))
    # Averages of the conditional moments are steadier than the moments of the draws.
    squares = spreads**2 + (centres - centres.mean()) ** 2
    parts = _shares(likelihood, variances) * squares.mean()
    sds = sds.reshape(-1, len(priors))
    return Posterior(
        design,
        priors,
        sds,
        coefficients,
        design.centre + float(centres.mean()),
        dict(zip(priors, parts.tolist(), strict=True)),
        spreads**2,
        diagnostics,
        (_u_if_scaled(priors, sds, squares, 0.5), _u_if_scaled(priors, sds, squares, 2)),
    )


def _sample_sds(
    design: Design,
    likelihood: Likelihood,
    priors: Mapping[str, Prior],
    guess: np.ndarray,
    rng: np.random.Generator,
    draws: int,
) -> tuple[np.ndarray, dict[str, tuple[float, float]]]:
    """Return draws of the standard deviations, by step, chain and level, and their diagnostics.

    The chains sample x, where sd = knee × sinh x: linear where the data allow zero, and logarithmic above.
    """
    knees = np.sqrt(np.append(likelihood.noise_floors(guess), guess[-1] / 100))
    likeliest = np.arcsinh(np.sqrt(guess) / knees)
    farthest = likeliest + 14  # a million times the likeliest sd
    each_prior: Sequence[Prior] = list(priors.values())

    def log_density(points: np.ndarray) -> np.ndarray:
        inside = points.clip(1e-9, farthest)
        inside[:, -1] = inside[:, -1].clip(1e-4)  # a vanishing residual would leave no matrix to factorise
        sds = knees * np.sinh(inside)
        density = np.log(np.cosh(inside)).sum(axis=1) - likelihood.at(sds**2).deviance / 2
        for prior, sd in zip(each_prior, sds.T * design.scale, strict=True):
            density += prior.log_density(sd)
        return np.where((inside == points).all(axis=1), density, -np.inf)

    widths = 2 / np.sqrt([design.group_count(level) + 4 for level in priors])  # wider than the posterior
    start = likeliest + widths * rng.standard_normal((CHAINS, len(priors)))
    chains = Chains(log_density, np.abs(start).clip(1e-3), rng)
    points = chains.draw(max(50, draws // CHAINS))
    for extension in range(_MAX_EXTENSIONS + 1):
        diagnostics = {level: diagnose(points[..., at]) for at, level in enumerate(priors)}
        enough = all(r_hat <= MAX_R_HAT and size >= MIN_EFFECTIVE for r_hat, size in diagnostics.values())
        if enough or extension == _MAX_EXTENSIONS:
            break
        points = chains.draw(2 * len(points))
    return design.scale * knees * np.sinh(points), diagnostics


def _given(likelihood: Likelihood, variances: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return a draw of the coefficients, and the mean's expectation and sd, for each set of variances."""
    at = likelihood.at(variances)
    inverse = np.linalg.inv(at.root[:, :-1, :-1])
    scores = at.root[:, -1, :-1]
    drawn = np.einsum("dij,di->dj", inverse, scores + rng.standard_normal(scores.shape))
    return drawn, (inverse[:, :, 0] * scores).sum(axis=1), np.linalg.norm(inverse[:, :, 0], axis=1)


def _shares(likelihood: Likelihood, variances: np.ndarray) -> np.ndarray:
    """Return each level's fraction of the mean's variance.

    That variance is homogeneous in the levels' variances, so Euler's theorem divides it among them.
    """
    some, count = variances[:: max(1, len(variances) // 1500) | 1], variances.shape[1]
    nudges = 1 + 1e-3 * np.vstack([np.zeros(count), np.eye(count)])
    base, *moved = (likelihood.at(some * nudge).covariance()[:, 0, 0].mean() for nudge in nudges)
    parts = (np.array(moved) - base).clip(1e-15 * base)
    return parts / parts.sum()


def _u_if_scaled(priors: Mapping[str, Prior], sds: np.ndarray, squares: np.ndarray, factor: float) -> float:
    """Return u of the mean with the half-t priors' scales multiplied by `factor`.

    It uses importance weights, which are bounded because the two priors have the same tails.
    """
    log_weights = np.zeros(len(sds))
    for prior, sd in zip(priors.values(), sds.T, strict=True):
        if isinstance(prior, HalfT):
            log_weights += HalfT(prior.scale * factor).log_density(sd) - prior.log_density(sd)
    return math.sqrt(np.average(squares, weights=np.exp(log_weights)))
