"""Finds a comparison's budget file, and fills it in for one point."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from analysis.comparison.points import Calibration, Point, conversion, converted, u_of_mean
from app.budgets.files import example_budgets, is_spreadsheet, make_budget, read_budget
from app.budgets.input_schema import ADDITIONS, SIZES
from app.budgets.points import set_point_value
from app.core.errors import InputError
from app.core.settings import SettingsError
from app.core.toml_editing import toml_text
from app.core.tomlfile import parse_toml, read_toml_text
from app.methods.comparison.items import ReferenceItem

REFERENCE, INDICATED, NOMINAL, ERROR = "reference", "indicated", "nominal", "error"
ORIGIN = "the comparison's budget"
Tables = dict[str, Any]


def budget_file(given: str, folders: Sequence[Path]) -> Path | None:
    """Return the file that `given` names in the first of `folders` to have it, if it names one."""
    if "\n" in given or len(given) > 250:
        return None
    paths = (folder / given.replace("\\", "/") for folder in folders or [Path()])
    return next((each for each in paths if each.is_file()), None)


def budget_text(given: str, folders: Sequence[Path]) -> str:
    """Return the text of a budget, given that text itself, a file in one of `folders`, or an example."""
    if not given or "\n" in given:
        return given
    path = budget_file(given, folders) or example_budgets().get(given)
    if path is None:
        cause = f"there is no file {given} beside the procedure, and no example budget of that name"
        raise SettingsError("the procedure", [(("parameters", "budget"), cause)])
    budget = read_budget(path)
    text = (
        toml_text(budget.model_dump(exclude_defaults=True)) if is_spreadsheet(path) else read_toml_text(path)
    )
    return f"# A copy of {path.name!r}\n{text}"


def other_quantity(name: str, unit: str, wanted: str) -> str:
    """Return the message for a unit under test whose readings the budget cannot take."""
    return (
        f"{name} reads in {unit or 'no unit'}, which does not convert to {wanted}; correct its unit, or give "
        f"a budget whose input `{INDICATED}` is in it"
    )


class PointBudget:
    """A budget whose inputs `reference` and `indicated` take the readings of each point in turn."""

    def __init__(self, text: str, unit: str, reference: ReferenceItem | None) -> None:
        self._unit, self._reference, self.is_given = unit, reference, bool(text)
        budget = make_budget(parse_toml(text, ORIGIN) if text else _plain_difference(unit), ORIGIN)
        self.output = (
            ERROR if ERROR in budget.outputs or len(budget.outputs) > 1 else next(iter(budget.outputs))
        )
        if self.output not in budget.outputs or not {REFERENCE, INDICATED} <= budget.inputs.keys():
            raise InputError(f"{ORIGIN} needs the inputs {REFERENCE} and {INDICATED}, and an output {ERROR}")
        for name, entry in budget.inputs.items():
            if entry.file or entry.run or (name in (REFERENCE, INDICATED) and entry.value is None):
                cause = (
                    "give it a value, with any uncertainty; a run keeps this one file and its own readings"
                )
                raise SettingsError(ORIGIN, [(("inputs", name), cause)])
        self._points = dict(budget.points)
        self._levels = self._points.pop(NOMINAL, []) or self._points.pop(REFERENCE, [])
        if self._points and (not self._levels or len(set(self._levels)) < len(self._levels)):
            raise InputError(f"{ORIGIN}: [points] needs a list {REFERENCE}, in which no value is repeated")
        self.has_limits = budget.outputs[self.output].has_limits
        self._data = budget.model_dump(exclude_defaults=True, exclude={"points"})
        self.states_resolution = _has_resolution(self._data["inputs"][INDICATED])
        own = budget.inputs.get("hysteresis")
        self.states_hysteresis = bool(own and own.given(*SIZES, *ADDITIONS, "components", "readings"))

    @property
    def indicated_unit(self) -> str:
        """The unit of the points, unless the budget takes another quantity as the indication."""
        own: str = self._data["inputs"][INDICATED].get("unit", self._unit)
        return self._unit if conversion(own, self._unit) else own

    def trial_indication(self, nominal: float) -> float:
        """Return an indication with which the budget can be tried before anything is read."""
        return nominal if self.indicated_unit == self._unit else self._data["inputs"][INDICATED]["value"]

    def at(self, calibration: Calibration, point: Point) -> Tables:
        """Return the budget's tables with a point's readings, and the uncertainties that they show."""
        data = copy.deepcopy(self._data)
        inputs = data["inputs"]
        reference, indicated = inputs[REFERENCE], inputs[INDICATED]
        per_reference = _fill(reference, fmean(point.reference), self._unit, REFERENCE)
        per_indicated = _fill(indicated, fmean(point.indicated), calibration.indicated_unit, INDICATED)
        if NOMINAL in inputs:
            _fill(inputs[NOMINAL], point.nominal, self._unit, NOMINAL)
        self._interpolate(data, converted([point.nominal], self._unit, reference["unit"], REFERENCE)[0])
        if item := self._reference:
            factor, known = item.factor(reference["unit"]), item.certificate
            reference["value"] += item.correction(reference["value"], reference["unit"])
            if not point.stated:
                _add(reference, "certificate", factor * known.u, known.dof)
                _add(reference, "instability", factor * item.u_instability)
        if point.stated:
            data["k"] = point.stated[1]
            _add(indicated, "stated", per_indicated * point.stated[0] / point.stated[1])
            return data
        dof = len(point.indicated) - 1
        if calibration.is_direct:  # in pairs, so that the source's own movement cancels
            _add(indicated, "repeatability", per_indicated * u_of_mean(point.differences), dof)
        else:
            _add(indicated, "repeatability", per_indicated * u_of_mean(point.indicated), dof)
            _add(reference, "repeatability", per_reference * u_of_mean(point.reference), dof)
        _add_resolution(indicated, per_indicated * max(calibration.resolution, point.resolution))
        _add_resolution(reference, per_reference * calibration.reference_resolution)
        return data

    def add_to_error(self, data: Tables, name: str, unit: str, uncertainty: Mapping[str, Any]) -> None:
        """Add a term of value 0 to the error. An input of that name that has no uncertainty gets this one."""
        entry = data["inputs"].get(name)
        if entry and entry.keys() <= {"value", "unit", "description", "temperature"}:
            entry |= {**uncertainty, "u_unit": unit}
        elif not entry:
            data["inputs"][name] = {"value": 0, "unit": unit, **uncertainty, **_kind(unit, "difference")}
            output = data["outputs"][self.output]
            output |= {"model": f"({output['model']}) + {name}", "unit": unit}

    def _interpolate(self, data: Tables, level: float) -> None:
        if self._points and not min(self._levels) - 1e-9 <= level <= max(self._levels) + 1e-9:
            raise InputError(f"{ORIGIN}: its [points] do not reach {level:g}; extend them")
        order = np.argsort(self._levels)
        for key, values in self._points.items():
            if key != INDICATED:
                value = np.interp(level, np.take(self._levels, order), np.take(values, order))
                set_point_value(data, key, float(value))


def _fill(entry: Tables, value: float, unit: str, name: str) -> float:
    """Give an input a value in its own unit, and return the factor from `unit` to that."""
    to = entry.setdefault("unit", unit)
    (entry["value"],) = converted([value], unit, to, f"the reading for the budget's {name}")
    return (conversion(unit, to) or (1.0,))[0]


def _add(entry: Tables, name: str, u: float, dof: float | None = None) -> None:
    if u:
        components = entry.setdefault("components", {})
        components[f"{name} here" if name in components else name] = {"u": u, "dof": dof}


def _has_resolution(entry: Tables) -> bool:
    return any("resolution" in each for each in (entry, *entry.get("components", {}).values()))


def _add_resolution(entry: Tables, step: float) -> None:
    if step and not _has_resolution(entry):
        entry.setdefault("components", {}).setdefault("resolution", {"resolution": step})


def _kind(unit: str, kind: str) -> Tables:
    return {"temperature": kind} if conversion(unit, "K") else {}


def _plain_difference(unit: str) -> Tables:
    reading = {"value": 0, "unit": unit, **_kind(unit, "absolute")}
    error = {"model": f"{INDICATED} - {REFERENCE}", "unit": "K" if unit == "degC" else unit}
    return {
        "outputs": {ERROR: error | _kind(unit, "difference")},
        "inputs": {INDICATED: reading, REFERENCE: reading},
    }
