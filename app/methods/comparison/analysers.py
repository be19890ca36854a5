"""The analyser behind `metrobench analyse comparison`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.engine.method import Analyser
from app.methods.comparison.options import TableOptions
from drivers.errors import FileError

MAX_SNIFFED_BYTES = 5_000_000


def analyse(paths: Sequence[Path], options: TableOptions) -> Outcome:
    """Analyse one table of readings."""
    from app.methods.comparison.files import analyse_table

    if len(paths) != 1:
        raise InputError("give one table of readings; a procedure goes after --procedure")
    return analyse_table(paths[0], options)


def describe(paths: Sequence[Path], options: TableOptions) -> dict[str, Any]:
    """Return what the procedure says for a certificate."""
    from app.methods.comparison import files

    return files.describe(options)


def is_comparison(path: Path) -> bool:
    """Return whether the file is a table of reference values and indications."""
    from app.methods.comparison.table import REFERENCE, indicated_columns, open_table

    try:
        if path.stat().st_size > MAX_SNIFFED_BYTES:
            return False
        table = open_table(path)
        return bool(table.find(*REFERENCE) and indicated_columns(table))
    except (FileError, OSError):
        return False


ANALYSERS = (
    Analyser(
        "comparison",
        "An instrument's errors from a table of its readings and a reference's",
        TableOptions,
        analyse,
        is_comparison,
        describe,
        title="Comparison with a reference",
    ),
)
