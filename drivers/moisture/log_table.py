"""Reads a table of flows, oven temperatures and frost points that another program logged."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.units import PRESSURE_PA
from drivers.errors import FileError
from drivers.moisture.log_times import read_seconds
from drivers.tables import Column, Table, read_table
from drivers.tables.text import UNKNOWN_LETTER
from drivers.tables.unused import pass_over

MAX_ROWS = 100_000

# A unit's factor and offset, by its name in lower case. The empty name is that of a bare header.
Scales = Mapping[str, tuple[float, float]]


def _scales(factors: Mapping[str, float]) -> Scales:
    return {unit.lower(): (factor, 0.0) for units, factor in factors.items() for unit in units.split(", ")}


_FLOW = _scales({", mL/min, sccm, nccm, NmL/min, cm3/min": 1, "L/min, slpm, slm, nlpm, NL/min": 1000})
_MOISTURE = _scales({", nL/L, nmol/mol, ppb, ppbv": 1, "uL/L, umol/mol, ppm, ppmv": 1000})
_PRESSURE = _scales({"": 1, **PRESSURE_PA, "MPa": 1e6, "psia": PRESSURE_PA["psi"], "bara": 1e5})
_CELSIUS = {**_scales({", °C, oC, degC, C": 1}), "k": (1, -273.15)}
_CELSIUS |= dict.fromkeys(("°f", "degf", "f"), (1 / 1.8, -32 / 1.8))

FROST_POINT = ("frost point", "frost_point_c", "frost point temperature", "FP", "Tf")
FLOW = ("flow", "flow_ml_min", "flow rate", "total flow", "mass flow")
_NUMBERS: Mapping[str, tuple[Sequence[str], Scales]] = {
    "level": (("level", "nominal", "level_nl_l"), _MOISTURE),
    "flow": (FLOW, _FLOW),
    "oven": (("oven", "oven_c", "oven temperature", "oven temp", "tube temperature"), _CELSIUS),
    "thermometer": (("thermometer", "thermometer_c"), _CELSIUS),
    "frost_point": (FROST_POINT, _CELSIUS),
    "pressure": (("pressure", "pressure_pa", "line pressure"), _PRESSURE),
    "analyser": (("analyser", "analyzer", "analyser_nl_l"), _MOISTURE),
}
_LABELS = {"generator": ("generator",), "repeat": ("repeat", "replicate"), "phase": ("phase",)}
_TIME, _DATE = ("time", "timestamp", "date time", "elapsed", "elapsed time"), ("date",)
EXPECTED = [
    name for names in (*(each for each, _ in _NUMBERS.values()), *_LABELS.values(), _TIME) for name in names
]


@dataclass(frozen=True)
class LoggedRow:
    """One row of a log, in mL/min, °C, Pa and nL/L. What the log does not have is None or empty."""

    number: int
    seconds: float | None = None
    generator: str = ""
    repeat: str = ""
    phase: str = ""
    level: float | None = None
    flow: float | None = None
    oven: float | None = None
    thermometer: float | None = None
    frost_point: float | None = None
    pressure: float | None = None
    analyser: float | None = None


@dataclass(frozen=True)
class Log:
    path: Path
    rows: Sequence[LoggedRow]
    columns: frozenset[str]  # the fields of `LoggedRow` that it has
    normal_flow: bool  # whether the flow's unit is one that refers to 0 °C


def read_log(
    path: Path, required: Sequence[str], optional: Sequence[str], named: Mapping[str, str] | None = None
) -> Log:
    """Read these fields of `LoggedRow` from a table, and the times if it has any.

    `named` has the header of each column that may be named by a flag, or "" where the usual ones hold.
    """
    named = named or {}
    table = read_table(path, [*EXPECTED, *filter(None, named.values())])
    numbers = table.columns[0].rows
    if len(numbers) > MAX_ROWS:
        raise FileError(f"{path}: has over {MAX_ROWS} rows; keep only those of the stable gas")
    found = {}
    for field in (*required, *optional):
        names = _LABELS[field] if field in _LABELS else _NUMBERS[field][0]
        if column := table.column(named[field]) if named.get(field) else table.find(*names):
            found[field] = column
        elif field in required:
            headers = ", ".join(repr(each.header) for each in table.columns[:30])
            remedy = f"name it with --{field.replace('_', '-')}. Its" if field in named else "its"
            raise FileError(f"{path}: has no column {names[0]!r}; {remedy} columns are {headers}")
    if len({column.header for column in found.values()}) < len(found):
        raise FileError(f"{path}: one column is named for two quantities")
    for column in table.columns if "pressure" not in found else ():
        if column.unit and column.unit.lower() in (*_PRESSURE, "barg", "psig"):
            column.mark_used()
            pass_over(
                path,
                f"the results take the procedure's pressure, not that in {column.header!r}, and the measured "
                "moisture goes inversely with it. If that is the standard's, name it with --pressure",
            )
    values: dict[str, Sequence[object]] = {
        field: column.texts() if field in _LABELS else _converted(column, _NUMBERS[field][1])
        for field, column in found.items()
    }
    if seconds := _seconds(table, named.get("time", "")):
        values["seconds"] = seconds
    rows = [
        LoggedRow(number, **{field: cells[at] for field, cells in values.items()})  # type: ignore[arg-type]
        for at, number in enumerate(numbers)
    ]
    normal = "flow" in found and found["flow"].unit.lower().startswith("n")
    return Log(path, rows, frozenset(values), normal)


def _seconds(table: Table, header: str) -> list[float]:
    if not (times := table.column(header) if header else table.find(*_TIME)):
        return []
    of_day = all(re.match(r"\d\d?:", cell) for cell in times.cells)
    return read_seconds(times, table.find(*_DATE) if of_day else None)


def _converted(column: Column, scales: Scales) -> list[float | None]:
    # A degree sign in an unknown code page leaves letters that cannot be read.
    unit = re.sub(f"{UNKNOWN_LETTER}+", "°", column.unit.lower().replace(" ", ""))
    if unit not in scales:
        known = ", ".join(filter(None, scales))
        raise FileError(f"{column.path}, column {column.header!r}: its unit should be one of {known}")
    factor, offset = scales[unit]
    return [None if each is None else each * factor + offset for each in column.optional_numbers()]
