"""JEOL's tables of a whole run: the summaries that the operator exports, and `net.qnt` with its fellows."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from drivers.epma.jeol_reports import LIMIT_KIND
from drivers.epma.records import (
    MAX_TEXT_BYTES,
    Entry,
    Export,
    Printed,
    cation,
    decimal_marks,
    number_at,
    species_of,
)
from drivers.epma.table_columns import is_summary
from drivers.errors import FileError
from drivers.tables import Row
from drivers.tables.headers import NUMERIC, key
from drivers.tables.table import MISSING
from drivers.tables.text import read_text
from drivers.tables.unused import listed, pass_over

_TITLES = {
    "weight percent": "Mass%",
    "mass percent": "Mass%",
    "detection limit": "D.L.",
    "counting error": "Error%",
}
_RUN_TABLES = {"Net": "net", "K-raw": "kraw", "Mass%": "wt", "Error%": "sigma", "D.L.": "dl"}
_FOOTERS = ("Minimum", "Maximum", "Average", "Sigma", "No. of data")
_POINT, _CURRENT, _WHOLE = ("point", "no."), "Current", re.compile(r"\d+([.,]0*)?")

Cell = tuple[str, str, float]  # the quantity, the element or oxide, and the value


@dataclass
class _Point:
    row: int
    name: str
    comment: str
    cells: list[Cell]
    total: float | None


def find_summary(rows: Sequence[Row]) -> Sequence[Row]:
    """Return the rows from a summary's title on, or none if there is no summary."""
    title = None
    for at, row in enumerate(rows[:20]):
        if title and _is_header(row):
            return [title, *rows[at:]]
        title = row if _is_title(row) else title
    has_footer = any(cell.startswith("No. of data") for row in rows[-3:] for cell in row.cells)
    if has_footer and _is_header(rows[0]) and any("(mass%)" in key(cell) for cell in rows[0].cells):
        return [Row(0, [""]), *rows]  # its title has been removed
    return []


def read_summary(path: Path, rows: Sequence[Row]) -> Export:
    """Read a summary's pages. Those of other quantities add to the points that have been read."""
    pages: list[tuple[Row, Row, list[Row]]] = []
    title = rows[0]
    for row in rows[1:]:
        if _is_title(row):
            title = row
        elif _is_header(row):
            pages.append((title, row, []))
        else:
            pages[-1][2].append(row)
    points: dict[tuple[str, str, str], _Point] = {}
    for title, header, body in pages:
        run = found[1] if (found := re.search(r"(?i)Sample *: *(\S*)", " ".join(title.cells))) else ""
        for point in _read_page(path, title, header.cells, body):
            same = points.setdefault((run, point.name, point.comment), point)
            if same is point:
                continue
            if {cell[:2] for cell in same.cells} & {cell[:2] for cell in point.cells}:
                raise FileError(f"{path}, row {point.row}: repeats the point of row {same.row}")
            same.cells += point.cells
            same.total = same.total or point.total
    entries, runs = [], {run for run, _, _ in points}
    for (run, _, _), point in points.items():
        current = next((value for _, name, value in point.cells if name == _CURRENT), None)
        name = f"{run}: {point.name}" if len(runs) > 1 else point.name
        entries += [
            replace(each, sample=point.comment, printed=replace(each.printed, total_wt_pct=point.total))
            for each in _entries(name, [each for each in point.cells if each[1] != _CURRENT], current, None)
        ]
    if not entries:
        raise FileError(f"{path}: holds no points")
    return Export(entries)


def _is_title(row: Row) -> bool:
    return bool(re.search(r"(?i)Group *:.*Sample *:", " ".join(row.cells)))


def _is_header(row: Row) -> bool:
    return any(key(cell) in _POINT for cell in row.cells) and not any(map(NUMERIC.fullmatch, row.cells))


def _read_page(path: Path, title: Row, headers: Sequence[str], body: Sequence[Row]) -> Iterator[_Point]:
    subject = next(filter(None, title.cells), "")
    only = next((unit for start, unit in _TITLES.items() if subject.lower().startswith(start)), "")
    keys = [key(each) for each in headers]
    point, comment, total = (
        next((at for at, each in enumerate(keys) if each in names), None)
        for names in (_POINT, ("comment",), ("total(mass%)", "total" if only == "Mass%" else None))
    )
    columns = _columns(headers, only, point)
    if not columns:
        raise FileError(
            f"{path}: a summary of {subject!r} is not read; export mass per cent, or all quantities"
        )
    others = (each for at, each in enumerate(headers) if each and at not in (point, comment, total, *columns))
    if kinds := list(dict.fromkeys(each.removesuffix(")").rpartition("(")[2] for each in others)):
        pass_over(path, f"the columns of {', '.join(kinds)} are not used", harmless=True)
    rows = _points_among(path, body, point or 0)
    # JEOL writes the total of the limits without its header, and leaves a comment's commas unquoted.
    unheaded = any(quantity == "D.L." for quantity, _ in columns.values()) and "total(d.l.)" not in keys
    is_last = comment == _filled(headers)
    marks, empty = decimal_marks(rows), []
    for number, cells in rows:
        slipped = not is_last and not only and _filled(cells) - _filled(headers) not in (0, unheaded)
        if len(cells) <= max(*columns, point or 0) or slipped or not _WHOLE.fullmatch(cells[point or 0]):
            raise FileError(f"{path}, row {number}: does not fit the header; has its comment a comma?")
        values = {
            at: number_at(
                path, f"row {number}, {headers[at]}", _bare(cells[at], only or headers[at]), marks[at]
            )
            for at in (*columns, total)
            if at is not None and at < len(cells) and cells[at] not in MISSING
        }
        empty += [number] * bool(columns.keys() - values.keys())
        words = [] if comment is None else cells[comment : None if is_last else comment + 1]
        yield _Point(
            number,
            re.split("[.,]", cells[point or 0])[0],
            " ".join(" ".join(words).split()),
            [(*columns[at], values[at]) for at in columns if at in values],
            None if total is None else values.get(total),
        )
    if empty:
        pass_over(path, f"empty cells are left out; {listed('row', empty)} incomplete")


def _bare(cell: str, quantity: str) -> str:
    """Return a cell less the % that its quantity has too."""
    return cell[:-1] if cell.endswith("%") and "%" in quantity else cell


def _columns(headers: Sequence[str], only: str, point: int | None) -> dict[int, tuple[str, str]]:
    """Return the quantity and the element or oxide of each column that is read."""
    columns, quantities = {}, {key(each): each for each in _RUN_TABLES}
    for at, header in enumerate(headers):
        name, _, unit = unicodedata.normalize("NFKC", header).removesuffix(")").partition("(")
        quantity, species = quantities.get(key(unit or only)), species_of(name.replace(" ", ""))
        if key(header) == key(_CURRENT):
            columns[at] = "", _CURRENT
        elif quantity and species and at != point:  # No. is no oxide of nitrogen
            columns[at] = quantity, species
    return columns


def _points_among(path: Path, rows: Sequence[Row], point: int) -> list[Row]:
    """Return the rows less JEOL's statistics, the user's own, and remarks."""
    points, footers, notes = [], [], []
    for row in rows:
        label = row.cells[point] if point < len(row.cells) else ""
        if label.startswith(_FOOTERS) or any(cell.startswith(_FOOTERS[-1]) for cell in row.cells):
            footers.append(row.number)
        elif is_summary(label) or not any(map(NUMERIC.fullmatch, row.cells)):
            notes.append(row.number)
        else:
            points.append(row)
    if footers:
        pass_over(path, f"{listed('row', footers)} JEOL's statistics, and not used", harmless=True)
    if notes:
        pass_over(path, f"{listed('row', notes)} taken as statistics or notes, and not used")
    return points


def has_run_tables(folder: Path) -> bool:
    return all((folder / name).is_file() for name in ("net.qnt", "elint.qnt", "mes.qnt"))


def read_run_tables(folder: Path) -> Export:
    """For a run folder that has lost its points' folders, and with them the raw counts."""
    beams, elements = _run_table(folder / "mes.qnt"), _run_table(folder / "elint.qnt")
    oxides = _run_table(folder / "elem.qnt") if (folder / "elem.qnt").is_file() else elements
    stage = _run_table(folder / "stg.qnt") if (folder / "stg.qnt").is_file() else {}
    cells: dict[str, list[Cell]] = defaultdict(list)
    for quantity, stem in _RUN_TABLES.items():
        path = folder / f"{stem}.qnt"
        for point, words in (_run_table(path) if path.is_file() else {}).items():
            names = (oxides if quantity in ("Mass%", "K-raw") else elements).get(point, [])[1:]
            if not names or len(words) <= len(names) or len(beams.get(point, ())) < 2:
                raise FileError(f"{path}, point {point}: does not match the run's other tables")
            values = [number_at(path, f"point {point}", word) for word in words[1 : len(names) + 1]]
            cells[point] += [(quantity, name, value) for name, value in zip(names, values, strict=True)]
    entries = []
    for point, found in cells.items():
        kv, amperes = (number_at(folder / "mes.qnt", f"point {point}", word) for word in beams[point][:2])
        comment = re.search(r'"([^"]*)"$', " ".join(stage.get(point, ())))
        name = comment[1].strip() if comment else ""
        entries += [replace(each, sample=name) for each in _entries(point, found, 1e9 * amperes, kv)]
    return Export(entries)


def _filled(cells: Sequence[str]) -> int:
    return max(at for at, cell in enumerate(cells) if cell)


def _run_table(path: Path) -> Mapping[str, list[str]]:
    text = re.sub(r"E-0(\d\d)\b", r"E-\1", read_text(path, MAX_TEXT_BYTES, strict=False))
    return {words[0]: words[1:] for words in map(str.split, text.split("\n")) if words}


def _entries(
    point: str, cells: Sequence[Cell], current_na: float | None, beam_kv: float | None
) -> list[Entry]:
    figures: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    species, seen = {}, Counter[tuple[str, str]]()
    for quantity, name, value in cells:
        element = cation(name)
        seen[quantity, element] += 1
        figures[element, seen[quantity, element]][quantity] = value
        if name != element:
            species[element] = name
    entries = []
    for (element, measurement), found in figures.items():
        per_microampere, error, k = found.get("Net"), found.get("Error%"), found.get("K-raw")
        printed = Printed(
            per_microampere * current_na / 1000 if per_microampere is not None and current_na else None,
            0.05,
            error / 100 if error and error != 100 else None,  # 100 marks a net rate of zero or less
            None if k is None else k / 100,
            found.get("Mass%"),
            found.get("D.L."),
            LIMIT_KIND,
        )
        entries.append(
            Entry(
                point,
                element,
                measurement=measurement,
                species=species.get(element, ""),
                beam_kv=beam_kv,
                current_na=current_na,
                printed=printed,
            )
        )
    return entries
