"""Turns first-order results into those that a budget asks to have reported."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scipy.special import ndtr, stdtr

from analysis.errors import AnalysisError
from analysis.outcome import LOCAL, BudgetLine, MonteCarloSummary, Result, Source
from analysis.uncertainty.coverage import coverage_factor
from analysis.uncertainty.model import HALF_WIDTH_RATIO
from analysis.uncertainty.second_order import MAX_INPUTS, SecondOrder
from analysis.uncertainty.sources import effective_dof, standard_uncertainty
from app.budgets.chain import Link
from app.budgets.schema import Budget

BEYOND = "beyond first order"


def as_stated(result: Result, link: Link) -> Result:
    """Return a first-order result with the budget's wording, rounding and choice of k."""
    budget, uses = link.budget, link.outputs.uses[result.name]
    lines = [line for line in result.budget if link.outputs.owner(line.name) in uses]
    result = replace(result, budget=lines, quantity=budget.outputs[result.name].description)
    result = replace(result, rounding=budget.rounding)
    if budget.k:  # the coverage is then what that k really gives
        below = ndtr(budget.k) if math.isinf(result.dof) else stdtr(result.dof, budget.k)
        return replace(result, k=budget.k, U=budget.k * result.u, coverage=round(2 * float(below) - 1, 7))
    return _linear_sum(result, budget) if budget.combination == "linear" and result.u else result


def to_second_order(result: Result, second: SecondOrder | None) -> Result:
    """Return the result with u to second order, and the k and degrees of freedom of first order."""
    if second is None or not math.isfinite(second.u):
        cause = f"there are over {MAX_INPUTS} uncertain inputs" if second is None else "its expansion fails"
        raise AnalysisError(f'{result.name} has no second-order u, as {cause}; use report = "monte carlo"')
    if abs(second.u - result.u) <= 1e-9 * result.u + second.noise:
        return result
    return replace(_with_u(result, second.u), U=result.k * second.u)


def from_trials(result: Result, mc: MonteCarloSummary, has_moments: bool) -> Result:
    """Return the result with the trials' mean and u, and with U as half of their symmetric interval.

    Where the trials have no stable moments, the value is the interval's middle, and u is U over the k of
    first order.
    """
    low, high = mc.symmetric
    expanded = (high - low) / 2
    value, u = (mc.mean, mc.u) if has_moments else ((low + high) / 2, expanded / result.k)
    miss = abs(value - (low + high) / 2)
    delta = max(mc.tolerance, expanded / 20)
    mc = replace(mc, mean=value, u=u, validated=miss <= delta, tolerance=delta)
    return replace(_with_u(result, u), value=value, U=expanded, k=expanded / u if u else result.k, mc=mc)


def warnings(budget: Budget, results: Sequence[Result]) -> Iterator[str]:
    """Yield a warning for each result whose fixed k covers much less than it would a normal distribution."""
    for result in results if budget.k else ():
        nominal = round(2 * float(ndtr(result.k)) - 1, 7)
        if 1 - result.coverage > 1.5 * (1 - nominal) + 0.005:
            yield (
                f"{result.name}: with {result.dof:.3g} degrees of freedom, k = {result.k:g} covers "
                f"{100 * result.coverage:.1f} %, not {100 * nominal:.1f} %; leave out k to use Student's t."
            )


def _with_u(result: Result, u: float) -> Result:
    """Return the result with another u. One more line of its budget holds the difference in variance."""
    if not u:
        return replace(result, u=0.0, sources=[])
    kept, extra = (result.u / u) ** 2, math.sqrt(abs(u * u - result.u**2))
    lines = [replace(line, share=line.share * kept) for line in result.budget]
    lines.append(BudgetLine(BEYOND, extra, 1.0, extra, share=1 - kept))
    sources = [replace(each, contribution=each.contribution / max(kept, 1) ** 0.5) for each in result.sources]
    sources += [Source(f"{LOCAL}{result.name} {BEYOND} {u!r}", extra)] * (kept < 1)
    return replace(result, u=u, budget=lines, sources=sources)


def _linear_sum(result: Result, budget: Budget) -> Result:
    """Return the result with U as a linear sum of limits, as was usual before the GUM.

    U is t times the random part (the sources with finite degrees of freedom), plus every systematic limit.
    """
    random = [source for source in result.sources if math.isfinite(source.dof)]
    limit = standard_uncertainty(random)
    limit *= coverage_factor(effective_dof(random), budget.coverage, budget.round_dof_down)
    for line in result.budget:
        if math.isinf(line.dof):
            limit += line.contribution * (
                budget.inputs[line.name].k or HALF_WIDTH_RATIO.get(line.distribution, 1)
            )
    return replace(result, U=limit, k=limit / result.u)
