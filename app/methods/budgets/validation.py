"""Published budgets, recomputed from the shipped example files as `metrobench budget` does it.

A tolerance is half a unit in the last printed digit, unless a comment says why it is wider.
"""

from functools import partial

from analysis.outcome import Outcome, Result
from analysis.uncertainty.conformity import DecisionRule, assess
from app.budgets.evaluation import MonteCarlo, evaluate_file
from app.budgets.files import example_budgets
from app.core.published_case import PublishedCase, ReferenceComparison

MULHOLLAND = "Mulholland, J. Res. NIST 110 (2005) 27-30"


def _example(name: str, monte_carlo: MonteCarlo | None = None) -> Outcome:
    return evaluate_file(example_budgets()[name], monte_carlo)


def _linear_sum() -> list[ReferenceComparison]:
    (d,) = _example("srm1690-linear").results
    return [ReferenceComparison("random part plus systematic errors", 0.0074, d.U, 5e-5, "um")]


def _original() -> list[ReferenceComparison]:
    (d,) = _example("srm1690-original").results
    return [
        ReferenceComparison("u", 0.0035, d.u, 5e-5, "um"),
        ReferenceComparison("ν (printed from rounded u)", 4.8e5, d.dof, 0.06 * 4.8e5),
        ReferenceComparison("k", 2.00, d.k, 0.005),
        ReferenceComparison("U (printed as twice the rounded u)", 0.0070, d.U, 1e-4, "um"),
    ]


def _revised() -> list[ReferenceComparison]:
    (d,) = _example("srm1690").results
    return [
        ReferenceComparison("u", 0.0026, d.u, 5e-5, "um"),
        ReferenceComparison("ν (printed from rounded u)", 1.47e5, d.dof, 0.015 * 1.47e5),
        ReferenceComparison("U", 0.0052, d.U, 5e-5, "um"),
    ]


def _index() -> list[ReferenceComparison]:
    return [ReferenceComparison("u", 0.0061, _example("sphere-index").result("n").u, 5e-5)]


def _chained() -> list[ReferenceComparison]:
    (d,) = _example("srm1691").results
    scale = next(line for line in d.budget if line.name == "D_1690")
    return [
        ReferenceComparison("contribution of SRM 1690", 0.00078, scale.contribution, 5e-6, "um"),
        ReferenceComparison("u", 0.00184, d.u, 5e-6, "um"),
        ReferenceComparison("ν, rounded down", 14, d.dof // 1, 0),
        ReferenceComparison("k", 2.20, d.k, 0.005),
        ReferenceComparison("U", 0.0040, d.U, 5e-5, "um"),
    ]


def _end_gauge() -> list[ReferenceComparison]:
    outcome = _example("gum-h1")
    (length,) = outcome.results
    return [
        ReferenceComparison("l", 50_000_838, length.value, 0.5, "nm"),
        ReferenceComparison("u", 32, length.u, 0.5, "nm"),
        ReferenceComparison("ν, rounded down", 16, length.dof // 1, 0),
        ReferenceComparison("k at 99 %", 2.92, length.k, 0.005),
        ReferenceComparison("U (printed as k times the rounded u)", 93, length.U, 1, "nm"),
        ReferenceComparison(
            "u to second order", 34, outcome.tables["second_order"][0]["u_second_order"], 0.5, "nm"
        ),
    ]


def _impedance() -> list[ReferenceComparison]:
    outcome = _example("gum-h2")
    values, us = {"R": 127.732, "X": 219.847, "Z": 254.260}, {"R": 0.07, "X": 0.30, "Z": 0.24}
    found = {row["first"] + row["second"]: row["r"] for row in outcome.tables["correlations"]}
    return [
        *(ReferenceComparison(name, x, outcome.result(name).value, 5e-4, "Ω") for name, x in values.items()),
        *(ReferenceComparison(f"u({name})", u, outcome.result(name).u, 0.005, "Ω") for name, u in us.items()),
        *(
            ReferenceComparison(f"r({pair[0]}, {pair[1]})", r, found[pair], 0.005)
            for pair, r in {"RX": -0.59, "RZ": -0.49, "XZ": 0.99}.items()
        ),
    ]


def _additive(
    name: str, linear: float, true: float, step: float, stands: bool | None
) -> list[ReferenceComparison]:
    (y,) = _example(name, MonteCarlo(2_000_000)).results
    assert y.mc
    # Half a printed step, and a whole one for the noise of the trials (0.004 at u = 2).
    figures = [
        ReferenceComparison("U by first order", linear, y.U, step / 2),
        ReferenceComparison("lower end by Monte Carlo", -true, y.mc.symmetric[0], step * 1.5),
        ReferenceComparison("upper end by Monte Carlo", true, y.mc.symmetric[1], step * 1.5),
    ]
    verdict = ReferenceComparison(
        "first order confirmed (1 is yes)", float(bool(stands)), float(y.mc.validated), 0
    )
    return figures if stands is None else [*figures, verdict]


def _mass() -> list[ReferenceComparison]:
    outcome = _example("jcgm101-9-3", MonteCarlo(digits=1))
    (dm,), (second,) = outcome.results, outcome.tables["second_order"]
    assert dm.mc
    # Both sets of trials are noisy: at a million, u scatters by 0.00005 and a shortest end by 0.0007.
    return [
        ReferenceComparison("δm", 1.2340, dm.value, 5e-5, "mg"),
        ReferenceComparison("u by first order", 0.0539, dm.u, 5e-5, "mg"),
        ReferenceComparison("u to second order", 0.0750, second["u_second_order"], 5e-5, "mg"),
        ReferenceComparison("u by Monte Carlo", 0.0754, dm.mc.u, 3e-4, "mg"),
        ReferenceComparison("shortest interval, lower end", 1.0834, dm.mc.shortest[0], 0.003, "mg"),
        ReferenceComparison("shortest interval, upper end", 1.3825, dm.mc.shortest[1], 0.003, "mg"),
        ReferenceComparison("first order confirmed (1 is yes)", 0, float(dm.mc.validated), 0),
    ]


def _risks() -> list[ReferenceComparison]:
    def risk(band: float) -> float:
        on_the_limit = Result("y", -2 * band, "", 1.0, float("inf"), 2.0, 2.0)
        return 100 * assess(on_the_limit, None, 0.0, DecisionRule("guarded", band)).risk

    # The table gives upper bounds, so ours may lie a little below them.
    bounds = {1.5: (0.16, 0.03), 1.0: (2.5, 0.25), 0.83: (5.0, 0.25), 0.0: (50.0, 0.0)}
    return [
        ReferenceComparison(
            f"false accept at w = {band:g} U (printed as a bound)", bound, risk(band), below, "%"
        )
        for band, (bound, below) in bounds.items()
    ]


CASES = (
    PublishedCase("SRM 1690 by the linear sum", MULHOLLAND, _linear_sum),
    PublishedCase("SRM 1690, original figures after the GUM", MULHOLLAND, _original),
    PublishedCase("SRM 1690, revised", MULHOLLAND, _revised),
    PublishedCase("Refractive index of polystyrene spheres", MULHOLLAND, _index),
    PublishedCase("SRM 1691, chained from SRM 1690", MULHOLLAND, _chained),
    PublishedCase("End gauge", "JCGM 100:2008, H.1", _end_gauge),
    PublishedCase("Resistance and reactance", "JCGM 100:2008, H.2, as in the manual of GTC", _impedance),
    PublishedCase(
        "Sum of normal inputs",
        "JCGM 101:2008, 9.2.2",
        partial(_additive, "jcgm101-9-2-2", 3.92, 3.92, 0.01, True),
    ),
    PublishedCase(  # its verdict lies within the noise of the trials
        "Sum of rectangular inputs",
        "JCGM 101:2008, 9.2.3",
        partial(_additive, "jcgm101-9-2-3", 3.92, 3.88, 0.01, None),
    ),
    PublishedCase(
        "Sum with one dominant rectangular input",
        "JCGM 101:2008, 9.2.4",
        partial(_additive, "jcgm101-9-2-4", 19.9, 17.0, 0.1, False),
    ),
    PublishedCase("Mass calibration", "JCGM 101:2008, 9.3", _mass),
    PublishedCase("Risk of a false accept", "ILAC-G8:09/2019, Table 1", _risks),
)
