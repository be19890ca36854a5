"""Users' own tables: a row for each reading of an element, or a column of wt% for each element."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.units import TIME_S
from drivers.epma.records import (
    PURE,
    Entry,
    Export,
    Gate,
    Printed,
    StandardNote,
    cation,
    name_key,
    species_of,
    total_iron,
)
from drivers.epma.table_columns import (
    LABELS,
    PER_CENT,
    WEIGHT,
    points_of,
    scaled,
    species_columns,
    weights_of,
    without_summaries,
)
from drivers.errors import FileError
from drivers.tables import Table, read_table
from drivers.tables.unused import listed, pass_over

_COUNTS, _SECONDS = {"": 1.0, "counts": 1.0, "cts": 1.0}, {"": 1.0, **TIME_S}
_FURTHER = tuple(f"{side}{number}" for side in ("low", "high") for number in (2, 3, 4))
_SIDES = ("peak", "low", "high", "background", *_FURTHER)
# Each column of numbers: its other names, and its units as multiples of ours.
_NUMBERS: Mapping[str, tuple[Sequence[str], Mapping[str, float]]] = {
    "wt_pct": (WEIGHT[1:], PER_CENT),
    **{f"{side}_counts": ((), _COUNTS) for side in _SIDES},
    **{f"{side}_s": ((f"{side} time",), _SECONDS) for side in _SIDES},
    **{f"{side}_mm": ((f"{side} offset",), {"": 1.0, "mm": 1.0}) for side in ("low", "high", *_FURTHER)},
    "current_na": (("current", "beam current"), {"": 1.0, "nA": 1.0, "A": 1e9, "uA": 1e3, "pA": 1e-3}),
    "dead_time_us": (("dead time",), {"": 1.0, "us": 1.0, "ns": 1e-3, "s": 1e6}),
    "beam_kv": (("kv",), {"": 1.0, "kV": 1.0}),
    "k_ratio": ((), {"": 1.0, "%": 0.01}),
    "net_cps": ((), {"": 1.0}),
}
_SIGNED = ("wt_pct", "k_ratio", "net_cps", "current_na", *(name for name in _NUMBERS if name.endswith("_mm")))
_READINGS = {"wt_pct", "peak_counts", "k_ratio", "net_cps"}
_LABELS = ("line", "standard", "spectrometer")
# The elements help to find the header of a table that has nothing else.
_COMMON = ("Al", "Si", "Ti", "Fe", "Ni", "Cu", "Cr", "Mg", "Ca", "Au", "Zr", "SiO2", "Al2O3", "FeO")
EXPECTED = [*LABELS, "element", "oxide", *WEIGHT, *_NUMBERS, *_LABELS, *_COMMON]
_MIN_DEAD_TIME_US = 0.001


def read_plain(path: Path, sheet: str | None = None) -> Export:
    """Read a long table, with a row for each reading of an element, or a wide one of mass fractions."""
    table = without_summaries(read_table(path, EXPECTED, sheet, summaries=True))
    entries = _long(table) if table.find("element") or table.find("oxide") else _wide(table)
    if not entries:
        raise FileError(f"{path}: holds no readings")
    return Export(_with_replicates(table, entries))


def read_compositions(path: Path) -> dict[str, dict[str, tuple[float, float | None]]]:
    """Read each standard's mass fractions in wt%, with any standard uncertainties, by element or oxide.

    The table has the columns standard, element, wt_pct and perhaps u_wt_pct; or a column for each oxide.
    """
    table = read_table(path, ["standard", "element", "oxide", *WEIGHT, "u_wt_pct", *_COMMON])
    spellings: dict[str, str] = {}
    written = table.column("standard", "sample", "name").texts()
    names = [spellings.setdefault(name_key(name), name) for name in written]
    found: dict[str, dict[str, tuple[float, float | None]]] = {name: {} for name in names}
    if not table.find("element", "oxide") and (columns := species_columns(table).get("wt_pct")):
        if len(found) < len(names):
            raise FileError(f"{path}: gives a standard twice")
        for species, column in columns.items():
            for name, value in zip(names, weights_of(column, signed=False)[0], strict=True):
                found[name] |= {species: (value, None)} if value else {}
        return found
    elements, weights, spread = (
        table.column("element", "oxide"),
        table.column(*WEIGHT),
        table.find("u_wt_pct", "u"),
    )
    values = scaled(weights, PER_CENT, signed=False)
    spreads = scaled(spread, PER_CENT, signed=False) if spread else [None] * len(values)
    for at, (name, text) in enumerate(zip(names, elements.texts(), strict=True)):
        species = total_iron(text) or species_of(text)
        if not species or species in found[name]:
            raise elements.error(at, f"{text!r} should be an element or an oxide, once for each standard")
        if (value := values[at]) is None:
            raise weights.error(at, "the cell is empty")
        found[name][species] = value, spreads[at]
    return found


def _long(table: Table) -> list[Entry]:
    columns = {
        name: column for name, (others, _) in _NUMBERS.items() if (column := table.find(name, *others))
    }
    if not columns.keys() & _READINGS:
        raise FileError(f"{table.path}: needs a column wt_pct, peak_counts, net_cps or k_ratio")
    elements, entries, empty = table.find("element") or table.column("oxide"), [], []
    numbers = {
        name: scaled(column, _NUMBERS[name][1], name in _SIGNED)
        for name, column in columns.items()
        if name != "wt_pct"
    }
    marks = [""] * len(elements.cells)
    if "wt_pct" in columns:
        numbers["wt_pct"], marks = weights_of(columns["wt_pct"])
    lines, standards, spectrometers = (
        column.cells if (column := table.find(name)) else [""] * len(elements.cells) for name in _LABELS
    )
    is_standard = [bool(each) and "k_ratio" not in columns for each in standards]
    for at, (name, place) in enumerate(
        zip(elements.texts(), points_of(table, True, is_standard), strict=True)
    ):
        row = {key: value for key, values in numbers.items() if (value := values[at]) is not None}
        if not (row.keys() & _READINGS or marks[at]) or name.casefold() == "total":
            empty.append(elements.rows[at])
            continue
        try:
            gates = _gates(row)
        except ValueError as error:
            raise FileError(f"{table.path}, row {elements.rows[at]}: {error}") from None
        name = total_iron(name) or species_of(name) or name
        element = cation(name) or name
        entries.append(
            replace(
                place,
                element=element,
                species=name if cation(name) and name != element else "",
                line=_line_name(lines[at]),
                spectrometer=str(spectrometers[at]),
                beam_kv=row.get("beam_kv"),
                current_na=abs(row["current_na"]) if "current_na" in row else None,
                dead_time_us=row.get("dead_time_us"),
                peak=gates[0],
                low=gates[1],
                high=gates[2],
                more=_further(row),
                untimed="peak_counts" in row and "peak_s" not in row,
                printed=Printed(
                    row.get("net_cps"),
                    0.05 + 1e-4 * abs(row.get("net_cps", 0)),
                    None,
                    row.get("k_ratio"),
                    row.get("wt_pct"),
                    below_detection=marks[at],
                ),
                standard=StandardNote(str(standards[at]) or PURE)
                if standards[at] or "k_ratio" in row
                else None,
                on_standard=bool(standards[at]) and "k_ratio" not in row,
            )
        )
    if empty:
        pass_over(table.path, f"{listed('row', empty)} left out, for holding no reading")
    return entries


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
    if gates.keys() & _FURTHER and any(f"{side}_mm" not in row for side in gates if side != "peak"):
        raise ValueError("with more than two backgrounds, give each its distance from the peak, as low2_mm")
    low, high = (gate if gate and gate.offset else None for gate in (gates.get("low"), gates.get("high")))
    return gates.get("peak"), low or gates.get("background"), high


def _further(row: Mapping[str, float]) -> tuple[Gate, ...]:
    return tuple(
        Gate(
            row[f"{side}_counts"],
            row.get(f"{side}_s", 1.0),
            abs(row[f"{side}_mm"]) * (-1 if "low" in side else 1),
        )
        for side in _FURTHER
        if f"{side}_counts" in row
    )


def _wide(table: Table) -> list[Entry]:
    found = species_columns(table)
    if not found.get("wt_pct"):
        headers = ", ".join(repr(column.header) for column in table.columns[:30])
        raise FileError(
            f"{table.path}: is no microprobe export, and has neither a column 'element' nor a column of wt% "
            f"for each element; its columns are {headers}"
        )
    places, entries, empty = points_of(table, False), [], set[int]()
    nothing: list[float | None] = [None] * len(places)
    totals = total.optional_numbers() if (total := found.get("total", {}).get("")) else nothing
    for name, column in found["wt_pct"].items():
        element, (values, marks) = cation(name), weights_of(column)
        errors, limits = (
            next(
                (
                    each.optional_numbers()
                    for its, each in found.get(kind, {}).items()
                    if cation(its) == element
                ),
                nothing,
            )
            for kind in ("error", "limit")
        )
        for at, place in enumerate(places):
            if values[at] is None and not marks[at]:
                empty.add(column.rows[at])
                continue
            error = errors[at]
            printed = Printed(
                relative_sigma=error / 100 if error and error != 100 else None,  # JEOL's 100 marks no peak
                wt_pct=values[at],
                limit_ppm=limits[at],
                limit_kind="σ not stated",
                total_wt_pct=totals[at],
                below_detection=marks[at],
            )
            entries.append(replace(place, element=element, species=name * (name != element), printed=printed))
    if empty:
        pass_over(table.path, f"empty cells are left out; {listed('row', sorted(empty))} incomplete")
    return entries


def _with_replicates(table: Table, entries: Sequence[Entry]) -> list[Entry]:
    """Rows that repeat a point are its replicates, unless the table numbers those itself."""
    seen, numbered = Counter[tuple[object, ...]](), []
    for entry in entries:
        key = (
            entry.sample,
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
