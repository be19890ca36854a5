"""Tables of an angular scan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from analysis.units import TIME_S
from drivers.errors import FileError
from drivers.tables import Column, Table, read_table
from drivers.tables.table import MISSING, key
from drivers.tables.unused import listed, pass_over

T = TypeVar("T")

MAX_ROWS = 100_000
ANGLE = ("angle_deg", "angle", "theta_deg", "theta", "θ", "scattering_angle", "scattering_angle_deg")
SECONDS = ("duration_s", "duration", "seconds", "gate_s")
# Each column of light: whether it is parallel (None if it does not say), and whether it is raw counts.
SIGNALS = {
    "counts": (None, True),
    "count": (None, True),
    "counts_perp": (False, True),
    "counts_par": (True, True),
    "intensity": (None, False),
    "i_perp": (False, False),
    "i_par": (True, False),
}
RATES = ("rate", "rate0", "rate1")
RATE_UNITS = {"hz": 1.0, "cps": 1.0, "1/s": 1.0, "khz": 1e3, "kcps": 1e3}
POLARISATIONS = {
    **dict.fromkeys(("perpendicular", "perp", "s", "vertical", "v", "vv"), False),
    **dict.fromkeys(("parallel", "par", "p", "horizontal", "h", "hh"), True),
}
_ANGLE_UNITS = {**dict.fromkeys(("", "deg", "°", "o", "degree", "degrees"), 1.0), "rad": 180 / math.pi}
_TIME_UNITS = {"": 1.0, **TIME_S}
_COUNT_UNITS = dict.fromkeys(("", "counts", "1"), 1.0)
_OTHERS = ("sample", "polarisation", "polarization", "monitor", "dark", "blank")
_REMARKS = ("file", "temperature_k", "temperature_c", "temperature", "note", "notes", "comment", "")
_RATE_NAMES = {rate: (rate, *(f"{rate}_{unit}" for unit in ("hz", "khz", "cps"))) for rate in RATES}
EXPECTED = (*ANGLE, *SECONDS, *SIGNALS, *_OTHERS, *(name for names in _RATE_NAMES.values() for name in names))


@dataclass(frozen=True)
class ScanPoint:
    sample: str
    angle_deg: float
    parallel: bool | None  # None where the file does not say
    value: float  # counts, or an intensity
    seconds: float | None = None
    monitor: float = 1.0
    dark: float = 0.0  # counts in the same time
    blank: float | None = None  # likewise, at the same power, dark counts included


@dataclass(frozen=True)
class Scan:
    points: Sequence[ScanPoint]
    raw: bool  # counts as the detector gave them, or intensities that are corrected already
    counted: bool = True  # whether the values are numbers of photons, whose variance is therefore known
    detectors: int = 1
    unused: Sequence[str] = ()  # headers


def read_scan(path: Path) -> Scan:
    table = read_table(path, EXPECTED)
    if (rows := len(table.column(*ANGLE).cells)) > MAX_ROWS:
        raise FileError(f"{path}: has {rows} rows; the limit is {MAX_ROWS}")
    table = _with_light(table)
    angle = table.column(*ANGLE)
    angles, seconds = _angles(angle), _optional(table.find(*SECONDS), _TIME_UNITS)
    signals, raw, detectors = _signals(table, seconds)
    monitor = _optional(table.find("monitor"), None)
    dark, blank = (_optional(table.find(name), _COUNT_UNITS, may_be_zero=True) for name in ("dark", "blank"))
    if not raw and (monitor or dark or blank):
        raise FileError(
            f"{path}: intensities count as corrected; with monitor, dark or blank, call them counts"
        )
    if (dark or blank) and detectors and not seconds:
        raise FileError(f"{path}: dark and blank are counts, so beside a rate they need a column duration_s")
    if blank and len(signals) > 1:
        raise FileError(f"{path}: one blank cannot serve two polarisations; use a polarisation column")
    sample, stated = table.find("sample"), _polarisations(table.find("polarisation", "polarization"))
    if stated and signals[0][0] is not None:
        pass_over(path, "the column of polarisations is not used, since the light's header gives it")
    if seconds and not raw:
        pass_over(path, "the column of durations is not used, since intensities count as corrected")
    labels = sample.texts(dates=True) if sample else None
    points = [
        ScanPoint(
            labels[at] if labels else "",
            angles[at],
            stated[at] if stated and parallel is None else parallel,
            value,
            seconds[at] if seconds else None,
            monitor[at] if monitor else 1.0,
            dark[at] if dark else 0.0,
            blank[at] if blank else None,
        )
        for parallel, values in signals
        for at, value in enumerate(values)
    ]
    # A column of "counts" that peaks at 1.0, or a rate with no time, tells nothing of the counting noise.
    values = [point.value for point in points]
    whole = all(value.is_integer() for value in values) or max(values) >= 1000
    counted = raw and whole and bool(seconds or not detectors)
    if not counted and min(values) <= 0:
        at = min(range(len(values)), key=values.__getitem__) % len(angles)
        raise FileError(f"{path}, row {angle.rows[at]}: light that is not in counts should be above zero")
    known = set(map(key, (*EXPECTED, *_REMARKS)))
    unused = [each.header for each in table.columns if not known & {key(each.name), key(each.header)}]
    return Scan(points, raw, counted, detectors or 1, unused)


def _with_light(table: Table) -> Table:
    """Return the table without the rows in which a reading of the light is missing."""
    groups = (*((name,) for name in SIGNALS), *_RATE_NAMES.values())
    lights = [column for names in groups if (column := table.find(*names))]
    gaps = {at for column in lights for at, cell in enumerate(column.cells) if cell in MISSING}
    if not gaps or len(gaps) == len(lights[0].cells):
        return table
    rows = [lights[0].rows[at] for at in sorted(gaps)]
    pass_over(table.path, f"{listed('row', rows)} without a reading of the light, and not used")

    def kept(cells: Sequence[T]) -> list[T]:
        return [cell for at, cell in enumerate(cells) if at not in gaps]

    return replace(
        table, columns=[replace(each, cells=kept(each.cells), rows=kept(each.rows)) for each in table.columns]
    )


def _angles(column: Column) -> list[float]:
    angles = _scaled(column, _ANGLE_UNITS)
    for at, angle in enumerate(angles):
        if not 0 < angle < 180:
            raise column.error(at, "a scattering angle lies between 0° and 180°")
    if max(angles) <= math.pi and not column.unit:
        raise FileError(f"{column.path}: the angles seem to be in radians; head the column angle (rad)")
    return angles


def _signals(
    table: Table, seconds: Sequence[float] | None
) -> tuple[list[tuple[bool | None, list[float]]], bool, int]:
    """Each column of light with its polarisation; whether they are raw; and how many rates were added up."""
    found = [(column, *SIGNALS[name]) for name in SIGNALS if (column := table.find(name))]
    rates = [column for names in _RATE_NAMES.values() if (column := table.find(*names))]
    headers = [repr(column.header) for column in [*(each[0] for each in found), *rates]]
    if not headers:
        table.column("counts")
    polarisations = {parallel for _, parallel, _ in found}
    pair = polarisations == {False, True} and len(found) == 2 and found[0][2] == found[1][2]
    if (found and rates) or (len(found) > 1 and not pair):
        raise FileError(f"{table.path}: has light in {' and '.join(headers)}; keep the one to be fitted")
    if found:
        raw = found[0][2]
        units = _COUNT_UNITS if raw else None
        return [(parallel, _positive(column, units, True)) for column, parallel, _ in found], raw, 0
    in_use = [values for column in rates if any(values := _rates(column))] or [_rates(rates[0])]
    totals = [sum(row) for row in zip(*in_use, strict=True)]
    counts = [rate * time for rate, time in zip(totals, seconds, strict=True)] if seconds else totals
    return [(None, counts)], True, len(in_use)


def _rates(column: Column) -> list[float]:
    suffix = next((unit for unit in ("khz", "hz", "cps") if key(column.name).endswith(unit)), "")
    return _positive(column, {**RATE_UNITS, **({"": RATE_UNITS[suffix]} if suffix else {})}, True)


def _polarisations(column: Column | None) -> list[bool] | None:
    if column is None:
        return None
    words = [text.casefold() for text in column.texts()]
    for at, word in enumerate(words):
        if word not in POLARISATIONS:
            raise column.error(at, "should be perpendicular or parallel")
    return [POLARISATIONS[word] for word in words]


def _optional(
    column: Column | None, units: dict[str, float] | None, may_be_zero: bool = False
) -> list[float] | None:
    return _positive(column, units, may_be_zero) if column else None


def _positive(column: Column, units: dict[str, float] | None, may_be_zero: bool) -> list[float]:
    values = _scaled(column, units)
    for at, value in enumerate(values):
        if value < 0 or not (value or may_be_zero):
            raise column.error(at, "should not be below zero" if may_be_zero else "should be above zero")
        if value and not 1e-30 <= value <= 1e30:
            raise column.error(at, "should be from 1e-30 to 1e30")
    return values


def _scaled(column: Column, units: dict[str, float] | None) -> list[float]:
    """With no `units`, any will do."""
    scale = 1.0 if units is None else units.get(column.unit.casefold())
    if scale is None:
        known = ", ".join(filter(None, units or ()))
        raise FileError(f"{column.path}, column {column.header!r}: its unit should be one of {known}")
    return [scale * value for value in column.numbers()]
