"""Conformity is shown apart from the checks of the measurement, and what was assumed is shown everywhere."""

import openpyxl

from analysis.outcome import Check
from app.report import html
from tests.support import example, metrobench, simulate

OUT_OF_CLASS = Check("w meets class E2", False, "the error is too large", "conformity")


def test_an_item_out_of_class_is_no_failed_measurement(lab):
    procedure = example("abba", parameters={"trials": 0}, items={"test-100g": {"oiml_class": "E1"}})
    _, outcome = simulate(lab, procedure)
    assert outcome.valid and not outcome.passed
    shown = metrobench("show", 1, "--lab", lab.folder, "--json")
    assert shown.status == 1 and shown.json["valid"] and shown.json["conformity"][0] in shown.json["checks"]
    for command in (["show", 1], ["runs"], ["summary"]):
        text = metrobench(*command, "--lab", lab.folder).out
        assert "does not conform" in text.lower() and "FAILED" not in text


def test_every_format_gives_the_verdict_and_the_assumptions(lab, filed, pages, valid_dcc, tmp_path):
    report = filed(checks=[OUT_OF_CLASS], assumed=["The weights are clean."])
    page = html.render(report).content.decode()
    for text in (page, " ".join(pages(report)), " ".join(valid_dcc(report)("//dcc:content"))):
        assert "DOES NOT CONFORM" in text and "The weights are clean." in text and "CHECK FAILED" not in text
    assert metrobench("export", 1, "--lab", lab.folder, "--out", tmp_path / "x.xlsx").status == 0
    assert ("assumed", "The weights are clean.") in openpyxl.load_workbook(tmp_path / "x.xlsx")["Run"].values
