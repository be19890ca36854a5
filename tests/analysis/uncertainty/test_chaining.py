import math
import pickle

import numpy as np
import pytest
from pytest import approx

from analysis.errors import AnalysisError
from analysis.outcome import Outcome, Source
from analysis.plain import plain
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.identity import owned_by
from analysis.uncertainty.model import Input, Model


def two_results(x):
    return evaluate(Model([x], lambda v: {"p": v["x"], "q": v["x"] + 1}))


def combined(p, q, sign):
    inputs = [Input.from_result("p", p), q if isinstance(q, Input) else Input.from_result("x", q)]
    return evaluate(Model(inputs, lambda v: {"y": v["p"] + sign * v["x"]}))[0]


def test_results_are_correlated_by_their_inputs_and_not_by_names():
    x = Input("x", 0, 1, 4)
    (p, q), (_, again), (_, other) = two_results(x), two_results(x), two_results(Input("x", 0, 1, 4))
    assert (combined(p, q, 1).u, combined(p, q, 1).dof) == (2, 4)
    assert combined(p, again, -1).u == combined(p, x, -1).u == 0
    assert combined(p, pickle.loads(pickle.dumps(q)), -1).u == 0
    assert (combined(p, other, -1).u, combined(p, other, -1).dof) == approx((math.sqrt(2), 8))
    assert plain(q) == plain(other)


def test_stored_results_are_correlated_within_their_run():
    outcome = Outcome("", two_results(Input("x", 0, 1)))
    (p, q), (_, other) = owned_by(outcome, "run 1").results, owned_by(outcome, "run 2").results
    assert (combined(p, q, 1).u, combined(p, other, 1).u) == approx((2, math.sqrt(2)))


def test_contradictions_are_refused():
    with pytest.raises(AnalysisError, match="sources add up to 1"):
        Input("x", 0, 2, sources=[Source("a", 1)])
    with pytest.raises(AnalysisError, match=r"both 0.5 and -0.5"):
        Model([Input("a", 0, 1), Input("b", 0, 1)], dict, correlations={("a", "b"): 0.5, ("b", "a"): -0.5})


@pytest.mark.parametrize("function", [math.exp, np.exp, np.sqrt, float])
def test_other_libraries_functions_say_what_to_use(function):
    with pytest.raises(AnalysisError, match=r"functions.exp"):
        evaluate(Model([Input("x", 1, 0.1)], lambda v: {"y": function(v["x"])}))


@pytest.mark.parametrize(
    ("u", "r", "low", "high"), [(0.01, 0.1, 1e4, 1e5), (0.01, 1, 1e4, 1e5), (100, 0.9, 2, 2.1)]
)
def test_a_correlated_input_sets_the_dof_only_as_far_as_it_counts(u, r, low, high):
    inputs = [Input("a", 0, 1), Input("b", 0, u, 2)]
    (y,) = evaluate(Model(inputs, lambda v: {"y": v["a"] + v["b"]}, correlations={("a", "b"): r}))
    assert low <= y.dof <= high
