"""Copies the register's certified items to the central database, and from there to another bench."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from app.central.connection import REGISTER_LOCK, hold_lock
from app.central.sync import COPIED, REFUSED, UNCHANGED, UPDATED
from app.core.errors import InputError
from app.core.shell import quoted
from app.store.database import Store
from app.store.register import same_serial
from app.store.schema import certificates, items
from app.store.state import checkpoint
from app.store.verify import altered_rows

BEHIND, DIFFERS = "behind", "differs"


@dataclass(frozen=True)
class SyncedItem:
    """The result of synchronising one item of the register."""

    id: str
    status: str
    detail: str = ""


@dataclass
class _Entry:
    """An item as one store holds it, with its certificates and their times, oldest first."""

    time: str
    item: dict[str, Any]
    certificates: list[dict[str, Any]] = field(default_factory=list)
    times: list[str] = field(default_factory=list)


def sync_register(bench: Store, central: Store) -> list[SyncedItem]:
    """Copy each item that has a certificate, with those of its certificates that are new."""
    with bench.read() as near:
        ours = {name: entry for name, entry in _entries(near).items() if entry.certificates}
    altered, done = altered_rows(bench, ""), []
    with central.write() as far:
        hold_lock(far, REGISTER_LOCK)
        theirs, may_update = _entries(far), far.scalar(select(func.has_table_privilege("items", "UPDATE")))
        for name, entry in ours.items():
            copy = theirs.get(name)
            if own := [x for x in altered if f"item {name} " in x or f"register's certificate {name} " in x]:
                status, detail = REFUSED, f"it is damaged at this bench: {own[0]}"
            elif copy and _is_redescribed(entry, copy) and not may_update and not _conflict(entry, copy):
                status, detail = REFUSED, "its description has changed, which needs GRANT UPDATE ON items"
            else:
                status, detail = _copy(far, name, entry, copy)
            if status == BEHIND:
                detail = f"the central copy is later; `metrobench register take {quoted(name)}` fetches it"
            done.append(SyncedItem(name, status, detail))
    return done


def take_items(
    bench: Store, central: Store, ids: Sequence[str] = (), laboratory: str = ""
) -> tuple[dict[str, str], list[str]]:
    """Copy items to the bench, and return the status of each id, and warnings.

    By default these are all that have no owner but `laboratory`. If one of `ids` cannot be taken, none is.
    """
    with central.read() as far:
        theirs = _entries(far)
    if missing := [name for name in ids if name not in theirs]:
        raise InputError(
            f"{central.name} has no item {missing[0]!r}; `metrobench sync` copies those with a certificate"
        )
    wanted = ids or [
        name for name, entry in theirs.items() if entry.item.get("owner", "") in ("", laboratory)
    ]
    statuses, warnings = {}, []
    with bench.write() as near:
        ours = _entries(near)
        for name in dict.fromkeys(wanted):
            status, detail = _copy(near, name, theirs[name], ours.get(name))
            if status == DIFFERS:
                if ids:
                    raise InputError(f"{name} cannot be taken: {detail}")
                warnings.append(f"{name} was not taken: {detail}.")
            statuses[name] = UNCHANGED if status == BEHIND else status
    checkpoint(bench)
    return statuses, warnings


def _entries(connection: Connection) -> dict[str, _Entry]:
    held = connection.execute(select(certificates).order_by(certificates.c.number)).all()
    found = {row.id: _Entry(row.time, row.item) for row in connection.execute(select(items).order_by("id"))}
    for row in held:
        found[row.item_id].certificates.append(row.certificate)
        found[row.item_id].times.append(row.time)
    return found


def _copy(connection: Connection, name: str, source: _Entry, target: _Entry | None) -> tuple[str, str]:
    """Bring an item up to date with `source`. An older certificate never displaces a later one."""
    if target and (cause := _conflict(source, target)):
        return DIFFERS, cause
    new = _new_certificates(source, target) if target else list(range(len(source.certificates)))
    if new is None:
        return BEHIND, ""
    row = {"time": source.time, "item": source.item}
    changed = target is not None and (
        _is_redescribed(source, target) or (not target.certificates and source.item != target.item)
    )
    if target is None:
        connection.execute(items.insert(), {"id": name, **row})
    elif changed:
        connection.execute(items.update().where(items.c.id == name), row)
    for number, at in enumerate(new, len(target.certificates) + 1 if target else 1):
        values = {"time": source.times[at], "certificate": source.certificates[at]}
        connection.execute(certificates.insert(), {"item_id": name, "number": number, **values})
    if target is None:
        return COPIED, ""
    return UPDATED if new or changed else UNCHANGED if source.item == target.item else BEHIND, ""


def _is_redescribed(source: _Entry, target: _Entry) -> bool:
    return source.item != target.item and source.time > target.time


def _conflict(source: _Entry, target: _Entry) -> str:
    """Say why two entries of one id may not be the same item, or return an empty string."""
    one, other = source.item, target.item
    serials = one.get("serial", ""), other.get("serial", "")
    if any(one.get(key) != other.get(key) for key in ("kind", "example")) or (
        all(serials) and not same_serial(*serials)
    ):
        return "the bench and the central database have different items of this id; give one another id"
    shared = any(each in target.certificates for each in source.certificates)
    if target.certificates and source.certificates and not (shared or same_serial(*serials)):
        return "the two have no certificate in common, and no serial number shows that they are one item"
    return ""


def _new_certificates(source: _Entry, target: _Entry) -> list[int] | None:
    """Return the positions of the certificates that `target` needs, or None if it has a later one."""
    if not target.certificates or not source.certificates:
        return list(range(len(source.certificates)))
    if source.certificates[-1] == target.certificates[-1]:
        return []
    ours, theirs = (each.certificates[-1].get("date") for each in (source, target))
    # Of an amendment, or without dates, the later is the one that was entered last.
    later = ours > theirs if ours and theirs and ours != theirs else source.times[-1] > target.times[-1]
    if not later:
        return None
    *earlier, last = range(len(source.certificates))
    return [*(at for at in earlier if source.certificates[at] not in target.certificates), last]
