"""Checks and warnings on the points of a comparison."""

import math
from collections.abc import Iterator, Sequence

from analysis.errors import AnalysisError
from analysis.moisture.comparison import UNIT, Point, Setup, Standard
from analysis.moisture.diagnostics import Diagnosis
from analysis.moisture.humidity import (
    COLDEST_FITTED_C,
    FROST_POINTS_C,
    ZERO_C,
    ice_vapour_pressure,
    water_vapour_pressure,
)
from analysis.moisture.model import DRIFT, REPEATABILITY, CellModel
from analysis.outcome import Check, Result, Row
from analysis.statistics.precision_limits import cochran_critical

COLDEST_DEW_C = -40.0  # water freezes of itself at about this temperature
LARGEST_BIAS = 0.25  # Huang and Kacker's worst generator was 22 % out


def require_sense(setup: Setup, point: Point) -> None:
    """Raise `AnalysisError` if a point names an unknown generator or has a physically impossible value.

    The check is needed because a later correction can put any number, or any name, in a run.
    """
    where, (coldest, warmest) = f"{point.generator}/{point.level:g}/{point.repeat}", FROST_POINTS_C
    if point.generator not in [each.name for each in setup.generators]:
        raise AnalysisError(f"{where}: the procedure has no generator {point.generator}")
    if not (point.flow.ml_min > 0 and -50 < point.oven_c < 300):
        raise AnalysisError(f"{where}: {point.flow.ml_min:g} mL/min at {point.oven_c:g} °C is not possible")
    for each in point.frost_points:
        if not (coldest < each.celsius <= warmest and 1e3 < each.pressure_pa < 1e7):
            raise AnalysisError(f"{where}: {each.celsius:g} °C at {each.pressure_pa:g} Pa is no frost point")


def extrapolation_warning(levels: Sequence[float]) -> str:
    """Return the notice that these levels lie below the range of the humidity formulas."""
    return (
        f"At {_listed(levels)} {UNIT} the frost point is below {COLDEST_FITTED_C:g} °C, where the "
        "enhancement factor (and Sonntag's or Hardy's vapour pressure) is extrapolated. "
        "Its uncertainty is enlarged for that."
    )


def _listed(levels: Sequence[float]) -> str:
    return ", ".join(f"{level:g}" for level in sorted(set(levels)))


def range_warnings(standard: Standard, points: Sequence[Point]) -> list[str]:
    """Return a warning of any frost points outside the range of the standard."""
    seen = [(point.level, each.celsius) for point in points for each in point.frost_points]
    outside = [level for level, celsius in seen if not standard.lowest_c <= celsius <= standard.highest_c]
    if not outside:
        return []
    return [
        f"At {_listed(outside)} {UNIT} the frost point left the range of {standard.id}, "
        f"{standard.lowest_c:g} to {standard.highest_c:g} °C, so its certificate may not hold."
    ]


def single_warnings(cells: Sequence[CellModel]) -> list[str]:
    """Return a warning for each generator and level that has only one repeat."""
    return [
        f"{cell.points[0].generator} at {cell.points[0].level:g} {UNIT} has one repeat: its budget has the "
        "noise of the readings in place of the repeatability, and U may be too small."
        for cell in cells
        if len(cell.points) == 1
    ]


def frost_checks(setup: Setup, cells: Sequence[CellModel], differences: Sequence[Result]) -> list[Check]:
    """Check that no point suits supercooled water better than frost, where a mirror can hold either."""
    suspects, judged = [], 0
    for cell, difference in zip(cells, differences, strict=True):
        # A layer that freezes during the run enlarges U through these lines, which must not hide it.
        steady = [each.contribution for each in difference.budget if each.name not in (DRIFT, REPEATABILITY)]
        limit = 2 * math.hypot(*steady)
        for point, calculated, measured in zip(cell.points, cell.calculated, cell.measured, strict=True):
            celsius = setup.standard.corrected(point.frost_point.celsius)
            if point.substitution or setup.frost_confirmed or celsius < COLDEST_DEW_C:
                continue
            judged, kelvin = judged + 1, celsius + ZERO_C
            over_water = water_vapour_pressure(kelvin, "hardy") / ice_vapour_pressure(kelvin)
            if calculated > measured * math.sqrt(over_water) and calculated - measured > limit:
                suspects.append(point.level)
    detail = f"{judged} points above {COLDEST_DEW_C:g} °C suit frost"
    if suspects:
        detail = (
            f"{len(suspects)} points, at {_listed(suspects)} {UNIT}, agree better with supercooled water. "
            "Cool the mirror below -40 °C and measure again; or, if the layer was seen to be frost, "
            "set frost_confirmed = true"
        )
    return [Check("The mirror held frost", not suspects, detail)] if judged else []


def bench_warnings(name: str, diagnosis: Diagnosis) -> Iterator[str]:
    """Yield a warning for each fault of the bench that a generator's points show."""
    oven, drift, excess = diagnosis.oven, diagnosis.drift, diagnosis.excess
    if oven and oven.found:
        yield (
            f"The thermometer finds the oven of {name} {oven.value:+.2f} K from its own reading (limit "
            f"{oven.limit:.2f} K). The results use the thermometer; have the oven's sensor calibrated."
        )
    if drift and drift.found:
        cause = (
            "the tube is ageing or running empty, or the lines had not dried"
            if drift.value < 0
            else "the tube has not settled or is ageing, or the lines were still taking up water"
        )
        yield (
            f"The moisture from {name} drifted by {100 * drift.value:+.1f} % during the run (limit "
            f"{100 * drift.limit:.1f} %): {cause}. U is enlarged for it; purge for longer, check the tube, "
            "and measure again."
        )
    if excess and excess.found:
        cause = (
            "a leak, lines that have not dried, or a carrier wetter than its blank"
            if excess.value > 0
            else "a blank that is stated too high, or lines that take up water"
        )
        yield (
            f"{name} is measured {excess.value:+.3g} {UNIT} from its calculated value at every level alike "
            f"(limit {excess.limit:.3g}), which points to {cause}. It counts as the generator's bias; "
            "test the lines, measure the blank, and measure again."
        )


def gross_warnings(summary: Sequence[Row]) -> Iterator[str]:
    """Yield a warning for each generator whose difference is more than a bias could well be."""
    for name in dict.fromkeys(row["generator"] for row in summary):
        if levels := [
            row["level"]
            for row in summary
            if row["generator"] == name
            and abs(row["difference"]) - row["U_difference"] > LARGEST_BIAS * row["calculated"]
        ]:
            yield (
                f"At {_listed(levels)} {UNIT}, {name} is over {100 * LARGEST_BIAS:g} % from the standard. "
                "Check the units, that the tube is the right one and not empty, and the lines for a leak."
            )


def scatter_warnings(cells: Sequence[Row]) -> Iterator[str]:
    """Yield a warning for each cell of a precision study that fails Cochran's test at 1 % over the run."""
    levels = {row["level"] for row in cells}
    for level in sorted(levels):
        own = [row for row in cells if row["level"] == level and row["s"]]
        if len(own) > 1:
            worst = max(own, key=lambda row: row["s"])
            share = worst["s"] ** 2 / sum(row["s"] ** 2 for row in own)
            if share > cochran_critical(len(own), min(row["n"] for row in own), 0.01 / len(levels)):
                yield (
                    f"{worst['instrument']} at {level:g} {UNIT} scatters far more than the other generators. "
                    "Look for a wild repeat in the table of points."
                )


def wild_repeat_warnings(cells: Sequence[Row], summary: Sequence[Row]) -> Iterator[str]:
    """Yield a warning where a generator that is alone at a level scatters far more than at its others.

    Scatter may be constant or grow with the level, so Cochran's test at 1 % must fail both ways. Scatter
    within the U of the calculated value needs no remark.
    """
    matters = {(row["generator"], row["level"]): row["U_calculated"] for row in summary}
    for name in dict.fromkeys(row["instrument"] for row in cells):
        own = [row for row in cells if row["instrument"] == name and row["s"]]
        if len(own) < 2:
            continue
        critical = cochran_critical(len(own), min(row["n"] for row in own), 0.01)
        for row in own:
            level = row["level"]
            alone = sum(each["level"] == level and bool(each["s"]) for each in cells) == 1
            pooled = (sum((each["s"] * (level / each["level"]) ** n) ** 2 for each in own) for n in (0, 1))
            if alone and row["s"] > matters[name, level] and row["s"] ** 2 > critical * max(pooled):
                yield (
                    f"{name} scatters far more at {level:g} {UNIT} than at its other levels. Look in the "
                    "table of points for a wild repeat, such as one taken before the gas had settled."
                )
