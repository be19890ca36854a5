"""Converts a budget's own inputs and correlations to the form that `analysis.uncertainty` takes."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.uncertainty.expression import canonical
from analysis.uncertainty.formula import describe
from analysis.uncertainty.model import HALF_WIDTH_RATIO, Input
from analysis.uncertainty.units import parse_unit
from app.budgets.problems import located
from app.budgets.schema import Budget, BudgetInput
from app.core.errors import InputError
from app.core.settings import suggestion

Pairs = dict[tuple[str, str], float]
RELATIVE_ADVICE = 'For a relative uncertainty, multiply by an input such as value = 1, u = 2, u_unit = "%".'


def is_share(unit: str) -> bool:
    """Tell whether a unit is %, ‰, ppm or ppb."""
    return str(parse_unit(unit)) in ("%", "percent", "‰", "ppm", "ppb")


def stated_input(name: str, entry: BudgetInput) -> Input:
    """Return the input for an entry that gives a value or readings, with u in the value's unit."""
    if entry.readings:
        return Input.from_readings(name, entry.readings, unit=entry.unit)
    distribution = entry.distribution or "normal"
    if entry.half_width is not None:
        u = entry.half_width / HALF_WIDTH_RATIO[distribution]
    else:
        u = entry.U / entry.k if entry.U and entry.k else entry.u or 0.0
    if entry.u_unit:
        if is_share(entry.u_unit) and parse_unit(entry.unit).dimension:
            raise InputError(f"{entry.u_unit} cannot be converted to {entry.unit}. {RELATIVE_ADVICE}")
        u *= conversion(entry.u_unit, entry.unit)
    return Input(name, entry.value or 0.0, u, entry.dof or math.inf, distribution, entry.unit)


def conversion(source: str, target: str) -> float:
    """Return the factor from unit `source` to `target`, or raise `InputError` if their dimensions differ."""
    first, second = parse_unit(source), parse_unit(target)
    if first.dimension != second.dimension:
        raise InputError(f"a quantity that is {describe(first)} cannot be {describe(second)}")
    return first.factor_to(second)


def correlate(budget: Budget, inputs: dict[str, Input], origin: str) -> Pairs:
    """Return the correlation coefficients, both those stated and those from simultaneous readings.

    It also changes `inputs`, putting each simultaneous set into an ensemble.
    """
    pairs: Pairs = {}
    for index, written in enumerate(budget.simultaneous):
        with located(origin, "simultaneous", index):
            names = [_known(name, inputs) for name in written]
            pairs |= _from_readings(names, budget)
            for name in names:
                if inputs[name].ensemble:
                    raise InputError(f"{name} is listed twice; readings taken together make one set")
                inputs[name] = replace(inputs[name], ensemble=f"set {index + 1}")
    for index, each in enumerate(budget.correlations):
        with located(origin, "correlations", index):
            first, second = (_known(name, inputs) for name in each.between)
            if (first, second) in pairs or (second, first) in pairs:
                raise InputError(f"{first} and {second} already have a correlation")
            for name in (first, second):
                if budget.inputs[name].file or budget.inputs[name].run:
                    raise InputError(f"{name} brings its own correlations, so no more can be stated for it")
            pairs[first, second] = each.r
    return pairs


def _known(name: str, inputs: Mapping[str, Input]) -> str:
    spellings = {canonical(each): each for each in inputs}
    if canonical(name) not in spellings:
        raise InputError(f"there is no input {name[:40]!r}; {suggestion(name, list(inputs))}")
    return spellings[canonical(name)]


def _from_readings(names: list[str], budget: Budget) -> Pairs:
    """Return the correlation coefficients of inputs whose readings were taken together (GUM 5.2.3)."""
    series = [budget.inputs[name].readings or [] for name in names]
    if len(names) < 2 or not all(series) or len(set(map(len, series))) > 1:
        counts = ", ".join(f"{name} has {len(each)}" for name, each in zip(names, series, strict=True))
        raise InputError(f"a set needs two or more inputs with the same number of readings; {counts}")
    varying = {name: each for name, each in zip(names, series, strict=True) if len(set(each)) > 1}
    if len(varying) < 2:
        return {}
    matrix = np.corrcoef([np.divide(each, np.ptp(each)) for each in varying.values()])
    places = itertools.combinations(enumerate(varying), 2)
    return {(first, second): float(matrix[i, j]) for (i, first), (j, second) in places}
