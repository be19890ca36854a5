"""Tells a microprobe's exports apart by their content, and reads them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from drivers.epma import calczaf, cameca, count_log, jeol_points, jeol_reports, jeol_summaries
from drivers.epma.cameca_blocks import other_quantity, with_labels_first
from drivers.epma.plain_table import EXPECTED, read_plain
from drivers.epma.records import Export
from drivers.errors import FileError
from drivers.tables import Row, read_rows
from drivers.tables.delimited import ALIGNED, SPACES
from drivers.tables.grid import read_grid
from drivers.tables.text import read_bytes, read_text
from drivers.tables.unused import listed, pass_over
from drivers.tables.workbook import is_workbook

_COMMA_TITLE = re.compile(r"Group *:[^,\n]*, *Sample *:")
_MARKS = re.compile(
    rb"\$XM_|DataSet/Point|Element Peak\(mm\)|Group *:.*Sample *:|"
    rb"Peak \(cts\)|Pk-Bg \(cps\)|Counting_Sp|peak_counts|"
    rb'"[A-Za-z]{1,2}", *"[KLMklm][ab]"'
)


def read_export(path: Path, sheet: str | None = None, deviation_sigmas: float = 3.0) -> Export:
    """A file, or a JEOL folder. `deviation_sigmas` is for PeakSight's `StdDev wt%`."""
    if path.is_dir():
        return _read_folder(path)
    if path.suffix.lower() == ".qtidat":
        raise FileError(f"{path}: PeakSight's binary files are not read; export a table from PeakSight")
    if not is_workbook(read_bytes(path)) and (export := _read_text(path)):
        return export
    sheets, separator = read_grid(path, sheet=sheet)
    if separator in (SPACES, ALIGNED):  # those of a title or a banner can outnumber a short table's commas
        sheets = read_grid(path, EXPECTED, sheet).sheets
    sheets = {name: _without_margin(rows) for name, rows in sheets.items() if rows}
    if cameca.is_peaksight(ordered := {name: with_labels_first(rows) for name, rows in sheets.items()}):
        return cameca.read_peaksight(path, ordered, deviation_sigmas)
    for name, rows in sheets.items():
        if export := _read_sheet(path, rows):
            if others := [repr(each) for each in sheets if each != name]:
                pass_over(path, f"{listed('sheet', others)} not read; --sheet picks one")
            return export
    if any(map(count_log.is_count_log, sheets.values())):
        return count_log.read_count_log(path, sheet)
    if banner := other_quantity(next(iter(sheets.values()), [])):
        raise FileError(
            f"{path}: the banner {banner!r} says that this is no table of wt%, but its points are not "
            "labelled as PeakSight or JEOL labels them; export it again"
        )
    return read_plain(path, sheet)


def looks_like_export(path: Path) -> bool:
    """A quick guess, from the start of a file."""
    try:
        if path.is_dir():
            return bool(jeol_points.point_files(path)) or jeol_summaries.has_run_tables(path)
        with path.open("rb") as file:
            return bool(_MARKS.search(file.read(4096))) or path.suffix.lower() in (".qnt", ".wt")
    except (OSError, FileError):
        return False


def combine(named: Sequence[tuple[str, Export]]) -> Export:
    """Each name becomes the region of its export's points, ahead of any regions that it has itself."""
    if len({export.is_log for _, export in named}) > 1:
        raise FileError("count logs cannot be analysed together with other files")
    entries, rules = [], {}
    for name, export in named:

        def within(region: str, name: str = name) -> str:
            return f"{name}: {region}" if name and region else name or region

        entries += [replace(entry, region=within(entry.region)) for entry in export.entries]
        rules.update({(within(region), point): each for (region, point), each in export.rules.items()})
    return Export(
        entries,
        rules,
        [each for _, export in named for each in export.known],
        list(dict.fromkeys(note for _, export in named for note in export.notes)),
        named[0][1].is_log,
        max(export.sheets for _, export in named),
        list(dict.fromkeys(each for _, export in named for each in export.assumed)),
    )


def as_points(named: Sequence[tuple[str, Export]]) -> Export:
    """Exports of one point each, as the points of one region. Names tell apart those that share a number."""
    counts = Counter(_point_of(export) for _, export in named)
    renamed = []
    for name, export in named:
        if counts[_point_of(export)] > 1:
            entries = [replace(entry, point=name) for entry in export.entries]
            rules = {(region, name): each for (region, _), each in export.rules.items()}
            export = replace(export, entries=entries, rules=rules)
        renamed.append(("", export))
    return combine(renamed)


def is_one_point(export: Export) -> bool:
    return len({(entry.region, entry.point) for entry in export.entries}) == 1


def _point_of(export: Export) -> tuple[bool, str]:
    return export.entries[0].on_standard, export.entries[0].point


def _without_margin(rows: Sequence[Row]) -> list[Row]:
    """Return the rows less the empty columns on their left."""
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    return [Row(number, cells[margin:]) for number, cells in rows]


def _read_sheet(path: Path, rows: Sequence[Row]) -> Export | None:
    """Read one of JEOL's or CalcZAF's tables, if the rows hold any."""
    if summary := jeol_summaries.find_summary(rows):
        return jeol_summaries.read_summary(path, summary)
    if calczaf.is_results(rows):
        return calczaf.read_results(path, rows)
    for find, read in (
        (calczaf.find_input, calczaf.read_input_rows),
        (calczaf.find_binaries, calczaf.read_binary_rows),
    ):
        if (start := find(rows)) is not None:
            if titles := [row.number for row in rows[:start]]:
                pass_over(path, f"{listed('row', titles)} taken as a title", harmless=True)
            return read(path, rows[start:])
    return None


def _read_text(path: Path) -> Export | None:
    """The formats that are not tables."""
    text = read_text(path, strict=False)
    if re.search(r"^\s*\$XM_", text[:10_000], re.MULTILINE):
        return jeol_points.read_point(path)
    is_report = "Element Peak(mm)" in text or "Standard Intensity of WDS" in text
    if is_report and path.name in ("1.wt", "1.cor") and jeol_points.point_files(path.parent):
        return _read_folder(path.parent)  # the counts beside it say more
    if is_report:
        return jeol_reports.read_report(path)
    if path.suffix.lower() == ".qnt" and jeol_summaries.has_run_tables(path.parent):
        return jeol_summaries.read_run_tables(path.parent)
    if _COMMA_TITLE.search(text[:2000]) and (
        rows := jeol_summaries.find_summary(read_rows(path, separator=","))
    ):
        return jeol_summaries.read_summary(path, rows)  # its padding could be taken for the separator
    if calczaf.is_input(text):
        return calczaf.read_input(path, text)
    return calczaf.read_binaries(path, text) if calczaf.is_binaries(text) else None


def _read_folder(folder: Path) -> Export:
    runs: dict[str, list[tuple[str, Export]]] = {}
    for file in jeol_points.point_files(folder):
        parts = file.relative_to(folder).parts
        name = parts[-2] if len(parts) > 1 else file.stem
        runs.setdefault(parts[0] if len(parts) > 2 else "", []).append((name, jeol_points.read_point(file)))
    if runs:
        return combine([(run, as_points(points)) for run, points in runs.items()])
    if jeol_summaries.has_run_tables(folder):
        return jeol_summaries.read_run_tables(folder)
    raise FileError(
        f"{folder}: holds no JEOL data001.qnt, data001.std or net.qnt; name other files one by one"
    )
