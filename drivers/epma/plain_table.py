"""Users' own tables: a row for each reading of an element, or a column of wt% for each element."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.units import TIME_S
from drivers.epma.records import PURE, Entry, Export, Gate, Printed, StandardNote, cation, species_of, symbol
from drivers.errors import FileError
from drivers.tables import Column, Table, read_table

_REGION, _POINT = ("specimen", "region"), ("point", "spot", "no.", "no")
_REPLICATE, _ELEMENT = ("replicate", "repeat"), ("element",)
_WEIGHT = ("wt_pct", "wt%", "wt %", "wt.%", "wt", "weight%", "weight percent", "mass%")
_PER_CENT = {
    "": 1.0,
    "%": 1.0,
    "wt%": 1.0,
    "wt.%": 1.0,
    "mass%": 1.0,
    "ppm": 1e-4,
    "ug/g": 1e-4,
    "mg/kg": 1e-4,
}
_COUNTS, _SECONDS = {"": 1.0, "counts": 1.0, "cts": 1.0}, {"": 1.0, **TIME_S}
_SIDES = ("peak", "low", "high", "background")
# Each column of numbers: its other names, and its units as multiples of ours.
_NUMBERS: Mapping[str, tuple[Sequence[str], Mapping[str, float]]] = {
    "wt_pct": (_WEIGHT[1:], _PER_CENT),
    **{f"{side}_counts": ((), _COUNTS) for side in _SIDES},
    **{f"{side}_s": ((f"{side} time",), _SECONDS) for side in _SIDES},
    **{f"{side}_mm": ((f"{side} offset",), {"": 1.0, "mm": 1.0}) for side in ("low", "high")},
    "current_na": (("current", "beam current"), {"": 1.0, "nA": 1.0, "A": 1e9, "uA": 1e3, "pA": 1e-3}),
    "dead_time_us": (("dead time",), {"": 1.0, "us": 1.0, "ns": 1e-3, "s": 1e6}),
    "beam_kv": (("kv",), {"": 1.0, "kV": 1.0}),
    "k_ratio": ((), {"": 1.0, "%": 0.01}),
    "net_cps": ((), {"": 1.0}),
}
_SIGNED = ("wt_pct", "k_ratio", "net_cps", "current_na", "low_mm", "high_mm")
_READINGS = {"wt_pct", "peak_counts", "k_ratio", "net_cps"}
_LABELS = ("line", "standard", "spectrometer")
_EXPECTED = [*_REGION, *_POINT, *_REPLICATE, *_ELEMENT, *_WEIGHT, *_NUMBERS, *_LABELS]
_MIN_DEAD_TIME_US = 0.001


def read_plain(path: Path, sheet: str | None = None) -> Export:
    table = read_table(path, [*_EXPECTED, *_COMMON], sheet)
    entries, notes = _long(table) if table.find(*_ELEMENT) else _wide(table)
    if not entries:
        raise FileError(f"{path}: holds no readings")
    return Export(_with_replicates(table, entries), notes=notes)


def read_compositions(path: Path) -> dict[str, dict[str, tuple[float, float | None]]]:
    """A table of standard, element, wt_pct and perhaps u_wt_pct: the last two, by standard and element."""
    table = read_table(path, ["standard", "element", *_WEIGHT, "u_wt_pct"])
    elements, weights, spread = table.column("element"), table.column(*_WEIGHT), table.find("u_wt_pct", "u")
    values = _scaled(weights, _PER_CENT, signed=False)
    spreads = _scaled(spread, _PER_CENT, signed=False) if spread else [None] * len(values)
    found: dict[str, dict[str, tuple[float, float | None]]] = {}
    for at, (name, element) in enumerate(
        zip(table.column("standard").texts(), elements.texts(), strict=True)
    ):
        if not symbol(element) or symbol(element) in found.setdefault(name, {}):
            raise elements.error(at, f"{element!r} should be an element's symbol, once for each standard")
        if (value := values[at]) is None:
            raise weights.error(at, "the cell is empty")
        found[name][symbol(element)] = value, spreads[at]
    return found


# They help to find the header of a table that has nothing but elements.
_COMMON = ("Al", "Si", "Ti", "Fe", "Ni", "Cu", "Cr", "Mg", "Ca", "Au", "Zr", "SiO2", "Al2O3", "FeO")


def _places(table: Table, points_required: bool) -> list[tuple[str, str, str]]:
    rows = len(table.columns[0].cells)
    point = table.column(*_POINT[:1]) if points_required and not table.find(*_POINT) else table.find(*_POINT)
    region, replicate = table.find(*_REGION), table.find(*_REPLICATE)
    return list(
        zip(
            region.texts() if region else [""] * rows,
            point.texts() if point else [str(number + 1) for number in range(rows)],
            replicate.texts() if replicate else [""] * rows,
            strict=True,
        )
    )


def _scaled(column: Column, units: Mapping[str, float], signed: bool = True) -> list[float | None]:
    scale = {unit.lower(): factor for unit, factor in units.items()}.get(column.unit.replace(" ", "").lower())
    if scale is None:
        known = ", ".join(filter(None, units)) or "none"
        raise FileError(f"{column.path}, column {column.header!r}: the unit should be one of: {known}")
    values = column.optional_numbers()
    for at, value in enumerate(values):
        if value is not None and value < 0 and not signed:
            raise column.error(at, "should not be negative")
    return [None if value is None else value * scale for value in values]


def _long(table: Table) -> tuple[list[Entry], list[str]]:
    columns = {name: found for name, (others, _) in _NUMBERS.items() if (found := table.find(name, *others))}
    if not columns.keys() & _READINGS:
        raise FileError(f"{table.path}: needs a column wt_pct, peak_counts, net_cps or k_ratio")
    numbers = {name: _scaled(column, _NUMBERS[name][1], name in _SIGNED) for name, column in columns.items()}
    elements, entries = table.column(*_ELEMENT), []
    lines, standards, spectrometers = (
        column.cells if (column := table.find(name)) else [""] * len(elements.cells) for name in _LABELS
    )
    for at, (name, (region, point, replicate)) in enumerate(
        zip(elements.texts(), _places(table, True), strict=True)
    ):
        row = {key: value for key, values in numbers.items() if (value := values[at]) is not None}
        if not row.keys() & _READINGS:
            continue
        try:
            gates = _gates(row)
        except ValueError as error:
            raise FileError(f"{table.path}, row {elements.rows[at]}: {error}") from None
        name = species_of(name) or name
        element = cation(name) or name
        entries.append(
            Entry(
                point,
                element,
                region,
                replicate,
                species=name if cation(name) and name != element else "",
                line=_line_name(lines[at]),
                spectrometer=str(spectrometers[at]),
                beam_kv=row.get("beam_kv"),
                current_na=abs(row["current_na"]) if "current_na" in row else None,
                dead_time_us=row.get("dead_time_us"),
                peak=gates[0],
                low=gates[1],
                high=gates[2],
                untimed="peak_counts" in row and "peak_s" not in row,
                printed=Printed(
                    row.get("net_cps"),
                    0.05 + 1e-4 * abs(row.get("net_cps", 0)),
                    None,
                    row.get("k_ratio"),
                    row.get("wt_pct"),
                ),
                standard=StandardNote(str(standards[at]) or PURE)
                if standards[at] or "k_ratio" in row
                else None,
                on_standard=bool(standards[at]) and "k_ratio" not in row,
            )
        )
    empty = len(elements.cells) - len(entries)
    notes = [f"Rows of {table.path.name} left out for holding no reading: {empty}."] if empty else []
    labels = [_REGION, _POINT, _REPLICATE, _ELEMENT, *([name] for name in _LABELS)]
    used = [*columns.values(), *(table.find(*names) for names in labels)]
    if unread := [column.header for column in table.columns if not any(column is each for each in used)]:
        notes.append(f"Columns of {table.path.name} that are not used: {', '.join(unread)}.")
    return entries, notes


def _line_name(text: str) -> str:
    return re.sub(r"1$", "", text.replace("α", "a").replace("β", "b").replace(" ", "")).capitalize()


def _gates(row: Mapping[str, float]) -> tuple[Gate | None, Gate | None, Gate | None]:
    """Peak, low and high. With no times at all, background and peak are taken as counted equally long."""
    if row.get("current_na") == 0:
        raise ValueError("the current should not be zero")
    if 0 < row.get("dead_time_us", 0) < _MIN_DEAD_TIME_US:
        raise ValueError("the dead time is too short to be in µs; for seconds, head it 'dead time (s)'")
    if max(row.get("low_mm", 0), row.get("high_mm", 0)) < 0:
        raise ValueError("low_mm and high_mm are both below the peak; give one background on each side")
    gates = {}
    for side in (each for each in _SIDES if f"{each}_counts" in row):
        seconds = row.get(f"{side}_s", None if "peak_s" in row else 1.0)
        if not seconds or (f"{side}_s" in row and "peak_s" not in row):
            raise ValueError(f"needs peak_s and {side}_s, above zero".replace("peak_s and peak_s", "peak_s"))
        gates[side] = Gate(row[f"{side}_counts"], seconds, abs(row.get(f"{side}_mm", 1.0)))
    if "background" in gates and gates.keys() & {"low", "high"}:
        raise ValueError("give either background_counts, or low_counts and high_counts")
    if {"low", "high"} <= gates.keys() and ("low_mm" in row) != ("high_mm" in row):
        raise ValueError("give both low_mm and high_mm, or neither if they are equal")
    low, high = (gate if gate and gate.offset else None for gate in (gates.get("low"), gates.get("high")))
    return gates.get("peak"), low or gates.get("background"), high


def _wide(table: Table) -> tuple[list[Entry], list[str]]:
    labels = [table.find(*names) for names in (_REGION, _POINT, _REPLICATE, ("total",))]
    has_stage = bool(table.find("X"))  # then Y is no yttrium
    columns, unread = [], []
    for column in (each for each in table.columns if not any(each is label for label in labels)):
        name = re.sub(r"(?i)[ _]?(wt[ _.]?(%|pct)?|mass ?%|%)$", "", column.name).strip()
        name = "" if name.islower() and len(name) == 1 else species_of(name)  # n is a number, not nitrogen
        if name and not (has_stage and name == "Y"):
            columns.append((name, column))
        else:
            unread.append(column.header)
    if not columns:
        headers = ", ".join(repr(column.header) for column in table.columns[:30])
        raise FileError(
            f"{table.path}: is no microprobe export, and has neither a column 'element' nor a column for "
            f"each element; its columns are {headers}"
        )
    places, entries = _places(table, False), []
    for name, column in columns:
        if [each for each, _ in columns].count(name) > 1:
            raise FileError(f"{table.path}: has two columns for {name}")
        for (region, point, replicate), value in zip(places, _scaled(column, _PER_CENT), strict=True):
            if value is not None:
                species = name if name != cation(name) else ""
                entries.append(
                    Entry(
                        point, cation(name), region, replicate, species=species, printed=Printed(wt_pct=value)
                    )
                )
    empty = len(places) * len(columns) - len(entries)
    notes = [f"Columns not taken as elements: {', '.join(unread)}."] if unread else []
    return entries, notes + ([f"Empty cells of {table.path.name} left out: {empty}."] if empty else [])


def _with_replicates(table: Table, entries: Sequence[Entry]) -> list[Entry]:
    """Rows that repeat a point are its replicates, unless the table numbers those itself."""
    seen, numbered = Counter[tuple[object, ...]](), []
    for entry in entries:
        key = (
            entry.region,
            entry.point,
            entry.replicate,
            entry.species or entry.element,
            entry.on_standard and entry.standard,
        )
        seen[key] += 1
        if entry.replicate and seen[key] > 1:
            where = f"{entry.element} at point {entry.point}, replicate {entry.replicate}"
            raise FileError(f"{table.path}: gives {where} twice; is a column 'specimen' missing?")
        numbered.append(entry if entry.replicate else replace(entry, replicate=str(seen[key])))
    return numbered
