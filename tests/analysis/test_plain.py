import json
import math

import numpy as np

from analysis.outcome import (
    BudgetLine,
    Check,
    Figure,
    Image,
    MonteCarloSummary,
    Outcome,
    Result,
    Series,
    Source,
)
from analysis.plain import outcome_from, plain


def test_an_outcome_survives_json():
    mc = MonteCarloSummary(1.0, 0.1, (0.8, 1.2), (0.8, 1.2), 10, True, edges=[0.0, 1.0], counts=[10])
    budget, sources = [BudgetLine("a", 0.1, 1.0, 0.1)], [Source("./a", 0.1)]
    result = Result("x", 1.0, "g", 0.1, math.inf, 2.0, 0.2, budget=budget, mc=mc, sources=sources)
    figure = Figure(
        "f", "x", "y", [Series("s", [1.0], [2.0], error=[0.1])], Image([[1.0]], 1, 1, "z"), categories=[]
    )
    lists = {"subjects": ["x"], "assumed": ["a"], "dates": ["2026-01-31"]}
    outcome = Outcome("t", [result], {"t": [{"a": 1}]}, [Check("c", True)], ["w"], [figure], **lists)
    assert outcome_from(json.loads(json.dumps(plain(outcome), allow_nan=False))) == outcome


def test_numpy_values_and_gaps_become_json():
    assert (
        json.dumps(plain([np.float32(0.5), np.bool_(True), np.array([1.0, np.nan])]))
        == "[0.5, true, [1.0, null]]"
    )
