"""Turns a Digital Calibration Certificate into changes to items of the register."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from app.core.errors import InputError
from app.core.items import Item
from app.register.dcc_figures import (
    marking_of,
    mass_in,
    nominal_of,
    same_mass,
    sensor_figures,
    weight_figures,
)
from app.store import register
from app.store.database import Store
from drivers.dcc import Dcc, DccItem, Entry, read_dcc
from drivers.tables.unused import listed, pass_over

MAX_ITEMS = 500
MADE_UP = {"SIMULATED", "EXAMPLE DATA", "SPECIMEN"}  # as Metrobench marks its own
SENSORS = ("climate_sensor", "thermometer", "oven")


def dcc_items(store: Store, path: Path, kind: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield the id of each weight or sensor that a DCC certifies, its keys, and its place for messages."""
    dcc, held = read_dcc(path), register.list_items(store)
    if len(dcc.items) > MAX_ITEMS or len(dcc.entries) > 10 * MAX_ITEMS:
        raise InputError(f"{path}: has over {MAX_ITEMS} items or {10 * MAX_ITEMS} results")
    entries, taken, bare = _by_item(dcc, path), set(), []
    shared = {"number": dcc.number, "issuer": dcc.issuer, "date": dcc.date, "due": dcc.due}
    for item, its in zip(dcc.items, entries, strict=True):
        origin = f"{path}, item {item.name!r}"
        try:
            data = weight_figures(item, its) or _sensor(item, its, kind, held)
        except ValueError as error:
            raise InputError(f"{origin}: {error}") from None
        if not data:
            bare.append(repr(item.name))
            continue
        if kind not in ("", data["kind"]):
            raise InputError(f"{origin}: is a {data['kind']}, not a {kind}")
        item_id = _id_of(item, data, dcc, held, origin)
        if item_id in taken:
            raise InputError(f"{origin}: cannot be told from another item, which is {item_id} too")
        taken.add(item_id)
        known = held[item_id].certificate if item_id in held else None
        if known and known.run and known.number == dcc.number:
            yield item_id, {}, origin  # adopted from the run itself: unrounded, and linked to its sources
            continue
        if item_id in held:
            data.pop("nominal", None)  # the same mass, perhaps in other words
        else:
            data |= {"serial": _serial(item), "description": "" if item.name == item_id else item.name}
        if MADE_UP & set(dcc.reservations):
            if item_id in held and not held[item_id].example:
                raise InputError(
                    f"{origin}: the figures are simulated or made up, but {item_id} is a real item"
                )
            data["example"] = True
        data["certificate"] |= {key: value for key, value in shared.items() if value}
        yield item_id, {key: value for key, value in data.items() if value != ""}, origin
    if not taken:
        raise InputError(
            f"{path}: has no mass of a weight, and no table of temperature, pressure or humidity"
        )
    taken_only = "a weight's conventional mass, or else its true mass, and its density; or a sensor's tables"
    pass_over(path, f"only these results are taken, after any adjustment: {taken_only}", harmless=True)
    if bare:
        pass_over(path, f"{listed('item', bare)} not imported, for want of a mass or a table of corrections")
    if dcc.reservations:
        pass_over(path, f"it is marked {', '.join(filter(None, dcc.reservations)) or 'as not valid'}")


def _by_item(dcc: Dcc, path: Path) -> list[list[Entry]]:
    """Return each item's results. Those from before an adjustment count only where there are no others."""
    found: list[list[Entry]] = [[] for _ in dcc.items]
    left, ids = [], {item.xml_id for item in dcc.items}
    linked = any(entry.links & ids for entry in dcc.entries)
    for entry in dcc.entries:
        owners = [
            at
            for at, item in enumerate(dcc.items)
            if (item.xml_id in entry.links if linked else len(dcc.items) == 1 or _describes(entry, item))
        ]
        if len(owners) == 1 and not entry.name.endswith(" as found"):
            found[owners[0]].append(entry)
        else:
            left.append(repr(entry.name))
    if left:
        names = listed("result", list(dict.fromkeys(left)))
        pass_over(path, f"{names} not imported, being as found or not of one item")
    return [[each for each in its if not each.before_adjustment] or its for its in found]


def _describes(entry: Entry, item: DccItem) -> bool:
    """Tell whether a result that has no link is an item's, by its nominal mass and any marking."""
    markings = {value for _, name, value in item.identifications if re.search("marking|kennzeich", name)}
    nominal = nominal_of(item.quantities) or mass_in(item.name)
    return same_mass(nominal_of(entry.quantities), nominal) and (
        not markings or marking_of(entry.quantities) in markings
    )


def _sensor(item: DccItem, entries: Sequence[Entry], kind: str, held: Mapping[str, Item]) -> dict[str, Any]:
    if not (known := sensor_figures(entries)):
        return {}
    alone = known.keys() == {"temperature_corrections", "U_temperature_k", "k"}
    kinds = (
        x.kind for x in held.values() if x.kind in SENSORS and register.same_serial(x.serial, _serial(item))
    )
    kind = kind or next(kinds, "thermometer" if alone else "climate_sensor")
    if not (alone and kind in ("thermometer", "oven")):
        return {"kind": "climate_sensor", "certificate": known}
    table = {"corrections": known["temperature_corrections"], "U": known["U_temperature_k"], "k": known["k"]}
    return {"kind": kind, "certificate": {"value": 0.0, **table}}


def _serial(item: DccItem) -> str:
    serials = [each for each in item.identifications if re.search("serial|serien", each[1])]
    return min(serials, key=lambda each: each[0] != "manufacturer")[2] if serials else ""


def _id_of(item: DccItem, data: Mapping[str, Any], dcc: Dcc, held: Mapping[str, Item], origin: str) -> str:
    """Return the id of the register's item that this is, or else one for it."""
    serial, nominal, marking = _serial(item), data.get("nominal", ""), data.get("marking", "")

    def fits(other: Item) -> bool:
        keys = other.model_extra or {}
        return (
            other.kind == data["kind"]
            and (not (serial and other.serial) or register.same_serial(serial, other.serial))
            and (not nominal or same_mass(nominal, keys.get("nominal", "")))
        )

    own = next(
        (
            x
            for issuer, name, x in item.identifications
            if (issuer, name) == ("calibrationLaboratory", "item")
        ),
        "",
    )
    in_a_set = sum(_serial(each) == serial for each in dcc.items) > 1
    parts = [serial or dcc.number, *([nominal.replace(" ", ""), marking] if in_a_set or not serial else [])]
    name = own or re.sub(r"\s*\+\s*|\s+-\s+", "-", " ".join(filter(None, parts)))
    if name in held and fits(held[name]):
        known = held[name].certificate
        if own and serial and not held[name].serial and known and known.issuer != dcc.issuer:
            raise InputError(
                f"{origin}: has the serial number {serial}, and the register's {name} has none; if they are "
                "one item, give it that serial number"
            )
        return name
    alike = [key for key, other in held.items() if serial and other.serial and fits(other)]
    if in_a_set:  # two weights of one nominal mass differ only by their marking
        alike = [key for key in alike if (held[key].model_extra or {}).get("marking", "") == marking]
    if len(alike) > 1:
        raise InputError(f"{origin}: may be {' or '.join(alike)}; give them their markings in the register")
    if not alike and name in held:
        raise InputError(f"{origin}: the register's {name} has another kind, serial number or nominal mass")
    return alike[0] if alike else name
