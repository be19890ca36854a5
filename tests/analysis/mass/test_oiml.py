import csv

import pytest

from analysis.mass.oiml import CLASSES, Verdict, judge_classes, limits_of
from analysis.mass.weights import Weight
from analysis.outcome import Result
from tests.support import shared_data


def test_the_limits_are_those_of_the_vendors_tables():
    with shared_data("mass", "oiml_r111_mpe_mg.csv").open() as file:
        for row in csv.DictReader(file):
            expected = {name: 1e3 * float(row[name]) for name in CLASSES if row[name]}
            limits = limits_of(1e3 * float(row["nominal_mg"]))
            assert {name: limits[name] for name in CLASSES if name in limits} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("error", "expanded", "causes"),
    [(200, 100, []), (-201, 100, ["error"]), (0, 101, ["U"]), (290, 101, ["U"]), (500, 101, ["error", "U"])],
)
def test_a_verdict_names_its_cause(error, expanded, causes):
    assert Verdict(error, expanded, 300).causes == causes


def test_every_class_is_judged_and_the_claimed_one_is_checked():
    weights = {
        "w": Weight("w", 1e8, 8000, 0, oiml_class="E2"),
        "odd": Weight("odd", 3e8, 8000, 0, oiml_class="F1"),
    }
    results = [
        Result(name, mass, "g", 2e-5, 100, 2, 4e-5) for name, mass in (("w", 100.00013), ("odd", 300.0))
    ]
    (row,), (claimed, odd) = judge_classes(results, weights, 1e6)
    assert [row[name] for name in CLASSES[:3]] == ["fails: error, U", "fails: error", "conforms"]
    assert not claimed.passed and "+0.130 mg" in claimed.detail
    assert not odd.passed and "no weight of this nominal" in odd.detail
