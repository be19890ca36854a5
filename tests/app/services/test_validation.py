import math

import pytest

from app.core.published_case import PublishedCase, ReferenceComparison
from app.methods.budgets.validation import CASES
from app.services.validation import recompute
from tests.support import metrobench


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_published_budgets(case):
    finding = recompute(case)
    assert finding.check.passed, (finding.error, finding.rows)


@pytest.fixture
def cases(monkeypatch):
    def case(title, ours):
        return PublishedCase(
            title, "A <b>source</b>", lambda: [ReferenceComparison("x", 1.0, ours, 0.1, "mg")]
        )

    cases = [
        PublishedCase("raises", "s", lambda: 1 / 0),
        PublishedCase("empty", "s", list),
        case("misses", 1.2),
        case("no number", math.nan),
        case("good", 1.05),
    ]
    monkeypatch.setattr("app.methods.all_cases", lambda: cases)


def test_every_kind_of_miss_fails_and_the_rest_still_run(cases, tmp_path):
    ran = metrobench("validate", "--json", "--report", tmp_path / "v.html")
    assert ran.status == 1
    assert [check["passed"] for check in ran.json["checks"]] == [False, False, False, False, True]
    assert [row["verdict"] for row in ran.json["tables"]["comparisons"]] == ["DIFFERS", "DIFFERS", "agrees"]
    report = (tmp_path / "v.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in report and "1.05" in report and "<b>source" not in report


def test_a_part_says_that_it_is_one(cases):
    ran = metrobench("validate", "--only", "GOOD")
    assert ran.status == 0 and "Only 1 of the 5 cases" in ran.out
    assert metrobench("validate", "--only", "nothing").status == 2
    assert "end its name in .html" in metrobench("validate", "--report", "v.pdf").err
