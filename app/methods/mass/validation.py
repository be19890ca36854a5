"""Published cases for mass. The jobs in `cases` go through the same code as `analyse mass`.

Each tolerance is half a unit in the last digit that the source gives.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from analysis.mass.air import air_density
from analysis.outcome import Outcome
from app.core.published_case import PublishedCase, ReferenceComparison
from app.methods.mass.analysers import MassOptions, analyse_files
from app.methods.mass.files.job import PA_PER_MMHG
from app.methods.mass.printouts import PRINTOUTS, Printed

JOBS = Path(__file__).parent / "cases"
MASS_CODE = "NIST Mass Code printouts (version 08/15/2013), from github.com/ealfvin-dev/Python-MassCode"
MSL = "Measurement Standards Laboratory of New Zealand, github.com/MSLNZ/Mass-Circular-Weighing"
PRINTED_MG = 5e-6  # the Mass Code prints five decimals
AT_3000_LB = "up to 2e-12 of the mass; the printout misses its own restraint, 9122 mg, by 0.00023 mg"


def _outcome(job: str) -> Outcome:
    return analyse_files([JOBS / f"{job}.toml"], MassOptions())


def _air() -> list[ReferenceComparison]:
    printed = [(19.522, 728.262, 46.616, 1.1514), (20.915, 751.645, 56.07, 1.1814)]
    return [
        ReferenceComparison(
            f"{t} °C, {p} mmHg, {h} %", density, float(air_density(t, p * PA_PER_MMHG, h)), 5e-5, "kg/m3"
        )
        for t, p, h, density in printed
    ]


def _mass_code(job: str, failures: int = 0, known: str = "") -> list[ReferenceComparison]:
    outcome = _outcome(job)
    found = [
        each
        for number, printed in enumerate(PRINTOUTS[job], 1)
        for each in _series(outcome, number, printed, known)
    ]
    failed = [check.name for check in outcome.checks if not check.passed]
    return [
        *found,
        ReferenceComparison(
            "F tests that fail", failures, sum(name.startswith("F test") for name in failed), 0
        ),
        ReferenceComparison("checks that fail", failures, len(failed), 0),
    ]


def _series(outcome: Outcome, number: int, printed: Printed, known: str) -> Iterator[ReferenceComparison]:
    rows = [row for row in outcome.tables["corrections"] if row["series"] == number]
    for row, correction, type_a, expanded in zip(rows, *printed[:3], strict=True):
        name = row["weight"]
        yield ReferenceComparison(
            f"{name}: correction",
            correction,
            row["true_correction_mg"],
            PRINTED_MG,
            "mg",
            known_difference=known,
        )
        yield ReferenceComparison(f"{name}: Type A", type_a, row["type_A_mg"], PRINTED_MG, "mg")
        yield ReferenceComparison(f"{name}: U", expanded, outcome.result(name).U, PRINTED_MG, "mg")
    tests = outcome.tables["series"][number - 1]
    yield ReferenceComparison(f"series {number}: s", printed.s, tests["s_ug"] / 1e3, PRINTED_MG, "mg")
    yield ReferenceComparison(f"series {number}: F", printed.f, tests["F"], 5e-4)
    yield ReferenceComparison(f"series {number}: t", printed.t, tests["t"], 5e-3)


def _conventional() -> list[ReferenceComparison]:
    rows = _outcome("nist_4x1kg").tables["corrections"]
    return [
        ReferenceComparison(row["weight"], printed, row["conventional_correction_mg"], PRINTED_MG, "mg")
        for row, printed in zip(rows, (10.28169, 2.31687, 10.20846, 0.12665), strict=True)
    ]


def _circle(
    job: str, differences: Sequence[tuple[float, float]], tolerance: float
) -> tuple[Outcome, list[ReferenceComparison]]:
    outcome, found = _outcome(job), []
    for result, (value, u) in zip(outcome.results, differences, strict=True):
        found.append(ReferenceComparison(result.name, value, result.value, tolerance, "ug"))
        found.append(ReferenceComparison(f"u of {result.name}", u, result.u, tolerance, "ug"))
    return outcome, found


def _four_groups() -> list[ReferenceComparison]:
    differences = [
        (-722.080544, 0.342779),
        (-2337.705208, 0.342013),
        (-924.029872, 0.342779),
        (3983.815625, 0.357509),
    ]
    outcome, found = _circle("circular_four_groups", differences, 5e-7)
    fits = outcome.tables["drift_fits"]
    return [
        *found,
        *(
            ReferenceComparison(f"s at order {fit['order']}", s, fit["s"], 5e-7, "ug")
            for fit, s in zip(fits, (4.303003, 0.390131, 0.416446, 0.290016), strict=True)
        ),
        ReferenceComparison("linear drift", -1.119556, fits[2]["drift_1"], 5e-7),
        ReferenceComparison("quadratic drift", 0.00433468, fits[2]["drift_2"], 5e-9),
    ]


def _three_groups() -> list[ReferenceComparison]:
    outcome, found = _circle(
        "circular_three_groups", [(126.168, 5.342), (-141.846, 5.342), (15.678, 5.454)], 5e-4
    )
    return [*found, ReferenceComparison("s", 7.49, outcome.tables["drift_fits"][2]["s"], 5e-3, "ug")]


def _every_term() -> list[ReferenceComparison]:
    outcome = _outcome("every_term")
    conventional = {row["weight"]: row["conventional_mass"] for row in outcome.tables["masses"]}
    return [
        each
        for name, true, in_air in (("P", 500.000481760, 500.000104892), ("Q", 500.000473762, 500.000096892))
        for each in (
            ReferenceComparison(f"true mass of {name}", true, outcome.result(name).value, 5e-10, "g"),
            ReferenceComparison(
                f"u of {name}",
                22.366,
                1e6 * outcome.result(name).u,
                5e-4,
                "ug",
                known_difference="ours rounds to 22.365; the cause has not been found",
            ),
            ReferenceComparison(f"conventional mass of {name}", in_air, conventional[name], 5e-10, "g"),
        )
    ]


def _ea_s2() -> list[ReferenceComparison]:
    result = _outcome("ea_4_02_s2").result("unknown")
    why = "the guide rounds each term before adding them"
    return [
        ReferenceComparison("conventional mass", 10000.025, result.value, 5e-4, "g"),
        ReferenceComparison("u", 29.2, 1e3 * result.u, 0.05, "mg", known_difference=why),
        ReferenceComparison("U", 58, 1e3 * result.U, 0.5, "mg", known_difference=why),
    ]


def _printout(title: str, job: str, failures: int = 0, known: str = "") -> PublishedCase:
    return PublishedCase(title, MASS_CODE, partial(_mass_code, job, failures, known), "software")


CASES = (
    PublishedCase("Air density by CIPM-2007", MASS_CODE, _air, "software"),
    _printout("Restrained design: four kilograms", "nist_4x1kg"),
    _printout("Restrained design: 5, 2, 2, 1, 1 kg", "nist_52211"),
    _printout("Restrained design: 3000 lb, which fails its F test", "nist_3x3000lb", 1, AT_3000_LB),
    _printout("Restrained designs: 1 kg to 1 mg", "nist_1kg_to_1mg"),
    PublishedCase("Conventional mass of four kilograms", MASS_CODE, _conventional, "software"),
    PublishedCase("Circular weighing of four groups", MSL, _four_groups, "software"),
    PublishedCase("Circular weighing of three groups", f"MSLT.M.001, Appendix C; {MSL}", _three_groups),
    PublishedCase("True mass with buoyancy, volumes and heights", MSL, _every_term, "software"),
    PublishedCase("A 10 kg weight by ABBA, through the mass analysis", "EA-4/02, example S2", _ea_s2),
)
NOT_COVERED = (
    "Mass: the reduction of ABBA, ABA and AB1..BnA readings, and the budget's terms for resolution, "
    "sensitivity and the climate sensors.",
    "Mass: the χ² test, correlated standards in the gls solution, climate corrections and control charts.",
    "Mass: the limits of error and of density of the OIML classes.",
)
