"""Published cases for EPMA."""

import math

import numpy as np

from analysis.epma.heterogeneity import WEIGHT_PERCENT, Sample, student_t
from analysis.epma.homogeneity import Criteria, assess
from analysis.epma.matrix import Conditions
from analysis.epma.quantify import Quantifier
from analysis.epma.xrays import excited_line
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
# The mean, the revised range, its level in %, and the original figure. The paper's come from peak counts,
# which it does not print, so mass fractions can only come close to the last three.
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
                f"{name}: range", width, row["range"], 0.08 if name == "Ti" else 0.025, "wt%"
            ),
            ReferenceComparison(f"{name}: level", level, row["level_pct"], 0.25 * level, "%"),
            ReferenceComparison(
                f"{name}: interval of the mean", original, row["interval_of_mean"], 0.012, "wt%"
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
    return [
        ReferenceComparison(f"{element} in alloy {number}", known, float(ours), 0.4, "wt%")
        for number, (row, alloy) in enumerate(zip(found, _GOLD_COPPER, strict=True), 1)
        for element, ours, known in zip(quantifier.elements, row, alloy[2:], strict=True)
    ]


CASES = (
    PublishedCase("Heterogeneity of Ti-6Al-2Sn-4Zr-2Mo at 20 points", PAPER, _twenty_points),
    PublishedCase("Student's t", "NIST Technical Note 1297, Table B.1", _student_t),
    PublishedCase(
        "Gold-copper alloys by XPP", "NBS alloys, with the k-ratios that CalcZAF ships", _gold_copper
    ),
)
