"""Reads a budget from a spreadsheet or CSV file that has one row to an input."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from analysis.uncertainty.expression import NAME, canonical
from analysis.uncertainty.shapes import BOUNDED, half_width_ratio
from analysis.uncertainty.units import parse_unit
from analysis.units import spell_unit
from app.budgets.input_schema import spelt_distribution
from app.budgets.schema import MAX_INPUTS, MAX_OUTPUTS, Budget
from app.core.errors import InputError
from app.core.settings import SettingsError, dotted, validate
from drivers.tables import Column, Table, parse_number, read_table
from drivers.tables.table import MISSING
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS

_NAMES = ("name", "symbol", "input", "quantity", "source", "source of uncertainty", "component")
_TEXTS = {
    "model": ("model", "formula"),
    "unit": ("unit", "units"),
    "u_unit": ("u_unit",),
    "distribution": ("distribution", "probability distribution"),
    "description": ("description",),
    "temperature": ("temperature",),
    "decision_rule": ("decision_rule",),
}
_NUMBERS = {
    "value": ("value", "estimate"),
    "u": ("standard uncertainty",),
    "U": ("expanded uncertainty",),
    "u_relative": ("relative uncertainty", "relative standard uncertainty"),
    "U_relative": ("relative expanded uncertainty",),
    "uncertainty": ("uncertainty",),
    "half_width": ("half_width", "semi-range", "limit"),
    "k": ("k", "coverage factor"),
    "divisor": ("divisor",),
    "dof": ("dof", "degrees of freedom", "df", "ν"),
    **{key: (key,) for key in ("coverage", "resolution", "top_half_width", "inexactness")},
    **{key: (key,) for key in ("lower_limit", "upper_limit")},
}
_SENSITIVITY = ("sensitivity", "sensitivity coefficient", "ci")
_CASED = ("u", "U", "u_relative", "U_relative")  # where a capital makes another quantity
_SIZES = ("u", "U", "uncertainty", "half_width", "resolution")
_SETTINGS = ("k", "coverage", "decision_rule")  # of the whole budget, in the row of a model
_ROOT = re.compile(r"(2 ?\*? ?)?(?:√|sqrt) ?\(?(\d+)\)?", re.IGNORECASE)


def read_spreadsheet(path: Path) -> Budget:
    """Read and validate a budget's table. A row with a `model` is an output, and any other is an input."""
    table = read_table(path, [*_NAMES, "value", "unit", "distribution", "model"])
    names = next(filter(None, map(table.find, _NAMES)), None) or table.column(*_NAMES)
    if len(names.cells) > MAX_INPUTS + MAX_OUTPUTS:
        raise InputError(f"{path}: is over the limit of {MAX_INPUTS} inputs and {MAX_OUTPUTS} outputs")
    data: dict[str, Any] = {"inputs": {}, "outputs": {}}
    rows: dict[tuple[str, str], int] = {}
    for at, (written, entry) in enumerate(zip(names.texts(), _entries(table), strict=True)):
        kind, name = "outputs" if "model" in entry else "inputs", _identifier(written)
        if (kind, name) in rows:
            raise names.error(at, f"{written!r} is also in row {names.rows[rows[kind, name]]}")
        if name != written:
            entry.setdefault("description", written)
        try:
            data[kind][name] = _output(entry, data) if kind == "outputs" else _input(entry)
        except ValueError as error:
            raise InputError(f"{path}, row {names.rows[at]}: {error}") from None
        rows[kind, name] = at
    if not data["outputs"] or any(each["model"].lower() == "sum" for each in data["outputs"].values()):
        _add_sum(table, data, rows)
    try:
        return validate(Budget, data, str(path))
    except SettingsError as error:
        place, cause = error.problems[0]
        if (at := rows.get(tuple(place[:2]), -1)) < 0:  # type: ignore[arg-type]
            raise
        raise InputError(f"{path}, row {names.rows[at]}: {dotted(place[1:])}: {cause}") from None


def _identifier(written: str) -> str:
    name = re.sub(r"\W+", "_", canonical(written)).strip("_")
    return written if NAME.fullmatch(canonical(written)) else name if NAME.fullmatch(name) else f"_{name}"


def _entries(table: Table) -> list[dict[str, Any]]:
    """Return each row's filled cells by key, with any unit that a header gives."""
    entries: list[dict[str, Any]] = [{} for _ in table.columns[0].cells]
    for key, headers in _TEXTS.items():
        column = table.find(*headers)
        for at, cell in enumerate(column.cells if column else ()):
            if column and UNKNOWN_LETTER in cell:
                raise column.error(at, UNKNOWN_LETTERS)
            if cell not in MISSING and cell not in ("-", "–", "—"):
                entries[at][key] = str.__str__(cell)
    for key, headers in _NUMBERS.items():
        cased = [each for each in table.columns if key in _CASED and re.sub(r"[ -]", "_", each.name) == key]
        if len(found := cased + list(filter(None, [table.find(*headers)]))) > 1:
            raise InputError(
                f"{table.path}: columns {found[0].header!r} and {found[1].header!r} mean the same"
            )
        for column in found:
            for at, number in enumerate(_numbers(_without_percent(column, key, entries), key)):
                if number is not None:
                    entries[at][key] = number
                    _apply_header_unit(column, at, key, entries[at])
    return entries


def _without_percent(column: Column, key: str, entries: list[dict[str, Any]]) -> Column:
    """Return a column with the % sign taken off each cell whose row is in % anyway."""
    if key not in (*_SIZES, "value", "lower_limit", "upper_limit") or column.unit:
        return column
    cells = list(column.cells)
    for at, (cell, entry) in enumerate(zip(column.cells, entries, strict=True)):
        if cell.endswith("%"):
            unit = (key in _SIZES and entry.get("u_unit")) or entry.get("unit", "")
            if not unit.startswith("%"):
                relative = ", or move it to a column u_relative or U_relative" * (key in _SIZES)
                raise column.error(at, f"{cell} is a percentage; give its row the unit %{relative}")
            cells[at] = cell[:-1].rstrip()
    column.mark_used()
    return replace(column, cells=cells)


def _numbers(column: Column, key: str) -> list[float | None]:
    """Return a column's numbers, allowing ∞ for degrees of freedom, √3 for a divisor and % for a fraction."""
    special: dict[int, float | None] = {}
    for at, cell in enumerate(column.cells):
        if cell in ("-", "–", "—") or (key == "dof" and cell.lower() in ("∞", "inf", "infinite", "infinity")):
            special[at] = None
        elif key == "divisor" and (root := _ROOT.fullmatch(cell)):
            special[at] = math.sqrt(int(root[2])) * (2 if root[1] else 1)
        elif key in (*_CASED[2:], "coverage") and cell.endswith("%") and not column.unit:
            try:
                special[at] = parse_number(cell[:-1]) / 100
            except ValueError as error:
                raise column.error(at, str(error)) from None
    cells = ["" if at in special else cell for at, cell in enumerate(column.cells)]
    numbers = replace(column, cells=cells).optional_numbers()
    return [special.get(at, number) for at, number in enumerate(numbers)]


def _apply_header_unit(column: Column, at: int, key: str, entry: dict[str, Any]) -> None:
    if not column.unit or column.unit in ("-", "±"):
        return
    if key in (*_CASED[2:], "coverage"):
        entry[key] = f"{entry[key]!r} {column.unit}"
        return
    holder = "u_unit" if key in _SIZES else "unit"
    if key not in (*_SIZES, "value", "lower_limit", "upper_limit"):
        raise column.error(at, f"{key} takes no unit")
    if spell_unit(entry.setdefault(holder, column.unit)) != column.unit:
        raise column.error(at, f"is in both {column.unit} and {entry[holder]}")


def _input(entry: dict[str, Any]) -> dict[str, Any]:
    """Return an input's keys, with an `uncertainty` and its `divisor` put in our terms."""
    shape, divisor = spelt_distribution(entry.get("distribution", "")), entry.pop("divisor", None)
    if "uncertainty" in entry:
        if clash := {"u", "U", "half_width"} & set(entry):
            raise ValueError(f"has both uncertainty and {min(clash)}; keep one")
        if divisor is None and shape not in BOUNDED and not {"k", "coverage"} & set(entry):
            raise ValueError("an uncertainty needs its divisor, k or a bounded distribution")
        entry["half_width" if shape in BOUNDED else "U"] = entry.pop("uncertainty")
    if divisor is None:
        return entry
    if "half_width" in entry and shape in BOUNDED[:3]:
        ratio = half_width_ratio(shape)
        if math.isclose(divisor, 2 * ratio, rel_tol=0.02):  # the figure is the full width
            entry["half_width"] /= 2
        elif divisor == 1:
            entry["u"] = entry.pop("half_width")
        elif not math.isclose(divisor, ratio, rel_tol=0.02):
            raise ValueError(f"the divisor of a {shape} distribution is {ratio:.3f}, not {divisor:g}")
    elif {"U", "U_relative"} & set(entry):
        if entry.setdefault("k", divisor) != divisor:
            raise ValueError("k and the divisor differ")
    elif divisor != 1 or not {*_SIZES, *_CASED} & set(entry):
        raise ValueError(
            "a divisor goes with an uncertainty, U, or a half_width and its distribution"
            + '; if the column of values holds the ± figures, name it "uncertainty"' * ("value" in entry)
        )
    return entry


def _output(entry: dict[str, Any], data: dict[str, Any]) -> dict[str, Any]:
    for key in _SETTINGS:
        if key in entry and data.setdefault(key, entry[key]) != entry.pop(key):
            raise ValueError(f"{key} is for the whole budget, and differs from that of an earlier row")
    return entry


def _add_sum(table: Table, data: dict[str, Any], rows: dict[tuple[str, str], int]) -> None:
    """Write the model of a table of sensitivity coefficients, each in the output's unit per the input's."""
    column = table.find(*_SENSITIVITY)
    if column is None:
        raise InputError(f"{table.path}: needs a row with a name and a model, or a column of sensitivity")
    numbers, terms = column.optional_numbers(), []
    for name, entry in data["inputs"].items():
        if (coefficient := numbers[at := rows["inputs", name]]) is None:
            raise column.error(at, "the cell is empty")
        if entry.get("u_unit") and entry.setdefault("unit", entry["u_unit"]) != entry["u_unit"]:
            raise column.error(at, f"could be per {entry['unit']} or per {entry['u_unit']}; use one unit")
        entry.setdefault("value", 0.0)
        reading = f"({name}/[{entry['unit']}])" if entry.get("unit") else name
        terms.append(reading if coefficient == 1 else f"{coefficient:.15g} * {reading}")
    data["outputs"] = data["outputs"] or {"y": {"model": "sum"}}
    for entry in data["outputs"].values():
        if entry["model"].lower() == "sum":
            units = {rows["inputs", name]: each.get("unit", "") for name, each in data["inputs"].items()}
            as_they_stand = {at: unit for at, unit in units.items() if numbers[at] in (1, -1) and unit}
            _check_scales(column, as_they_stand, entry.get("unit", ""))
            if len(as_they_stand) == len(units) and len(shared := set(units.values())) == 1:
                entry.setdefault("unit", shared.pop())
            total = " + ".join(terms).replace("+ -", "- ")
            entry["model"] = f"({total}) * [{entry['unit']}]" if entry.get("unit") else total


def _check_scales(column: Column, units: dict[int, str], result: str) -> None:
    """Refuse a sensitivity of 1 that would add mK to °C, or ppm to %. `units` are those of such rows."""
    met = [result] if result else []
    for at, written in units.items():
        for other in met:
            try:
                unit, first = parse_unit(written), parse_unit(other)
            except AnalysisError:  # reported with the input
                continue
            if (unit.dimension, unit.angles) == (first.dimension, first.angles):
                if (factor := unit.factor_to(first)) != 1:
                    raise column.error(
                        at,
                        f"this adds {written} to {other} as if they were one unit. A sensitivity is per its "
                        f"row's unit, so for a result in {other} multiply it by {factor:g}",
                    )
                break
        met.append(written)
