"""Warnings about a budget that can be evaluated, but may not say what its author meant."""

import math
from collections.abc import Iterator, Sequence

from analysis.outcome import Result
from analysis.uncertainty.budget import validation_warnings
from analysis.uncertainty.model import Model
from analysis.uncertainty.montecarlo import Propagated
from analysis.uncertainty.units import parse_unit
from app.budgets.chain import Chain, Link
from app.budgets.inputs import RELATIVE_ADVICE, is_share
from app.budgets.schema import BudgetInput


def about_inputs(chain: Chain) -> Iterator[str]:
    """Yield the warnings about the inputs and models of every budget in the chain."""
    for link in chain.links:
        for warning in (*link.outputs.warnings, *_about_link(link)):
            yield f"{link.scope}: {warning}" if link.scope else warning


def about_trials(model: Model, results: Sequence[Result], trials: Sequence[Propagated]) -> Iterator[str]:
    """Yield the warnings about a Monte Carlo evaluation: disagreement, too few trials or low dof."""
    yield from validation_warnings(results)
    low_dof = [
        each.name
        for each in model.inputs
        if each.distribution == "t" and each.u and min([each.dof, *(part.dof for part in each.sources)]) <= 2
    ]
    if low_dof:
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
    if unused := [name for name in inputs if name not in used]:
        yield f"{', '.join(unused)}: not used in any model, so no result includes it."
    for name, entry in budget.inputs.items():
        if entry.readings and not inputs[name].u:
            yield f"{name}: the readings are all the same, so u is 0; add an input for the resolution."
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
            "one, with the fewest degrees of freedom among them."
        )
    if budget.combination == "linear" and not link.scope:
        yield "U is a linear sum of limits, not an expanded uncertainty as in the GUM; k is only U/u."


def _may_be_relative(entry: BudgetInput) -> bool:
    """Tell whether a `u_unit` such as % may have been meant as a relative uncertainty.

    For a factor of 1 the two meanings agree, and for a correction of 0 only one makes sense.
    """
    unit = parse_unit(entry.unit)
    size = abs(entry.value or 0) * unit.scale
    converts = unit.symbols != parse_unit(entry.u_unit).symbols
    return is_share(entry.u_unit) and converts and size > 0 and not math.isclose(size, 1, rel_tol=0.01)
