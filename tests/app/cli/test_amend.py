import pytest

from app.store.amendments import amendments_of
from tests.app.engine.bench import Trial
from tests.support import metrobench


@pytest.fixture
def amend(lab):
    Trial(lab).execute()
    return lambda *arguments: metrobench(
        *arguments, "--by", "QA", "--reason", "draught", "--json", "--lab", lab.folder
    )


def first_analysis(lab):
    return metrobench("show", 1, "--analysis", 1, "--json", "--lab", lab.folder)


def test_an_exclusion_can_be_undone_and_the_first_analysis_stays(lab, amend):
    excluded = amend("exclude", 1, "1/2")
    assert excluded.json["tables"]["comparisons"][0]["cycles"] == 2
    assert "QA excluded 1/2: draught." in excluded.json["warnings"]
    assert first_analysis(lab).json["tables"]["comparisons"][0]["cycles"] == 3
    assert amend("exclude", 1, "1/2", "--undo").json["results"] == first_analysis(lab).json["results"]
    assert metrobench("verify", "--lab", lab.folder).status == 0


def test_a_corrected_certificate_moves_the_result_by_its_sensitivity(lab, amend):
    corrected = amend("correct", 1, "items.1mg.certificate.value", "1001.0")
    assert corrected.result("500")["value"] - first_analysis(lab).result("500")["value"] == pytest.approx(
        0.5, abs=1e-3
    )


def test_a_corrected_reading_is_used(lab, amend):
    corrected = amend("correct", 1, 4, "-0.001")  # 2000 µg less, in one of six readings of the standard
    moved = corrected.result("500")["value"] - first_analysis(lab).result("500")["value"]
    assert moved == pytest.approx(2000 / 6 / 2, rel=0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        ("exclude", 1, "9/9"),
        ("correct", 1, 999, 1),
        ("correct", 1, 4, "heavy"),
        ("correct", 1, "items.1mg.nominal", "x"),
    ],
)
def test_an_amendment_that_cannot_hold_is_not_stored(lab, amend, arguments):
    assert amend(*arguments).status == 2
    assert not amendments_of(lab.store, first_analysis(lab).json["run"])
