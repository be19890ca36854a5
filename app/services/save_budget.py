"""Stores an evaluated budget as a run, so that it can be certified and chained."""

from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from analysis.uncertainty.montecarlo import MonteCarlo
from app.budgets.evaluation import is_simulated
from app.budgets.files import chained_files
from app.core.settings import Settings, setting
from app.services.save_analysis import save_as_run
from app.store.lab import Lab
from app.store.runs import Run, get_run


class _Options(Settings):
    trials: int | None = setting(None, title="Monte Carlo trials")
    seed: int | None = setting(None, title="Monte Carlo seed")
    digits: int | None = setting(None, title="Digits compared")


def save_budget_as_run(lab: Lab, path: Path, outcome: Outcome, monte_carlo: MonteCarlo | None = None) -> Run:
    """Store the outcome of the budget file `path`, with that file and those chained from it.

    The run's procedure has the budget's customer and other particulars, and under `runs` the UUIDs of the
    runs that it rests on.
    """
    budgets = chained_files(path)
    stated: dict[str, Any] = dict(budgets[path.resolve()].given())
    named = (entry.run for budget in budgets.values() for entry in budget.inputs.values() if entry.run)
    if runs := sorted({get_run(lab.store, each).id for each in named}):
        stated["runs"] = runs
    if is_simulated(outcome):
        stated["simulated"] = True
    options = _Options()
    if mc := outcome.results[0].mc:
        options = _Options(trials=mc.trials, seed=mc.seed, digits=(monte_carlo or MonteCarlo()).digits)
    return save_as_run(lab, "budget", list(budgets), options, outcome, stated)
