"""Evaluates a budget, and assembles its results, tables and warnings into an outcome."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.outcome import Outcome, Result
from analysis.uncertainty.model import Model
from analysis.uncertainty.montecarlo import Cancelled, MonteCarlo, draw_outputs, propagate
from analysis.uncertainty.second_order import NOTABLE, second_order, second_order_warnings
from app.budgets import cautions, reporting, statement
from app.budgets.chain import SIMULATED, Chain
from app.budgets.files import find_budget, read_budget
from app.budgets.points import over_points
from app.budgets.problems import located
from app.budgets.schema import Budget
from drivers.tables.unused import collecting

if TYPE_CHECKING:
    from app.store.lab import Lab

__all__ = ["Cancelled", "MonteCarlo", "evaluate_budget", "evaluate_file", "is_simulated"]

RISK_TRIALS = 200_000
METHODS = {
    "first order": "The law of propagation of uncertainty (JCGM 100:2008)",
    "second order": "The law of propagation of uncertainty, with second-order terms (JCGM 100:2008, 5.1.2)",
    "monte carlo": "Propagation of distributions by Monte Carlo (JCGM 101:2008)",
}


def evaluate_file(
    path: Path | str, monte_carlo: MonteCarlo | None = None, lab: "Lab | Path | None" = None
) -> Outcome:
    """Evaluate a budget file, as `metrobench budget` does.

    Args:
        path: A TOML budget file or a spreadsheet, or the bare name of a shipped example, such as "gum-h1".
        monte_carlo: Settings for a Monte Carlo check (JCGM 101). Without them, none is made
            unless the budget reports by Monte Carlo.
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
    with collecting() as unused:
        budget = read_budget(path)
    return unused.added_to(evaluate_budget(budget, path.parent, monte_carlo, lab=lab, path=path))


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
    if budget.report == "monte carlo":
        monte_carlo = monte_carlo or MonteCarlo(trials=None)
    origin = str(path or "budget")

    def at_one_point(budget: Budget) -> Outcome:
        if cancelled():
            raise Cancelled
        chain = Chain(lab, needs_slopes=budget.report != "monte carlo")
        chain.add(budget, folder, origin, [path.resolve()] if path else [])
        return _outcome(
            chain, budget.title or (path.stem if path else "Uncertainty budget"), monte_carlo, cancelled
        )

    with collecting() as unused:
        outcome = over_points(budget, origin, at_one_point) if budget.points else at_one_point(budget)
    return unused.added_to(outcome)


def is_simulated(outcome: Outcome) -> bool:
    """Tell whether a budget's outcome depends on a simulated run."""
    return any(warning.startswith(SIMULATED) for warning in outcome.warnings)


def _outcome(
    chain: Chain, title: str, monte_carlo: MonteCarlo | None, cancelled: Callable[[], bool]
) -> Outcome:
    link, model = chain.links[-1], chain.whole_model()
    budget, by_trials = link.budget, link.budget.report == "monte carlo"
    linear = results = [reporting.as_stated(result, link) for result in link.results]
    warnings = [*chain.warnings, *cautions.about_inputs(chain), *reporting.warnings(budget, results)]
    with located(link.origin):
        second = {} if by_trials else second_order(model)
        if budget.report == "second order":
            results = [reporting.to_second_order(result, second.get(result.name)) for result in results]
        nonlinear = [] if by_trials else second_order_warnings(model, results, second)
        warnings += [f'{each.removesuffix(".")}, or set report = "monte carlo".' for each in nonlinear]
        if monte_carlo:
            trials = propagate(model, results, monte_carlo, cancelled)
            pairs = list(zip(results, trials, strict=True))
            if by_trials:
                has_moments = not cautions.without_variance(model)
                results = [reporting.from_trials(result, each.summary, has_moments) for result, each in pairs]
            else:
                results = [replace(result, mc=each.summary) for result, each in pairs]
            warnings += (cautions.about_reported_trials if by_trials else cautions.about_trials)(
                model, results, trials
            )
        doubtful = [
            result.name
            for result, first in zip(results, linear, strict=True)
            if budget.outputs[result.name].has_limits
            if by_trials or _is_unconfirmed(result, first, nonlinear)
        ]
        seed = monte_carlo.seed if monte_carlo else 0
        drawn = (
            draw_outputs(model if by_trials else _with_t(model), doubtful, RISK_TRIALS, seed, cancelled)
            if doubtful
            else {}
        )
    verdicts = statement.verdicts(budget, results, link.origin, drawn)
    tables = {
        "inputs": statement.input_rows(link),
        "input_correlations": statement.input_correlation_rows(link),
        "fits": [row for curve in link.curves for row in curve.rows()],
        "correlations": statement.correlation_rows(linear),
        "second_order": statement.second_order_rows(linear, second),
        "conformity": statement.conformity_rows(budget, results, verdicts),
    }
    return Outcome(
        title,
        results,
        {name: rows for name, rows in tables.items() if rows},
        [*chain.checks, *statement.conformity_checks(budget, results, verdicts)],
        warnings,
        [curve.figure() for curve in link.curves],
        conditions=statement.conditions(budget, monte_carlo) | chain.runs,
        decision_rule=str(statement.rule_of(budget)) if verdicts else "",
        method=METHODS[budget.report] if budget.combination == "gum" else "A linear sum of limits of error",
        assumed=statement.assumptions(chain),
    )


def _is_unconfirmed(result: Result, first_order: Result, nonlinear: Sequence[str]) -> bool:
    """Tell whether the trials or the second-order terms contradict a normal or t result."""
    curved = any(each.startswith(f"{result.name}: ") for each in nonlinear)
    curved |= abs(result.u - first_order.u) > NOTABLE * first_order.u
    return curved or bool(result.mc and not result.mc.validated)


def _with_t(model: Model) -> Model:
    """Return the model with its normal inputs drawn from Student's t, so that a risk allows for their dof."""
    return replace(
        model,
        inputs=[replace(x, distribution="t") if x.distribution == "normal" else x for x in model.inputs],
    )
