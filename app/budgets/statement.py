"""The tables, checks and wording of a budget's outcome."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from analysis.outcome import Check, Result, Row
from analysis.uncertainty.conformity import Conformity, DecisionRule, assess
from analysis.uncertainty.montecarlo import MonteCarlo
from analysis.uncertainty.second_order import SecondOrder
from analysis.uncertainty.sources import covariance
from app.budgets import fits
from app.budgets.chain import Chain, Link
from app.budgets.input_schema import SIZES, Component
from app.budgets.problems import located
from app.budgets.schema import Budget, BudgetInput

Verdicts = Mapping[str, Conformity]


def input_rows(link: Link) -> list[Row]:
    """Return a table row for each of the budget's inputs, and for each of their further components."""
    rows: list[Row] = []
    for each in link.model.inputs:
        if entry := link.budget.inputs.get(link.outputs.owner(each.name)):
            is_main = each.name in link.budget.inputs
            described = entry if is_main else entry.components.get(each.name.partition(": ")[2])
            basis = (is_main and _basis(entry)) or (each.distribution if each.u else "exact")
            if (
                described
                and described.specification
                and not (described.given(*SIZES) or (is_main and entry.value is None))
            ):
                basis += _fractions(described)
            elif each.name.endswith(": specification"):
                basis += _fractions(entry)
            rows.append(
                {
                    "name": each.name,
                    "value": each.value,
                    "u": each.u,
                    "unit": each.unit,
                    "dof": each.dof,
                    "basis": basis,
                    "description": described.description if described else "",
                }
            )
    return rows


def input_correlation_rows(link: Link) -> list[Row]:
    """Return a table row for each pair of correlated inputs."""
    return [
        {"first": first, "second": second, "r": r} for (first, second), r in link.model.correlations.items()
    ]


def correlation_rows(results: Sequence[Result]) -> list[Row]:
    """Return a table row with the correlation coefficient of each pair of uncertain results."""
    return [
        {
            "first": a.name,
            "second": b.name,
            "r": _correlation(a, b),
        }
        for a, b in itertools.combinations(results, 2)
        if a.u and b.u
    ]


def _correlation(a: Result, b: Result) -> float:
    r = covariance(a.sources, b.sources) / a.u / b.u
    return max(-1.0, min(r, 1.0)) if abs(r) > 1e-12 else 0.0  # less than that is rounding


def second_order_rows(results: Sequence[Result], found: Mapping[str, SecondOrder]) -> list[Row]:
    """Return a table row for each result whose u changes notably with second-order terms."""
    return [
        {"name": each.name, "u_first_order": each.u, "u_second_order": found[each.name].u, "unit": each.unit}
        for each in results
        if each.name in found and found[each.name].differs_from(each.u)
    ]


def rule_of(budget: Budget) -> DecisionRule:
    """Return the budget's decision rule, which is simple acceptance if it states none."""
    return DecisionRule(budget.decision_rule or "simple", budget.guard_band)


def verdicts(
    budget: Budget, results: Sequence[Result], origin: str, trials: Mapping[str, np.ndarray] | None = None
) -> Verdicts:
    """Assess the conformity of each output that has limits, and return the verdicts by name.

    `trials` are those of the outputs for which value ± U does not give the risk.
    """
    found, alone = {}, budget.report == "monte carlo"
    for result in results:
        entry = budget.outputs[result.name]
        if entry.has_limits:
            with located(origin, "outputs", result.name, "lower_limit"):
                found[result.name] = assess(
                    result,
                    entry.lower_limit,
                    entry.upper_limit,
                    rule_of(budget),
                    (trials or {}).get(result.name),
                    alone,
                )
    return found


def conformity_rows(budget: Budget, results: Sequence[Result], found: Verdicts) -> list[Row]:
    """Return a table row with the limits, acceptance limits and verdict of each assessed result."""
    rows: list[Row] = []
    for result in results:
        if each := found.get(result.name):
            low, high = (end if math.isfinite(end) else None for end in each.acceptance or (math.inf,) * 2)
            rows.append(
                {
                    "name": result.name,
                    "lower_limit": budget.outputs[result.name].lower_limit,
                    "upper_limit": budget.outputs[result.name].upper_limit,
                    "lower_acceptance": low,
                    "upper_acceptance": high,
                    "unit": result.unit,
                    "verdict": each.verdict,
                    "outside_limits_pct": 100 * each.outside,
                }
            )
    return rows


def conformity_checks(budget: Budget, results: Sequence[Result], found: Verdicts) -> list[Check]:
    """Return a check for each assessed result, which passes if the result is accepted."""
    checks = []
    for result in results:
        if each := found.get(result.name):
            low, high = budget.outputs[result.name].lower_limit, budget.outputs[result.name].upper_limit
            ends = [
                f"{word} {end:.12g}"
                for word, end in (("at least", low), ("at most", high))
                if end is not None
            ]
            name = f"{result.name} is {' and '.join(ends)} {result.unit}".strip()
            checks.append(Check(name, each.accepted, str(each), "conformity"))
    return checks


def conditions(budget: Budget, monte_carlo: MonteCarlo | None) -> dict[str, str]:
    """Return the models and the evaluation's settings as text, for `Outcome.conditions`."""
    stated = {f"Model of {name}": " ".join(entry.model.split()) for name, entry in budget.outputs.items()}
    dof = "rounded down" if budget.round_dof_down else "not rounded"
    if budget.k:
        stated["Coverage"] = f"k is fixed at {budget.k:g}; the probability is from Student's t"
    elif budget.report == "monte carlo":
        stated["Coverage"] = f"{100 * budget.coverage:.7g} %; U is half of Monte Carlo's symmetric interval"
    elif budget.combination == "gum":
        stated["Coverage"] = f"{100 * budget.coverage:.7g} %; k is from Student's t, with ν {dof}"
    if budget.report == "second order":
        stated["Reported"] = "u with the second-order terms of GUM 5.1.2; ν is that of first order"
    stated["Rounding"] = f"U {'up' if budget.rounding == 'up' else 'to the nearest'}, at two digits"
    if monte_carlo:
        manner = "fixed" if monte_carlo.trials else "adaptive"
        stated["Monte Carlo"] = (
            f"{manner}, seed {monte_carlo.seed}, digits of u compared: {monte_carlo.digits}"
        )
    return stated


def assumptions(chain: Chain) -> list[str]:
    """Return what the results take for granted, for `Outcome.assumed`."""
    found = ["The model is complete, and inputs are independent unless a correlation is stated or chained."]
    for link in chain.links:
        entries = link.budget.inputs.values()
        if any(entry.readings for entry in entries):
            found.append("Repeated readings are independent, and free of drift.")
        if any(entry.specification and not entry.specification.k for entry in entries):
            found.append("A specification is a limit of error, and the instrument is within its conditions.")
        found += [*link.outputs.assumed, *[fits.ASSUMED] * bool(link.curves)]
    return list(dict.fromkeys(found + chain.assumed))


def _fractions(entry: Component) -> str:
    """Return a specification's fractions as they were read, which shows a % sign that was left out."""
    terms = entry.specification
    pairs = [(terms.of_reading, "reading"), (terms.of_range, "range")] if terms else []
    return "".join(f", {100 * size:.6g} % of {of}" for size, of in pairs if size)


def _basis(entry: BudgetInput) -> str:
    if entry.readings:
        return f"{len(entry.readings)} readings" + ", pooled s" * bool(entry.given("pooled_s", "pooled_from"))
    if entry.file or entry.run:
        return f"{entry.output or 'result'} of {entry.file or 'run ' + entry.run}"
    return ""
