"""The plots of a precision study, drawn from its tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from analysis.outcome import Figure, Row, Series
from analysis.statistics.precision import Level, Observation, level_text

MAX_SERIES = 10  # more instruments than this share one symbol
FEWEST_LEVELS_TO_FIT = 4


def axis_label(name: str, unit: str) -> str:
    """Return an axis label in the form "name / unit", with brackets around a unit that has a slash."""
    return f"{name} / ({unit})" if "/" in unit else f"{name} / {unit}" if unit else name


def abscissae(levels: Sequence[Row]) -> dict[Level, float]:
    """Return each level's position on the x axis.

    Levels that are names, such as materials, are placed at their means.
    """
    named = any(isinstance(row["level"], str) for row in levels)
    return {row["level"]: row["mean" if named else "level"] for row in levels}


def quadratic_fits(levels: Sequence[Row]) -> list[Row]:
    """Fit s = a + b x + c x² to s_r and to s_R by ordinary least squares, given four levels or more."""
    at, fits = abscissae(levels), []
    for name in ("s_r", "s_R"):
        x, y = _known(levels, at, name)
        if len(set(x)) >= FEWEST_LEVELS_TO_FIT:
            found = np.polynomial.Polynomial.fit(x, y, 2, full=True)[0].convert().coef
            a, b, c = (float(each) for each in [*found, 0, 0][:3])
            fits.append({"statistic": name, "a": a, "b": b, "c": c})
    return list(fits)


def _known(levels: Sequence[Row], at: Mapping[Level, float], name: str) -> tuple[list[float], list[float]]:
    rows = [row for row in levels if row[name] is not None]
    return [at[row["level"]] for row in rows], [row[name] for row in rows]


def spread_figure(levels: Sequence[Row], fits: Sequence[Row], x_label: str, unit: str) -> Figure:
    """Plot s_r and s_R against level, with their quadratic fits."""
    at = abscissae(levels)
    series = [Series(name, *_known(levels, at, name)) for name in ("s_r", "s_R")]
    x = np.linspace(min(at.values()), max(at.values()), 40)
    for fit in fits:
        y = fit["a"] + fit["b"] * x + fit["c"] * x**2
        series.append(Series(f"{fit['statistic']}, quadratic fit", x.tolist(), y.tolist(), "line"))
    shown = [each for each in series if each.x]
    return Figure("Standard deviations against level", x_label, axis_label("s", unit), shown)


def data_figure(
    observations: Sequence[Observation], levels: Sequence[Level], x_label: str, y_label: str
) -> Figure:
    """Plot every value, grouped by level and instrument."""
    dots = [(each.level, each.instrument, each.value) for each in observations]
    return _by_level("The data", levels, dots, [], x_label, y_label)


def consistency_figure(name: str, cells: Sequence[Row], levels: Sequence[Level], x_label: str) -> Figure:
    """Plot Mandel's h or k, as `name` says, for each cell against its critical value.

    Where the cells of a level have different critical values, the lowest is drawn.
    """
    dots = [(row["level"], row["instrument"], row[name]) for row in cells if row[name] is not None]
    limits: dict[Level, float] = {}
    for row in cells:
        if row[f"{name}_critical"] is not None:
            limits[row["level"]] = min(row[f"{name}_critical"], limits.get(row["level"], np.inf))
    x = [at + side for at, level in enumerate(levels) if level in limits for side in (-0.5, 0.5)]
    y = [limits[level] for level in levels if level in limits for _ in range(2)]
    if x and name == "h":  # both signs, with a break between them
        x, y = [*x, x[-1], *x], [*y, np.nan, *(-each for each in y)]
    lines = [Series("critical value", x, y, "dashed")] if x else []
    return _by_level(f"Mandel's {name}", levels, dots, lines, x_label, name)


def side_steps(instruments: Sequence[str]) -> dict[str, float]:
    """Return each instrument's horizontal offset from a level's tick, so that their points do not overlap."""
    names = list(dict.fromkeys(instruments))
    return {name: 0.6 * ((at + 0.5) / len(names) - 0.5) for at, name in enumerate(names)}


def _by_level(
    title: str,
    levels: Sequence[Level],
    dots: Sequence[tuple[Level, str, float]],
    lines: Sequence[Series],
    x_label: str,
    y_label: str,
) -> Figure:
    shift = side_steps([name for _, name, _ in dots])
    place = {level: at for at, level in enumerate(levels)}
    groups: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for level, name, value in dots:
        groups[name if len(shift) <= MAX_SERIES else "instruments"].append(
            (place[level] + shift[name], value)
        )
    series = [Series(name, [x for x, _ in each], [y for _, y in each]) for name, each in groups.items()]
    return Figure(
        title, x_label, y_label, [*series, *lines], categories=[level_text(each) for each in levels]
    )
