"""Turns a run's points into three budgets for each generator and level, and a precision study."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from analysis.errors import AnalysisError
from analysis.moisture import checks
from analysis.moisture.comparison import CALCULATED, DIFFERENCE, MEASURED, UNIT, Generator, Point, Setup
from analysis.moisture.diagnostics import Diagnosis, checked_oven, drift_of, excess_of, has_returned
from analysis.moisture.model import CellModel
from analysis.moisture.statements import assumptions, conditions_of, table_warnings
from analysis.outcome import Figure, Outcome, Result, Row, Series
from analysis.statistics.precision import Observation
from analysis.statistics.precision_figures import side_steps
from analysis.statistics.precision_study import precision_study
from analysis.uncertainty.budget import evaluate, validation_warnings
from analysis.uncertainty.montecarlo import MonteCarlo

QUANTITIES = {
    CALCULATED: "moisture from tube rate and flow",
    MEASURED: "moisture by the frost-point standard",
    DIFFERENCE: "calculated minus measured moisture",
}


def cell_models(setup: Setup, points: Sequence[Point]) -> list[CellModel]:
    """Group the points by generator and level, and return a model for each group."""
    cells: dict[tuple[str, float], list[Point]] = defaultdict(list)
    for point in points:
        cells[point.generator, point.level].append(point)
    generators = {each.name: each for each in setup.generators}
    return [CellModel(setup, generators[name], members) for (name, _), members in cells.items()]


def solve_comparison(
    setup: Setup, points: Sequence[Point], title: str, coverage: float, monte_carlo: MonteCarlo | None = None
) -> Outcome:
    """Return the outcome of a comparison: the results at each level, and their precision study."""
    used = [point for point in points if not point.closing]
    if not used:
        raise AnalysisError("no point is left that became stable")
    for point in points:
        checks.require_sense(setup, point)
    diagnosed = [
        _diagnose(setup, each, [point for point in points if point.generator == each.name], coverage)
        for each in setup.generators
        if any(point.generator == each.name for point in used)
    ]
    setup = replace(setup, generators=[generator for generator, _ in diagnosed])
    diagnoses = {generator.name: diagnosis for generator, diagnosis in diagnosed}
    cells = cell_models(setup, used)
    triples = [_results(cell, coverage, monte_carlo) for cell in cells]
    results = [result for triple in triples for result in triple]
    summary = [_summary(cell, triple) for cell, triple in zip(cells, triples, strict=True)]
    rows = [row for cell in cells for row in _point_rows(setup, cell)]
    study = precision_study(
        observations_of(rows), unit=UNIT, level_unit=UNIT, quantity="calculated − measured"
    )
    tables = {name: table for name, table in study.tables.items() if name not in ("values", "exclusions")}
    route = "substitution against a frost-point generator" if used[0].substitution else "frost point"
    return Outcome(
        title,
        results,
        {"differences": summary, "bench_checks": _diagnosis_rows(diagnoses), **tables, "points": rows},
        checks=checks.frost_checks(setup, cells, [triple[-1] for triple in triples]),
        warnings=[
            *(
                each
                for name, diagnosis in diagnoses.items()
                for each in checks.bench_warnings(name, diagnosis)
            ),
            *checks.gross_warnings(summary),
            *checks.range_warnings(setup.standard, used),
            *table_warnings(setup, used),
            *checks.single_warnings(cells),
            *checks.scatter_warnings(study.tables["cells"]),
            *checks.wild_repeat_warnings(study.tables["cells"], summary),
            *validation_warnings(results),
        ],
        figures=[_difference_figure(summary), *study.figures],
        conditions={**conditions_of(setup, used), **study.conditions},
        method=f"Moisture calculated from tube rate and flow, against that measured by {route}",
        assumed=[
            *assumptions(setup, used, diagnoses),
            # The study's flags arise by chance in about half of all large runs, and change no result.
            *(f"Precision study, with every value kept: {each}" for each in study.warnings),
            *study.assumed,
        ],
    )


def _diagnose(
    setup: Setup, generator: Generator, points: Sequence[Point], coverage: float
) -> tuple[Generator, Diagnosis]:
    """Return the generator with what its points show of its oven and its drift, and those findings.

    An effect smaller than the U of the lowest calculated value needs no remark, however significant.
    """
    generator, oven = checked_oven(generator, points)
    setup = replace(setup, generators=[generator])
    cells = cell_models(setup, [point for point in points if not point.closing])
    with_closing = cell_models(setup, points)
    lowest = evaluate(min(cells, key=lambda cell: cell.points[0].level).model(), coverage)[0]
    drift = drift_of(with_closing, lowest.U / lowest.value)
    excess = excess_of(cells, max(lowest.U, setup.leak_limit))
    if drift and drift.found:
        generator = replace(generator, u_drift=abs(drift.value) / math.sqrt(3))
    return generator, Diagnosis(oven, drift, excess, has_returned(with_closing))


def _diagnosis_rows(diagnoses: dict[str, Diagnosis]) -> list[Row]:
    return [
        {"generator": name, "effect": effect, "unit": unit}
        | {"estimate": scale * found.value, "limit": scale * found.limit, "significant": found.found}
        for name, each in diagnoses.items()
        for effect, found, scale, unit in (
            ("oven offset", each.oven, 1, "K"),
            ("drift", each.drift, 100, "%"),
            ("constant excess", each.excess, 1, UNIT),
        )
        if found
    ]


def observations_of(points: Sequence[Row]) -> list[Observation]:
    """Convert the rows of an outcome's `points` table to observations for a precision study."""
    return [
        Observation(row["level"], row["generator"], str(row["repeat"]), row[DIFFERENCE]) for row in points
    ]


def _results(cell: CellModel, coverage: float, monte_carlo: MonteCarlo | None) -> list[Result]:
    return [
        replace(result, quantity=quantity, budget=[line for line in result.budget if line.contribution])
        for result, quantity in zip(
            evaluate(cell.model(), coverage, monte_carlo), QUANTITIES.values(), strict=True
        )
    ]


def _summary(cell: CellModel, triple: Sequence[Result]) -> Row:
    row = {"generator": cell.points[0].generator, "level": cell.points[0].level, "n": len(cell.points)}
    for name, result in zip(QUANTITIES, triple, strict=True):
        row |= {name: result.value, f"U_{name}": result.U}
    return row | {"significant": abs(triple[-1].value) > triple[-1].U}


def _point_rows(setup: Setup, cell: CellModel) -> list[Row]:
    return [
        {
            "generator": point.generator,
            "level": point.level,
            "repeat": point.repeat,
            "flow_ml_min": point.flow.ml_min,
            "oven_c": point.oven_c,
            "frost_point_c": point.frost_point.celsius,
            "corrected_frost_point_c": setup.standard.corrected(point.frost_point.celsius),
            CALCULATED: calculated,
            MEASURED: measured,
            DIFFERENCE: calculated - measured,
        }
        for point, calculated, measured in zip(cell.points, cell.calculated, cell.measured, strict=True)
    ]


def _difference_figure(summary: Sequence[Row]) -> Figure:
    levels = sorted({row["level"] for row in summary})
    series = []
    for name, shift in side_steps([row["generator"] for row in summary]).items():
        rows = [row for row in summary if row["generator"] == name]
        y, error = ([row[key] for row in rows] for key in (DIFFERENCE, f"U_{DIFFERENCE}"))
        series.append(Series(name, [levels.index(row["level"]) + shift for row in rows], y, error=error))
    labels = f"level / ({UNIT})", f"calculated − measured / ({UNIT})"
    return Figure("Mean differences with U", *labels, series, categories=[f"{each:g}" for each in levels])
