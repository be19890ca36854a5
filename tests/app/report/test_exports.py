import csv
from datetime import UTC, datetime, timedelta

import pytest
from python_calamine import CalamineWorkbook

from app.report import xlsx_export
from app.report.formats import write_export
from app.store import runs
from app.store.amendments import CORRECT_READING, EXCLUDE, Amendment, add_amendment
from app.store.journal import Journal
from drivers.readings import Measurement

START = datetime(2026, 3, 1, 22, tzinfo=UTC)


def take_readings(lab, run):
    journal = Journal(lab.store, run)
    for index, status in enumerate(("abandoned", "done", "done", "done", "done")):
        time = START + timedelta(seconds=index / 4)
        journal.begin_attempt(time, f"step {index}")
        journal.add_reading(time, "meter", Measurement("level", 0.1 * index, "V", "raw"), {"side": "A"})
        journal.end_attempt(time, status)
    journal.close()
    add_amendment(lab.store, run.id, Amendment(EXCLUDE, "step 1", "QA", "draught"))
    add_amendment(lab.store, run.id, Amendment(CORRECT_READING, "3", "QA", "mistyped", 0.25))


@pytest.fixture
def workbook(lab, tmp_path):
    """Read by another library than the one that wrote it."""

    def workbook(run):
        write_export(lab.store, run, tmp_path / "run.xlsx")
        book = CalamineWorkbook.from_path(tmp_path / "run.xlsx")
        sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
        return {
            name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in sheets.items()
        }

    return workbook


def test_csv_has_every_reading_exactly_with_its_standing(filed, lab, tmp_path):
    run = filed().run
    take_readings(lab, run)
    write_export(lab.store, run, tmp_path / "run.csv")
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text(encoding="utf-8").splitlines()))
    assert [(int(row["seq"]), float(row["value"])) for row in rows] == [(n + 1, 0.1 * n) for n in range(5)]
    assert [row["status"] for row in rows] == ["abandoned", "excluded", "done", "done", "done"]
    assert [row["corrected_value"] for row in rows] == ["", "", "0.25", "", ""]


def test_a_workbook_holds_numbers_as_numbers(filed, lab, workbook):
    report = filed(simulated=True, tables={"levels": [{"s_r": 1.25, "s_R": 2.5}, {"s_r": None, "s_R": 3}]})
    take_readings(lab, report.run)
    book = workbook(report.run)
    assert book["Run"][0]["about"] == "SIMULATED"
    (result,), (line,) = book["Results"], book["Budgets"]
    assert [result[key] for key in ("value", "u", "dof", "k", "U")] == [
        100.000123456,
        4.4e-5,
        17.3,
        2.158,
        9.4952e-5,
    ]
    assert (line["source"], line["contribution"], line["dof"]) == ("reference", 2.5e-5, "")
    assert book["Checks"] == [
        {"name": "Scatter", "passed": True, "detail": "within limits", "kind": "measurement"}
    ]
    assert book["Table levels"] == [{"s_r": 1.25, "s_R": 2.5}, {"s_r": "", "s_R": 3}]
    assert [row["value"] for row in book["Readings"]] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4], rel=1e-15)
    assert book["Readings"][1]["time"].replace(tzinfo=UTC) == START + timedelta(seconds=0.25)


def test_an_unfinished_run_exports_its_readings(lab, workbook):
    run = runs.create_run(lab.store, "any", "Stopped", {})
    take_readings(lab, run)
    book = workbook(run)
    assert list(book) == ["Run", "Readings"] and len(book["Readings"]) == 5


def test_readings_beyond_a_sheets_end_go_on_in_the_next(filed, lab, workbook, monkeypatch):
    monkeypatch.setattr(xlsx_export, "MAX_ROWS", 2)
    run = filed().run
    take_readings(lab, run)
    book = workbook(run)
    parts = [[row["seq"] for row in book[name]] for name in ("Readings", "Readings 2", "Readings 3")]
    assert parts == [[1, 2], [3, 4], [5]]


def test_tables_whose_names_a_sheet_cannot_have_all_arrive(filed, workbook):
    names = ["r", "R", "a/b:[c]?", "x" * 40, "x" * 41]
    book = workbook(filed(tables={name: [{"n": index}] for index, name in enumerate(names)}).run)
    sheets = [name for name in book if name.startswith("Table")]
    assert [book[name][0]["n"] for name in sheets] == [0, 1, 2, 3, 4] and max(map(len, sheets)) <= 31
