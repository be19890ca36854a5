"""Exports a run as an Excel workbook of results, budgets, tables and readings, with unrounded numbers."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from analysis.outcome import Outcome
from app.report.certificate import Certificate, banners
from app.report.csv_export import HEADER, reading_rows
from app.report.data import ReportData, report_data_of
from app.report.formatting import printable
from app.store.analyses import find_analysis
from app.store.database import Store
from app.store.runs import Run

MAX_ROWS = 1_048_575  # Excel's limit, less the heading
RESULT_COLUMNS = ("name", "quantity", "value", "unit", "u", "dof", "k", "U", "coverage")
BUDGET_COLUMNS = ("value", "u", "unit", "distribution", "sensitivity", "contribution", "dof", "share")
_FORMULA_SIGNS = ("=", "+", "-", "@")
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss.000"
_ESCAPE_LOOKALIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet would read _x0041_ as A


def export(store: Store, run: Run, path: Path) -> None:
    """Write a run's workbook. That of an unfinished run has only its details and its readings."""
    analysed = find_analysis(store, run) is not None
    report = (
        report_data_of(store, run)
        if analysed
        else ReportData(Outcome(run.title), run, procedure=run.procedure)
    )
    book = Workbook(write_only=True)
    with path.open("wb") as file:
        _add_sheets(book, "Run", ("about", "this run"), _about(report, run))
        if analysed:
            _add_outcome(book, report.outcome)
        _add_sheets(book, "Readings", HEADER, map(_with_time, reading_rows(store, run)))
        book.save(file)


def export_outcome(outcome: Outcome, path: Path) -> None:
    """Write the workbook of an outcome that is not a run."""
    about = [("title", outcome.title), ("method", outcome.method), ("decision rule", outcome.decision_rule)]
    about += [*outcome.conditions.items(), *(("warning", each) for each in outcome.warnings)]
    about += [("assumed", each) for each in outcome.assumed]
    book = Workbook(write_only=True)
    with path.open("wb") as file:
        _add_sheets(book, "About", ("about", "these results"), (each for each in about if each[1]))
        _add_outcome(book, outcome)
        book.save(file)


def _about(report: ReportData, run: Run) -> Iterator[tuple[str, Any]]:
    outcome = report.outcome
    yield from ((each.word, each.reason) for each in banners(report))
    yield from {"title": outcome.title, "run": run.id, "number": run.number, "status": run.status}.items()
    yield from (("started (UTC)", _time(run.started)), ("ended (UTC)", _time(run.ended)))
    if report.analysis:
        yield from (("certificate", Certificate.of(report).number), ("Metrobench", report.analysis.version))
    stated = {key: report.stated(key) for key in ("operator", "customer", "item")}
    stated |= {"laboratory": report.laboratory.name, "decision rule": outcome.decision_rule}
    yield from ((key, text) for key, text in stated.items() if text)
    yield from outcome.conditions.items()
    yield from (("warning", each) for each in outcome.warnings)
    yield from (("assumed", each) for each in outcome.assumed)


def _add_outcome(book: Workbook, outcome: Outcome) -> None:
    truth = ["truth"] if any(each.truth is not None for each in outcome.results) else []
    columns = [*RESULT_COLUMNS, *truth]
    _add_sheets(
        book, "Results", columns, ([getattr(each, key) for key in columns] for each in outcome.results)
    )
    lines = (
        [result.name, line.name, *(getattr(line, key) for key in BUDGET_COLUMNS), result.unit]
        for result in outcome.results
        for line in result.budget
    )
    _add_sheets(book, "Budgets", ("result", "source", *BUDGET_COLUMNS, "result_unit"), lines)
    checks = ((each.name, each.passed, each.detail, each.kind) for each in outcome.checks)
    _add_sheets(book, "Checks", ("name", "passed", "detail", "kind"), checks)
    for name, rows in outcome.tables.items():
        if keys := list(dict.fromkeys(key for row in rows for key in row)):
            _add_sheets(book, f"Table {name}", keys, ([row.get(key) for key in keys] for row in rows))


def _add_sheets(book: Workbook, name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Add a table to the workbook, continuing on further sheets if it has too many rows for one."""
    rest = iter(rows)
    first = list(itertools.islice(rest, min(50, MAX_ROWS)))
    while True:
        sheet = _new_sheet(book, name, headings, first)
        for row in itertools.chain(first, itertools.islice(rest, MAX_ROWS - len(first))):
            sheet.append([_cell(sheet, each) for each in row])
        if not (first := list(itertools.islice(rest, 1))):
            return


def _new_sheet(book: Workbook, name: str, headings: Sequence[str], sample: Sequence[Sequence[Any]]) -> Any:
    name = re.sub(r"[\\/*?:\[\]']", " ", printable(name))[:27].strip()
    taken = {each.lower() for each in book.sheetnames}
    names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
    sheet = book.create_sheet(next(each for each in names if each.lower() not in taken))
    sheet.freeze_panes = "A2"
    for index, column in enumerate(zip(headings, *sample, strict=True), 1):
        sheet.column_dimensions[get_column_letter(index)].width = min(
            max(len(str(each)) for each in column) + 2, 70
        )
    cells = [_text_cell(sheet, each) for each in headings]
    for cell in cells:
        cell.font = Font(bold=True)
    sheet.append(cells)
    return sheet


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return (
            _text_cell(sheet, value) if value.startswith((*_FORMULA_SIGNS, "#")) else _escaped(value) or None
        )
    if isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = _TIME_FORMAT
        return cell
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _escaped(text: str) -> str:
    return _ESCAPE_LOOKALIKE.sub("_x005F_", printable(text))


def _text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _escaped(text))
    cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    if text.startswith(_FORMULA_SIGNS):
        cell.quotePrefix = True  # so that it stays text when it is edited
    return cell


def _with_time(row: list[Any]) -> list[Any]:
    row[HEADER.index("time")] = _time(row[HEADER.index("time")])
    return row


def _time(stamp: str | None) -> datetime | None:
    """Return a timestamp as a naive UTC time, since a spreadsheet's times have no zone."""
    return datetime.fromisoformat(stamp).replace(tzinfo=None) if stamp else None
