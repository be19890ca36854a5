"""JEOL's tables of a whole run: the summaries that the operator exports, and `net.qnt` with its fellows."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from drivers.epma.jeol_reports import LIMIT_KIND
from drivers.epma.records import MAX_TEXT_BYTES, Entry, Export, Printed, cation, number_at, species_of
from drivers.errors import FileError
from drivers.tables import Row
from drivers.tables.headers import NUMERIC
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

Cell = tuple[str, str, float]  # the quantity, the element or oxide, and the value


def find_summary(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows from a summary's title on; none if there is no summary."""
    titles = [row for row in rows[:20] if re.search(r"(?i)Group *:.*Sample *:", " ".join(row.cells))]
    for at, (number, cells) in enumerate(rows[:20]):
        if titles and number > titles[0].number and cells[0].lower() in ("point", "no."):
            return [titles[0], *rows[at:]]
    has_footer = any(row.cells[0].startswith("No. of data") for row in rows[-3:])
    if has_footer and rows[0].cells[0] == "Point" and any("(Mass%)" in cell for cell in rows[0].cells):
        return [Row(0, [""]), *rows]  # its title has been removed
    return []


def read_summary(path: Path, rows: Sequence[Row]) -> Export:
    title, headers = rows[0].cells[0], rows[1].cells
    only = next((unit for start, unit in _TITLES.items() if title.lower().startswith(start)), "")
    if headers[0].lower() == "no." and not only:
        raise FileError(
            f"{path}: a summary of {title!r} is not read; export mass per cent, or all quantities"
        )
    columns = {}
    for at, header in enumerate(headers):
        name, _, unit = header.removesuffix(")").partition("(")
        name = name if header == "Current" else species_of(name.replace(" ", ""))
        if header == "Current" or (name and (unit or only) in _RUN_TABLES):
            columns[at] = (unit or only, name)
    entries, unheaded = [], int("Total(D.L.)" not in headers)  # JEOL writes that total without its header
    comment, total = (
        next((at for at, header in enumerate(headers) if header.title() in names), None)
        for names in (("Comment",), ("Total(Mass%)", "Total" if only == "Mass%" else None))
    )
    _report_rest(
        path, rows, [each for at, each in enumerate(headers) if at not in (0, comment, total, *columns)]
    )
    for number, cells in rows[2:]:
        if cells[0].startswith(_FOOTERS) or cells[0] == "```" or cells == headers or cells == rows[0].cells:
            continue
        if not cells[0] and not any(map(NUMERIC.fullmatch, cells)):  # a remark
            continue
        slipped = not only and _filled(cells) - _filled(headers) not in (0, unheaded)
        if len(cells) <= max(columns, default=0) or slipped or not cells[0].isdigit():
            raise FileError(f"{path}, row {number}: does not fit the header; has its comment a comma?")
        found = [(*columns[at], number_at(path, f"row {number}, {headers[at]}", cells[at])) for at in columns]
        current = next((value for _, name, value in found if name == "Current"), None)
        name = (
            "" if comment is None else " ".join(filter(None, cells[comment : None if only else comment + 1]))
        )
        whole = (
            number_at(path, f"row {number}, Total", cells[total])
            if total and any(cells[total:][:1])
            else None
        )
        entries += [
            replace(each, sample=name, printed=replace(each.printed, total_wt_pct=whole))
            for each in _entries(
                str(cells[0]), [each for each in found if each[1] != "Current"], current, None
            )
        ]
    if not entries:
        raise FileError(f"{path}: holds no points")
    return Export(entries)


def _report_rest(path: Path, rows: Sequence[Row], headers: Sequence[str]) -> None:
    if footers := [row.number for row in rows if row.cells[0].startswith(_FOOTERS)]:
        pass_over(path, f"{listed('row', footers)} JEOL's statistics, and not used", harmless=True)
    if kinds := list(dict.fromkeys(each.removesuffix(")").rpartition("(")[2] for each in headers if each)):
        pass_over(path, f"the columns of {', '.join(kinds)} are not used", harmless=True)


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
