"""Looks up limits of error in the laboratory's own tolerance tables."""

import math
from collections.abc import Iterator
from pathlib import Path

from analysis.errors import AnalysisError
from analysis.mass.units import micrograms_per, parse_mass
from app.core.errors import InputError
from drivers.tables import Column, read_table
from drivers.tables.table import key
from drivers.tables.unused import collecting

FOLDER = "tolerances"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".ods")


def find_tolerance(folder: Path, name: str, nominal: str) -> str:
    """Return the limit of a class for a nominal mass, such as "0.25 mg", or raise `InputError`."""
    with collecting():  # the other classes' columns are not left over
        found = set(_limits(folder, name, parse_mass(nominal)))
    if len(found) != 1:
        raise InputError(
            f"{folder}: its tables give {'differing limits' if found else 'no limit'} for {nominal} in class "
            f"{name}; one table needs a row for that `nominal`, with a column such as `{name} (mg)`"
        )
    return f"{found.pop() / 1e3:.12g} mg"


def _limits(folder: Path, name: str, nominal: float) -> Iterator[float]:
    files = (each for each in sorted(folder.glob("[!~.]*")) if each.suffix.lower() in SUFFIXES)
    for table in (read_table(each, ("nominal",)) for each in files):
        for column in (each for each in table.columns if key(each.name) == key(name)):
            nominals, limits = _masses(table.column("nominal")), _masses(column)
            for mass, limit in zip(nominals, limits, strict=True):
                if mass and limit and math.isclose(mass, nominal, rel_tol=1e-9):
                    yield limit


def _masses(column: Column) -> Iterator[float | None]:
    """Yield a column's masses in µg. The unit is in the header, or in each cell."""
    numbers = column.optional_numbers() if column.unit else []
    for index, cell in enumerate(column.cells):
        try:
            if column.unit:
                mass = (number := numbers[index]) and number * micrograms_per(column.unit)
            else:
                mass = parse_mass(cell) if cell else None
        except AnalysisError as error:
            raise column.error(index, str(error)) from None
        if mass is not None and mass <= 0:
            raise column.error(index, "should be above zero")
        yield mass
