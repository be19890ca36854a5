"""Reads the columns that label the rows of a study, as people fill them in."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from analysis.statistics.precision import Level
from analysis.units import spell_unit
from drivers.tables import Column
from drivers.tables.headers import NUMERIC, is_common_unit, key
from drivers.tables.unused import pass_over

_SUMMARY_ROWS = {"mean", "average", "avg", "median", "stdev", "stddev", "total", "overall", "grandmean"}
_WITH_UNIT = re.compile(rf"({NUMERIC.pattern})( ?)([^\d\s.,+-]\S*(?: [CF])?)")
_DITTO = ('"', "〃", "''", "”")


def number_and_unit(text: str) -> tuple[str, str] | None:
    """Split text such as `-50 °C` or `10nL/L` into its number and unit. `2b` is a name, and gives None."""
    match = _WITH_UNIT.fullmatch(text) if len(text) < 60 else None
    if match and (match[2] or is_common_unit(match[3]) or match[3] in ("ppb", "ppt")):
        return match[1], spell_unit(match[3].replace(" ", ""))
    return None


def is_number(text: str) -> bool:
    """Return whether text is a number, with or without a unit."""
    return bool(NUMERIC.fullmatch(text) or number_and_unit(text))


def unit_lifted(column: Column) -> Column:
    """Return the column with a unit that its cells share taken out of them, as if the header gave it."""
    parts = [number_and_unit(cell) for cell in column.cells]
    units = {each[1] for each in parts if each}
    if len(units) != 1 or column.unit not in ("", *units):
        return column
    cells = [each[0] if each else cell for each, cell in zip(parts, column.cells, strict=True)]
    return replace(column, cells=cells, unit=units.pop())


def is_given_once(column: Column) -> bool:
    """Return whether a column names each block of rows once, and does not merely have a stray gap."""
    filled = [bool(cell) and cell not in _DITTO for cell in column.cells]
    return filled[0] and 2 * sum(this and not below for this, below in pairwise(filled)) >= sum(filled)


def filled_down(column: Column, always: bool = False) -> Column:
    """Return the column with each label carried down its block of rows, as a printed table means it."""
    cells, gaps = list(column.cells), always or is_given_once(column)
    for at in range(1, len(cells)):
        if cells[at] in _DITTO or (gaps and not cells[at]):
            cells[at] = cells[at - 1]
    if cells != list(column.cells):
        pass_over(column.path, f"an empty cell of {column.header!r} is taken as the one above it", True)
    return replace(column, cells=cells)


def instrument_names(column: Column) -> list[str]:
    """Return the names of the instruments or laboratories, and refuse a row that is a summary of them."""
    names = column.texts()
    for at, name in enumerate(names):
        if key(name).replace(".", "").rstrip(":") in _SUMMARY_ROWS:
            raise column.error(at, f"{name!r} looks like a summary, not an instrument; remove the row")
    return names


def levels_of(column: Column, instruments: Sequence[str] = ()) -> tuple[list[Level], str]:
    """Return the levels, as numbers if most look like numbers and otherwise as names, and their unit.

    A mistyped number is thus refused, and does not become a level of its own. A name that several
    instruments share, such as `blank`, is not taken for a typing error; nor, without `instruments`, is any.
    """
    bare = unit_lifted(column)
    rows = zip(bare.cells, instruments or [""] * len(bare.cells), strict=True)
    named = [(cell, instrument) for cell, instrument in rows if not NUMERIC.fullmatch(cell.replace(" ", ""))]
    sharing = Counter(cell for cell, _ in set(named))
    shared = all(count > 1 and re.search(r"[^\W\d]", cell) for cell, count in sharing.items())
    if 2 * len(named) >= len(bare.cells) or (named and (shared or not instruments)):
        _require_one_spelling(column)
        return list(column.texts()), column.unit
    numbers = bare.numbers()
    return [int(each) if each.is_integer() and abs(each) < 1e15 else each for each in numbers], bare.unit


def _require_one_spelling(column: Column) -> None:
    """Refuse `-50 °C` beside `-50 C`, which would be two levels."""
    seen: dict[str, str] = {}
    for at, cell in enumerate(column.cells):
        if (parts := number_and_unit(cell)) and (
            other := seen.setdefault(re.sub("°|deg", "", parts[1]), parts[1])
        ) != parts[1]:
            raise column.error(at, f"the unit of {cell!r} is spelt {other!r} elsewhere; use one spelling")


def plain_spelling(name: str) -> str:
    """Return a name without its case, spaces and full stop, by which two spellings of it are found."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
