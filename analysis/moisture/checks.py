"""Checks and warnings on the points of a comparison."""

from collections.abc import Sequence

from analysis.errors import AnalysisError
from analysis.moisture.comparison import UNIT, Point, Setup, Standard
from analysis.moisture.humidity import COLDEST_FITTED_C, FROST_POINTS_C
from analysis.moisture.model import CellModel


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
    """Return the warning that these levels lie below the range of the humidity formulas."""
    return (
        f"At {_listed(levels)} {UNIT} the frost point is below {COLDEST_FITTED_C:g} °C, where the "
        "enhancement factor (and Sonntag's or Hardy's vapour pressure) is extrapolated. "
        "The budget has no term for that."
    )


def _listed(levels: Sequence[float]) -> str:
    return ", ".join(f"{level:g}" for level in sorted(set(levels)))


def range_warnings(standard: Standard, points: Sequence[Point]) -> list[str]:
    """Return warnings of frost points outside the range of the formulas or of the standard."""
    seen = [(point.level, each.celsius) for point in points for each in point.frost_points]
    cold = [level for level, celsius in seen if celsius + standard.correction.value < COLDEST_FITTED_C]
    outside = [level for level, celsius in seen if not standard.lowest_c <= celsius <= standard.highest_c]
    warnings = [extrapolation_warning(cold)] if cold else []
    if outside:
        warnings.append(
            f"At {_listed(outside)} {UNIT} the frost point left the range of {standard.id}, "
            f"{standard.lowest_c:g} to {standard.highest_c:g} °C, so its certificate may not hold."
        )
    return warnings


def single_warnings(cells: Sequence[CellModel]) -> list[str]:
    """Return a warning for each generator and level that has only one repeat."""
    return [
        f"{cell.points[0].generator} at {cell.points[0].level:g} {UNIT} has one repeat: its budget has the "
        "noise of the readings in place of the repeatability, and U may be too small."
        for cell in cells
        if len(cell.points) == 1
    ]
