"""Alternative interpretations of a scan whose file does not state its geometry or polarisation."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import AnalysisError
from analysis.outcome import Check
from analysis.scattering.checks import MIN_MARGIN, Tolerances, valid
from analysis.scattering.estimator import Estimator
from analysis.scattering.fit import Fit, fit_pattern
from analysis.scattering.pattern import Pattern
from analysis.scattering.search import find_minima

ASSUMED = "What was assumed holds"


@dataclass(frozen=True)
class Alternative:
    """The first sample's pattern under another interpretation of its file."""

    pattern: Pattern  # the first sample, interpreted the other way
    condition: str  # such as "with --polarisation parallel"
    flag: str  # the option that confirms the interpretation in use; empty if it was given


def judge_alternatives(fit: Fit, alternatives: Sequence[Alternative], u_nm: float) -> list[Check]:
    """Check that no unconfirmed alternative fits much better, or about as well at another diameter.

    Over a narrow range of angles, a wrong interpretation can fit well at a wrong diameter.
    """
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
    """Return advice for a poor fit, naming each alternative under which the model would fit."""
    found = []
    for alternative in alternatives:
        try:
            fit = fit_pattern(alternative.pattern, estimator)
        except AnalysisError:
            continue
        if valid(fit, tolerances):
            found.append(
                f"The model would fit {alternative.condition}; check which is true of the instrument."
            )
    return found
