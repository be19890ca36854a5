"""Warnings about a budget that can be evaluated, but may not say what its author meant."""

import math
import statistics
from collections.abc import Iterator, Sequence

from scipy.special import fdtrc

from analysis.outcome import Result
from analysis.uncertainty.budget import validation_warnings
from analysis.uncertainty.expression import canonical, parse
from analysis.uncertainty.fitting import SIGNIFICANCE
from analysis.uncertainty.model import Input, Model
from analysis.uncertainty.montecarlo import Propagated
from analysis.uncertainty.rounding import printed_pair
from analysis.uncertainty.units import parse_unit
from app.budgets.chain import Chain, Link
from app.budgets.input_schema import ADDITIONS, Component
from app.budgets.inputs import RELATIVE_ADVICE, is_share
from app.budgets.schema import BudgetInput


def about_inputs(chain: Chain) -> Iterator[str]:
    """Yield the warnings about the inputs and models of every budget in the chain."""
    for link in chain.links:
        for warning in (*link.outputs.warnings, *_about_link(link)):
            yield f"{link.scope}: {warning}" if link.scope else warning


def without_variance(model: Model) -> list[str]:
    """Return the inputs that are drawn from a t distribution with no standard deviation."""
    names = (
        each.group or each.name
        for each in model.inputs
        if each.distribution == "t" and each.u and min([each.dof, *(part.dof for part in each.sources)]) <= 2
    )
    return list(dict.fromkeys(names))


def about_reported_trials(
    model: Model, results: Sequence[Result], trials: Sequence[Propagated]
) -> Iterator[str]:
    """Yield the warnings about Monte Carlo's own results: a lopsided interval, low dof or few trials."""
    if low_dof := without_variance(model):
        yield (
            f"{', '.join(low_dof)}: Student's t has no standard deviation with two or fewer degrees of "
            "freedom, so each value is the middle of its interval, and u is only U/k."
        )
    for result, each in zip(results, trials, strict=True):
        if result.mc and not result.mc.validated:
            low, high = (printed_pair(end, result.U)[0] for end in result.mc.symmetric)
            interval = f"{low} to {high} {result.unit}".strip()
            yield f"{result.name}: the interval is not centred on the value; state it as {interval}."
        if each.ends_scatter > result.U / 50 > 0:
            yield f"{result.name}: {each.summary.trials} trials are too few to be sure of U to 2 %."


def about_trials(model: Model, results: Sequence[Result], trials: Sequence[Propagated]) -> Iterator[str]:
    """Yield the warnings about a Monte Carlo evaluation: disagreement, too few trials or low dof."""
    yield from validation_warnings(results)
    if low_dof := without_variance(model):
        yield (
            f"{', '.join(low_dof)}: Student's t has no standard deviation with two or fewer degrees of "
            "freedom, so use Monte Carlo's intervals and not its mean or u."
        )
    narrow = [x.name for x in model.inputs if x.distribution == "normal" and x.u and x.dof < 30]
    if narrow and not all(each.summary.validated for each in trials):
        yield (
            f"{', '.join(narrow)}: Monte Carlo draws a normal distribution, while k allows for the degrees "
            'of freedom; distribution = "t" makes it allow for them too.'
        )
    for result, each in zip(results, trials, strict=True):
        few = f"{result.name}: {each.summary.trials} trials are too few"
        if not each.decided:
            yield f"{few} to be sure of the verdict on value ± U."
        elif not (each.stable or low_dof):
            yield f"{few} to give Monte Carlo's figures to within {each.precision:g}."


def _about_link(link: Link) -> Iterator[str]:
    budget, used = link.budget, set().union(*link.outputs.uses.values())
    inputs = {each.name: each for each in link.model.inputs}
    labels = [curve.fit.label for curve in link.curves]
    if unused := [name for name in (*budget.inputs, *labels) if name not in used]:
        yield f"{', '.join(unused)}: not used in any model, so no result includes it."
    for name, entry in budget.inputs.items():
        if entry.readings and not inputs[name].u and not entry.given(*ADDITIONS, "components"):
            yield f"{name}: the readings are all the same, so u is 0; give the resolution."
        if entry.given("pooled_s", "pooled_from") and _scatter_exceeds(entry.readings or [], inputs[name]):
            yield f"{name}: the readings scatter more than the pooled s allows; leave it out to use theirs."
        for each in (entry, *entry.components.values()):
            yield from _about_relative(name, each, inputs[name].value)
        if entry.u_unit and _may_be_relative(entry):
            yield (
                f"{name}: u_unit only converts, so u is {inputs[name].u:.3g} {entry.unit}".strip()
                + f", and not a fraction of the value. {RELATIVE_ADVICE}"
            )
    doubtful = {
        name: None
        for pair, r in link.model.correlations.items()
        if r and not (inputs[pair[0]].ensemble and inputs[pair[0]].ensemble == inputs[pair[1]].ensemble)
        if any(math.isfinite(inputs[name].dof) for name in pair)
        for name in pair
    }
    if doubtful:
        yield (
            f"{', '.join(doubtful)}: Welch-Satterthwaite does not cover correlated inputs, so they count as "
            "one, whose degrees of freedom are a lower bound."
        )
    for curve in link.curves:
        yield from curve.warnings()
    yield from _about_inverses(link)
    if link.scope and budget.report != "first order":
        yield "a chain passes on its first-order result; the last budget's report decides what is stated."
    if budget.combination == "linear" and not link.scope:
        yield "U is a linear sum of limits, not an expanded uncertainty as in the GUM; k is only U/u."


def _scatter_exceeds(readings: Sequence[float], mean: Input) -> bool:
    """Tell whether readings scatter more than the pooled s behind their mean's u, by an F test."""
    if (n := len(readings)) < 2 or not mean.u:
        return False
    ratio = statistics.variance(readings) / n / mean.u**2
    return bool(fdtrc(n - 1, min(mean.dof, 1e6), ratio) < SIGNIFICANCE)


def _about_relative(name: str, entry: Component, value: float) -> Iterator[str]:
    for key in entry.given("u_relative", "U_relative"):
        if (size := getattr(entry, key)) and not value:
            yield f"{name}: {key} of a value of 0 is 0; put it on the reading, or give u."
        elif size >= 0.5 and entry.distribution != "lognormal":
            yield f'{name}: {key} is a fraction, so this is {100 * size:g} %; for less, write "{size:g} %".'
    if entry.specification and entry.specification.of_reading and not value:
        yield f"{name}: of_reading is of this input's value, which is 0; specify the reading instead."
    if entry.specification and (top := entry.specification.range) and abs(value) > 2 * top:
        yield f"{name}: the value {value:g} is beyond the range {top:g}; both are in the value's unit."


def _about_inverses(link: Link) -> Iterator[str]:
    """Yield a warning for each fit that is read backwards from a number with no uncertainty."""
    uncertain = {canonical(link.outputs.owner(each.name)) for each in link.model.inputs if each.u}
    uncertain |= set(map(canonical, link.budget.outputs))
    for name, entry in link.budget.outputs.items():
        for node in parse(entry.model, None).walk():
            if node.function.endswith(".inverse") and uncertain.isdisjoint(node.names()):
                fit = node.function.removesuffix(".inverse")
                yield (
                    f"{name}: {node.text} takes the reading as exact. For its scatter, "
                    f'make it an input with readings and pooled_from = "{fit}".'
                )


def _may_be_relative(entry: BudgetInput) -> bool:
    """Tell whether a `u_unit` such as % may have been meant as a relative uncertainty.

    For a factor of 1 the two meanings agree, and for a correction of 0 only one makes sense.
    """
    unit = parse_unit(entry.unit)
    size = abs(entry.value or 0) * unit.scale
    converts = unit.symbols != parse_unit(entry.u_unit).symbols
    return is_share(entry.u_unit) and converts and size > 0 and not math.isclose(size, 1, rel_tol=0.01)
