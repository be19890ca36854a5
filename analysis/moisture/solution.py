"""Turns a run's points into three budgets for each generator and level, and a precision study."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from analysis.errors import AnalysisError
from analysis.moisture.checks import range_warnings, require_sense, single_warnings
from analysis.moisture.comparison import CALCULATED, DIFFERENCE, MEASURED, UNIT, Point, Setup
from analysis.moisture.humidity import ICE_FORMULA_TITLES
from analysis.moisture.model import CellModel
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
    if not points:
        raise AnalysisError("no point is left that became stable")
    for point in points:
        require_sense(setup, point)
    cells = cell_models(setup, points)
    triples = [_results(cell, coverage, monte_carlo) for cell in cells]
    results = [result for triple in triples for result in triple]
    summary = [_summary(cell, triple) for cell, triple in zip(cells, triples, strict=True)]
    rows = [row for cell in cells for row in _point_rows(cell)]
    study = precision_study(
        observations_of(rows), unit=UNIT, level_unit=UNIT, quantity="calculated − measured"
    )
    tables = {name: table for name, table in study.tables.items() if name not in ("values", "exclusions")}
    route = "substitution against a frost-point generator" if points[0].substitution else "frost point"
    return Outcome(
        title,
        results,
        {"differences": summary, **tables, "points": rows},
        warnings=[
            *range_warnings(setup.standard, points),
            *single_warnings(cells),
            *validation_warnings(results),
            *study.warnings,
        ],
        figures=[_difference_figure(summary), *study.figures],
        conditions={**_conditions(setup, points), **study.conditions},
        method=f"Moisture calculated from tube rate and flow, against that measured by {route}",
    )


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


def _point_rows(cell: CellModel) -> list[Row]:
    return [
        {
            "generator": point.generator,
            "level": point.level,
            "repeat": point.repeat,
            "flow_ml_min": point.flow.ml_min,
            "oven_c": point.oven_c,
            "frost_point_c": sum(each.celsius for each in point.frost_points) / len(point.frost_points),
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


def _conditions(setup: Setup, points: Sequence[Point]) -> dict[str, str]:
    pressures = [each.pressure_pa / 1000 for point in points for each in point.frost_points]
    route = "by substitution against" if points[0].substitution else "from the frost point of"
    conditions = {
        "Measured value": f"{route} {setup.standard.id}, at {min(pressures):.1f} to {max(pressures):.1f} kPa",
        "Formulas": f"ice by {ICE_FORMULA_TITLES[setup.standard.formula]}; enhancement factor by Hardy 1998",
        "Carrier blank": f"{setup.blank:g} {UNIT}; {UNIT} is taken as nmol/mol",
    }
    for generator in setup.generators:
        flows = [point.flow for point in points if point.generator == generator.name]
        if references := sorted(
            {f"{flow.reference_c:g} °C and {flow.reference_pa:.0f} Pa" for flow in flows}
        ):
            conditions[f"Generator {generator.name}"] = (
                f"{generator.tube.id} at {generator.oven_c:g} °C; flows refer to {', or '.join(references)}"
            )
    return conditions
