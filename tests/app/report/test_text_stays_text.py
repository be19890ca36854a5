"""Whatever users type is shown as they typed it, in every format."""

import csv
import html as markup
from dataclasses import replace
from datetime import UTC, datetime

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from analysis.outcome import BudgetLine, Check, Figure, Series
from app.report import html
from app.report.formats import write_export
from app.store.journal import Journal
from drivers.readings import Measurement

NAMES = [
    "=1+1",
    "<b>",
    "#emph[x]",
    "Müller & Söhne",
    '$x$ *a* "b" -- \\ ]]> {{ 7 }}',
    "#N/A",
    "_x0041_",
    "@A1",
]
PLACES = 14


@pytest.fixture
def everywhere(filed, lab):
    """A `ReportData` with one text in each of `PLACES` places that every report shows, and in others."""

    def everywhere(text):
        line = BudgetLine(text, 1.0, 1.0, 1.0)
        result = replace(filed().outcome.results[0], name=text, quantity=text, budget=[line])
        standard = {"kind": "any", "certificate": {"number": text, "issuer": text}}
        report = filed(
            {"operator": text, "customer": text, "items": {text: {"kind": text}, "standard": standard}},
            {"name": text},
            title=text,
            results=[result],
            tables={text: [{"cell": text, text: 1}]},
            checks=[Check(text, True, text)],
            warnings=[text],
            conditions={text: text},
            decision_rule=text,
            figures=[Figure(text, text, text, [Series(text, [0], [0])])] if "$" in text else [],
        )
        journal = Journal(lab.store, report.run)
        journal.begin_attempt(datetime.now(UTC), text)
        journal.add_reading(datetime.now(UTC), text, Measurement(text, -1.5, text, text), {})
        journal.close()
        return report

    return everywhere


@pytest.mark.parametrize("text", NAMES[:5])
def test_in_reports(everywhere, pages, valid_dcc, text):
    report = everywhere(text)
    assert " ".join(pages(report)).count(text) >= PLACES
    assert sum(text in each for each in valid_dcc(report)("*")) >= PLACES
    page = html.render(report).content.decode()
    assert markup.unescape(page).count(text) >= PLACES
    assert page.count("<b>") == html.render(everywhere("plain")).content.count(b"<b>")


@pytest.mark.parametrize("text", NAMES)
def test_in_a_workbook(everywhere, lab, tmp_path, text):
    write_export(lab.store, everywhere(text).run, tmp_path / "run.xlsx")
    kinds = {
        cell.data_type
        for sheet in openpyxl.load_workbook(tmp_path / "run.xlsx")
        for row in sheet
        for cell in row
    }
    assert not kinds & {"f", "e"}
    book = CalamineWorkbook.from_path(tmp_path / "run.xlsx")
    rows = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()]
    assert sum(row.count(text) for row in rows) >= PLACES + 5


@pytest.mark.parametrize(
    ("text", "cell"), [("=1+1", "'=1+1"), ("-A1", "'-A1"), ("-1.5e3", "-1.5e3"), ('ü,"\n', 'ü,"\n')]
)
def test_in_csv(everywhere, lab, tmp_path, text, cell):
    write_export(lab.store, everywhere(text).run, tmp_path / "run.csv")
    with (tmp_path / "run.csv").open(encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["raw"], row["step"], row["value"]) == (cell, cell, "-1.5")


def test_control_characters_are_spelt_out(everywhere, pages, valid_dcc, lab, tmp_path):
    report, spelt = everywhere("a\x00b\x1b"), r"a\x00b\x1b"
    assert spelt in pages(report)[0] and spelt in valid_dcc(report)("dcc:content")
    write_export(lab.store, report.run, tmp_path / "run.xlsx")
    assert spelt in list(openpyxl.load_workbook(tmp_path / "run.xlsx")["Readings"].values)[1]
