"""First order, with GTC's own correlation and dof as the judge: we use only its derivatives."""

import math

import GTC
import numpy as np
import pytest
from pytest import approx

from analysis.errors import AnalysisError
from analysis.uncertainty.budget import covariance_matrix, evaluate
from analysis.uncertainty.coverage import coverage_factor
from analysis.uncertainty.functions import exp
from analysis.uncertainty.model import Input, Model
from analysis.uncertainty.rounding import round_pair


def function(x):
    return {"p": x["a"] * x["b"] - x["c"] / x["d"], "q": exp(x["a"] / 4) + x["c"] ** 2 - x["b"]}


def assert_like_gtc(results, numbers):
    theirs = function(numbers)
    for result in results:
        judge = theirs[result.name]
        assert (result.value, result.u, result.dof) == approx((judge.x, judge.u, judge.df), rel=1e-9)
        assert sum(line.share for line in result.budget) == approx(1)
    assert covariance_matrix(results)[0, 1] == approx(GTC.get_covariance(*theirs.values()), rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_independent_inputs(seed):
    rng = np.random.default_rng(seed)
    inputs = [Input(name, rng.uniform(1, 3), rng.uniform(0.01, 0.1), rng.uniform(2, 30)) for name in "abcd"]
    numbers = {x.name: GTC.ureal(x.value, x.u, x.dof) for x in inputs}
    assert_like_gtc(evaluate(Model(inputs, function)), numbers)


@pytest.mark.parametrize("seed", range(5))
def test_an_ensemble_counts_once(seed):
    readings = np.random.default_rng(seed).normal(2, 0.1, (3, 6))
    r = np.corrcoef(readings)
    inputs = [
        Input.from_readings(name, row, ensemble="set") for name, row in zip("abc", readings, strict=True)
    ]
    correlations = {("a", "b"): r[0, 1], ("a", "c"): r[0, 2], ("b", "c"): r[1, 2]}
    model = Model([*inputs, Input("d", 2, 0.1, 7)], function, correlations=correlations)
    numbers = dict(zip("abc", GTC.type_a.multi_estimate_real(readings.tolist()), strict=True))
    assert_like_gtc(evaluate(model), numbers | {"d": GTC.ureal(2, 0.1, 7)})


def test_results_fed_forward_keep_correlation_and_dof():
    def first(x):
        return {"a": x["s"] + x["t"], "b": x["s"] * x["t"]}

    earlier = evaluate(Model([Input("s", 1, 0.1, 4), Input("t", 2, 0.05, 9)], first))
    inputs = [Input(x.name, x.value, x.u, x.dof, sources=[s.scoped("1") for s in x.sources]) for x in earlier]
    numbers = first({"s": GTC.ureal(1, 0.1, 4), "t": GTC.ureal(2, 0.05, 9)})
    results = evaluate(Model([*inputs, Input("c", 1, 0.1), Input("d", 2)], function))
    assert_like_gtc(results, numbers | {"c": GTC.ureal(1, 0.1), "d": 2})


def test_a_group_is_one_line():
    inputs = [Input("a", 1, 3, 5, group="pair"), Input("b", 1, 4, group="pair")]
    (line,) = evaluate(Model(inputs, lambda x: {"y": x["a"] + x["b"]}))[0].budget
    assert (line.name, line.contribution, line.dof) == ("pair", 5, approx(5 * 625 / 81))


def test_an_impossible_matrix_is_refused():
    correlations = {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}
    with pytest.raises(AnalysisError, match="cannot all hold"):
        evaluate(Model([Input(name, 1, 1) for name in "abcd"], function, correlations=correlations))


@pytest.mark.parametrize(
    ("dof", "coverage", "k"),
    [(1, 0.9545, 13.97), (4.9, 0.95, 2.78), (8.999999999999998, 0.99, 3.25), (math.inf, 0.9973, 3.00)],
)
def test_coverage_factors_of_gum_table_g2(dof, coverage, k):
    assert coverage_factor(dof, coverage) == approx(k, abs=0.005)


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((1.23456, 0.0121), ("1.235", "0.012")),
        ((1.23456, 0.0121, "up"), ("1.235", "0.013")),
        ((1.0, 0.1 + 0.2, "up"), ("1.00", "0.30")),
        ((-0.001, 0.0996), ("0.00", "0.10")),
        ((123456.0, 1234.0), ("123500", "1200")),
        ((1.23456e20, 2.5e16), ("1.23456e+20", "2.5e+16")),
        ((0.0, 2.5e-8), ("0", "2.5e-8")),
        ((1.0, 2.5e-12), ("1.0000000000000", "2.5e-12")),
    ],
)
def test_rounding(given, shown):
    assert round_pair(*given) == shown


def test_a_missing_reading_is_refused_by_its_place():
    with pytest.raises(AnalysisError, match="x: reading 2 is not a finite number"):
        Input.from_readings("x", [1, float("nan"), 2])


def test_a_model_that_returns_a_bare_number_is_told_to_name_it():
    with pytest.raises(AnalysisError, match="outputs by name"):
        evaluate(Model([Input("x", 1, 0.1)], lambda x: 2 * x["x"]))
