"""Count logs: a time, then each spectrometer's rate."""

import re
from collections.abc import Sequence
from pathlib import Path

from drivers.epma.records import Entry, Export, Printed
from drivers.tables import Row, read_table

_RATE = re.compile(r"(?i)Counting[_ ](\w+) ?[(（]c/s[)）]")


def is_count_log(rows: Sequence[Row]) -> bool:
    return any(_RATE.fullmatch(cell) for row in rows[:10] for cell in row.cells)


def read_count_log(path: Path, sheet: str | None = None) -> Export:
    """Rows are numbered: the times are to the second only, and their day and month are ambiguous."""
    entries = []
    for column in read_table(path, ["Time", *(f"Counting_Sp{n}" for n in range(1, 9))], sheet).columns:
        if match := _RATE.fullmatch(column.header):
            rates = enumerate(column.numbers(), 1)
            entries += [
                Entry(str(number), match[1].capitalize(), printed=Printed(rate)) for number, rate in rates
            ]
    return Export(entries, is_log=True)
