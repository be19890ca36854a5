"""Reads and saves budget files, and finds the shipped examples."""

import contextlib
import os
import shutil
from pathlib import Path
from typing import Any

from app.budgets.schema import Budget
from app.core.atomic_write import write_text
from app.core.errors import BAD_INPUT, InputError
from app.core.settings import suggestion, validate
from app.core.tomlfile import parse_toml, read_toml, read_toml_text

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "budgets"
SPREADSHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def example_budgets() -> dict[str, Path]:
    """Return the paths of the shipped example budgets, by name."""
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def find_budget(given: Path) -> Path:
    """Return the path of a budget, given a path or an example's bare name.

    A name that ends in `.toml` is always the user's own file.
    """
    examples = example_budgets()
    if given.suffix or os.path.lexists(given) or len(given.parts) > 1:
        return given
    if given.name not in examples:
        raise InputError(f"there is no file or example {given}; {suggestion(given.name, list(examples))}")
    return examples[given.name]


def copy_examples(folder: Path) -> list[Path]:
    """Copy the example budgets into `folder`, and return the files written. Existing files are kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        missing = [path for path in example_budgets().values() if not (folder / path.name).exists()]
        return [shutil.copyfile(path, folder / path.name) for path in missing]
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error


def make_budget(data: Any, origin: str = "budget") -> Budget:
    """Validate the tables of a file or form, and return the budget.

    Raises `SettingsError`, which gives the location of each problem.
    """
    return validate(Budget, data, origin)


def is_spreadsheet(path: Path) -> bool:
    """Tell by its ending whether a budget file is a table."""
    return path.suffix.lower() in SPREADSHEETS


def chained_files(path: Path) -> dict[Path, Budget]:
    """Return a budget file and every other that it rests on, each with its content."""
    found, waiting = dict[Path, Budget](), [path.resolve()]
    while waiting:
        if (path := waiting.pop(0)) not in found:
            found[path] = read_budget(path)
            named = (each.file for each in found[path].inputs.values() if each.file)
            waiting += [(path.parent / name.replace("\\", "/")).resolve() for name in named]
    return found


def read_budget(path: Path) -> Budget:
    """Read and validate a budget file, which is TOML or a spreadsheet."""
    if is_spreadsheet(path):
        from app.budgets.spreadsheet import read_spreadsheet

        return read_spreadsheet(path)
    return make_budget(read_toml(path), str(path))


def save_budget(budget: Budget, path: Path, like: Path | None = None) -> None:
    """Write a budget to `path`, keeping the comments and layout of `like` or else of the file replaced."""
    from app.core.toml_editing import toml_text

    earlier, versions = "", [budget.model_dump(exclude_defaults=True), budget.model_dump()]
    with contextlib.suppress(*BAD_INPUT):  # no file yet, not TOML, or not a valid budget
        written = parse_toml(text := read_toml_text(like or path), "")
        earlier = text
        meant = make_budget(written).model_dump()
        versions = [_as_written(each, meant, written) for each in versions]
    write_text(path, toml_text(versions[0], earlier, versions[1]))


def _as_written(data: Any, meant: Any, written: Any) -> Any:
    """Return `data` with each unchanged value as the file spells it, such as "12 ppm" for 1.2e-5."""
    if not all(isinstance(each, dict) for each in (data, meant, written)):
        return written if data == meant and written is not None else data
    return {key: _as_written(value, meant.get(key), written.get(key)) for key, value in data.items()}
