import math

import numpy as np
import pytest
from scipy.stats import f_oneway

from analysis.epma import ziebold
from analysis.epma.anova import nested_anova
from analysis.epma.heterogeneity import Sample, Tally, goldstein, lifshin, student_t, verdict
from analysis.epma.homogeneity import Criteria, assess
from analysis.epma.level_tests import level_tests
from app.methods.epma.validation import CASES, TWENTY_POINTS

VALUES = np.array([10.0, 10.2, 10.4, 10.6, 10.8, 11.0, 11.4, 11.2, 9.9, 10.1, 10.1, 10.3])
REGIONS, POINTS = list("aaaabbbbcccc"), [1, 1, 2, 2] * 3


def test_a_balanced_design_by_mean_squares():
    found = nested_anova(VALUES, REGIONS, POINTS)
    assert found.mean_squares == pytest.approx({"specimen": 1.12, "point": 0.12, "replicate": 0.02})
    assert found.variances == pytest.approx({"specimen": 0.25, "point": 0.05, "replicate": 0.02})
    assert (found.mean, found.s_point, found.u_mean) == pytest.approx((10.5, 0.565685, 0.305505), abs=1e-6)
    assert found.dof_mean == 2
    assert found.dof_point == pytest.approx(0.32**2 / (0.28**2 / 2 + 0.03**2 / 3 + 0.01**2 / 6))


def test_an_unbalanced_design_goes_to_reml():
    found = nested_anova(VALUES[1:], REGIONS[1:], POINTS[1:])
    assert not found.mean_squares
    assert found.variances == pytest.approx({"specimen": 0.25, "point": 0.04, "replicate": 0.02}, rel=0.25)


@pytest.mark.parametrize(
    ("regions", "points", "levels"),
    [
        ([0] * 12, range(12), ["point"]),
        ([0] * 12, [0] * 12, ["replicate"]),
        ([0] * 12, REGIONS, ["point", "replicate"]),
        (REGIONS, range(12), ["specimen", "point"]),
        (REGIONS, [0] * 12, ["specimen", "replicate"]),
    ],
)
def test_levels_that_cannot_be_told_apart_are_absent(regions, points, levels):
    assert list(nested_anova(VALUES, regions, points).variances) == levels


def test_a_negative_component_is_shown_flagged_and_counted_as_zero():
    outcome = assess([Sample("Al", np.array([1.0, 3, 1, 3]), [0] * 4, [1, 1, 2, 2])], Criteria())
    (row,) = outcome.tables["anova"]
    assert (row["var_point"], row["negative"], row["reading_1sigma"]) == (-1, "point", math.sqrt(2))
    assert any("Negative" in sentence for sentence in outcome.assumed)


def exact(mean, n):
    """Readings with just this mean, and a variance equal to it."""
    steps = np.arange(n) - (n - 1) / 2
    return mean + math.sqrt(mean) * steps / steps.std(ddof=1)


def test_lifshins_worked_case():
    fraction = ziebold.fraction_from(19600 / (2 * 99500), 1.4)
    f = ziebold.sensitivity(fraction, 1.4)
    assert (fraction, f) == pytest.approx((0.132663, 0.962096), abs=1e-6)
    standard = Tally.of(exact(100000, 5), exact(500, 5))
    sample = Sample(
        "Al", np.full(20, fraction), [], [], "", None, exact(20000, 20), exact(400, 20), standard, f
    )
    t = student_t(19, 0.95)
    for estimate in lifshin(sample, 0.95):
        assert estimate.range / t == pytest.approx(9.30e-4, rel=1e-3)
        assert estimate.range_with_standard / t == pytest.approx(1.0151e-3, rel=1e-4)
    # The variance is 0.5666 the specimen's (ν = 19) and 0.4334 the standard's (ν = 4, or ∞ if Poisson).
    dofs = (19 / 0.5666**2, 1 / (0.5666**2 / 19 + 0.4334**2 / 4))
    for estimate, dof in zip(lifshin(sample, 0.95), dofs, strict=True):
        assert estimate.interval_of_mean / student_t(dof, 0.95) == pytest.approx(2.763e-4, rel=5e-4)


def test_goldsteins_original_figure_is_no_range_and_gross_counts_shrink_it():
    sample = Sample("Sn", np.full(20, 2.0), [], [], peak=exact(10000, 20), background=np.full(20, 2500.0))
    original, revised, _, poisson = goldstein(sample, 0.95, "gross")
    assert (
        revised.range
        == pytest.approx(2 * 2.0930 * 100 / 10000, rel=1e-4)
        == pytest.approx(poisson.range, rel=1e-4)
    )
    assert original.range is None and "interval of the mean" in original.note
    assert original.interval_of_mean == pytest.approx(revised.range / math.sqrt(20))
    assert goldstein(sample, 0.95, "net")[1].range == pytest.approx(revised.range / 0.75)


def test_the_verdict_errs_as_often_as_its_significance():
    counts = np.random.default_rng(0).poisson(900, (2000, 20)).astype(float)
    verdicts = [verdict(row, np.sqrt(row), 0.05) for row in counts]
    assert verdicts[0].critical_ratio == pytest.approx(1.2596, abs=1e-4)
    assert 0.035 < np.mean([each.heterogeneous for each in verdicts]) < 0.065


def test_the_twenty_points():
    samples = [Sample(name, values, [""] * 20, range(20)) for name, values in TWENTY_POINTS.items()]
    rows = [row for row in assess(samples, Criteria()).tables["methods"] if row["method"] == "weight percent"]
    assert [round(row["mean"], 4) for row in rows] == [6.1690, 85.5165, 4.0675, 1.9475, 2.0660]
    assert [round(row["range"], 3) for row in rows] == [0.127, 0.709, 0.236, 0.117, 0.110]
    assert [round(row["level_pct"], 2) for row in rows] == [2.06, 0.83, 5.79, 6.02, 5.31]
    assert [round(row["interval_of_mean"], 3) for row in rows] == [0.028, 0.159, 0.053, 0.026, 0.025]
    assert [row["readings_outside"] for row in rows] == [0] * 5
    beyond = [np.abs(TWENTY_POINTS[row["element"]] - row["mean"]) > row["interval_of_mean"] for row in rows]
    assert np.sum(beyond, axis=1).tolist() == [13, 13, 14, 15, 10]


def test_f_is_scipys_and_the_detectable_size_is_found_four_times_in_five():
    rng, regions = np.random.default_rng(1), np.repeat(range(6), 4).tolist()

    def tested(sigma):
        values = rng.normal(size=24) + np.repeat(rng.normal(0, sigma, 6), 4)
        sample = Sample("Ni", values, regions, range(24))
        return values, *level_tests(sample, nested_anova(values, regions, range(24)), 0.05)

    values, test = tested(0)
    assert (test.f, test.p) == pytest.approx(tuple(f_oneway(*values.reshape(6, 4))))
    size = np.sqrt(np.mean([tested(0)[1].detectable ** 2 for _ in range(200)]))
    assert np.mean([tested(size)[1].p < 0.05 for _ in range(600)]) == pytest.approx(0.8, abs=0.05)


def test_rounded_replicates_that_agree_are_no_proof_of_heterogeneity():
    sample = Sample("K", np.array([0.01, 0.01, 0.02, 0.02]), [0] * 4, [1, 1, 2, 2])
    assert assess([sample], Criteria()).tables["verdicts"][0]["verdict"] == "homogeneous"


def test_the_plot_has_the_nested_anovas_interval():
    outcome = assess([Sample("Al", VALUES, REGIONS, POINTS)], Criteria())
    assert outcome.figures[0].series[2].y[-1] - 10.5 == pytest.approx(4.3027 * 0.305505, abs=1e-4)
    assert outcome.tables["comparison"][1] == {
        "figure": "range",
        "method": "nested ANOVA",
        "Al": outcome.tables["methods"][1]["range"],
    }


def test_the_plot_gathers_each_specimens_readings_around_its_mean():
    sample = Sample("Al", np.array([1.0, 5.0, 2.0, 7.0]), ["A", "B", "A", "B"], [1, 1, 2, 2])
    (figure,) = assess([sample], Criteria()).figures
    assert figure.categories == ["A", "B"] and np.round(figure.series[0].x).tolist() == [0, 1, 0, 1]
    assert (figure.series[3].y[0], figure.series[3].y[-1]) == (1.5, 6)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_the_published_cases_agree(case):
    comparands = case.compute()
    assert comparands and [each for each in comparands if not (each.agrees or each.known_difference)] == []
