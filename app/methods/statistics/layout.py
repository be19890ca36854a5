"""Works out what each column of a precision study's table holds, from its header or from the options."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from app.methods.statistics.labels import filled_down, is_number, number_and_unit
from app.methods.statistics.options import BOTH, INSTRUMENT, LEVEL, REPLICATE, VALUE, StudyColumns, listed
from app.methods.statistics.spreads import RELATIVE_SD
from drivers.errors import FileError
from drivers.tables import Column, Table
from drivers.tables.headers import key, split_header
from drivers.tables.unused import pass_over

MEAN = ("mean", "average", "avg", "cell mean", "cell average", "mean value")
SD = (
    "s",
    "sd",
    "stdev",
    "std dev",
    "std. dev.",
    "std",
    "standard deviation",
    "cell sd",
    "s rel",
    *RELATIVE_SD,
)
COUNT = ("n", "count", "number of values", "replicates", "repeats")
_SUMMARIES = {*map(key, (*MEAN, *SD, *COUNT)), "range", "h", "k"}
_UNCERTAINTY = re.compile(r"u(?:c|95%?)?(?:rel)?|(?:expanded|standard)?unc(?:ertainty|\.)?")
K_IN_HEADER = re.compile(r"[(\[（,;]?\s*\b[kK]\s*=\s*(\d+(?:[.,]\d+)?)\s*[)\]）]?")
_LEVEL_AND_REPEAT = re.compile(
    r"(?i)(\W?\w.*?)(?:[ _,/-]+(?:replicate|repeat|rep|run))?(?:[ _#/-]+|(?<![\d.,]))\d\d?"
)
_REPEAT_HEADER = re.compile(r"(?:replicate|repeat|rep|r|value|result|run|trial|x|y)?(?:no)?[.#]?(\d{1,3})")
_LEVEL_HEADER = re.compile(r"(?i)(?:level|material|sample)(?:[ _#]+|-|(?=\d))(.+)")
_INSTRUMENT_HEADER = re.compile(r"(?i)(?:lab|laboratory|instrument|generator|PTMG)(?:[ _#-]+|(?=\d))(.+)")


@dataclass
class Layout:
    """The columns of one table, by what they hold."""

    path: Path
    others: list[Column]  # those that hold none of the below
    level: Column | None = None
    instrument: Column | None = None
    replicate: Column | None = None
    split: Sequence[Column] = ()
    values: Sequence[tuple[str, Column]] = ()  # each after its repeat, level or instrument, if it has one
    across: str = ""  # which of those: "repeats", "levels" or "instruments"
    sd: Column | None = None  # if the values are means
    count: Column | int | None = None
    warnings: list[str] = field(default_factory=list)

    def take(self, name: str) -> Column:
        """Return the column that an option names, which can then have no other part."""
        column = Table(self.path, self.others).column(name)
        self.others.remove(column)
        return column

    def peek(self, names: Sequence[str], flag: str) -> Column | None:
        """Return the column with one of the usual `names`, without using it.

        A column that is called `level` or `value` goes before their synonyms.
        """
        for wanted in ([flag] if flag in ("level", "value") else [], names):
            found = [each for each in self.others if key(each.name) in map(key, wanted)]
            if len(found) > 1:
                raise FileError(
                    f"{self.path}: columns {found[0].header!r} and {found[1].header!r} mean the same; "
                    f"choose one with --{flag}"
                )
            if found:
                return found[0]
        return None

    def usual(self, names: Sequence[str], flag: str) -> Column | None:
        """Take the column with one of the usual `names`, if there is one."""
        if column := self.peek(names, flag):
            self.others.remove(column)
        return column


def is_uncertainty(column: Column) -> bool:
    """Return whether a column's header is one for an uncertainty."""
    return bool(_UNCERTAINTY.fullmatch(key(without_k(column).name)))


def without_k(column: Column) -> Column:
    """Return the column with its name and unit read as if `(k = 2)` were not in its header."""
    if not K_IN_HEADER.search(column.header):
        return column
    text = K_IN_HEADER.sub("", column.header).strip()
    name, unit = split_header(text + ")" * (text.count("(") - text.count(")")))
    return replace(column, name=name, unit=unit)


def layout_of(table: Table, named: StudyColumns) -> Layout:
    """Return a table's layout. The options come first, and the usual headers fill in the rest."""
    layout = Layout(table.path, list(table.columns))
    level, instrument, replicate, layout.sd = (
        layout.take(name) if name else None
        for name in (named.level, named.instrument, named.replicate, named.sd)
    )
    if named.count:
        layout.count = int(named.count) if named.count.isdecimal() else layout.take(named.count)
    layout.split = [layout.take(name) for name in _names(table, named.split)]
    values = [layout.take(name) for name in _names(table, named.value)]
    layout.level = level or (None if named.across in ("levels", BOTH) else layout.usual(LEVEL, "level"))
    if named.across != "instruments":
        layout.instrument = instrument or layout.usual(INSTRUMENT, "instrument")
    layout.replicate = replicate or layout.usual(REPLICATE, "replicate")
    if not values:
        _refuse_summaries_across(layout)
    if named.across:
        layout.across, values = named.across, values or _numeric(layout)
    elif len(values) > 1:
        layout.across = _direction(layout, values)
    elif not values:
        layout.across, values = _value_columns(layout)
    headers = ", ".join(repr(column.header) for column in table.columns[:30])
    if not layout.instrument and layout.across != "instruments":
        raise FileError(
            f"{table.path}: has no column 'instrument' or 'lab'; name it with --instrument, or if each has a "
            f"column, give --across instruments. Its columns are {headers}"
        )
    if not values:
        raise FileError(
            f"{table.path}: needs a column 'value', or one for each repeat (1, 2, ... or 'repeat 1', ...); "
            f"name it with --value. Its columns are {headers}"
        )
    layout.others = [each for each in layout.others if each not in values]
    if layout.across == BOTH:  # repeats are numbered as they come, so only the levels are needed
        layout.across, values = "levels", [_without_repeat(each) for each in values]
        layout.values = [_level_header(each, each.name) for each in values]
    else:
        layout.values = _labelled(layout, values)
    _find_summary(layout, values)
    return layout


def _refuse_summaries_across(layout: Layout) -> None:
    """Refuse columns such as `mean A`, `s A`, `mean B` and `s B`, which would pass for levels or repeats."""
    words = [set(re.split(r"[\s_]+", each.name.casefold())) for each in layout.others]
    if all(sum(len(each) > 1 and not each.isdisjoint(kind) for each in words) > 1 for kind in (MEAN, SD)):
        raise FileError(
            f"{layout.path}: has means and standard deviations in several columns; give each cell a row of "
            "level, lab, mean, s and n, or name one level's columns with --value, --sd and --count"
        )


def _names(table: Table, text: str) -> list[str]:
    """Split a list of headers at its commas, unless it is one header that has a comma."""
    whole = any(key(text) in (key(each.name), key(each.header)) for each in table.columns)
    return [text] if text and whole else listed(text)


def _numeric(layout: Layout) -> list[Column]:
    """Return the columns left that could hold values: they have numbers, and are no summaries."""
    return [
        each
        for each in layout.others
        if key(each.name) not in _SUMMARIES and not is_uncertainty(each) and any(map(is_number, each.cells))
    ]


def _value_columns(layout: Layout) -> tuple[str, list[Column]]:
    """Return what runs across the columns of values, and those columns, going by their headers."""
    numbered = [each for each in layout.others if _repeat_number(each.name)]
    long = layout.peek(VALUE, "value")
    if long and len(numbered) < 2:
        return "", [long]
    if long or (numbered and layout.replicate and layout.level and layout.instrument):
        raise FileError(
            f"{layout.path}: has numbered columns as well as a value or replicate column; keep one form"
        )
    numeric = _numeric(layout)
    if not layout.instrument:
        columns = [each for each in layout.others if _INSTRUMENT_HEADER.fullmatch(each.name)]
        return ("instruments" if len(columns) > 1 else ""), columns
    if not layout.level and (levels := [each for each in layout.others if _names_a_level(each)]):
        return "levels", [each for each in layout.others if each in levels or is_number(each.header)]
    if numbered:
        across = _direction(layout, numbered)
        if across == "levels":
            return across, [each for each in layout.others if each in numbered or is_number(each.header)]
        if unsure := [each for each in numeric if each not in numbered]:
            raise FileError(
                f"{layout.path}: is column {unsure[0].header!r} a repeat? Number it, or name the repeats "
                "with --value"
            )
        return across, numbered
    if (mean := layout.peek(MEAN, "value")) and (layout.sd or layout.peek(SD, "sd") or not numeric):
        return "", [mean]
    if layout.level or len(numeric) < 2:
        return "", []
    across = _direction(layout, numeric)
    layout.warnings.append(
        f"{layout.path.name}: {', '.join(repr(each.header) for each in numeric[:12])} are taken as levels; "
        "confirm that with --across levels, or name the columns with --value and --level."
    )
    return across, numeric


def _names_a_level(column: Column) -> bool:
    if _LEVEL_HEADER.fullmatch(column.name):
        return any(map(is_number, column.cells)) and key(column.name) not in ("sampleno", "sampleid")
    return is_number(column.header) and not _repeat_number(column.header)


def _direction(layout: Layout, columns: Sequence[Column]) -> str:
    """Return whether several columns of values are repeats, levels or instruments."""
    if not layout.instrument:
        return "instruments"
    numbers = [_repeat_number(each.name) for each in columns]
    bare = all(is_number(each.name) for each in columns)
    if layout.level or (all(numbers) and not bare):
        return "repeats"
    names = filled_down(layout.instrument).cells
    if layout.replicate or len(set(names)) < len(names) or all(map(_names_a_level, columns)):
        return "levels"
    if numbers == [str(at + 1) for at in range(len(columns))]:
        pass_over(layout.path, "the numbered columns are taken as repeats at one level", harmless=True)
        return "repeats"
    raise FileError(
        f"{layout.path}: columns {columns[0].header!r} and {columns[1 % len(columns)].header!r} could be "
        "levels or repeats; say which with --across levels or --across repeats"
        + f", or if each header is a level and a repeat, --across {BOTH}"
        * all(_LEVEL_AND_REPEAT.fullmatch(each.name) for each in columns)
    )


def _repeat_number(name: str) -> str:
    if not name.startswith("-") and (match := _REPEAT_HEADER.fullmatch(key(name))):
        return match[1]
    with contextlib.suppress(ValueError):  # a spreadsheet formats a header of 1 as it does the values
        if (number := float(name.replace(",", "."))).is_integer() and 0 < number < 1000:
            return str(int(number))
    return ""


def _labelled(layout: Layout, columns: Sequence[Column]) -> list[tuple[str, Column]]:
    if layout.across == "levels":
        return [_level_header(each, each.header) for each in columns]
    if layout.across != "repeats":
        return [(each.name if layout.across else "", each) for each in columns]
    labels = [_repeat_number(each.name) or each.name for each in columns]
    if len(set(labels)) < len(labels):
        raise FileError(f"{layout.path}: two columns have the same repeat number")
    if all(map(str.isdecimal, labels)) and sorted(map(int, labels)) != list(range(1, len(labels) + 1)):
        layout.warnings.append(
            f"{layout.path.name} has repeats {', '.join(labels)} only; has a column lost its header?"
        )
    return list(zip(labels, columns, strict=True))


def _without_repeat(column: Column) -> Column:
    """Return a column such as `A2` or `-50 °C rep 2`, named for its level alone."""
    bracketed = re.search(r"[(\[]", column.header)
    if not (match := _LEVEL_AND_REPEAT.fullmatch(column.name if bracketed else column.header)):
        raise FileError(
            f"{column.path}: column {column.header!r} is not a level and a repeat, as 'A 1' is; "
            "name those that are with --value"
        )
    return replace(column, name=match[1], unit=column.unit if bracketed else "")


def _level_header(column: Column, header: str) -> tuple[str, Column]:
    """Return the level that heads a column, and the column. In `10 nL/L`, L is not the values' unit."""

    def bare(text: str) -> str:
        return match[1] if (match := _LEVEL_HEADER.fullmatch(text)) else text

    if number_and_unit(bare(header)) and not re.search(r"[(\[]", column.header):
        return bare(header), replace(column, unit="" if "/" in header else column.unit)
    return bare(column.name), column


def _find_summary(layout: Layout, values: Sequence[Column]) -> None:
    """Take the columns s and n, where the values are the means of their cells."""
    is_mean = not layout.across and key(values[0].name) in map(key, MEAN)
    named = layout.sd or layout.count is not None
    if not (
        named or is_mean or (not layout.across and layout.peek(SD, "sd") and layout.peek(COUNT, "count"))
    ):
        return
    if layout.across:
        raise FileError(f"{layout.path}: --sd and --count go with one column of means")
    layout.sd = layout.sd or layout.usual(SD, "sd")
    if layout.sd and layout.count is None:
        layout.count = layout.usual(COUNT, "count")
    if not layout.sd and layout.count is None:
        layout.warnings.append(
            f"{layout.path.name} has means without their s and n, so s_R is that of means, and too small "
            "for single values; name the columns with --sd and --count."
        )
    elif not layout.sd or layout.count is None:
        raise FileError(
            f"{layout.path}: a cell's mean needs both s and n; name their columns with --sd and --count, "
            "or give --count the number of values in every cell"
        )
