"""Statements of conformity by the decision rules of ILAC-G8:09/2019, 4.2."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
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
    trials: int = 0  # the Monte Carlo trials that gave it; 0 if it is of first order

    @property
    def accepted(self) -> bool:
        return self.verdict in ("pass", "conditional pass")

    @property
    def risk(self) -> float:
        """The specific risk that the verdict is wrong: of a false accept, or else of a false reject."""
        return self.outside if self.accepted else 1 - self.outside

    def __str__(self) -> str:
        least = 3 / self.trials if self.trials else 1e-6
        risk = f"under {100 * least:g}" if self.risk < least else f"{100 * self.risk:.3g}"
        room = f", from {self.trials} Monte Carlo trials" if self.trials else ""
        room += "" if self.acceptance else "; the guard bands leave no acceptance zone"
        return f"{self.verdict}; risk of a false {'accept' if self.accepted else 'reject'} {risk} %{room}"


def assess(
    result: Result,
    lower: float | None,
    upper: float | None,
    rule: DecisionRule,
    trials: np.ndarray | None = None,
    trials_alone: bool = False,
) -> Conformity:
    """Compare a result with its tolerance limits under a decision rule.

    The limits are in the result's unit; one may be None. The unrounded value and U are used. With Monte Carlo
    `trials` of the result, the risk is their share beyond the limits, and the rule must also hold for their
    median and coverage interval. With `trials_alone`, that interval takes the place of value ± U.
    """
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not low < high or (lower is None and upper is None):
        raise AnalysisError(f"{result.name}: needs a limit, and the lower must be below the upper")
    r = 0.0 if rule.kind == "simple" else rule.guard_band
    views = [(result.value, *[0.0 if trials_alone else r * result.U] * 2)]  # a centre, and its two bands
    if trials is not None:
        tail = (1 - result.coverage) / 2
        start, median, stop = map(float, np.nanquantile(trials, [tail, 0.5, 1 - tail]))
        views.append((median, r * (median - start), r * (stop - median)))
        outside = 1 - float(np.mean((trials >= low) & (trials <= high)))  # a trial with no value is outside
    elif result.u:
        outside = _below((low - result.value) / result.u, result.dof)
        outside += _below((result.value - high) / result.u, result.dof)
    below = max(result.value - centre + down for centre, down, _ in views)
    above = max(centre - result.value + up for centre, _, up in views)
    # Allow for floating-point error, so that 0.1 + 0.2 lies on a limit of 0.3. That of 10.3 - 10 is
    # larger, and the inputs are not known here, so a millionth of u stands for it.
    slack = 4 * math.ulp(max(abs(result.value), below, above)) + 1e-6 * result.u
    wide = low - slack, high + slack
    verdicts = (_verdict(view, wide, rule) for view in views[trials_alone:])
    verdict = max(verdicts, key=get_args(Verdict).index)
    if trials is None and not result.u:
        outside = float(not wide[0] <= result.value <= wide[1])
    acceptance = (low + below, high - above) if high - low + slack >= below + above else None
    return Conformity(verdict, acceptance, outside, 0 if trials is None else len(trials))


def _verdict(view: tuple[float, ...], limits: tuple[float, float], rule: DecisionRule) -> Verdict:
    (centre, down, up), (low, high) = view, limits
    if low <= centre - down and centre + up <= high:
        return "pass"
    if rule.kind != "non-binary" or centre + up < low or centre - down > high:
        return "fail"
    return "conditional pass" if low <= centre <= high else "conditional fail"


def _below(score: float, dof: float) -> float:
    return float(ndtr(score) if math.isinf(dof) else stdtr(dof, score))
