"""Picks the figures of weights and of sensors from a DCC's results, as keys of the register."""

import re
from collections.abc import Sequence
from typing import Any

from analysis.mass.units import parse_mass
from app.register.dsi_units import quantity_of
from drivers.dcc import DccItem, Entry, Quantity

_NOMINAL = re.compile("nominal|nennwert")
_NOT_THE_VALUE = re.compile("nominal|nennwert|error|deviation|abweichung|correction|korrektion|limit|grenz")
_CONVENTIONAL = re.compile("conventional|konventionell")
_MASS = re.compile(r"(?<![\d.,])(\d{1,7}(?:[.,]\d{1,6})?) ?(kg|mg|[µμu]g|g|lb|oz)\b")
# The description that Metrobench writes, which is where its DCCs give these keys.
_OURS = {
    "nominal": r"; nominal: ([^;]+ (?:lb|ozt?));",
    "density_kg_m3": r"; density: ([\d.]+) kg/m³",
    "u_density_kg_m3": r"; u density: ([\d.]+) kg/m³",
    "oiml_class": r"; oiml class: ([EFM][\d-]+)",
}
_SENSORS = {"temperature": "U_temperature_k", "pressure": "U_pressure_hpa", "humidity": "U_humidity_pct"}


def mass_in(text: str) -> str:
    """Return the one mass that a text such as "1 weight to 10 g" names, or an empty string."""
    found = _MASS.findall(text)
    return f"{found[0][0].replace(',', '.')} {found[0][1]}" if len(found) == 1 else ""


def nominal_of(quantities: Sequence[Quantity]) -> str:
    """Return the nominal mass among these quantities, as text, or an empty string."""
    for each in (each for each in quantities if _NOMINAL.search(each.label)):
        if each.text:
            return mass_in(each.text)
        if quantity_of(each.unit)[0] == "mass" and len(each.values) == 1:
            grams = _ours(each, each.values[0])
            unit, size = ("kg", 1e3) if grams >= 1e3 else ("g", 1.0) if grams >= 1 else ("mg", 1e-3)
            return f"{grams / size:.12g} {unit}"
    return ""


def marking_of(quantities: Sequence[Quantity]) -> str:
    """Return the marking among these quantities, or an empty string."""
    return next((each.text for each in quantities if re.search("marking|kennzeich", each.label)), "")


def same_mass(first: str, second: str) -> bool:
    """Tell whether two nominal masses are given and equal."""
    return bool(first and second) and abs(parse_mass(first) - parse_mass(second)) <= 1e-9 * parse_mass(first)


def weight_figures(item: DccItem, entries: Sequence[Entry]) -> dict[str, Any]:
    """Return a weight's keys, or none if it has no mass. Conventional mass is preferred to true mass.

    Raises `ValueError` if the results contradict each other.
    """
    found: dict[str, set[tuple[float, float, float]]] = {}
    for label, quantities in [("", item.quantities), *((each.label, each.quantities) for each in entries)]:
        for each in quantities:
            kind = quantity_of(each.unit)[0]
            if len(each.values) != 1 or not each.U or not _is_the_value(each, kind):
                continue
            if kind == "mass":
                if not re.search("mass|wägewert|weighing", f"{label} {each.label}"):
                    continue
                own = _CONVENTIONAL.search(each.label) or "true" in each.label
                kind = "conventional" if _CONVENTIONAL.search(each.label if own else label) else "true"
            found.setdefault(kind, set()).add((_ours(each, each.values[0]), _ours(each, each.U[0]), each.k))
    if several := [kind for kind, values in found.items() if len(values) > 1]:
        raise ValueError(f"it has several results for one quantity ({several[0]}), and only one can be taken")
    figures = {kind: values.pop() for kind, values in found.items()}
    if not (basis := next((each for each in ("conventional", "true") if each in figures), "")):
        return {}
    quantities = [*(one for each in entries for one in each.quantities), *item.quantities]
    marking = marking_of(quantities) or next(
        (x for _, name, x in item.identifications if "marking" in name), ""
    )
    data: dict[str, Any] = {
        "kind": "weight",
        "nominal": nominal_of(quantities) or mass_in(item.name),
        "marking": marking,
        "certificate": dict(zip(("value", "U", "k"), figures[basis], strict=True), unit="g", basis=basis),
    }
    for kind, key in (("density", "density_kg_m3"), ("volume", "volume_cm3")):
        if kind in figures:
            value, expanded, k = figures[kind]
            return data | {key: value, f"u_{key}": expanded / max(k, 1.0)}
    if "; density source: measured" in item.description:
        data["density_source"] = "measured"
    return data | {key: x[1] for key, form in _OURS.items() if (x := re.search(form, item.description))}


def sensor_figures(entries: Sequence[Entry]) -> dict[str, Any]:
    """Return the keys of a climate sensor's certificate, from tables of reference and measured values.

    Each quantity takes the largest U of its table.
    """
    found: dict[str, Any] = {}
    for entry in entries:
        reference, shown, error = (
            next((each for each in entry.quantities if f"basic_{tag}" in each.label and each.values), None)
            for tag in ("referencevalue", "measuredvalue", "measurementerror")
        )
        stated = next((each for each in (error, shown, reference) if each and each.U), None)
        if not (reference and shown and stated):
            continue
        kind = quantity_of(shown.unit)[0]
        if kind != quantity_of(reference.unit)[0] or len(reference.values) != len(shown.values):
            raise ValueError(f"the reference and measured values of {entry.name!r} do not pair up")
        if kind == "ratio" and re.search("humid|feuchte", f"{entry.label} {shown.label} {reference.label}"):
            kind = "humidity"
        if kind in _SENSORS:
            pairs = zip(_readings(shown), _readings(reference), strict=True)
            points = [{"reading": x, "correction": round(true - x, 9)} for x, true in pairs]
            found.setdefault(f"{kind}_corrections", []).extend(points)
            k = found.setdefault("k", stated.k)
            expanded = _ours(stated, max(stated.U) * k / max(stated.k, 1.0))
            found[_SENSORS[kind]] = max(expanded, found.get(_SENSORS[kind], 0.0))
    return found


def _is_the_value(quantity: Quantity, kind: str) -> bool:
    tagged = "basic_measuredvalue" in quantity.label
    return kind in ("mass", "density", "volume") and (tagged or not _NOT_THE_VALUE.search(quantity.label))


def _readings(quantity: Quantity) -> list[float]:
    zero = 273.15 if "kelvin" in quantity.unit else 0.0
    return [round(_ours(quantity, each) - zero, 9) for each in quantity.values]


def _ours(quantity: Quantity, value: float) -> float:
    return float(f"{value * quantity_of(quantity.unit)[1]:.15g}")
