import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis.errors import AnalysisError
from analysis.plain import plain
from analysis.statistics import precision_limits as limits
from analysis.statistics.precision import Cells, Observation
from analysis.statistics.precision_exclusions import Exclusion
from analysis.statistics.precision_pairs import pair_critical
from analysis.statistics.precision_study import precision_study
from app.methods.moisture.validation import CASES, table_1


def study(cells, **options):
    observations = [
        Observation(1, name, str(at), value)
        for name, values in cells.items()
        for at, value in enumerate(values)
    ]
    return precision_study(observations, **options)


def row(outcome, table, **keys):
    (found,) = [each for each in outcome.tables[table] if keys.items() <= each.items()]
    return found


def test_the_published_figures_agree_and_54_are_the_papers():
    comparands = [case.compute() for case in CASES]
    assert len(comparands[0]) == 54
    assert [each for case in comparands for each in case if not (each.agrees or each.known_difference)] == []


@pytest.mark.parametrize(
    ("p", "n", "h", "k", "cochran", "grubbs"),
    [
        (3, 4, 1.154665, 1.611758, (0.7977, 0.8832), (1.15430, 1.15468)),
        (8, 3, 2.152492, 2.060840, (0.5157, 0.6152), (2.12665, 2.27437)),
        (9, 2, 2.229081, 2.413824, (0.6385, 0.7544), (2.21500, 2.38681)),
    ],
)
def test_critical_values(p, n, h, k, cochran, grubbs):
    assert (limits.h_critical(p), limits.k_critical(n - 1, p * (n - 1))) == pytest.approx((h, k), abs=5e-7)
    assert [limits.cochran_critical(p, n, each) for each in (0.05, 0.01)] == pytest.approx(cochran, abs=5e-5)
    assert [limits.grubbs_critical(p, each) for each in (0.05, 0.01)] == pytest.approx(grubbs, abs=5e-6)


def test_what_the_papers_data_show_beyond_its_tables():
    outcome = precision_study(table_1())
    assert [each.split(":")[0] for each in outcome.warnings if "critical value" in each] == ["C at level 20"]
    assert any("three instruments" in each for each in outcome.assumed)
    cochran = row(outcome, "outliers", level=10, test="Cochran")
    assert (cochran["instrument"], cochran["verdict"], round(cochran["statistic"], 3)) == (
        "C",
        "straggler",
        0.808,
    )
    assert row(outcome, "left_out", level=100, without="C")["s_R"] == pytest.approx(3.53, abs=0.005)
    at_20 = row(outcome, "left_out", level=20, without="C")
    assert at_20["s_R"] == at_20["s_r"]
    assert all(2.05 < each["s_R_dof"] < 2.45 for each in outcome.tables["intervals"])
    levels = outcome.tables["levels"]
    assert all((each["r"], each["R"]) == (2.8 * each["s_r"], 2.8 * each["s_R"]) for each in levels)
    fit = row(outcome, "fits", statistic="s_R")
    expected = np.polyfit([each["level"] for each in levels], [each["s_R"] for each in levels], 2)
    assert [fit["c"], fit["b"], fit["a"]] == pytest.approx(expected)
    assert len(outcome.figures) == 4


def test_unequal_cells_agree_with_an_analysis_of_variance():
    cells = {"A": [1.0, 1.4, 0.9], "B": [2.2, 2.9], "C": [0.1, 0.5, 0.2, -0.3, 0.4], "D": [1.7]}
    found = study(cells).tables["levels"][0]
    everything = np.concatenate(list(cells.values()))
    f = stats.f_oneway(*cells.values()).statistic
    within = 10 * everything.var(ddof=1) / (3 * f + 7)  # from the total sum of squares
    n_bar = (11 - 39 / 11) / 3
    assert (found["p"], found["mean"]) == (4, pytest.approx(everything.mean()))
    assert (found["s_r"] ** 2, found["s_R"] ** 2) == pytest.approx((within, within * (1 + (f - 1) / n_bar)))


def test_k_in_an_unequal_cell_is_flagged_as_often_as_stated():
    rng = np.random.default_rng(0)
    ours, others = rng.chisquare(1, 200_000), rng.chisquare(9, 200_000)
    k = np.sqrt(ours / ((ours + others) / 10))
    assert np.mean(k > limits.k_critical(1, 10, 0.05)) == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize("between", [0.0, 1.0, 4.0])
def test_the_intervals_cover_with_three_instruments(between):
    rng, inside = np.random.default_rng(1), []
    for _ in range(1000):
        values = rng.normal(0, between, (3, 1)) + rng.normal(0, 1, (3, 4))
        found = Cells.of(dict(zip("ABC", values, strict=True))).precision()
        within, overall = (
            limits.repeatability_interval(found, 0.95),
            limits.reproducibility_interval(found, 0.95),
        )
        inside.append((within[0] <= 1 <= within[1], overall[0] <= math.hypot(1, between) <= overall[1]))
    assert np.mean(inside, axis=0) == pytest.approx([0.95, 0.95], abs=0.025)


@pytest.mark.parametrize(
    ("cells", "s_r", "s_R", "words"),
    [
        ({"A": [0.1, 0.1, 0.1], "B": [0.1, 0.1, 0.1], "C": [0.1] * 3}, 0, 0, "no scatter"),
        ({"A": [1, 1], "B": [2, 2], "C": [3, 3]}, 0, 1, "no scatter"),
        ({"A": [1], "B": [2], "C": [3]}, None, 1, "no instrument has a repeat"),
        ({"A": [1, 2, 3]}, 1, None, "one instrument"),
        ({"A": [5]}, None, None, "one instrument"),
        ({"A": [1, 2, 3], "B": [2]}, 1, 1, "one value"),
    ],
)
def test_degenerate_levels_give_what_they_can(cells, s_r, s_R, words):
    outcome = study(cells)
    assert (outcome.tables["levels"][0]["s_r"], outcome.tables["levels"][0]["s_R"]) == (s_r, s_R)
    assert any(words in each for each in [*outcome.warnings, *outcome.assumed])


def test_rounding_in_the_arithmetic_makes_no_h():
    outcome = study({"A": [0.1, 0.2], "B": [0.15, 0.15], "C": [0.05, 0.25]})
    assert [each["h"] for each in outcome.tables["cells"]] == [None] * 3


CELL = st.lists(st.integers(-50, 50).map(lambda each: each / 10), min_size=1, max_size=4)


@given(st.dictionaries(st.sampled_from("ABCDEF"), CELL, min_size=1))
def test_any_level_is_analysed_and_an_offset_changes_no_spread(cells):
    outcome = study(cells)
    json.dumps(plain(outcome), allow_nan=False)
    found = outcome.tables["levels"][0]
    moved = study({name: [1e6 + each for each in values] for name, values in cells.items()}).tables["levels"][
        0
    ]
    assert (moved["s_r"], moved["s_R"]) == pytest.approx((found["s_r"], found["s_R"]), abs=1e-8)
    assert found["s_R"] is None or found["s_R"] >= (found["s_r"] or 0)


@pytest.mark.parametrize(("target", "count"), [("C", 24), ("C/20", 4), ("C/20/3", 1), ("*/100", 12)])
def test_exclusions_are_applied_and_recorded(target, count):
    outcome = precision_study(table_1(), [Exclusion(target, "QA", "a leak")])
    assert len(outcome.tables["values"]) == 72 - count
    assert outcome.tables["exclusions"] == [
        {"excluded": target, "values": count, "by": "QA", "reason": "a leak"}
    ]
    assert f"QA excluded {target}: a leak" in outcome.warnings


@pytest.mark.parametrize(
    ("exclusions", "words"),
    [
        ([Exclusion("D", "QA", "why")], "no 'D' to exclude"),
        ([Exclusion("C", "QA", " ")], "a name and a reason"),
        ([Exclusion(each, "QA", "why") for each in "ABC"], "every value"),
    ],
)
def test_bad_exclusions_are_refused(exclusions, words):
    with pytest.raises(AnalysisError, match=words):
        precision_study(table_1(), exclusions)


def test_limits_on_size_are_stated():
    with pytest.raises(AnalysisError, match="1001 instruments are over the limit of 1000"):
        study({str(name): [1.0] for name in range(1001)})
    with pytest.raises(AnalysisError, match="within"):
        study({"A": [1e200, 1]})


def test_k_of_unequal_cells_is_isos():
    cells = {"A": [9.4, 10.6, 9.5, 10.5, 9.3, 10.7, 10, 10]} | {name: [10, 10.2] for name in "BCDEF"}
    assert row(study(cells), "cells", instrument="A")["k"] == pytest.approx(2.133, abs=5e-4)


@pytest.mark.parametrize("sizes", [(8, 2, 2, 2, 2, 2), (2, 4, 4, 4, 3), (4, 4, 4)])
def test_isos_k_is_flagged_about_as_often_as_stated(sizes):
    dofs = np.array(sizes) - 1
    variances = np.random.default_rng(0).chisquare(dofs, (100_000, len(dofs))) / dofs
    k = np.sqrt(variances[:, 0] / variances.mean(axis=1))
    assert np.mean(k > limits.iso_k_critical(sizes[0], sizes, 0.05)) == pytest.approx(0.05, abs=0.003)


def test_two_outliers_that_mask_each_other_are_found_as_a_pair():
    means = dict(zip("ABCDEFGH", [0, 0.1, -0.1, 0.05, -0.05, 0.02, 1.5, 1.6], strict=True))
    outcome = study({name: [mean - 0.1, mean + 0.1] for name, mean in means.items()})
    assert row(outcome, "outliers", test="Grubbs")["verdict"] == "accepted"
    high, low = outcome.tables["outlier_pairs"]
    assert (high["instruments"], high["verdict"], low["verdict"]) == ("H and G", "outlier", "accepted")
    x = np.array([*means.values()])
    assert high["statistic"] == pytest.approx(
        np.sum((x[:6] - x[:6].mean()) ** 2) / np.sum((x - x.mean()) ** 2)
    )
    assert "H and G at level 1 are outliers" in outcome.warnings[-1]
    assert not study({name: [mean] for name, mean in means.items() if name != "G"}).tables["outlier_pairs"]


@pytest.mark.parametrize(("p", "trials"), [(4, 40_000), (100, 20_000), (1000, 4000)])
def test_the_pair_test_has_its_stated_risk_also_beyond_isos_table(p, trials):
    x = np.sort(np.random.default_rng(0).normal(size=(trials, p)))
    flagged = np.sum(x[:, :-2].var(axis=1) * (p - 2) / (x.var(axis=1) * p) < pair_critical(p, 0.05))
    low, high = stats.binom.interval(0.99, trials, 0.025)
    assert low <= flagged <= high and pair_critical(p, 0.01) < pair_critical(p, 0.05)
