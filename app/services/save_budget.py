"""Stores an evaluated budget as a run, so that it can be certified and chained, and evaluates it again."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from analysis.uncertainty.montecarlo import MonteCarlo
from app.budgets.evaluation import evaluate_file, is_simulated
from app.budgets.files import chained_files
from app.budgets.schema import Budget
from app.core.errors import BAD_INPUT, InputError
from app.core.settings import Settings, setting, validate
from app.services.save_analysis import save_as_run
from app.store.database import Store
from app.store.files import file_content, files_of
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
    if runs := _runs_of(lab.store, budgets.values()):
        stated["runs"] = runs
    if is_simulated(outcome):
        stated["simulated"] = True
    options = _Options()
    if mc := outcome.results[0].mc:
        asked = monte_carlo or MonteCarlo(trials=None)
        options = _Options(trials=asked.trials, seed=mc.seed, digits=asked.digits)
    return save_as_run(lab, "budget", list(budgets), options, outcome, stated)


def evaluate_saved_budget(store: Store, run: Run, procedure: Mapping[str, Any]) -> Outcome:
    """Evaluate the files that a saved budget has kept, with the latest analyses of the runs it rests on."""
    options = validate(_Options, procedure["options"], f"run {run.number}", ("options",))
    wanted = options.trials is not None or options.seed is not None
    monte_carlo = MonteCarlo(options.trials, options.seed or 0, options.digits or 2) if wanted else None
    kept = files_of(store, run.id)
    places = [each.replace("\\", "/").split("/") for each in procedure["files"]]
    shared = max(n for n in range(min(map(len, places))) if all(x[:n] == places[0][:n] for x in places))
    refusal = f"run {run.number} cannot be calculated again, as {{}}; save its budget again"
    if [each[-1] for each in places] != [name for name, _ in kept]:
        raise InputError(refusal.format("its chain has two copies of one file"))
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        paths, prefix = [folder.joinpath(*each[shared:]).resolve() for each in places], f"{folder}{os.sep}"
        if not all(each.is_relative_to(folder) for each in paths):
            raise InputError(refusal.format("its files have no folder in common"))
        for path, (_, digest) in zip(paths, kept, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file_content(store, digest))
        try:
            budgets = chained_files(paths[0])
            if set(budgets) != set(paths):
                cause = "it chains a file by its full path"
            elif _runs_of(store, budgets.values()) != procedure.get("runs", []):
                cause = "the runs that it chains have other numbers in this lab"
            else:
                outcome = evaluate_file(paths[0], monte_carlo, store.path.parent if store.path else None)
                return replace(outcome, warnings=[each.replace(prefix, "") for each in outcome.warnings])
        except BAD_INPUT as error:
            raise InputError(f"run {run.number}: {error}".replace(prefix, "")) from None
    raise InputError(refusal.format(cause))


def _runs_of(store: Store, budgets: Iterable[Budget]) -> list[str]:
    named = (entry.run for budget in budgets for entry in budget.inputs.values() if entry.run)
    return sorted({get_run(store, each).id for each in named})
