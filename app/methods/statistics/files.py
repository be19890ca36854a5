"""Reads the tables of a precision study: its values, in long or wide form, and its exclusions."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.statistics.precision import Level, Observation, level_text
from analysis.statistics.precision_exclusions import Exclusion
from analysis.units import spell_unit
from drivers.errors import FileError
from drivers.tables import Column, Table, read_table
from drivers.tables.headers import key

LEVEL = ("level", "nominal", "nominal level", "material")
INSTRUMENT = ("instrument", "lab", "laboratory", "generator", "PTMG")
REPLICATE = ("replicate", "repeat", "rep")
VALUE = ("value", "result", "difference")
_REPEAT_HEADER = re.compile(r"(?:replicate|repeat|rep|r|value|result|run|trial|x|y)?(?:no)?[.#]?(\d{1,3})")
_SUMMARIES = {"mean", "average", "avg", "s", "sd", "stdev", "stddev", "range", "h", "k"}
_SUMMARY_ROWS = {"mean", "average", "avg", "median", "stdev", "stddev", "total", "overall", "grandmean"}
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?(?: \S+)?")


@dataclass
class StudyData:
    """The observations of a precision study, with their units and any warnings about them."""

    observations: list[Observation] = field(default_factory=list)
    unit: str = ""
    level_unit: str = ""
    warnings: list[str] = field(default_factory=list)


def read_study(paths: Sequence[Path]) -> StudyData:
    """Read the values of a precision study from long or wide tables.

    Several files make one study, as when each laboratory sends its own.
    """
    tables = [read_table(path, (*LEVEL, *INSTRUMENT, *REPLICATE, *VALUE)) for path in paths]
    values = [_value_columns(table) for table in tables]
    headed = [column for columns in values for column in columns.values()]
    study = StudyData(
        unit=_one_unit([*headed, *filter(None, map(_unit_column, tables))]),
        level_unit=_one_unit([_level_column(table) for table in tables]),
    )
    seen: dict[tuple[Level, str, str], str] = {}
    spellings: dict[tuple[str, str], str] = {}
    for table, columns in zip(tables, values, strict=True):
        for row, each in _observations(table, columns, study.warnings):
            place, identity = f"{table.path}, row {row}", (each.level, each.instrument, each.replicate)
            if identity in seen:
                raise FileError(
                    f"{place}: replicate {each.replicate} of {each.instrument} at level "
                    f"{level_text(each.level)} is also in {seen[identity]}; give each its own number"
                )
            for kind, name in (("instrument", each.instrument), ("level", level_text(each.level))):
                if (other := spellings.setdefault((kind, "".join(name.casefold().split())), name)) != name:
                    raise FileError(f"{place}: {name!r} is spelt {other!r} elsewhere; use one spelling")
            seen[identity] = place
            study.observations.append(each)
    if len({isinstance(each.level, str) for each in study.observations}) > 1:
        raise FileError(f"{paths[0]}: the levels are numbers in one file and names in another")
    return study


def _level_column(table: Table) -> Column:
    return table.find(LEVEL[0]) or table.column(*LEVEL)


def _unit_column(table: Table) -> Column | None:
    """Return the column that gives each value's unit, marked with that unit as though its header gave it.

    The result is None if there is no such column, or if it holds whole numbers, which identify test units.
    """
    column = table.find("unit", "units")
    if not column or all(cell.isdigit() for cell in column.cells):
        return None
    units = [spell_unit(cell) for cell in column.cells]
    first = next(filter(None, units), "")
    for at, unit in enumerate(units):
        if unit and unit != first:
            raise column.error(at, f"is in {unit}, not {first}; use one unit, or rename the column")
    return replace(column, unit=first)


def _value_columns(table: Table) -> dict[str, Column]:
    """Return a wide table's columns of values by replicate, or a long table's one column under ""."""
    wide = [(number, each) for each in table.columns if (number := _repeat_number(each.name))]
    if (long := table.find(VALUE[0]) or table.find(*VALUE)) and len(wide) < 2:
        return {"": long}
    if long or (wide and table.find(*REPLICATE)):
        raise FileError(
            f"{table.path}: has numbered columns as well as a value or replicate column; keep one form"
        )
    if len(dict(wide)) < len(wide):
        raise FileError(f"{table.path}: two columns have the same repeat number")
    if not wide:
        headers = ", ".join(repr(column.header) for column in table.columns[:30])
        raise FileError(
            f"{table.path}: needs a column 'value', or one for each repeat (1, 2, ... or 'repeat 1', ...); "
            f"its columns are {headers}"
        )
    return dict(wide)


def _repeat_number(name: str) -> str:
    if match := _REPEAT_HEADER.fullmatch(key(name)):
        return match[1]
    with contextlib.suppress(ValueError):  # a spreadsheet formats a header of 1 as it does the values
        if (number := float(name.replace(",", "."))).is_integer() and 0 < number < 1000:
            return str(int(number))
    return ""


def _one_unit(columns: Sequence[Column]) -> str:
    stated = [column for column in columns if column.unit]
    for column in stated:
        if column.unit != stated[0].unit:
            raise FileError(
                f"{column.path}: column {column.header!r} is not in {stated[0].unit}, as the first is"
            )
    return stated[0].unit if stated else ""


def _observations(
    table: Table, columns: dict[str, Column], warnings: list[str]
) -> Iterator[tuple[int, Observation]]:
    level, instrument, replicate = _level_column(table), table.column(*INSTRUMENT), table.find(*REPLICATE)
    names = _instruments(instrument)
    levels = _levels(level if "" in columns else _filled_down(level), names)
    cells = list(zip(levels, names, strict=True))
    labels = replicate.texts(dates=True) if replicate else _counted(cells)
    numbers = {label: column.optional_numbers() for label, column in columns.items()}
    empty = []
    for at, row in enumerate(level.rows):
        for label, values in numbers.items():
            if (value := values[at]) is None:
                empty.append(row)
            else:
                yield row, Observation(levels[at], names[at], label or labels[at], value)
    if empty:
        rows = ", ".join(map(str, list(dict.fromkeys(empty))[:10]))
        warnings.append(
            f"{table.path.name} has {len(empty)} empty value(s), taken as missing; see row {rows}."
        )
    used = {id(each) for each in (level, instrument, replicate, *columns.values())}
    others = [each for each in table.columns if id(each) not in used]
    if "" not in columns:
        warnings.extend(_wide_warnings(table.path, list(columns), others))
        return
    for each in others:
        if key(each.name) in map(key, (*LEVEL, *VALUE)):
            warnings.append(f"{table.path.name}: column {each.header!r} is not used.")
        elif not replicate and _divides(each, cells):
            warnings.append(
                f"{table.path.name}: rows that differ in {each.header!r} are taken as repeats of each other; "
                "if they are not, put each kind in a level or a file of its own."
            )


def _divides(column: Column, cells: Sequence[tuple[Level, str]]) -> bool:
    """Return whether a column divides a cell's rows into kinds, as a column of analytes does.

    A column with gaps is taken to hold remarks.
    """
    return all(column.cells) and len(set(zip(cells, column.cells, strict=True))) > len(set(cells))


def _wide_warnings(path: Path, repeats: Sequence[str], others: Sequence[Column]) -> Iterator[str]:
    if sorted(map(int, repeats)) != list(range(1, len(repeats) + 1)):
        yield f"{path.name} has repeats {', '.join(repeats)} only; has a column lost its header?"
    for each in others:
        if key(each.name) not in _SUMMARIES and any(map(_NUMERIC.fullmatch, each.cells)):
            raise FileError(f"{path}: is column {each.header!r} a repeat? Number it, or remove it")
    if others:
        yield f"{path.name}: not taken as repeats: {', '.join(repr(each.header) for each in others)}."


def _instruments(column: Column) -> list[str]:
    names = column.texts()
    for at, name in enumerate(names):
        if key(name).replace(".", "").rstrip(":") in _SUMMARY_ROWS:
            raise column.error(at, f"{name!r} looks like a summary, not an instrument; remove the row")
    return names


def _filled_down(column: Column) -> Column:
    """Return the column with each empty cell filled from the one above.

    A printed table gives each level once, beside its first instrument.
    """
    cells = list(column.cells)
    for at in range(1, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return replace(column, cells=cells)


def _levels(column: Column, instruments: Sequence[str]) -> list[Level]:
    """Return the levels as numbers if most look like numbers, and otherwise as names.

    A mistyped number is thus refused, and does not become a level of its own. A name that several
    instruments share, such as `blank`, is not taken for a typing error.
    """
    rows = zip(column.cells, instruments, strict=True)
    named = [(cell, instrument) for cell, instrument in rows if not _NUMERIC.fullmatch(cell)]
    sharing = Counter(cell for cell, _ in set(named))
    shared = all(count > 1 and re.search(r"[^\W\d]", cell) for cell, count in sharing.items())
    if 2 * len(named) >= len(column.cells) or (named and shared):
        return list(column.texts())
    return [int(each) if each.is_integer() and abs(each) < 1e15 else each for each in column.numbers()]


def _counted(cells: Sequence[tuple[Level, str]]) -> list[str]:
    counts: dict[tuple[Level, str], int] = {}
    labels = []
    for cell in cells:
        counts[cell] = counts.get(cell, 0) + 1
        labels.append(str(counts[cell]))
    return labels


def read_exclusions(path: Path) -> list[Exclusion]:
    """Read a table of exclusions, with the columns `exclude`, `by` and `reason`."""
    table = read_table(path, ("exclude", "excluded", "by", "reason"))
    columns = (table.column("exclude", "excluded"), table.column("by"), table.column("reason"))
    return [Exclusion(*row) for row in zip(*(column.texts() for column in columns), strict=True)]
