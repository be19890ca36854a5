"""Evaluates one budget over a table of test points, as for a scope of accreditation (CMC)."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from analysis.outcome import Figure, Outcome, Result, Row, Series
from analysis.uncertainty.units import parse_unit
from app.budgets.problems import located
from app.budgets.schema import Budget
from app.core.errors import InputError
from app.core.settings import SettingsError, suggestion, validate


def over_points(budget: Budget, origin: str, evaluate: Callable[[Budget], Outcome]) -> Outcome:
    """Return the outcomes of `evaluate` at each of the budget's points, as one."""
    keys, outcomes = list(budget.points), []
    points = list(zip(*budget.points.values(), strict=True))
    labels = _labels(budget, points)
    data = budget.model_dump(exclude_defaults=True, exclude={"points"})
    for label, point in zip(labels, points, strict=True):
        here = copy.deepcopy(data)
        for key, value in zip(keys, point, strict=True):
            with located(origin, "points", key):
                set_point_value(here, key, value)
        try:
            outcomes.append(evaluate(validate(Budget, here, origin)))
        except SettingsError as error:
            problems = [(place, f"at {label}: {cause}") for place, cause in error.problems]
            raise SettingsError(origin, problems) from error
    labelled = list(zip(labels, outcomes, strict=True))
    rows = [
        _row(budget, dict(zip(keys, point, strict=True)), result)
        for point, outcome in zip(points, outcomes, strict=True)
        for result in outcome.results
    ]
    tables: dict[str, list[Row]] = {"points": rows}
    for label, outcome in labelled:
        for name, its_rows in outcome.tables.items():
            if name == "fits":
                tables[name] = list(its_rows)
            else:
                tables.setdefault(name, []).extend({"point": label, **row} for row in its_rows)
    return replace(
        outcomes[0],
        results=[replace(x, name=f"{x.name} at {label}") for label, each in labelled for x in each.results],
        tables=tables,
        checks=[replace(x, name=f"At {label}: {x.name}") for label, each in labelled for x in each.checks],
        warnings=list(merged_warnings(labelled)),
        figures=[*_figures(budget, outcomes), *outcomes[0].figures],
        assumed=list(dict.fromkeys(sentence for each in outcomes for sentence in each.assumed)),
    )


def set_point_value(data: dict[str, Any], key: str, value: float) -> None:
    """Put a point's value where its key says: "V" is an input's value, and "V.u" or "y.upper_limit" a key."""
    name, *path = key.split(".")
    of_output = bool(path) and path[0] in ("lower_limit", "upper_limit")
    tables = data["outputs" if of_output else "inputs"]
    if name not in tables:
        raise InputError(
            f"there is no {'output' if of_output else 'input'} {name!r}; {suggestion(name, list(tables))}"
        )
    table = tables[name]
    for part in path[:-1]:
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError(f"{part} has no keys of its own")
    table[path[-1] if path else "value"] = value


def _unit(budget: Budget) -> str:
    first = next(iter(budget.points))
    return budget.inputs[first].unit if first in budget.inputs else ""


def _labels(budget: Budget, points: Sequence[Sequence[float]]) -> list[str]:
    first = next(iter(budget.points))
    labels = [f"{first} = {point[0]:.12g} {_unit(budget)}".strip() for point in points]
    return [f"{each} (point {n})" if labels.count(each) > 1 else each for n, each in enumerate(labels, 1)]


def _base(budget: Budget, point: dict[str, float], result: Result) -> tuple[str, float]:
    """Return the name and size of what a relative U refers to, or a size of 0 if there is no such thing.

    An error or a correction is near 0, so its U is stated relative to the test point.
    """
    (first, value), *_ = point.items()
    unit, of_point = parse_unit(result.unit), parse_unit(_unit(budget))
    alike = bool(unit.dimension) or unit.symbols == of_point.symbols
    if first in budget.inputs and alike and unit.dimension == of_point.dimension:
        return first, 0.0 if of_point.zero else abs(value) * of_point.factor_to(unit)
    return result.name, 0.0 if unit.zero else abs(result.value)


def _row(budget: Budget, point: dict[str, float], result: Result) -> Row:
    name, size = _base(budget, point, result)
    relative = 100 * result.U / size if size else None
    stated = {"output": result.name, "value": result.value, "U_value": result.U, "unit": result.unit}
    stated |= {"k": result.k, "relative_U_pct": relative, "relative_to": name if size else None}
    return {f"{key} (input)" if key in stated else key: value for key, value in point.items()} | stated


def merged_warnings(labelled: Sequence[tuple[str, Outcome]]) -> Iterator[str]:
    """Yield each warning once, with its points unless it holds at all of them."""
    places: dict[str, list[str]] = {}
    for label, outcome in labelled:
        for warning in dict.fromkeys(outcome.warnings):
            places.setdefault(warning, []).append(label)
    for warning, labels in places.items():
        yield warning if len(labels) == len(labelled) else f"At {'; '.join(labels)}: {warning}"


def _figures(budget: Budget, outcomes: Sequence[Outcome]) -> Iterable[Figure]:
    key, values = next(iter(budget.points.items()))
    for at, result in enumerate(outcomes[0].results):
        x, y = zip(*sorted(zip(values, (each.results[at].U for each in outcomes), strict=True)), strict=True)
        labels = f"{key} / {_unit(budget)}".removesuffix(" / "), f"U / {result.unit}".removesuffix(" / ")
        series = [Series("U", list(x), list(y))]
        log_x, log_y = (0 < 100 * min(each) <= max(each) for each in (x, y))
        yield Figure(f"Expanded uncertainty of {result.name}", *labels, series, log_x=log_x, log_y=log_y)
