"""The tables, figures and conditions of a solved weighing."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

import numpy as np

from analysis.mass.air import Air
from analysis.mass.design import group_name
from analysis.mass.restrained import RestrainedModel
from analysis.mass.weighing import Weighed, Weighing
from analysis.outcome import Figure, Result, Row, Series
from analysis.uncertainty.sources import standard_uncertainty


def both_masses(true: Result, conventional: Result) -> Row:
    """Return a table row with a weight's true and conventional masses."""
    return {
        "weight": true.name,
        "true_mass": true.value,
        "U_true_mass": true.U,
        "conventional_mass": conventional.value,
        "U_conventional_mass": conventional.U,
        "unit": true.unit,
    }


def reading_tables(weighing: Weighing) -> dict[str, list[Row]]:
    """Return the tables of comparisons, cycles, drift fits and climate corrections."""
    rows = weighing.rows
    circles = {row.shared.key: row.shared for row in rows if row.shared and len(row.differences) == 1}
    return {
        "comparisons": [_comparison_row(row) for row in rows],
        "cycles": [
            {"step": name, "comparison": row.comparison.name, "indicated_ug": value}
            for row in rows
            if len(row.differences) > 1
            for name, value in zip(row.cycle_names, row.differences, strict=False)
        ],
        "drift_fits": [
            {
                "step": key,
                "s_ug": fit.s,
                "dof": fit.dof,
                **{f"order_{n}_ug": x for n, x in enumerate(fit.drift, 1)},
            }
            for key, fit in circles.items()
            if fit.dof
        ],
        "climate_corrections": [
            line
            for row in rows
            if isinstance(row.air, Air)
            for line in weighing.sensors.corrections.table(row.comparison.name, row.air)
        ],
    }


def corrections(model: RestrainedModel) -> list[Row]:
    """Return the correction of every weight in every series, as the NIST Mass Code prints them."""
    rows: list[Row] = []
    for fit, masses in zip(model.fits, model.by_series(model.estimates), strict=True):
        for at, (column, mass) in enumerate(zip(fit.series.columns, masses, strict=True)):
            nominal = sum(model.weighing.weights[each].nominal for each in column)
            type_a, type_b = (standard_uncertainty(each[at]) / 1e3 for each in (fit.type_a, fit.type_b))
            k1, k2 = fit.factors(np.eye(len(masses))[at])
            rows.append(
                {
                    "series": fit.number,
                    "weight": group_name(column),
                    "true_correction_mg": (mass - nominal) / 1e3,
                    "conventional_correction_mg": (
                        model.conventional(column, mass, model.estimates) - nominal
                    )
                    / 1e3,
                    "type_A_mg": type_a,
                    "type_B_mg": type_b,
                    "expanded_k2_mg": 2 * math.hypot(type_a, type_b),
                    "K1": round(k1, 4),
                    "K2": round(k2, 4),
                }
            )
    return rows


def restrained_residuals(model: RestrainedModel) -> tuple[list[Row], Figure]:
    """Return the table and the figure of a restrained solution's residuals."""
    rows: list[Row] = [
        {
            "observation": model.weighing.rows[at].comparison.name,
            "u_ug": fit.within,
            "residual_ug": float(residual),
        }
        for fit in model.fits
        for at, residual in zip(fit.rows, fit.residuals, strict=True)
    ]
    scaled = [row["residual_ug"] / (row["u_ug"] or 1.0) for row in rows]
    points = Series("comparison", list(range(1, len(rows) + 1)), scaled)
    return rows, Figure("Residuals of the design", "comparison", "residual / σw", [points])


def cycle_figures(rows: Sequence[Weighed]) -> list[Figure]:
    """Return a figure of the cycles about their comparison's mean, or none if no cycle was repeated."""
    if all(len(row.differences) == 1 for row in rows):
        return []
    points = [(x, y - fmean(row.differences)) for x, row in enumerate(rows) for y in row.differences]
    series = Series("cycle", [x for x, _ in points], [y for _, y in points])
    names = [row.comparison.name for row in rows]
    return [Figure("Cycles about their comparison's mean", "", "residual / µg", [series], categories=names)]


def running_rows(
    rows: Sequence[Weighed], order: Sequence[str], scale_interval: float, named: bool = True
) -> list[Row]:
    """Return each cycle's indicated difference, with the mean and s of its comparison up to that cycle.

    `order` names the cycles as they were weighed. Figures are text, to a hundredth of the scale interval.
    """
    places, turn = 2 - math.floor(math.log10(scale_interval)), {name: at for at, name in enumerate(order)}

    def text(value: float) -> str:
        return f"{round(value, places) + 0.0:.{max(places, 0)}f}"

    cycles = [(row, *each) for row in rows for each in zip(row.cycle_names, row.differences, strict=True)]
    totals: dict[tuple[int, str], tuple[int, float, float]] = {}
    found: list[Row] = []
    for row, _, value in sorted(cycles, key=lambda each: turn[each[1]]):
        count, mean, squares = totals.get(key := (row.series, row.comparison.name), (0, 0.0, 0.0))
        count, away = count + 1, value - mean  # Welford's recurrence
        mean += away / count
        squares += away * (value - mean)
        totals[key] = count, mean, squares
        found.append(
            {
                **({"comparison": row.comparison.name} if named else {}),
                "cycle": count,
                "difference_ug": text(value),
                "mean_ug": text(mean),
                "s_ug": text(math.sqrt(squares / (count - 1))) if count > 1 else None,
            }
        )
    return found


def air_conditions(weighing: Weighing) -> dict[str, str]:
    """Return the ranges of the air's conditions and density during the weighing, as text by name."""
    measured = [row.air for row in weighing.rows if isinstance(row.air, Air)]
    stated = [row.air.density for row in weighing.rows if not isinstance(row.air, Air)]
    conditions = {
        "Temperature": _span([each.temperature_c for each in measured], 2, "°C"),
        "Pressure": _span([each.pressure_pa / 100 for each in measured], 1, "hPa"),
        "Relative humidity": _span([each.humidity_pct for each in measured], 1, "%"),
        "Air density (CIPM-2007)": _span([each.density for each in measured], 4, "kg/m³"),
        "Air density (not measured)" if weighing.sensors.u_uncorrected else "Air density (as stated)": _span(
            stated, 4, "kg/m³"
        ),
    }
    return {name: text for name, text in conditions.items() if text}


def _span(values: list[float], places: int, unit: str) -> str:
    if not values:
        return ""
    low, high = (f"{end:.{places}f}" for end in (min(values), max(values)))
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _comparison_row(row: Weighed) -> Row:
    return {
        "comparison": row.comparison.name,
        "cycles": len(row.differences),
        "indicated_ug": fmean(row.differences),
        "s_ug": stdev(row.differences) if len(row.differences) > 1 else None,
        "air_kg_m3": row.air.density,
    }
