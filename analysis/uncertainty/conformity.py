"""Statements of conformity by the decision rules of ILAC-G8:09/2019, 4.2."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy.special import ndtr, stdtr

from analysis.errors import AnalysisError
from analysis.outcome import Result

RuleKind = Literal["simple", "guarded", "non-binary"]
Verdict = Literal["pass", "conditional pass", "conditional fail", "fail"]


@dataclass(frozen=True)
class DecisionRule:
    """A rule for allowing for uncertainty when a result is compared with its limits."""

    kind: RuleKind = "guarded"
    guard_band: float = 1.0  # r, in w = r·U; simple acceptance has none

    def __post_init__(self) -> None:
        if self.kind not in ("simple", "guarded", "non-binary") or not 0 <= self.guard_band < math.inf:
            raise AnalysisError("a decision rule is simple, guarded or non-binary, with a band of 0 or more")

    def __str__(self) -> str:
        """Return the rule in words, for `Outcome.decision_rule`."""
        band = "U" if self.guard_band == 1 else f"{self.guard_band:g} U"
        words = {
            "simple": "simple acceptance, with no guard band",
            "guarded": f"binary, with a guard band of {band}",
            "non-binary": f"non-binary, with a guard band of {band}",
        }
        return f"ILAC-G8:09/2019, {words[self.kind]}; a value on a boundary gets the better verdict"


@dataclass(frozen=True)
class Conformity:
    """The verdict on one result, with its acceptance interval and its risk."""

    verdict: Verdict
    acceptance: tuple[float, float] | None  # None where the guard bands leave no room to pass
    outside: float  # the probability that the true value is beyond the limits

    @property
    def accepted(self) -> bool:
        return self.verdict in ("pass", "conditional pass")

    @property
    def risk(self) -> float:
        """The specific risk that the verdict is wrong: of a false accept, or else of a false reject."""
        return self.outside if self.accepted else 1 - self.outside

    def __str__(self) -> str:
        risk = "under 0.0001" if self.risk < 1e-6 else f"{100 * self.risk:.3g}"
        room = "" if self.acceptance else "; the guard bands leave no acceptance zone"
        return f"{self.verdict}; risk of a false {'accept' if self.accepted else 'reject'} {risk} %{room}"


def assess(result: Result, lower: float | None, upper: float | None, rule: DecisionRule) -> Conformity:
    """Compare a result with its tolerance limits under a decision rule.

    The limits are in the result's unit; one may be None. The unrounded value and U are used.
    """
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not low < high or (lower is None and upper is None):
        raise AnalysisError(f"{result.name}: needs a limit, and the lower must be below the upper")
    band = 0.0 if rule.kind == "simple" else rule.guard_band * result.U
    # Allow for floating-point error, so that 0.1 + 0.2 lies on a limit of 0.3.
    slack = 4 * math.ulp(max(abs(result.value), band))
    margin = min(result.value - low, high - result.value) + slack
    verdict: Verdict = "pass" if margin >= band else "fail"
    if rule.kind == "non-binary" and -band <= margin < band:
        verdict = "conditional pass" if margin >= 0 else "conditional fail"
    if result.u:
        outside = _below((low - result.value) / result.u, result.dof)
        outside += _below((result.value - high) / result.u, result.dof)
    else:
        outside = float(margin < 0)
    return Conformity(verdict, (low + band, high - band) if high - low + slack >= 2 * band else None, outside)


def _below(score: float, dof: float) -> float:
    return float(ndtr(score) if math.isinf(dof) else stdtr(dof, score))
