"""Published cases for trace moisture and precision studies."""

from analysis.moisture.humidity import ice_vapour_pressure, water_vapour_pressure
from analysis.statistics.precision import Observation
from analysis.statistics.precision_limits import cochran_critical, grubbs_critical, h_critical, k_critical
from analysis.statistics.precision_study import precision_study
from app.core.published_case import PublishedCase, ReferenceComparison
from app.methods.moisture import budget_cases
from app.methods.moisture.huang_kacker import TABLE_1, TABLE_2, TABLE_3


def table_1() -> list[Observation]:
    """Return Huang and Kacker's Table 1 as observations for a precision study."""
    return [
        Observation(level, generator, str(repeat), value)
        for (level, generator), values in TABLE_1.items()
        for repeat, value in enumerate(values, 1)
    ]


def _huang_kacker() -> list[ReferenceComparison]:
    tables = precision_study(table_1()).tables
    consistency = [
        ReferenceComparison(
            f"{name} of {row['instrument']} at {row['level']} nL/L", printed, row[name], 0.0005
        )
        for row in tables["cells"]
        for name, printed in zip("kh", TABLE_2[row["level"], row["instrument"]], strict=True)
    ]
    return consistency + [
        ReferenceComparison(f"{name} at {row['level']} nL/L", printed, row[name], 0.005, "nL/L")
        for row in tables["levels"]
        for name, printed in zip(("s_r", "s_R", "mean"), TABLE_3[row["level"]], strict=True)
    ]


def _critical_values() -> list[ReferenceComparison]:
    return [
        ReferenceComparison("h, p = 8, 0.5 %", 2.152492, h_critical(8), 5e-7, origin="software"),
        ReferenceComparison("k, p = 8, n = 3, 0.5 %", 2.060840, k_critical(2, 16), 5e-7, origin="software"),
        ReferenceComparison("Cochran, p = 8, n = 3, 5 %", 0.516, cochran_critical(8, 3, 0.05), 5e-4),
        ReferenceComparison("Cochran, p = 8, n = 3, 1 %", 0.615, cochran_critical(8, 3, 0.01), 5e-4),
        ReferenceComparison("Cochran, p = 9, n = 2, 5 %", 0.638, cochran_critical(9, 2, 0.05), 5e-4),
        ReferenceComparison("Cochran, p = 9, n = 2, 1 %", 0.754, cochran_critical(9, 2, 0.01), 5e-4),
        ReferenceComparison("Grubbs, p = 9, 1 %", 2.387, grubbs_critical(9, 0.01), 5e-4),
    ]


def _vapour_pressures() -> list[ReferenceComparison]:
    return [
        ReferenceComparison("ice at 230 K", 8.94735, float(ice_vapour_pressure(230.0)), 5e-6, "Pa"),
        ReferenceComparison(
            "ice at the triple point", 611.657, float(ice_vapour_pressure(273.16)), 5e-4, "Pa"
        ),
        ReferenceComparison(
            "water at the triple point", 611.657, float(water_vapour_pressure(273.16)), 5e-4, "Pa"
        ),
        ReferenceComparison(
            "water at 373.1243 K", 101_325, float(water_vapour_pressure(373.1243)), 0.5, "Pa"
        ),
    ]


CASES = (
    PublishedCase(
        "Precision of permeation-tube generators: Tables 2 and 3 from Table 1",
        "Huang & Kacker, J. Res. NIST, May 2003",
        _huang_kacker,
    ),
    PublishedCase(
        "Critical values of a precision study",
        "ISO 5725-2 (Cochran, Grubbs); R package ILS (h, k)",
        _critical_values,
    ),
    PublishedCase(
        "Vapour pressure of ice and water", "IAPWS R14-08(2011); IAPWS (Wagner & Pruss)", _vapour_pressures
    ),
    PublishedCase(
        "Mole fraction from a permeation rate and a flow",
        "Fine Permeation Tubes' factors K; CODATA 2018",
        budget_cases.permeation,
    ),
    PublishedCase(
        "Enhancement factor over ice, within the U that its budget line gives it",
        "CoolProp 8.1 (ASHRAE RP-1485)",
        budget_cases.enhancement,
        "software",
    ),
    PublishedCase(
        "Budgets of a generator's calculated and measured moisture",
        "the Python package uncertainties 3.2.3, with CoolProp 8.1",
        budget_cases.budgets,
        "software",
    ),
)

NOT_COVERED = (
    "Moisture: no published budget of a water permeation tube is reproduced, and no outside figure checks "
    "substitution, the settling term, or the tests for drift, leaks and supercooled water.",
    "Moisture: the enhancement factor in nitrogen, argon and helium, and below -100 °C. Its uncertainty in "
    "air was chosen to follow the difference from RP-1485, so that case is no independent test of it.",
    "Moisture: the vapour pressures of Sonntag, Hardy, and Murphy and Koop.",
)
