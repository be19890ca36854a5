"""Other ways to read a scan, where its file does not say which is meant."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import AnalysisError
from analysis.outcome import Check
from analysis.scattering.checks import MIN_MARGIN, Tolerances, contradicted
from analysis.scattering.estimator import Estimator
from analysis.scattering.fit import Fit, fit_pattern
from analysis.scattering.pattern import Pattern
from analysis.scattering.search import find_minima

ASSUMED = "What was assumed holds"


@dataclass(frozen=True)
class Alternative:
    pattern: Pattern  # the first sample, read the other way
    condition: str  # such as "with --polarisation parallel"
    flag: str  # by which the operator can vouch for the reading in use; empty if they have


def judge_alternatives(fit: Fit, alternatives: Sequence[Alternative], u_nm: float) -> list[Check]:
    """Over a narrow range of angles, a wrong reading can fit well at a wrong diameter."""
    best, doubted = fit.minima[0], [alternative for alternative in alternatives if alternative.flag]
    for alternative in doubted:
        other = find_minima(alternative.pattern, fit.estimator, best.cost)[0]
        elsewhere = abs(other.diameter_nm - best.diameter_nm) > u_nm
        much_better = best.cost > 2 * other.cost + MIN_MARGIN
        if much_better or (elsewhere and fit.margin(other) < MIN_MARGIN):
            detail = (
                f"ambiguous: {alternative.condition}, {other.diameter_nm:.1f} nm fits about as well "
                f"or better; if the scan is right as it was read, confirm that by {alternative.flag}"
            )
            return [Check(ASSUMED, False, detail)]
    conditions = " or ".join(alternative.condition for alternative in doubted)
    return [Check(ASSUMED, True, f"no other diameter fits {conditions}")] if doubted else []


def remedies(alternatives: Sequence[Alternative], estimator: Estimator, tolerances: Tolerances) -> list[str]:
    """For a poor fit."""
    found = []
    for alternative in alternatives:
        try:
            fit = fit_pattern(alternative.pattern, estimator)
        except AnalysisError:
            continue
        if tolerances.admit(fit) and not contradicted(fit):
            found.append(
                f"The model would fit {alternative.condition}; check which is true of the instrument."
            )
    return found
