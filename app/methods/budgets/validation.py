"""Published budgets, recomputed from the shipped example files as `metrobench budget` does it.

A tolerance is half a unit in the last printed digit. A comment derives any that is wider.
"""

from functools import partial

from analysis.outcome import Outcome, Result
from analysis.uncertainty.conformity import DecisionRule, assess
from app.budgets.evaluation import MonteCarlo, evaluate_file
from app.budgets.files import example_budgets
from app.core.published_case import PublishedCase, ReferenceComparison
from app.methods.budgets.fit_cases import CURVE_CASES, evaluated

MULHOLLAND = "Mulholland, J. Res. NIST 110 (2005) 27-30"


def _example(name: str, monte_carlo: MonteCarlo | None = None) -> Outcome:
    return evaluate_file(example_budgets()[name], monte_carlo)


def _dof_tolerance(dof: float, rounding: float, u: float) -> float:
    """Return the tolerance of a ν that was worked out from a u rounded to 0.0001; ν goes with u⁴."""
    return rounding + dof * 4 * 5e-5 / u


def _linear_sum() -> list[ReferenceComparison]:
    (d,) = _example("srm1690-linear").results
    return [ReferenceComparison("random part plus systematic errors", 0.0074, d.U, 5e-5, "um")]


def _original() -> list[ReferenceComparison]:
    (d,) = _example("srm1690-original").results
    return [
        ReferenceComparison("u", 0.0035, d.u, 5e-5, "um"),
        ReferenceComparison("ν (printed from rounded u)", 4.8e5, d.dof, _dof_tolerance(4.8e5, 5e3, 0.0035)),
        ReferenceComparison("k", 2.00, d.k, 0.005),
        ReferenceComparison("U (printed as twice the rounded u)", 0.0070, d.U, 2 * 5e-5, "um"),
    ]


def _revised() -> list[ReferenceComparison]:
    (d,) = _example("srm1690").results
    return [
        ReferenceComparison("u", 0.0026, d.u, 5e-5, "um"),
        ReferenceComparison("ν (printed from rounded u)", 1.47e5, d.dof, _dof_tolerance(1.47e5, 5e2, 0.0026)),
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
        ReferenceComparison("U (printed as k times the rounded u)", 93, length.U, 2.92 * 0.5 + 0.5, "nm"),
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
    # Half a printed step, and a whole one for the noise of the trials (2.5 standard deviations at u = 2).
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

    bounds = {3.0: 1e-4, 1.5: 0.16, 1.0: 2.5, 0.83: 5.0, 0.0: 50.0}
    return [
        ReferenceComparison(f"false accept at w = {band:g} U", bound, risk(band), 0.0, "%", bound="upper")
        for band, bound in bounds.items()
    ]


def _gauge_block() -> list[ReferenceComparison]:
    (length,) = _example("jcgm101-9-5", MonteCarlo(1_000_000)).results
    # An end of the shortest interval scatters by 0.5 nm in the source's trials, and half its width by less.
    return [
        ReferenceComparison("δL", 838, length.value, 0.5, "nm"),
        ReferenceComparison("u", 36, length.u, 0.5, "nm"),
        ReferenceComparison("half of the 99 % interval", (932 - 745) / 2, length.U, 0.5 + 0.5, "nm"),
    ]


def _inexact_limits() -> list[ReferenceComparison]:
    limits = {"half_width": 0.1, "inexactness": 0.05, "distribution": "curvilinear trapezoid"}
    (voltage,) = evaluated({"V": "x"}, inputs={"x": {"value": 10.0, **limits}}).results
    return [ReferenceComparison("u of 10.0 V ± 0.1 V", 0.060, voltage.u, 5e-4, "V")]


def _air() -> list[ReferenceComparison]:
    printed = {"19.522[°C], 728.262[mmHg], 46.616[%]": 1.1514, "20.915[°C], 751.645[mmHg], 56.07[%]": 1.1814}
    found = evaluated({each: f"air_density({each})" for each in printed})
    return [ReferenceComparison(x.name, printed[x.name], x.value, 5e-5, "kg/m3") for x in found.results]


def _vapour() -> list[ReferenceComparison]:
    ice, water = evaluated(
        {"i": "vapour_pressure_ice(230[K])", "w": "vapour_pressure_water(0.01[°C])"}
    ).results
    return [
        ReferenceComparison("over ice at 230 K", 8.94735, ice.value, 5e-6, "Pa"),
        ReferenceComparison("over water at 0.01 °C", 611.657, water.value, 5e-4, "Pa"),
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
    *CURVE_CASES,
    PublishedCase("Gauge block, reported by Monte Carlo", "JCGM 101:2008, 9.5", _gauge_block),
    PublishedCase("Limits that are known inexactly", "JCGM 101:2008, 6.4.3", _inexact_limits),
    PublishedCase("Air density in a model", "Printouts of the NIST Mass Code", _air),
    PublishedCase(
        "Vapour pressures in a model", "IAPWS R14-08(2011), and the triple point of water", _vapour
    ),
)
NOT_COVERED = (
    "Budgets: fits above degree 1, specifications, relative uncertainties, a stated pooled s, and the "
    "trapezoid, lognormal and Poisson shapes.",
    "Budgets: most conversions of units, dew points and relative humidity, test points, a fixed k, the "
    "degrees of freedom of stated correlations, and a risk that is taken from Monte Carlo.",
)
