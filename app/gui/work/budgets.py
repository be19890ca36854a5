"""Opens, evaluates and saves budget files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.budgets import files
from app.core.errors import InputError
from app.core.tomlfile import read_toml
from app.gui.work.results import Shown
from app.store.lab import Lab


def open_budget(path: Path) -> dict[str, Any]:
    """Unchecked, so that a budget with mistakes can be put right in the editor."""
    data = read_toml(path)
    tables = [data.get("outputs"), data.get("inputs", {})]
    if not all(
        isinstance(each, dict) and all(isinstance(row, dict) for row in each.values()) for each in tables
    ):
        raise InputError(f"{path}: is not a budget file, which has [outputs.NAME] and [inputs.NAME] tables")
    return data


def copy_example(lab: Lab, name: str) -> Path:
    """Into the lab, with those that it may be chained from. A copy that is there already stays as it is."""
    files.copy_examples(lab.folder / "budgets")
    return lab.folder / "budgets" / files.example_budgets()[name].name


def evaluate(lab: Lab, data: Mapping[str, Any], path: Path | None, monte_carlo: bool) -> tuple[Shown, bool]:
    """With whether it rests on a simulated run."""
    from app.budgets.evaluation import MonteCarlo, evaluate_budget, is_simulated

    trials = MonteCarlo(trials=None) if monte_carlo else None
    folder = path.parent if path else lab.folder / "budgets"
    outcome = evaluate_budget(files.make_budget(data), folder, trials, lab=lab, path=path)
    return Shown.of(outcome), is_simulated(outcome)


def save(data: Mapping[str, Any], path: Path, like: Path | None) -> None:
    if path.name.lower() == "bench.toml":
        raise InputError(f"{path}: is a bench's file; choose another name")
    files.save_budget(files.make_budget(data), path, like)
