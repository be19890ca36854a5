"""Reads tables of mass differences and of standards."""

from pathlib import Path

from analysis.errors import AnalysisError
from analysis.mass.design import Comparison, parse_group
from analysis.mass.differences import Difference
from analysis.mass.units import micrograms_per
from drivers.errors import FileError
from drivers.tables import Column, read_table
from drivers.tables.table import MISSING


def read_differences(path: Path) -> list[Difference]:
    """Read a table of plus, minus, difference and u, converting the values to µg."""
    table = read_table(path, ("plus", "minus", "difference", "u"))
    plus, minus = table.column("plus"), table.column("minus")
    values, uncertainties = _micrograms(table.column("difference")), _above_zero(table.column("u"))
    differences = []
    for index, sides in enumerate(zip(_ids(plus), _ids(minus), strict=True)):
        try:
            comparison = Comparison(*map(parse_group, sides))
        except AnalysisError as error:
            raise plus.error(index, str(error)) from None
        differences.append(Difference(comparison, values[index], uncertainties[index]))
    return differences


def read_standards(path: Path) -> dict[str, tuple[float, float]]:
    """Read a table of id, mass and u, and return each standard's mass and u in µg, by id."""
    table = read_table(path, ("id", "mass", "u"))
    column = table.column("id")
    ids = _ids(column)
    first: dict[str, int] = {}
    for index, each in enumerate(ids):
        if first.setdefault(each, index) != index:
            raise column.error(index, f"{each} is listed twice")
    masses = zip(_above_zero(table.column("mass")), _above_zero(table.column("u")), strict=True)
    return dict(zip(ids, masses, strict=True))


def _ids(column: Column) -> list[str]:
    """Return a column of ids, refusing missing ones, which would all be solved as one weight."""
    ids = column.texts()
    for index, each in enumerate(ids):
        if each in MISSING:
            raise column.error(index, f"{each!r} is a missing value; name the weight, or delete the row")
    return ids


def _micrograms(column: Column) -> list[float]:
    try:  # headers come in any case, but Mg could be a tonne
        scale = micrograms_per(column.unit if column.unit == "Mg" else column.unit.lower())
    except AnalysisError as error:
        cause = error if column.unit else f'it has no unit; write one, as in "{column.name} (mg)"'
        raise FileError(f"{column.path}, column {column.header!r}: {cause}") from None
    return [scale * value for value in column.numbers()]


def _above_zero(column: Column) -> list[float]:
    values = _micrograms(column)
    for index, value in enumerate(values):
        if value <= 0:
            raise column.error(index, "should be above zero")
    return values
