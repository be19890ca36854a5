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


def example_budgets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def find_budget(given: Path) -> Path:
    """A path, or an example's bare name. With `.toml` it is always the user's own file."""
    examples = example_budgets()
    if given.suffix or os.path.lexists(given) or len(given.parts) > 1:
        return given
    if given.name not in examples:
        raise InputError(f"there is no file or example {given}; {suggestion(given.name, list(examples))}")
    return examples[given.name]


def copy_examples(folder: Path) -> list[Path]:
    """The files written. One that is there already is left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        missing = [path for path in example_budgets().values() if not (folder / path.name).exists()]
        return [shutil.copyfile(path, folder / path.name) for path in missing]
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error


def make_budget(data: Any, origin: str = "budget") -> Budget:
    """From a file's tables, or a form's. Raises `SettingsError`, which has each problem's place."""
    return validate(Budget, data, origin)


def read_budget(path: Path) -> Budget:
    return make_budget(read_toml(path), str(path))


def save_budget(budget: Budget, path: Path, like: Path | None = None) -> None:
    """Keeps the comments and layout of the file that it replaces, or of `like` for a new name."""
    from app.core.toml_editing import toml_text

    earlier = ""
    with contextlib.suppress(*BAD_INPUT):  # no file yet, or not TOML
        parse_toml(text := read_toml_text(like or path), "")
        earlier = text
    write_text(path, toml_text(budget.model_dump(exclude_defaults=True), earlier, budget.model_dump()))
