"""Opens, evaluates and saves budget files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.budgets import files
from app.core.errors import InputError
from app.core.tomlfile import read_toml
from app.gui.work.results import Shown
from app.store.lab import Lab
from drivers.tables.unused import collecting


def unused_in(path: Path) -> list[str]:
    """Return the warnings about the columns, rows and sheets of a spreadsheet that its budget leaves out."""
    with collecting() as unused:
        files.read_budget(path)
    return unused.warnings


def open_budget(path: Path) -> dict[str, Any]:
    """Return a budget file's data, checking only that it has the tables of a budget.

    It is not validated further, so that a budget with mistakes can be corrected in the editor.
    """
    if files.is_spreadsheet(path):
        return files.read_budget(path).model_dump(exclude_defaults=True)
    data = read_toml(path)
    tables = [data.get("outputs"), data.get("inputs", {})]
    if not all(
        isinstance(each, dict) and all(isinstance(row, dict) for row in each.values()) for each in tables
    ):
        raise InputError(f"{path}: is not a budget file, which has [outputs.NAME] and [inputs.NAME] tables")
    return data


def copy_example(lab: Lab, name: str) -> Path:
    """Copy the example budgets into the lab, and return the path of the named one.

    All are copied, since one may be chained from another. An existing copy stays as it is.
    """
    files.copy_examples(lab.folder / "budgets")
    return lab.folder / "budgets" / files.example_budgets()[name].name


def evaluate(lab: Lab, data: Mapping[str, Any], path: Path | None, monte_carlo: bool) -> tuple[Shown, bool]:
    """Evaluate a budget, and return its outcome and whether it depends on a simulated run."""
    from app.budgets.evaluation import MonteCarlo, evaluate_budget, is_simulated

    trials = MonteCarlo(trials=None) if monte_carlo else None
    folder = path.parent if path else lab.folder / "budgets"
    outcome = evaluate_budget(files.make_budget(data), folder, trials, lab=lab, path=path)
    return Shown.of(outcome), is_simulated(outcome)


def save(data: Mapping[str, Any], path: Path, like: Path | None) -> None:
    """Validate a budget and write it to `path`, keeping the comments and layout of the file `like`."""
    if path.name.lower() == "bench.toml":
        raise InputError(f"{path}: is a bench's file; choose another name")
    if files.is_spreadsheet(path):
        raise InputError(f"{path}: a budget is saved as TOML, so end its name in .toml")
    files.save_budget(files.make_budget(data), path, like)


def save_as_run(lab: Lab, path: Path, monte_carlo: bool) -> int:
    """Evaluate a saved budget file, store it as a run, and return the run's number."""
    from app.budgets.evaluation import MonteCarlo, evaluate_file
    from app.services.save_budget import save_budget_as_run

    trials = MonteCarlo(trials=None) if monte_carlo else None
    return save_budget_as_run(lab, path, evaluate_file(path, trials, lab), trials).number
