"""Puts a column of standard deviations or uncertainties into the unit of its values."""

import contextlib
from collections.abc import Sequence

from analysis.errors import AnalysisError
from analysis.units import unit_text
from drivers.errors import FileError
from drivers.tables import Column
from drivers.tables.headers import key
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS
from drivers.tables.unused import pass_over

RELATIVE_SD = ("RSD", "CV", "%RSD", "RSD%", "%CV", "CV%")


def spreads_of(column: Column, values: Sequence[float | None], unit: str) -> list[float | None]:
    """Return a column's numbers in `unit`, which is that of the values, or empty if they state none."""
    numbers = column.optional_numbers()
    if _is_relative(column, unit):
        pass_over(column.path, f"{column.header!r} is taken as a percentage of each value", harmless=True)
        return [
            None if x is None or each is None else abs(x) * each / 100
            for x, each in zip(values, numbers, strict=True)
        ]
    if column.unit in ("", unit):
        return numbers
    if not unit:
        pass_over(column.path, f"the values state no unit, and are taken in that of {column.header!r}")
        return numbers
    factor = _factor(column, unit)
    return [None if each is None else each * factor for each in numbers]


def _is_relative(column: Column, unit: str) -> bool:
    """Return whether a column is in per cent of the values, and refuse one that may or may not be."""
    named = key(column.name) in map(key, RELATIVE_SD) or "rel" in key(column.name)
    if named and "%" in column.header:
        return True
    if named:
        raise FileError(f"{column.path}: {column.header!r} seems relative; give it in %, and say so there")
    if column.unit not in ("%", "ppm") or column.unit == unit:
        return False
    if column.unit == "%" and unit and "%" not in unit:
        return True
    raise FileError(
        f"{column.path}: {column.header!r} may be relative; give both columns the same unit, or if it is a "
        f"percentage of each value, head it '{column.name} rel (%)'"
    )


def _factor(column: Column, unit: str) -> float:
    from analysis.uncertainty.units import parse_unit

    if UNKNOWN_LETTER in column.unit + unit:
        raise FileError(f"{column.path}, a unit in the header: {UNKNOWN_LETTERS}")
    with contextlib.suppress(AnalysisError, OverflowError):
        given, wanted = parse_unit(column.unit), parse_unit(unit)
        alike = (given.dimension, given.fraction_of) == (wanted.dimension, wanted.fraction_of)
        if alike and (factor := given.factor_to(wanted)) <= 1000:  # MK is mK in a header of capitals
            return factor
    raise FileError(f"{column.path}: column {column.header!r} is not in {unit_text(unit)}, as the values are")
