"""From a file to a `Table`: which sheet, which row is the header, and which rows are data."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from analysis.units import spell_unit
from drivers.errors import FileError
from drivers.tables import unused
from drivers.tables.delimited import ALIGNED, SPACES
from drivers.tables.grid import MAX_CELLS, Grid, Row, read_grid
from drivers.tables.headers import NUMERIC, find_header, is_common_unit, key, split_header
from drivers.tables.numbers import Marks
from drivers.tables.table import MISSING, Column, Table

_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "stdev", "stddev", "summe", "mittelwert"}


def read_table(
    path: Path, expected: Sequence[str] = (), sheet: str | None = None, summaries: bool = False
) -> Table:
    """`expected` names columns that the table may have; the row that holds most of them is the header.

    A closing row such as Mean is refused, unless the caller deals with `summaries` itself.
    """
    grid = read_grid(path, expected, sheet)
    rows = _choose_sheet(path, grid, expected)
    start, _ = find_header([row.cells for row in rows[:1000]], expected)
    if len(rows) < start + 2:
        raise FileError(f"{path}: needs a header row and at least one row of data")
    headers = rows[start].cells
    headers = headers[: max(at for at, header in enumerate(headers) if header) + 1]
    data = _data_rows(path, headers, rows[start + 1 :])
    body = _fit(path, headers, data, grid.separator)
    names = [split_header(header) for header in headers]
    if len(body) > 1 and _is_units_row(body[0], body[1]):
        names = _with_units(path, names, body.pop(0))
    if not body:
        raise FileError(f"{path}: needs a header row and at least one row of data")
    if not summaries:
        _refuse_summary(path, body)
    marks = Marks.of(cell for row in body for cell in row.cells)
    numbers = [row.number for row in body]
    columns = [
        Column(path, header, *names[at], [row.cells[at] for row in body], numbers, marks, grid.separator)
        for at, header in enumerate(headers)
        if header
    ]
    filled = [each.header for each in columns if not MISSING.issuperset(each.cells)]
    unused.offer(path, filled, list(_skipped(grid, rows, start, data)))
    return Table(path, columns)


def _skipped(grid: Grid, rows: list[Row], start: int, data: list[Row]) -> Iterator[tuple[str, bool]]:
    """Yield a phrase for each part of the file that is not in the table, and whether it is harmless."""
    headers, above = rows[start].cells, rows[:start]
    if others := [repr(name) for name, its in grid.sheets.items() if its and its is not rows]:
        yield f"{unused.listed('sheet', others)} not read", False
    # A title can hold a number or a date, but seldom as many cells as the table.
    wide = max(2, sum(map(bool, headers)) - 1)
    like_data = [
        row.number
        for row in above
        if sum(map(bool, row.cells)) >= wide and any(map(NUMERIC.fullmatch, row.cells))
    ]
    if like_data:
        yield f"{unused.listed('row', like_data)} above the header, and not used", False
    if titles := [row.number for row in above if row.number not in like_data]:
        yield f"{unused.listed('row', titles)} taken as a title", True
    kept = {row.number for row in data}
    if comments := [
        row.number for row in rows[start + 1 :] if row.number not in kept and row.cells[0].startswith("#")
    ]:
        yield f"{unused.listed('row', comments)} taken as a comment", True
    named = {at for at, header in enumerate(headers) if header}
    if unnamed := {at + 1 for row in data for at, cell in enumerate(row.cells) if cell and at not in named}:
        yield f"{unused.listed('column', sorted(unnamed))} without a header, and not used", False


def _choose_sheet(path: Path, grid: Grid, expected: Sequence[str]) -> list[Row]:
    def score(rows: list[Row]) -> tuple[int, bool]:
        top = [row.cells for row in rows[:1000]]
        return find_header(top, expected)[1], any(NUMERIC.fullmatch(cell) for row in top for cell in row)

    scores = {name: score(rows) for name, rows in grid.sheets.items() if rows}
    best = [name for name in scores if scores[name] == max(scores.values())]
    if len(best) > 1:
        raise FileError(
            f"{path}: sheets {best[0]!r} and {best[1]!r} could each be the table; "
            "save the one that you mean as a file of its own"
        )
    return grid.sheets[best[0]] if best else []


def _data_rows(path: Path, headers: list[str], rows: list[Row]) -> list[Row]:
    """Without comments, rules, and the header where joined files repeat it."""
    all_hashed = all(row.cells[0].startswith("#") for row in rows)
    kept = []
    for row in rows:
        first = row.cells[0]
        if row.cells[: len(headers)] == headers:
            continue
        if re.fullmatch(r"```|[-=:]+", "".join(row.cells)):
            continue
        if first.startswith("#") and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", first):
            if not any(NUMERIC.fullmatch(cell) for cell in row.cells):
                continue
            if not all_hashed:
                raise FileError(
                    f"{path}, row {row.number}: could be data or a comment; remove the row or its #"
                )
        kept.append(row)
    return kept


def _fit(path: Path, headers: list[str], rows: list[Row], separator: str) -> list[Row]:
    """Every row at the header's width. In text, a row of another width may have slipped sideways."""
    width = len(headers)
    if width * len(rows) > MAX_CELLS:
        raise FileError(f"{path}: is over the limit of {MAX_CELLS} cells")
    needed = width if separator in (ALIGNED, SPACES) else _last_numeric(rows[:1000], width)
    for number, cells in rows if separator else ():
        if any(cells[width:]) or len(cells) < needed:
            advice = "; a decimal comma needs semicolons between the cells"
            raise FileError(
                f"{path}, row {number}: has {len(cells)} cells under {width} headers"
                + (advice if separator == "," and len(cells) > width else "")
            )
    fitted = (Row(number, cells[:width] + [""] * (width - len(cells))) for number, cells in rows)
    return [row for row in fitted if any(row.cells)]


def _last_numeric(rows: list[Row], width: int) -> int:
    places = (at for row in rows for at, cell in enumerate(row.cells[:width], 1) if NUMERIC.fullmatch(cell))
    return max(places, default=0)


def _is_units_row(row: Row, below: Row) -> bool:
    units = [(cell, under) for cell, under in zip(row.cells, below.cells, strict=True) if cell.strip("-[]()")]
    return bool(units) and all(
        NUMERIC.fullmatch(under) and (is_common_unit(cell) or re.fullmatch(r"\(\D.*\)|\[\D.*\]", cell))
        for cell, under in units
    )


def _with_units(path: Path, names: list[tuple[str, str]], row: Row) -> list[tuple[str, str]]:
    merged = []
    for (name, unit), cell in zip(names, row.cells, strict=True):
        below = spell_unit(cell.strip("-[]()"))
        if unit and below and unit != below and not (below == "%" and unit.endswith("%")):  # as of Mass%
            raise FileError(f"{path}, row {row.number}, column {name!r}: is in both {unit} and {below}")
        merged.append((name, unit or below))
    return merged


def _refuse_summary(path: Path, rows: list[Row]) -> None:
    for row in rows[1:][-4:]:
        at, label = next((at, cell) for at, cell in enumerate(row.cells) if cell)
        if key(label).strip(":.") in _SUMMARIES and sum(each.cells[at] == label for each in rows) == 1:
            raise FileError(f"{path}, row {row.number}: {label!r} looks like a summary, not data; remove it")
