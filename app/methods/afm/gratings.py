"""Finds the gratings' certificates for `metrobench analyse afm`, in a table or in the lab's register."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.units import spell_unit
from app.core.errors import InputError
from app.core.settings import validate
from app.methods.afm.items import GratingItem
from drivers.errors import FileError

MAX_GRATINGS = 20
_ID, _VALUE = ("grating", "id"), ("value", "height")


def find_gratings(ids: Sequence[str], table: Path | None, lab: str, near: Path) -> dict[str, GratingItem]:
    """Return the named gratings, from the table or else the register; or all of the table's."""
    listed = read_certificates(table) if table else {}
    gratings = {name: listed.get(name) or _registered(name, lab, near) for name in ids} or listed
    if len(gratings) > MAX_GRATINGS:
        raise InputError(f"there are {len(gratings)} gratings, and the limit is {MAX_GRATINGS}")
    return gratings


def read_certificates(path: Path) -> dict[str, GratingItem]:
    """Read a table with the columns grating, value and U, and perhaps k, unit, number and issuer.

    The unit may stand in the headers instead, as in "value (nm)".
    """
    from drivers.tables import read_table

    table = read_table(path, (*_ID, *_VALUE, "U", "k", "unit"))
    ids, value, expanded = table.column(*_ID), table.column(*_VALUE), table.column("U")
    if expanded.header.lstrip().startswith("u"):
        raise FileError(f"{path}: needs the expanded uncertainty, in a column U; u would be the standard one")
    if expanded.unit and value.unit and expanded.unit != value.unit:
        raise FileError(f"{path}: give value and U in one unit, not {value.unit} and {expanded.unit}")
    columns: dict[str, Sequence[Any]] = {"value": value.numbers(), "U": expanded.numbers()}
    columns |= {"k": k.numbers()} if (k := table.find("k")) else {}
    columns |= {key: list(each.cells) for key in ("unit", "number", "issuer") if (each := table.find(key))}
    gratings: dict[str, GratingItem] = {}
    for at, name in enumerate(ids.texts()):
        stated = {key: cells[at] for key, cells in columns.items()}
        units = {spell_unit(each) for each in (stated.get("unit"), value.unit) if each}
        if len(units) != 1:
            raise value.error(at, 'needs one unit, in a column unit or in a header such as "value (nm)"')
        if name.casefold() in map(str.casefold, gratings):
            raise ids.error(at, f"{name} is in an earlier row too")
        item = {"kind": "grating", "certificate": {**stated, "unit": units.pop()}}
        gratings[name] = validate(GratingItem, item, str(path), (name,))
    if not gratings:
        raise FileError(f"{path}: lists no grating")
    return gratings


def grating_warnings(gratings: Mapping[str, GratingItem]) -> list[str]:
    """Return warnings for gratings that are overdue, or whose figures are an example's."""
    from app.engine.preflight import overdue

    made_up = ", ".join(name for name, each in gratings.items() if each.example)
    return overdue(gratings) + [f"The figures for {made_up} are an example's: do not certify."] * bool(
        made_up
    )


def grating_conditions(gratings: Mapping[str, GratingItem]) -> dict[str, str]:
    """Return each grating's certificate in words, for the outcome's conditions."""
    return {
        f"grating {name}": " ".join(
            filter(None, [f"{it.value:g} ± {it.U:g} {it.unit} (k = {it.k:g})", it.issuer, it.number])
        )
        for name, each in gratings.items()
        for it in [each.certificate]
    }


def _registered(name: str, lab: str, near: Path) -> GratingItem:
    from app.register.entries import get_item
    from app.store.lab import Lab

    try:
        found = Lab.find(Path(lab) if lab else None, near)
    except InputError:
        raise InputError(
            f"the grating {name} needs a certificate: give --certificates TABLE, or the --lab whose "
            "register has it"
        ) from None
    try:
        return validate(
            GratingItem, get_item(found.store, name).model_dump(exclude_unset=True), "register", (name,)
        )
    finally:
        found.close()
