import pytest
import tomlkit

from app.core.errors import InputError
from app.report.certificate import Certificate
from app.report.data import report_data_of
from app.services.register_editing import add_item
from app.store.amendments import CORRECT_INPUT, Amendment, amended_procedure
from app.store.control_points import points_of
from app.store.runs import get_run, list_runs
from tests.app.weighings import STANDARD, WEIGHT, fill_in_laboratory, job, save
from tests.support import metrobench

QA = ("--by", "QA", "--reason", "mistyped")


def record(lab, run=1):
    return Certificate.of(report_data_of(lab.store, get_run(lab.store, run)))


def correct(lab, *what):
    return metrobench("correct", 1, *what, *QA, "--json", "--lab", lab.folder)


def test_a_job_gives_its_customer_date_and_standards(lab):
    fill_in_laboratory(lab)
    save(lab, job())
    found = record(lab)
    assert found.gaps() == [] and found.days == ["2026-03-01"] * 2
    assert (list(found.report.subjects()), list(found.report.standards())) == (["T"], ["R"])
    assert "No standard" not in found.traceability


def test_amendments_complete_any_saved_analysis(lab, tmp_path):
    fill_in_laboratory(lab)
    (tmp_path / "d.csv").write_text("plus,minus,difference (ug),u (ug)\na,s,12,2\n")
    (tmp_path / "s.csv").write_text("id,mass (g),u (ug)\ns,1.000003,1\n")
    files = (tmp_path / "d.csv", "--standards", tmp_path / "s.csv")
    assert "add --save" in metrobench("analyse", "mass", *files, "--customer", "C").err
    metrobench("analyse", "mass", *files, "--save", "--customer", "C", "--item", "1 g", "--lab", lab.folder)
    assert len(record(lab).gaps()) == 2 and "No standard" not in record(lab).traceability
    assert [correct(lab, "date", each).status for each in ("1.3.2026", "0", "2026-03-01")] == [2, 2, 0]
    assert correct(lab, "traceability", "Through s").status == 0
    assert record(lab).gaps() == []
    (tmp_path / "s.csv").unlink()  # the kept files are enough
    wider = correct(lab, "options.no_buoyancy_u", "1e-5").result("a")
    assert wider["u"] == pytest.approx((10**2 + 2**2 + 1) ** 0.5 * 1e-6, rel=1e-3)


def test_a_saved_job_is_corrected_within_its_lists_and_items(lab):
    first = save(lab, job()).result("T")["value"]
    moved = correct(lab, "parameters.series[1].differences[1]", "[0.05, 0.05]").result("T")["value"]
    assert moved - first == pytest.approx(0.02e-3, rel=1e-3)
    again = correct(lab, "items.R.certificate.value", "100.00001").result("T")["value"]
    assert again - moved == pytest.approx(1e-5, rel=1e-3)
    assert correct(lab, "parameters.basis", "true").result("T")["quantity"] == "true mass"
    refused = correct(lab, "parameters.bassis", "true")
    assert refused.status == 2 and "did you mean basis" in refused.err
    assert metrobench("reanalyse", 1, "--lab", lab.folder).status == 0


@pytest.mark.parametrize("path", ["a.rows[2].x", "a.rows.2.x"])
def test_positions_in_lists_count_from_one(path):
    def amended(target):
        return amended_procedure(original, [Amendment(CORRECT_INPUT, target, "", "", 9)])

    original = {"a": {"rows": [{"x": 1}, {"x": 2}]}}
    assert amended(path) == {"a": {"rows": [{"x": 1}, {"x": 9}]}} != original
    for wrong in ("0", "3", "x"):
        with pytest.raises(InputError, match="list of 2, counted from 1"):
            amended(path.replace("2", wrong))


def test_a_report_is_written_with_the_saving_or_nothing_is_saved(lab, tmp_path):
    assert save(lab, job(), "--report", tmp_path / "x.docx").status == 2 and not list_runs(lab.store)
    assert save(lab, job(), "--report", tmp_path / "x.pdf").status == 0
    assert (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")


def test_the_same_measurements_count_once_on_a_control_chart(lab):
    def counted():
        return [each.run for each in points_of(lab.store, "K") if each.counts(False)]

    add_item(lab.store, "K", WEIGHT)
    series = job()["series"][0] | {"check": "K", "differences": [[0.03, 0.04], [0.01, 0.02]]}
    series["comparisons"] = [{"plus": name, "minus": "R"} for name in "TK"]
    checked = job(series=[series], items={"R": STANDARD, "T": WEIGHT})
    save(lab, checked)
    second = save(lab, checked)
    assert "saved already, as run 1" in second.err and second.json["number"] == 1 and counted() == [1]
    assert save(lab, checked | {"customer": "Another"}).json["number"] == 2 and counted() == [2]
    save(lab, checked | {"date": tomlkit.date("2026-03-02")})
    assert counted() == [2, 3]
