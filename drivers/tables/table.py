"""A table's cells, kept as text until a column is asked for as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from analysis.units import spell_unit
from drivers.errors import FileError
from drivers.tables import unused
from drivers.tables.headers import key
from drivers.tables.numbers import Marks, Stored, decimal_mark, parse_number
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS
from drivers.tables.workbook import DATE, LONG, UNCALCULATED

__all__ = ["Column", "Table", "key"]

MISSING = frozenset(["", "NA", "n/a", "N/A", "n.a.", "N.A.", "NaN", "nan", "NAN"])  # not Na, which is sodium
_SHORTENED = re.compile(r"\d[.,]\d+E\+(?:1[1-9]|2\d)")  # a long id, after a spreadsheet has saved it


@dataclass(frozen=True)
class Column:
    path: Path
    header: str  # as written
    name: str  # the header without its unit
    unit: str  # from `mass (mg)` or `mass / mg`, with µ as u; empty if there is none
    cells: Sequence[str]
    rows: Sequence[int]  # of each cell in the file, from 1
    _marks: Marks = field(default_factory=Marks)  # of the whole table
    _separator: str = ""

    def error(self, index: int, cause: str) -> FileError:
        return FileError(f"{self.path}, row {self.rows[index]}, column {self.header!r}: {cause}")

    def mark_used(self) -> None:
        """Count the column as used, for a reader that takes it from `Table.columns` and reads `cells`."""
        unused.use(self.path, self.header)

    def texts(self, dates: bool = False) -> list[str]:
        """Identifiers; none may be empty. A spreadsheet turns `1-2` into a date, so dates need leave."""
        self.mark_used()
        for index, cell in enumerate(self.cells):
            if not cell:
                raise self.error(index, "the cell is empty")
            if UNKNOWN_LETTER in cell:
                raise self.error(index, UNKNOWN_LETTERS)
            if re.search(r"[\0-\x1f]|^#(?:N/A|[A-Z/0]+[!?])$", cell):
                raise self.error(index, f"{cell[:60]!r} is not a name on one line")
            doubt = cell.doubt if isinstance(cell, Stored) else LONG if _SHORTENED.fullmatch(cell) else ""
            if doubt and not (dates and doubt == DATE):
                raise self.error(index, f"{cell!r} may not be what was typed: {doubt}")
        return [str.__str__(cell) for cell in self.cells]

    def numbers(self) -> list[float]:
        values = self.optional_numbers()
        if None in values:
            cell = self.cells[at := values.index(None)]
            raise self.error(
                at, f"{cell!r} is not a number, and one is needed here" if cell else "the cell is empty"
            )
        return [value for value in values if value is not None]

    def optional_numbers(self) -> list[float | None]:
        """Return the numbers, with None for a missing value: an empty cell, NA, n/a or NaN."""
        cells = ["" if cell in MISSING else self._without_unit(cell) for cell in self.cells]
        mark = decimal_mark(cells, self._marks, self._separator)
        values: list[float | None] = []
        for index, cell in enumerate(cells):
            try:
                values.append(parse_number(cell, mark) if cell else None)
            except ValueError as error:
                if isinstance(cell, Stored) and cell.doubt == DATE:
                    raise self.error(index, f"the spreadsheet holds a date ({cell}), not a number") from None
                if isinstance(cell, Stored) and cell.doubt == UNCALCULATED:
                    raise self.error(index, UNCALCULATED) from None
                raise self.error(index, str(error)) from None
        self.mark_used()
        return values

    def _without_unit(self, cell: str) -> str:
        """`1.5 mg` is a number under a header in mg, and under no other."""
        if not cell or cell[-1].isdigit():
            return cell
        percent = "%" in self.header or key(self.name).endswith(("pct", "percent"))
        unit = "%" if percent and cell.endswith("%") else self.unit
        if unit and len(cell) > len(unit) and spell_unit(cell[-len(unit) :]) == unit:
            bare = cell[: -len(unit)].rstrip()
            return bare if bare[-1:].isdigit() else cell
        return cell


@dataclass(frozen=True)
class Table:
    path: Path
    columns: Sequence[Column]

    def find(self, *names: str) -> Column | None:
        """The column called by any of `names`, if there is one. It then counts as used."""
        found = [column for column in self.columns if key(column.name) in map(key, names)]
        found = found or [column for column in self.columns if key(column.header) in map(key, names)]
        if len(found) > 1:
            raise FileError(f"{self.path}: columns {found[0].header!r} and {found[1].header!r} mean the same")
        if not found:
            return None
        found[0].mark_used()
        return found[0]

    def column(self, *names: str) -> Column:
        if found := self.find(*names):
            return found
        headers = ", ".join(repr(column.header) for column in self.columns[:30])
        raise FileError(f"{self.path}: has no column {names[0]!r}; its columns are {headers}")
