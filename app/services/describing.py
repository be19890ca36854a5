"""Makes a description from an instrument's own replies, and lists the drivers that a lab can use."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import tomlkit

from app.core.atomic_write import write_text
from app.core.bench import InstrumentEntry
from app.core.descriptions import FOLDER, checked_description, description_paths, read_description
from app.core.errors import BAD_INPUT, InputError
from app.core.settings import validate
from app.core.tomlfile import parse_toml
from app.engine.reservations import Reservations
from app.services.bench_editing import save_instrument
from app.services.diagnosis import REMEDIES, likely_cause
from app.services.plugins import plugin_failures
from app.store.lab import Lab
from drivers.catalogue import all_drivers
from drivers.clock import SystemClock
from drivers.described.description import NAME, Description, decoded
from drivers.errors import InstrumentError, LinkError
from drivers.link.address import open_transport, resolve
from drivers.link.wire import Wire

_NUMBER = r"(?:(?<![A-Za-z\d])[-+] *)?(?:\d+(?:{0}\d*)?|{0}\d+)(?:[Ee][-+]?\d+)?"
_GROUP = r"[-+]? *[\d{0}]+(?:[Ee][-+]?\d+)?"
# A whole number that is not marked stays as it is, since it may be a status.
_VARYING = re.compile(r"(\d+(?:[:/-]\d+){2})|((?:[-+] *)?\d*\.\d+(?:[Ee][-+]?\d+)?)|(\s+)|(.)")
_LISTS = ("identify", "setup", "read", "safe")


class Mark(NamedTuple):
    """The place of a quantity's number in a reply."""

    start: int
    end: int
    quantity: str
    unit: str


def lab_descriptions(lab: Lab) -> tuple[list[Description], list[str]]:
    """Return a lab's descriptions, and a sentence on each description or plug-in that is skipped."""
    found, failures = [], plugin_failures()
    for path in description_paths(lab.folder).values():
        try:
            found.append(read_description(path))
        except BAD_INPUT as error:
            failures.append(str(error))
    return found, failures


def send_command(address: str, line: Mapping[str, Any], command: str) -> str:
    """Send a command with these line settings, and return the first line of the reply.

    With no command, return a line that the instrument prints by itself.
    """
    if not address:
        raise InputError("give the instrument's address first")
    any_reading = {"reply": "(?P<x>.+)", "units": {"x": ""}}
    described = validate(Description, {**line, "name": "new", "read": any_reading}, "line settings")
    validate(InstrumentEntry, {"driver": "new", "address": address, "description": described}, "instrument")
    wire = Wire(address, lambda: open_transport(address, described.framing), described.framing, SystemClock())
    with contextlib.closing(Reservations("a description being made")) as held, contextlib.closing(wire):
        held.take(resolve(address).ports, address)
        try:
            wire.reopen()
            wire.comes_unasked = lambda line: True
            wire.drain()
            if command:
                wire.write(command)
            reply = wire.read_line()
            return decoded(wire.read_line() if reply == command else reply)
        except LinkError as error:
            remedy = REMEDIES[likely_cause(error)].replace("in bench.toml", "above").replace("`", "")
            raise InstrumentError(f"{error}. {remedy}") from error


def number_at(reply: str, start: int, end: int) -> tuple[int, int] | None:
    """Return the span of the whole number that a selection touches, or else of the first one after it."""
    point = "," if re.fullmatch(r"[-+ ]*\d+,\d+ *", reply[start:end]) else r"\."
    spans = (each.span() for each in re.finditer(_NUMBER.format(point), reply))
    return next((span for span in spans if span[1] > start or span[1] == end), None)


def reading_of(command: str, reply: str, marks: Sequence[Mark]) -> dict[str, Any]:
    """Return the table of `read` that takes the marked numbers from lines like `reply`."""
    pattern, at = "", 0
    for mark in sorted(marks):
        number = _GROUP.format("," if "," in reply[mark.start : mark.end] else ".")
        before = _literal(reply[at : mark.start])
        if re.search(r"[^\d\s]\s+$", reply[: mark.start]):  # a wider number can take the place of a space
            before = before.removesuffix("+") + "*"
        pattern, at = f"{pattern}{before}(?P<{mark.quantity}>{number})", mark.end
    units = {mark.quantity: mark.unit for mark in sorted(marks)}
    table = {"reply": pattern + _literal(reply[at:]), "units": units, "example": reply}
    return {"ask": command, **table} if command else table


def identity_of(command: str, reply: str, start: int, end: int) -> dict[str, str]:
    """Return the table of `identify` for this reply, in which any selection is the serial number."""
    if reply.count(",") == 3 and start == end:  # as IEEE 488.2 lays it down
        fields = "(?P<model>[^,]+),(?P<serial>[^,]*),(?P<firmware>.*)"
        return {"ask": command, "reply": f"{_escaped(reply.split(',')[0])},{fields}"}
    serial = "(?P<serial>.+)" if start < end else ""
    return {"ask": command, "reply": _escaped(reply[:start]) + serial + _escaped(reply[end:])}


def state_pattern(reply: str, start: int, end: int) -> str:
    """Return the pattern that finds the selected mark of a state, or the whole reply if none is selected."""
    return _literal(reply[start:end].strip() or reply)


def _escaped(text: str) -> str:
    return re.sub(r"[][\\.^$*+?{}|()]", r"\\\g<0>", text)


def _literal(text: str) -> str:
    forms = (r"[\d:/-]+", _GROUP.format("."), r"\s+")
    return "".join(
        _escaped(each[0]) if each[4] else forms[(each.lastindex or 1) - 1] for each in _VARYING.finditer(text)
    )


def description_text(data: Mapping[str, Any]) -> str:
    """Return a description as TOML, with its patterns in single quotes."""
    document = tomlkit.document()
    document.update({key: _plain(value) for key, value in data.items() if key not in _LISTS})
    for key in (key for key in _LISTS if data.get(key)):
        document[key] = tomlkit.aot()
        for row in rows_of(data, key):
            document[key].append({name: _plain(value) for name, value in row.items()})
    return re.sub(r"\n+(?=\[\[)", "\n\n", tomlkit.dumps(document))


def rows_of(data: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """Return the exchanges under one key of a description, in whichever form they are written."""
    given = data.get(key, [])
    rows = given if isinstance(given, list) else [given]
    return [each if isinstance(each, dict) else {"ask": each} for each in rows]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    literal = isinstance(value, str) and "\\" in value and value.isprintable() and "'" not in value
    return tomlkit.string(value, literal=True) if literal else value


def save_description(lab: Lab, text: str, instrument: str, address: str) -> None:
    """Write a new description to the lab's folder, and add an instrument that uses it to bench.toml."""
    data = parse_toml(text, "the description")
    name = str(data.get("name", ""))
    if not re.fullmatch(NAME, name):
        raise InputError("give the description a name of letters, digits, - and _")
    path = lab.folder / FOLDER / f"{name}.toml"
    if path.exists() or name in all_drivers():
        raise InputError(f"there is a driver {name} already; give this one another name")
    entry = {"driver": name, "address": address}
    validate(InstrumentEntry, entry | {"description": checked_description(data, path)}, instrument)
    write_text(path, text)
    try:
        save_instrument(lab, instrument, entry)
    except BAD_INPUT:
        path.unlink()  # so that saving can be tried again
        raise
