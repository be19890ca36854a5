"""Reads the tables of a precision study: its values, in any layout, and its exclusions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.statistics.precision import Level, Observation, level_text
from analysis.statistics.precision_exclusions import Exclusion
from analysis.statistics.precision_study import MAX_VALUES
from analysis.units import spell_unit
from app.methods.statistics.labels import (
    filled_down,
    instrument_names,
    levels_of,
    plain_spelling,
    unit_lifted,
)
from app.methods.statistics.layout import Layout, is_uncertainty, layout_of
from app.methods.statistics.options import INSTRUMENT, LEVEL, REPLICATE, VALUE, StudyColumns, listed
from app.methods.statistics.splitting import Placed, column_warning, dividing, split_warning
from app.methods.statistics.spreads import spreads_of
from drivers.errors import FileError
from drivers.tables import Column, read_table

__all__ = ["INSTRUMENT", "LEVEL", "REPLICATE", "VALUE", "StudyData", "read_exclusions", "read_study"]

ONE_LEVEL = "all"  # the level of a table that names none


@dataclass
class StudyData:
    """The observations of a precision study, with their units and any warnings about them."""

    observations: list[Observation] = field(default_factory=list)
    unit: str = ""
    level_unit: str = ""
    warnings: list[str] = field(default_factory=list)


def read_study(paths: Sequence[Path], columns: StudyColumns | None = None) -> StudyData:
    """Read the values of a precision study from tables, whose `columns` may be named.

    Several files make one study, as when each laboratory sends its own.
    """
    named = columns or StudyColumns()
    given = [name for key in named.column_keys for name in listed(getattr(named, key))]
    study, value_units, level_units = StudyData(), [], []
    seen: dict[tuple[Level, str, str], str] = {}
    spellings: dict[tuple[str, str], str] = {}
    for path in paths:
        layout = layout_of(read_table(path, (*named.usual_headers, *given)), named)
        layout.values = [(label, unit_lifted(column)) for label, column in layout.values]
        layout.sd = layout.sd and unit_lifted(layout.sd)
        own = [*(column for _, column in layout.values), *filter(None, [unit_column(layout)])]
        values, levels = _observations(layout, unit := one_unit(own))
        value_units += own if unit or not layout.sd or "%" in layout.sd.header else [layout.sd]
        level_units += levels
        splitting = list(dividing(layout.others, values))
        rows = layout.values[0][1].rows
        for at, each in values:
            place, identity = f"{path}, row {rows[at]}", (each.level, each.instrument, each.replicate)
            if identity in seen:
                what = "the mean" if layout.sd else f"replicate {each.replicate}"
                raise FileError(
                    f"{place}: {what} of {each.instrument} at level {level_text(each.level)} is also in "
                    f"{seen[identity]}; {_remedy(splitting, values, each)}"
                )
            for kind, name in (("instrument", each.instrument), ("level", level_text(each.level))):
                if (other := spellings.setdefault((kind, plain_spelling(name)), name)) != name:
                    raise FileError(f"{place}: {name!r} is spelt {other!r} elsewhere; use one spelling")
            seen[identity] = place
            study.observations.append(each)
        study.warnings += [*layout.warnings, *_left_over(layout, splitting, values)]
    if len({isinstance(each.level, str) for each in study.observations}) > 1:
        raise FileError(f"{paths[0]}: the levels are numbers in one file, and names or absent in another")
    return replace(study, unit=one_unit(value_units), level_unit=one_unit(level_units))


def unit_column(layout: Layout) -> Column | None:
    """Take the column that gives each value's unit, marked with that unit as though its header gave it.

    The result is None if there is no such column, or if it holds whole numbers, which identify test units.
    """
    column = next((each for each in layout.others if each.name.casefold() in ("unit", "units")), None)
    if not column or all(cell.isdigit() for cell in column.cells):
        return None
    units = [spell_unit(cell) for cell in column.cells]
    first = next(filter(None, units), "")
    for at, unit in enumerate(units):
        if unit and unit != first:
            raise column.error(at, f"is in {unit}, not {first}; use one unit, or rename the column")
    column.mark_used()
    layout.others.remove(column)
    return replace(column, unit=first)


def one_unit(columns: Sequence[Column]) -> str:
    """Return the unit of the columns that state one, and refuse them if they differ."""
    stated = [column for column in columns if column.unit]
    for column in stated:
        if column.unit != stated[0].unit:
            raise FileError(
                f"{column.path}: column {column.header!r} is not in {stated[0].unit}, as the first is"
            )
    return stated[0].unit if stated else ""


def _observations(layout: Layout, unit: str) -> tuple[list[Placed], list[Column]]:
    """Return a table's values, and the column that gives their levels' unit if there is one."""
    first = layout.values[0][1]
    size = len(first.rows)
    if size * len(layout.values) > 2 * MAX_VALUES:  # which leaves room for gaps
        raise FileError(f"{layout.path}: is over the limit of {MAX_VALUES} values")
    names = instrument_names(filled_down(layout.instrument)) if layout.instrument else []
    levels, units = _levels(layout, names)
    kinds = [filled_down(column).texts(dates=True) for column in layout.split]
    replicates = layout.replicate.texts(dates=True) if layout.replicate else []
    numbers = [column.optional_numbers() for _, column in layout.values]
    counted: Counter[tuple[Level, str]] = Counter()
    summaries, found, empty = _summaries(layout, numbers[0], unit), [], []
    for at in range(size):
        for index, (label, _) in enumerate(layout.values):
            level = levels[index if layout.across == "levels" else at]
            if kinds:
                parts = [] if level == ONE_LEVEL else [level_text(level)]
                level = " ".join([*parts, *(each[at] for each in kinds)])
            name = label if layout.across == "instruments" else names[at]
            counted[level, name] += 1
            own = [*replicates[at : at + 1], *([label] if layout.across == "repeats" else [])]
            replicate = ".".join(own) or ("mean" if summaries else str(counted[level, name]))
            if (value := numbers[index][at]) is None:
                empty.append(first.rows[at])
            else:
                n, s = summaries[at] if summaries else (1, 0.0)
                found.append((at, Observation(level, name, replicate, value, n, s)))
    if empty:
        rows = ", ".join(map(str, list(dict.fromkeys(empty))[:10]))
        layout.warnings.insert(
            0, f"{layout.path.name} has {len(empty)} empty value(s), taken as missing; see row {rows}."
        )
    return found, units


def _levels(layout: Layout, names: Sequence[str]) -> tuple[Sequence[Level], list[Column]]:
    """Return the level of each row, or of each column if they run across, and a column with their unit."""
    first = layout.values[0][1]
    if layout.across == "levels":
        labels = [label for label, _ in layout.values]
        column = replace(first, unit="", cells=labels, rows=[first.rows[0] - 1] * len(labels))
        levels, unit = levels_of(column)
    elif layout.level:
        column = filled_down(layout.level, always=layout.across == "repeats")
        levels, unit = levels_of(column, names)
    else:
        return [ONE_LEVEL] * len(first.rows), []
    return levels, [replace(column, unit=unit)]


def _summaries(layout: Layout, means: Sequence[float | None], unit: str) -> list[tuple[int, float]]:
    """Return each row's n and s, or nothing if the table has single values."""
    if not layout.sd:
        return []
    count, found = layout.count, []
    counts = filled_down(count).optional_numbers() if isinstance(count, Column) else [count] * len(means)
    for at, (mean, n, s) in enumerate(zip(means, counts, spreads_of(layout.sd, means, unit), strict=True)):
        if mean is not None and not (n and 1 <= n <= MAX_VALUES and n % 1 == 0):
            column = count if isinstance(count, Column) else layout.sd
            raise column.error(at, f"n must be a whole number from 1 to {MAX_VALUES}")
        if mean is not None and (bool(s) if n == 1 else s is None or s < 0):
            raise layout.sd.error(at, "one value has no s" if n == 1 else "needs an s of zero or more")
        found.append((int(n or 1), s or 0.0))
    return found


def _remedy(splitting: Sequence[Column], values: Sequence[Placed], twice: Observation) -> str:
    """Return the advice for a replicate that is given twice, naming a column that tells the rows apart."""
    rows = [at for at, each in values if replace(each, value=twice.value, n=twice.n, s=twice.s) == twice]
    for column in splitting:
        if len({column.cells[at] for at in rows}) > 1:
            return (
                f"they differ in column {column.header!r}, so they are not repeats. To study each kind "
                f"apart, give --{'level' if twice.level == ONE_LEVEL else 'split'} {column.name!r}"
            )
    return "if both are repeats under the same conditions, give each its own number"


def _left_over(layout: Layout, splitting: Sequence[Column], values: Sequence[Placed]) -> Iterator[str]:
    """Yield warnings for the unused columns of which there is more to say than that."""
    for column in filter(is_uncertainty, layout.others):
        column.mark_used()
        yield (
            f"{layout.path.name}: a precision study takes no account of the uncertainties in "
            f"{column.header!r}. To test the results against them, use `metrobench analyse consensus`."
        )
    for column in splitting:
        if not is_uncertainty(column):
            column.mark_used()
            yield split_warning(column, values)
    if layout.across == "repeats":
        yield from column_warning(layout.path, values, len(layout.values))


def read_exclusions(path: Path) -> list[Exclusion]:
    """Read a table of exclusions, with the columns `exclude`, `by` and `reason`."""
    table = read_table(path, ("exclude", "excluded", "by", "reason"))
    columns = (table.column("exclude", "excluded"), table.column("by"), table.column("reason"))
    return [Exclusion(*row) for row in zip(*(column.texts() for column in columns), strict=True)]
