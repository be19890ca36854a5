"""Finds the few points of a scan that dust, or a glitch, has moved far from the pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import Row
from analysis.scattering.diagnosis import Diagnosis
from analysis.scattering.estimator import Weights, descend, model_at, noise, search_weights
from analysis.scattering.fit import Fit, fit_from, fit_pattern
from analysis.scattering.pattern import Pattern

MIN_SCORE = 5.0  # of a stray point, in standard deviations
MAX_SHARE = 0.25  # of a scan that may be set aside
_WORTH_A_LOOK = 3.5  # a plain fit leans towards a stray point, which lowers its score
_MAD_TO_SIGMA = 1.4826
_MAX_NAMED = 8


@dataclass(frozen=True)
class Stray:
    """A point that is left out of the fit."""

    sample: str
    angle_deg: float
    parallel: bool
    excess: float  # over the pattern that the other points give, relative


def without_dust(fit: Fit, diagnosis: Diagnosis) -> tuple[Fit, list[Stray]]:
    """Return the fit without its stray points, and those points.

    They stay in if a smooth effect, such as a background in the minima, explains them more simply.
    """
    pattern, estimator = fit.pattern, fit.estimator

    def scores(expected: np.ndarray) -> np.ndarray:
        return abs(pattern.intensity - expected) / noise(pattern, expected, estimator.scatter)

    def rest_of(kept: np.ndarray) -> Weights:
        return search_weights(pattern.only(kept), estimator.scatter)

    def sigma(expected: np.ndarray) -> float:
        return max(1.0, _MAD_TO_SIGMA * float(np.median(scores(expected))))

    if (
        scores(fit.expected).max() < _WORTH_A_LOOK
        or diagnosis.screen([fit]).largest_residual() < _WORTH_A_LOOK
    ):
        return fit, []
    values, expected = fit.values, fit.expected
    kept = np.ones(len(expected), bool)
    for last in (False, False, True):  # the residuals shrink as the fit lets go of the stray points
        minimum = descend(pattern.only(kept), estimator, rest_of(kept), values, 1e-3, 12, sigma(expected))
        values = minimum.values
        expected = _through_most(pattern, model_at(pattern, estimator, values))
        # Until the last round, all that could be set aside are, so that several cannot mask each other.
        limit = MIN_SCORE * sigma(expected) if last else np.quantile(scores(expected), 1 - MAX_SHARE)
        kept = scores(expected) <= max(limit, MIN_SCORE)
    if not 0 < np.mean(~kept) <= MAX_SHARE:
        return fit, []
    try:
        trimmed = fit_from(
            pattern.only(kept), estimator, [replace(fit.minimum, values=values, weights=rest_of(kept))]
        )
        misfit = diagnosis.least_misfit(trimmed)
        price = MIN_SCORE**2 * np.sum(~kept) * max(1.0, misfit / max(trimmed.dof, 1))
        if misfit + price > diagnosis.least_misfit(fit):
            return fit, []
        trimmed = fit_pattern(trimmed.pattern, estimator)
    except AnalysisError:  # too few points are left
        return fit, []
    excess = pattern.intensity / expected - 1
    return trimmed, [
        Stray(pattern.label, float(pattern.angles_deg[at]), bool(pattern.parallel[at]), float(excess[at]))
        for at in np.flatnonzero(~kept)
    ]


def _through_most(pattern: Pattern, model: np.ndarray) -> np.ndarray:
    """Return the model scaled by its median ratio to each polarisation, which stray points hardly move."""
    ratios = [np.median((pattern.intensity / model)[mask]) for mask in pattern.polarisations().values()]
    return model * (np.maximum(ratios, 1e-300) @ pattern.masks)


def dust_warnings(strays: Sequence[Stray]) -> list[str]:
    """Return a warning that names the points set aside, if there are any."""
    if not strays:
        return []
    named = ", ".join(f"{each.angle_deg:.4g}° of sample {each.sample}" for each in strays[:_MAX_NAMED])
    return [
        f"{len(strays)} point(s) lie far from the pattern, as when dust crosses the beam, and are set aside: "
        f"{named}{', …' * (len(strays) > _MAX_NAMED)}. Filter the medium and clean the cell."
    ]


def dust_rows(strays: Sequence[Stray]) -> list[Row]:
    """Return a table of the points set aside."""
    return [
        {
            "sample": each.sample,
            "angle_deg": each.angle_deg,
            "polarisation": "parallel" if each.parallel else "perpendicular",
            "excess_pct": 100 * each.excess,
        }
        for each in strays
    ]
