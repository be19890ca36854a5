"""The cases that `metrobench validate` repeats for EPMA, and what they leave out."""

import math
from dataclasses import replace

import numpy as np

from analysis.epma.anova import nested_anova
from analysis.epma.budget import Allowances, budgets
from analysis.epma.counts import Counts, Signal, background_weights, limit_1sigma, net_rates
from analysis.epma.deadtime import CurrentSeries, calibrate
from analysis.epma.heterogeneity import WEIGHT_PERCENT, Sample, student_t
from analysis.epma.homogeneity import Criteria, assess
from analysis.epma.level_tests import level_tests
from analysis.epma.matrix import Conditions
from analysis.epma.quantify import Quantifier
from analysis.epma.study import Analysis, Channel, Standard, Study
from analysis.epma.xpp import depth_distribution
from analysis.epma.xrays import atomic_mass, atomic_number, excited_line
from app.core.published_case import PublishedCase, ReferenceComparison

PAPER = "Meisenkothen and Donovan (2008), WPAFB 08-4705"

# In wt%. Al at points 7, 8 and 12 is the printed total less the other four elements.
_POINTS = {
    "Al": "6.09 6.24 6.18 6.21 6.22 6.09 6.17 6.16 6.28 6.17 "
    "6.15 6.21 6.16 6.13 6.09 6.06 6.18 6.11 6.23 6.25",
    "Ti": "85.45 84.83 85.24 85.44 85.22 85.93 85.22 86.07 85.33 86.05 "
    "85.49 86.13 85.49 85.32 85.63 85.65 85.28 85.56 85.77 85.23",
    "Zr": "4.28 4.14 4.10 4.00 3.85 4.12 4.10 4.22 3.98 3.96 "
    "3.99 4.14 3.96 4.08 4.16 4.05 3.99 4.02 4.26 3.95",
    "Mo": "1.92 1.91 1.96 1.88 2.00 2.05 1.90 1.86 2.05 1.99 "
    "1.93 1.91 1.94 1.94 1.89 2.02 1.96 1.98 1.98 1.88",
    "Sn": "2.06 2.05 1.98 2.08 2.06 2.09 1.98 2.10 2.06 2.09 "
    "2.06 1.98 2.09 2.15 2.13 2.07 2.15 2.11 1.99 2.04",
}
TWENTY_POINTS = {element: np.array(text.split(), dtype=float) for element, text in _POINTS.items()}
_FROM_COUNTS = (
    "the paper's figure is from peak counts that it does not print, and ours from its mass fractions"
)
# The mean, the revised range, its level in %, and the original figure. Each tolerance is half the last digit.
_PRINTED = {
    "Al": (6.17, 0.12, 1.9, 0.03),
    "Ti": (85.52, 0.78, 0.9, 0.17),
    "Zr": (4.07, 0.23, 5.5, 0.05),
    "Mo": (1.95, 0.11, 5.4, 0.02),
    "Sn": (2.07, 0.09, 4.3, 0.02),
}
# The columns 68.27, 95, 95.45 and 99.73 %. All but the second stand for 1, 2 and 3σ of a normal distribution.
_CONFIDENCES = (math.erf(1 / 2**0.5), 0.95, math.erf(2 / 2**0.5), math.erf(3 / 2**0.5))
_STUDENT_T = {
    1: (1.84, 12.71, 13.97, 235.80),
    2: (1.32, 4.30, 4.53, 19.21),
    3: (1.20, 3.18, 3.31, 9.22),
    4: (1.14, 2.78, 2.87, 6.62),
    5: (1.11, 2.57, 2.65, 5.51),
    10: (1.05, 2.23, 2.28, 3.96),
    19: (1.03, 2.09, 2.14, 3.45),
    20: (1.03, 2.09, 2.13, 3.42),
    50: (1.01, 2.01, 2.05, 3.16),
}
# k-ratios of Cu Kα and Au Lα at 20 kV and 52.5°, then the certified mass fractions in wt%.
_GOLD_COPPER = (
    (0.2462, 0.7525, 19.83, 80.15),
    (0.4634, 0.5286, 39.64, 60.36),
    (0.6622, 0.3323, 59.92, 40.10),
    (0.8401, 0.1570, 79.85, 20.12),
)
_K240 = {
    "O": 0.340023,
    "Mg": 0.030154,
    "Si": 0.186986,
    "Ti": 0.05995,
    "Zn": 0.040168,
    "Zr": 0.07403,
    "Ba": 0.268689,
}
# Resistivities by five instruments, as ten-thousandths over 196 Ω·cm.
_SILICON = (
    "3052 1240 1890 2569 3403 3042 3825 1669 3257 422 1303 2005 2889 343 1811 "
    "2795 1748 1494 1485 -115 2119 1051 1850 52 2090"
)


def _twenty_points() -> list[ReferenceComparison]:
    samples = [Sample(name, values, [""] * 20, range(20)) for name, values in TWENTY_POINTS.items()]
    rows = [row for row in assess(samples, Criteria()).tables["methods"] if row["method"] == WEIGHT_PERCENT]
    comparisons = []
    for row in rows:
        name = row["element"]
        mean, width, level, original = _PRINTED[name]
        comparisons += [
            ReferenceComparison(f"{name}: mean", mean, row["mean"], 0.005, "wt%"),
            ReferenceComparison(
                f"{name}: range", width, row["range"], 0.005, "wt%", known_difference=_FROM_COUNTS
            ),
            ReferenceComparison(
                f"{name}: level", level, row["level_pct"], 0.05, "%", known_difference=_FROM_COUNTS
            ),
            ReferenceComparison(
                f"{name}: interval of the mean",
                original,
                row["interval_of_mean"],
                0.005,
                "wt%",
                known_difference=_FROM_COUNTS,
            ),
        ]
    return [
        *comparisons,
        ReferenceComparison("readings outside the range", 0, sum(row["readings_outside"] for row in rows), 0),
    ]


def _student_t() -> list[ReferenceComparison]:
    return [
        ReferenceComparison(
            f"ν = {dof}, {100 * confidence:.4g} %", printed, student_t(dof, confidence), 0.005
        )
        for dof, row in _STUDENT_T.items()
        for confidence, printed in zip(_CONFIDENCES, row, strict=True)
    ]


def _gold_copper() -> list[ReferenceComparison]:
    quantifier = Quantifier(
        [excited_line("Cu", "Ka", 20), excited_line("Au", "La", 20)], Conditions(20, 52.5)
    )
    found = 100 * quantifier.by_xpp(np.array(_GOLD_COPPER)[:, :2])
    why = "the k-ratios are measured, and the correction is a model; the budget's U is over 1 wt% here"
    return [
        ReferenceComparison(
            f"{element} in alloy {number}", known, float(ours), 0.005, "wt%", known_difference=why
        )
        for number, (row, alloy) in enumerate(zip(found, _GOLD_COPPER, strict=True), 1)
        for element, ours, known in zip(quantifier.elements, row, alloy[2:], strict=True)
    ]


def _signal(*figures: float) -> Signal:
    return net_rates(Counts(*np.array(figures)[:, None]))


def _vendors() -> list[ReferenceComparison]:
    """Reduce one reading of Si from a JXA-iSP100, and one of Mg from a Cameca probe."""
    jeol = _signal(271958, 30, 1426, 15, 774, 15, *background_weights(2.7, 3.5), 20.02, 1.1)
    cameca = _signal(110238, 20, 0, 1, 0, 1, 0, 0, 20, 3.3)
    net, standard, oxide_ppm = float(jeol.net[0]), 11060.4, 511268
    return [
        ReferenceComparison("JEOL: net rate", 9080.430, net, 0.0005, "cps"),
        ReferenceComparison("JEOL: background", 76.145, float(jeol.background[0]), 0.0005, "cps"),
        ReferenceComparison("JEOL: σ of the net rate", 17.547, float(jeol.poisson_sigma[0]), 0.0005, "cps"),
        # The standard's rate is printed to 0.05 cps.
        ReferenceComparison("JEOL: k-ratio", 0.82098, net / standard, 0.000005 + 0.82 * 0.05 / standard),
        ReferenceComparison(
            "JEOL: detection limit", 104, oxide_ppm * float(limit_1sigma(jeol)[0]) / standard, 0.5, "ppm"
        ),
        ReferenceComparison(
            "Cameca: rate free of dead time",
            5614.02,
            float(cameca.net[0]),
            0.005,
            "cps",
            known_difference="ours is 0.0002 cps short of rounding to it",
        ),
    ]


def _k240() -> list[ReferenceComparison]:
    numbers, masses = (np.array([get(each) for each in _K240], float) for get in (atomic_number, atomic_mass))
    line = replace(excited_line("Mg", "Ka", 20), edge=1.305)
    shape = depth_distribution(np.array([list(_K240.values())]), numbers, masses, line, 20)
    why = "under 0.01 %, for a cause that has not been traced"
    return [
        ReferenceComparison("φ₀", 1.6206, float(shape.surface[0]), 0.00005, known_difference=why),
        ReferenceComparison("Φ", 1.4683, 1e3 * float(shape.area[0]), 0.00005, "mg/cm²", known_difference=why),
        ReferenceComparison("α", 6681, float(shape.alpha[0]), 0.5, "cm²/g", known_difference=why),
        ReferenceComparison("β", 7973, float(shape.beta[0]), 0.5, "cm²/g", known_difference=why),
    ]


def _silicon_wafers() -> list[ReferenceComparison]:
    values = 196 + np.array(_SILICON.split(), dtype=float) / 1e4
    sample = Sample("Si", values, [at // 5 for at in range(25)], range(25))
    found = nested_anova(values, sample.regions, sample.points)
    (test,) = level_tests(sample, found, 0.05)
    return [
        ReferenceComparison("mean square between", 1.27865654e-2, found.mean_squares["specimen"], 5e-11),
        ReferenceComparison("mean square within", 1.08318280e-2, found.mean_squares["point"], 5e-11),
        ReferenceComparison("F", 1.18046237, test.f, 5e-9),
    ]


def _dead_time() -> list[ReferenceComparison]:
    currents = np.array([25.0, 50, 100, 150, 200])
    counts = 60 * 600 * currents / (1 + 600 * currents * 1.5e-6)
    outcome = calibrate([CurrentSeries("τ", currents, counts, np.full(5, 60.0))], "", "single", 0.001, 0.002)
    return [ReferenceComparison("dead time", 1.5, outcome.results[0].value, 1e-6, "µs")]


def _budget() -> list[ReferenceComparison]:
    """Compare the budget of one reading of a binary with Lifshin's equation, on counting terms only."""
    specimen, standard = (
        _signal(peak, 10, under, 10, 0, 1, 1, 0, 20, 0) for peak, under in ((20000, 400), (200000, 500))
    )
    channel = Channel(
        excited_line("Al", "Ka", 15), specimen, [standard], Standard("Al", 1.0, {"Al": 1.0}), a_factor=1.4
    )
    analysis = Analysis(Study([channel], [""], [1], Conditions(15), correction="ziebold-ogilvie"))
    (result,) = budgets(analysis, Allowances(0.0, 0.0, 0.0, 0.0))
    k = 19600 / 199500
    fraction = 1.4 * k / (1 + 0.4 * k)
    u = fraction * (1 - 0.4 * fraction / 1.4) * math.sqrt(20400 / 19600**2 + 200500 / 199500**2)
    return [
        ReferenceComparison("mass fraction", 100 * fraction, result.value, 1e-9, "wt%"),
        ReferenceComparison("u", 100 * u, result.u, 1e-5 * 100 * u, "wt%"),  # the step of the derivative
    ]


CASES = (
    PublishedCase("Heterogeneity of Ti-6Al-2Sn-4Zr-2Mo at 20 points", PAPER, _twenty_points),
    PublishedCase("Student's t", "NIST Technical Note 1297, Table B.1", _student_t),
    PublishedCase(
        "The F test among specimens", "NIST Statistical Reference Datasets, SiRstv", _silicon_wafers
    ),
    PublishedCase(
        "Gold-copper alloys by XPP", "NBS alloys, with the k-ratios that CalcZAF ships", _gold_copper
    ),
    PublishedCase(
        "Counts, dead time and background", "JEOL's and Cameca's own exports", _vendors, "software"
    ),
    PublishedCase("XPP's depth distribution in K240 glass", "NIST's NeXL, its own test", _k240, "software"),
    PublishedCase(
        "Dead time from a series of currents", "Rates made with a known dead time", _dead_time, "round trip"
    ),
    PublishedCase(
        "The budget's counting terms", "Lifshin's equation, on made-up counts", _budget, "round trip"
    ),
)
NOT_COVERED = (
    "EPMA: the budget's terms for dead time, current, standard, background curvature and heterogeneity.",
    "EPMA: the uncertainty of the matrix correction, which a benchmark tests on measured binaries.",
    "EPMA: curved backgrounds, blanks, overlaps, oxygen by stoichiometry, and Goldstein's ranges.",
    "EPMA: the reading of vendors' files, and the drivers.",
)
