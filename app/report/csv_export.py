"""Exports every reading of a run to CSV, one to a row, whether or not the analysis uses it."""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.core import progress
from app.store.amendments import CORRECT_READING, amendments_of, excluded_steps
from app.store.database import Store
from app.store.history import DONE, reading_count, readings_of
from app.store.runs import Run
from app.store.schema import stamp

COLUMNS = ("seq", "time", "step", "attempt", "status", "role", "quantity", "value", "unit", "raw", "tags")
HEADER = (*COLUMNS, "corrected_value", "simulated", "run")
_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]+([eE][-+]?\d+)?$)")


def reading_rows(store: Store, run: Run) -> Iterator[list[Any]]:
    """Yield a row for each of the run's readings, with its cells in the order of `HEADER`."""
    amendments = amendments_of(store, run.id)
    excluded = excluded_steps(amendments)
    corrected = {int(each.target): each.value for each in amendments if each.kind == CORRECT_READING}
    count = reading_count(store, run.id)
    for reading in readings_of(store, run.id):
        progress.report(reading.seq / max(count, reading.seq))
        row = {name: getattr(reading, name) for name in COLUMNS}
        row |= {"time": stamp(reading.time), "tags": json.dumps(reading.tags, ensure_ascii=False)}
        if reading.status == DONE and reading.step in excluded:
            row["status"] = "excluded"
        yield [*row.values(), corrected.get(reading.seq), run.simulated, run.id]


def export(store: Store, run: Run, path: Path) -> None:
    """Write the run's readings to a UTF-8 CSV file."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER)
        writer.writerows(map(_as_text, row) for row in reading_rows(store, run))


def _as_text(cell: Any) -> Any:
    """Prefix an apostrophe to text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
