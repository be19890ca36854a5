"""Evaluates a budget, and assembles its results, tables and warnings into an outcome."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.outcome import Outcome, Result
from analysis.uncertainty.coverage import coverage_factor
from analysis.uncertainty.model import HALF_WIDTH_RATIO
from analysis.uncertainty.montecarlo import Cancelled, MonteCarlo, propagate
from analysis.uncertainty.second_order import second_order, second_order_warnings
from analysis.uncertainty.sources import effective_dof, standard_uncertainty
from app.budgets import cautions, statement
from app.budgets.chain import SIMULATED, Chain, Link
from app.budgets.files import find_budget, read_budget
from app.budgets.problems import located
from app.budgets.schema import Budget

if TYPE_CHECKING:
    from app.store.lab import Lab

__all__ = ["Cancelled", "MonteCarlo", "evaluate_budget", "evaluate_file", "is_simulated"]


def evaluate_file(
    path: Path | str, monte_carlo: MonteCarlo | None = None, lab: "Lab | Path | None" = None
) -> Outcome:
    """Evaluate a budget file, as `metrobench budget` does.

    Args:
        path: A TOML budget file, or the bare name of a shipped example, such as "gum-h1".
        monte_carlo: Settings for a Monte Carlo check (JCGM 101). Without them, none is made.
        lab: The lab, or its folder, for inputs that come from stored runs. By default it is the lab that
            contains the working folder, or else the file.

    Returns an `Outcome` with a result for each output, and a check for each output that has limits. Raises
    `InputError` if the budget is invalid, and `InputError` or `FileError` if the file cannot be read.

    The end gauge of GUM H.1:

    >>> from metrobench import evaluate_file, rounded
    >>> length = evaluate_file("gum-h1").result("l")
    >>> rounded(length), length.unit
    (('50000838', '93'), 'nm')
    """
    path = find_budget(Path(path))
    return evaluate_budget(read_budget(path), path.parent, monte_carlo, lab=lab, path=path)


def evaluate_budget(
    budget: Budget,
    folder: Path,
    monte_carlo: MonteCarlo | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    lab: "Lab | Path | None" = None,
    path: Path | None = None,
) -> Outcome:
    """Evaluate a budget, and return its outcome.

    Chained files are looked up relative to `folder`, and runs in `lab` or else the enclosing lab. `path` is
    the budget's own file, if it has one. Raises `SettingsError`, or `Cancelled` once `cancelled()` is true.
    """
    chain, origin = Chain(lab), str(path or "budget")
    link = chain.add(budget, folder, origin, [path.resolve()] if path else [])
    results, model = [_as_stated(result, link) for result in link.results], chain.whole_model()
    with located(origin):
        second = second_order(model)
        warnings = [*chain.warnings, *cautions.about_inputs(chain)]
        warnings += second_order_warnings(model, results, second)
        if monte_carlo:
            trials = propagate(model, results, monte_carlo, cancelled)
            results = [replace(result, mc=each.summary) for result, each in zip(results, trials, strict=True)]
            warnings += cautions.about_trials(model, results, trials)
    verdicts = statement.verdicts(budget, results, origin)
    tables = {
        "inputs": statement.input_rows(link),
        "input_correlations": statement.input_correlation_rows(link),
        "correlations": statement.correlation_rows(results),
        "second_order": statement.second_order_rows(results, second),
        "conformity": statement.conformity_rows(budget, results, verdicts),
    }
    return Outcome(
        budget.title or (path.stem if path else "Uncertainty budget"),
        results,
        {name: rows for name, rows in tables.items() if rows},
        [*chain.checks, *statement.conformity_checks(budget, results, verdicts)],
        warnings,
        conditions=statement.conditions(budget, monte_carlo) | chain.runs,
        decision_rule=str(statement.rule_of(budget)) if verdicts else "",
    )


def is_simulated(outcome: Outcome) -> bool:
    """Tell whether a budget's outcome depends on a simulated run."""
    return any(warning.startswith(SIMULATED) for warning in outcome.warnings)


def _as_stated(result: Result, link: Link) -> Result:
    budget = link.budget
    lines = [line for line in result.budget if line.name in link.outputs.uses[result.name]]
    description = budget.outputs[result.name].description
    result = replace(result, budget=lines, quantity=description, rounding=budget.rounding)
    return _linear_sum(result, budget) if budget.combination == "linear" and result.u else result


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
