"""Every method, from its simulated bench to each format."""

import contextlib
import re

import pytest
from python_calamine import CalamineWorkbook

from analysis.uncertainty.rounding import rounded
from app.methods import method_names
from app.report.data import report_data_of
from app.store.lab import Lab
from app.store.runs import get_run
from tests.support import metrobench


@pytest.mark.parametrize("method", method_names())
def test_each_format_states_every_result(method, tmp_path, valid_dcc, pages):
    ran = metrobench("demo", "--method", method, "--out", tmp_path, "--json")
    assert ran.status == 0 and ran.json["index"] == str(tmp_path / "index.html")
    links = re.findall(r'href="(.+?)"', (tmp_path / "index.html").read_text(encoding="utf-8"))
    assert links == [f"reports/{method}.{ending}" for ending in ("html", "pdf", "xml")]
    page, paper, xml = ((tmp_path / each).read_bytes() for each in links)
    with contextlib.closing(Lab(tmp_path).store) as store:
        results = report_data_of(store, get_run(store, 1)).outcome.results
    stated = [rounded(each) for each in results]
    assert stated and all(f"<b>{value}</b></td><td><b>{U}</b>".encode() in page for value, U in stated)

    find = valid_dcc(xml)
    measured = "dcc:result//dcc:quantity[@refType='basic_measuredValue']"
    values, expanded = (find(f"{measured}//si:{each}") for each in ("value", "valueExpandedMU"))
    assert list(zip(values, expanded, strict=True)) == stated
    assert all(unit.startswith("\\") for unit in find("si:unit"))
    assert "not stated" not in find("dcc:item//dcc:content")

    metrobench("export", 1, "--lab", tmp_path, "--out", tmp_path / "run.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "run.xlsx").get_sheet_by_name("Results").to_python()
    assert [row[2] for row in rows[1:]] == pytest.approx([each.value for each in results], rel=1e-15)

    read = pages(paper)
    assert all("SIMULATED" in each for each in read)
    assert all(f"{value} {U}" in " ".join(read) for value, U in stated)


def test_an_unknown_method_is_refused(tmp_path):
    ran = metrobench("demo", "--method", "mas", "--out", tmp_path / "demo")
    assert ran.status == 2 and "did you mean mass?" in ran.err and not (tmp_path / "demo").exists()


def test_help_groups_every_command_by_task_in_whole_sentences():
    text = metrobench("--help").out
    assert "Keep records:" in text and "Other:" not in text and "..." not in text.partition("Options:")[2]
