"""Converts a budget's own inputs and correlations to the form that `analysis.uncertainty` takes."""

import itertools
import math
import statistics
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.uncertainty.coverage import coverage_factor
from analysis.uncertainty.expression import canonical
from analysis.uncertainty.fitting import Fit
from analysis.uncertainty.formula import describe
from analysis.uncertainty.model import Input
from analysis.uncertainty.shapes import half_width_ratio
from analysis.uncertainty.units import DECIBEL, parse_unit
from app.budgets.input_schema import ADDITIONS, SIZES, Component
from app.budgets.problems import located
from app.budgets.schema import Budget, BudgetInput
from app.core.errors import InputError
from app.core.settings import suggestion

Pairs = dict[tuple[str, str], float]
RELATIVE_ADVICE = 'For a relative uncertainty, write u_relative = "2 %" (or U_relative), with no u_unit.'
DECIBEL_ADVICE = (
    "Make it an input r of its own, with the value 0 in that unit, and add 10 * log10(1 + r) to the model "
    "for a power, or 20 * log10(1 + r) for an amplitude."
)


def is_share(unit: str) -> bool:
    """Tell whether a unit is %, ‰, ppm or ppb."""
    return str(parse_unit(unit)) in ("%", "percent", "‰", "ppm", "ppb")


def stated_input(name: str, entry: BudgetInput, fits: Mapping[str, Fit] | None = None) -> Input:
    """Return the input for an entry that gives a value or readings, with u in the value's unit.

    Its uncertainty is the first that the entry states; `further_inputs` has the others.
    """
    if entry.readings:
        return _from_own_readings(name, entry, entry.readings, fits or {})
    value, first = entry.value or 0.0, _keys(entry)[:1]
    if entry.distribution == "poisson":
        if parse_unit(entry.unit).dimension or parse_unit(entry.unit).scale != 1:
            raise InputError("a poisson input is a number of counts; for a rate, divide it by the time")
        return Input(name, value, math.sqrt(max(value, 0)), distribution="poisson", unit=entry.unit)
    if not first:
        return Input(name, value, unit=entry.unit)
    return _component(name, value, entry, first[0], Input(name, value, unit=entry.unit), True)


def further_inputs(main: Input, entry: BudgetInput) -> list[Input]:
    """Return an input of value 0 for each of an entry's uncertainties that `main` does not hold."""
    held = entry.value is not None and entry.distribution != "poisson"
    found = [_component(f"{main.name}: {key}", 0.0, entry, key, main, False) for key in _keys(entry)[held:]]
    for label, each in entry.components.items():
        for at, key in enumerate(_keys(each)):
            name = f"{main.name}: {label}" + f", {key}" * bool(at)
            found.append(_component(name, 0.0, each, key, main, not at))
    return found


def _keys(entry: Component) -> list[str]:
    return entry.given(*SIZES, *ADDITIONS)


def _component(name: str, value: float, entry: Component, key: str, of: Input, first: bool) -> Input:
    """Return the input for one key of a statement. Its distribution and dof belong to its `first` key."""
    dof, factor = (first and entry.dof) or math.inf, _u_factor(entry, of.unit)
    distribution = (first and entry.distribution) or ("normal" if key in SIZES else "rectangular")
    shape = (entry.top_half_width or entry.inexactness or 0.0) / (entry.half_width or 1.0) if first else 0.0
    if key == "specification" and (terms := entry.specification):
        size = terms.of_reading * abs(of.value) + terms.of_range * (terms.range or 0.0)
        size += (terms.offset + terms.digits * (entry.resolution or 0.0)) * factor
        if terms.k:
            return Input(name, value, size / terms.k, dof, unit=of.unit)
    else:
        size = getattr(entry, key) * (abs(of.value) if key.endswith("relative") else factor)
    if key.startswith("U"):
        size /= entry.k or coverage_factor(dof, entry.coverage or 0.0, round_down=False)
    elif not key.startswith("u"):
        size /= half_width_ratio(distribution, shape) * (2 if key == "resolution" else 1)
    return Input(name, value, size, dof, distribution, of.unit, shape=shape)


def _u_factor(entry: Component, unit: str) -> float:
    if entry.u_unit and is_share(entry.u_unit) and parse_unit(unit).dimension:
        advice = DECIBEL_ADVICE if parse_unit(unit) == DECIBEL else RELATIVE_ADVICE
        raise InputError(f"{entry.u_unit} cannot be converted to {unit}. {advice}")
    return conversion(entry.u_unit, unit) if entry.u_unit else 1.0


def _from_own_readings(
    name: str, entry: BudgetInput, readings: list[float], fits: Mapping[str, Fit]
) -> Input:
    """Return the mean of the readings, with their own s or a pooled one (GUM 4.2.4)."""
    mean, root = statistics.fmean(readings), math.sqrt(len(readings))
    if entry.pooled_s is not None:
        u = entry.pooled_s * _u_factor(entry, entry.unit) / root
        return Input(name, mean, u, entry.dof or math.inf, "t", entry.unit)
    if not entry.pooled_from:
        return Input.from_readings(name, readings, unit=entry.unit)
    if (fit := fits.get(entry.pooled_from)) is None:
        raise InputError(f"there is no fit {entry.pooled_from[:40]!r}")
    if fit.s is None:
        raise InputError(f"the points of {fit.label} differ in weight, so they have no one s; give pooled_s")
    return Input(name, mean, fit.s / root, fit.dof, "t", entry.unit, ensemble=fit.label)


def conversion(source: str, target: str) -> float:
    """Return the factor from unit `source` to `target`, or raise `InputError` if their dimensions differ."""
    first, second = parse_unit(source), parse_unit(target)
    if first.dimension != second.dimension:
        raise InputError(f"a quantity that is {describe(first)} cannot be {describe(second)}")
    return first.factor_to(second) * math.tau ** float(first.turns_to(second))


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
                if budget.inputs[name].given("pooled_s", "pooled_from"):
                    raise InputError(f"{name} has a pooled s, so its readings give no correlation")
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
                if further_inputs(inputs[name], budget.inputs[name]):
                    raise InputError(
                        f"{name} has several components; make the correlated one an input of its own"
                    )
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
