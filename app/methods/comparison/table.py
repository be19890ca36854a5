"""Reads a comparison's points from a table of readings that were made elsewhere."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from statistics import fmean

from analysis.comparison import points as comparison
from analysis.comparison.points import (
    DOWN,
    UP,
    Calibration,
    Point,
    conversion,
    converted,
    tidy_unit,
    with_digits,
)
from analysis.statistics.resolution import last_digit
from app.methods.comparison.parameters import MAX_POINTS
from drivers.errors import FileError
from drivers.tables import Column, Table, read_table
from drivers.tables.headers import key
from drivers.tables.unused import listed, pass_over

NOMINAL = ("nominal", "nominal value", "set point", "target")
REFERENCE = ("reference", "reference value", "ref", "standard")
INDICATED = ("indicated", "indication", "indicated value", "reading", "measured", "UUT", "DUT")
MAX_UNITS = 20
_WAYS = dict.fromkeys(("up", "rising", "ascending", "increasing", "↑"), UP)
_WAYS |= dict.fromkeys(("down", "falling", "descending", "decreasing", "↓"), DOWN)


def open_table(path: Path) -> Table:
    """Read the table, whose header is the row that names the reference and the indication."""
    return read_table(path, (*NOMINAL, *REFERENCE, *INDICATED))


def indicated_columns(table: Table) -> dict[str, Column]:
    """Return the column of each unit under test, by the name that follows "indicated" in its header."""
    found: dict[str, Column] = {}
    for column in table.columns:
        first, _, rest = column.name.replace("_", " ").partition(" ")
        if key(column.name) in map(key, INDICATED):
            rest = ""
        elif key(first) not in ("indicated", "indication", "uut", "dut"):
            continue
        if found.setdefault(rest, column) is not column:
            raise FileError(
                f"{table.path}: columns {found[rest].header!r} and {column.header!r} mean the same"
            )
    return found


def read_calibrations(path: Path, unit: str, resolutions: Mapping[str, float | None]) -> list[Calibration]:
    """Return the points of each unit under test, in `unit` or else in that of the reference's column.

    `resolutions` are by the name of a unit; that under "" is for every unit.
    """
    table = open_table(path)
    source = table.column(*REFERENCE)
    shown = indicated_columns(table) or {"": table.column(*INDICATED)}
    given = table.find(*NOMINAL)
    headed = [each.unit for each in (source, given, *shown.values()) if each and each.unit]
    usual = tidy_unit(next(iter(headed), unit))  # of a column that names none
    unit = tidy_unit(unit) or usual

    def numbers(column: Column) -> list[float]:
        return converted(column.numbers(), column.unit or usual, unit, f"{path}: column {column.header!r}")

    reference = numbers(source)
    if not reference:
        raise FileError(f"{path}: has no readings")
    nominals = [float(f"{each:.12g}") for each in numbers(given)] if given else _nominals(path, reference)
    ways = _directions(table) or comparison.directions(nominals)
    series = table.find("series", "cycle", "point")
    keys = list(zip(nominals, ways, series.cells if series else [""] * len(ways), strict=True))
    visits = [list(rows) for _, rows in groupby(range(len(keys)), keys.__getitem__)]
    if len(visits) > MAX_POINTS or len(shown) > MAX_UNITS:
        raise FileError(f"{path}: there may be {MAX_POINTS} points, and {MAX_UNITS} units under test")
    stated, firsts, found = _stated(table), [rows[0] for rows in visits], []
    for name, column in shown.items():
        own, values = tidy_unit(column.unit or usual), column.optional_numbers()
        to = unit if conversion(own, unit) else own
        factor, offset = conversion(own, to) or (1.0, 0.0)
        read = {at: factor * value + offset for at, value in enumerate(values) if value is not None}
        if not read:
            raise FileError(f"{path}: column {column.header!r} has no readings")
        if empty := [row for at, row in enumerate(column.rows) if at not in read]:
            pass_over(path, f"{listed('row', empty)} without a reading under {column.header!r}")
        of = (name or "the unit") if len(shown) > 1 else ""
        names = comparison.result_names([nominals[i] for i in firsts], [ways[i] for i in firsts], unit, of)
        points = []
        for label, every in zip(names, visits, strict=True):
            if rows := [at for at in every if at in read]:
                pairs = [reference[at] for at in rows], [read[at] for at in rows]
                U = max((stated[at] for at in rows), default=None) if stated else None
                points.append(
                    Point(
                        label, *keys[rows[0]][:2], *pairs, stated=U and (_per(table, to, factor) * U[0], U[1])
                    )
                )
        step = resolutions.get("") or resolutions.get(name) or 0.0
        calibration = Calibration(name or "the unit", unit, to, factor * step, points)
        cells = ([(values[at] or 0.0, column.cells[at]) for at in rows if at in read] for rows in visits)
        found.append(calibration if step else with_digits(calibration, list(filter(None, cells)), factor))
    return found


def _directions(table: Table) -> list[str]:
    if (column := table.find("direction")) is None:
        return []
    for at, cell in enumerate(column.cells):
        if cell.lower() not in _WAYS:
            raise column.error(at, f"{cell[:40]!r} is not a direction; write up or down")
    return [_WAYS[cell.lower()] for cell in column.cells]


def _nominals(path: Path, reference: Sequence[float]) -> list[float]:
    """Take reference values as one point if they differ by under 1 % of the span and 5 % of themselves."""
    span, groups = max(reference) - min(reference), list[list[float]]()
    # Near zero 5 % is too little. Noise there shows in the last digit, if larger values use that digit too.
    step = last_digit(reference)
    noise = 5 * step if 1 > step == last_digit(each for each in reference if abs(each) > span / 10) else 0.0
    for value in sorted(set(reference)):
        if groups and value - groups[-1][0] <= min(0.01 * span, max(0.05 * abs(value), noise)):
            groups[-1].append(value)
        else:
            groups.append([value])
    pass_over(path, "there is no column of nominal values, so like reference values count as one", True)
    for low, high in ((each[0], each[-1]) for each in groups):
        if high - low > 0.05 * abs(high):
            pass_over(path, f"reference values from {low:g} to {high:g} count as one; add a column nominal")
    nominal = {value: float(f"{fmean(group):.8g}") for group in groups for value in group}
    return [nominal[value] for value in reference]


def _expanded(table: Table) -> Column | None:
    # By its exact name, since u is a standard uncertainty.
    return next((x for x in table.columns if x.name == "U" or key(x.name) == "expandeduncertainty"), None)


def _stated(table: Table) -> list[tuple[float, float]]:
    """Return each row's U and k, if the table has them."""
    if (column := _expanded(table)) is None:
        return []
    factors = table.find("k")
    pairs = list(
        zip(column.numbers(), factors.numbers() if factors else [2.0] * len(column.cells), strict=True)
    )
    for at, (U, k) in enumerate(pairs):
        if U <= 0 or not 1 <= k <= 5:
            raise column.error(at, "U must be above zero, and k from 1 to 5")
    if not factors:
        pass_over(table.path, "there is no column k, so U is taken to be for k = 2", True)
    return pairs


def _per(table: Table, to: str, otherwise: float) -> float:
    """Return the factor from the unit of the column U to `to`; `otherwise` if that column names none."""
    column = _expanded(table)
    if not (column and column.unit):
        return otherwise
    if (found := conversion(column.unit, to)) is None:
        raise FileError(f"{table.path}: column {column.header!r} should be in {to}")
    return found[0]
