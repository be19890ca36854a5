"""Adds and changes items of the register. Each is checked by the method that works with its kind."""

import re
from collections.abc import Mapping
from typing import Any

from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.core.settings import SettingsError, suggestion, validate
from app.methods import all_methods
from app.register.entries import get_item
from app.store import register
from app.store.database import Store

LONGEST_ID = 64
_PROVENANCE = ("run", "analysis", "result", "adopted_by", "simulated", "sources")


def item_kinds() -> dict[str, type[Item]]:
    """Return the `Item` subclass of every kind that any method works with, by the kind's name."""
    return {name: kind for method in all_methods() for name, kind in method.item_kinds.items()}


def add_item(store: Store, item_id: str, data: Mapping[str, Any]) -> Item:
    """Add a new item to the register, and return it. `data` holds the keys of a procedure's `[items.ID]`."""
    if register.find_item(store, item_id):
        raise InputError(f"the register has {item_id} already; change it with `metrobench register update`")
    return save_item(store, item_id, data)


def update_item(store: Store, item_id: str, changes: Mapping[str, Any]) -> Item:
    """Apply `changes` to an item that must already be in the register, and return it."""
    get_item(store, item_id)
    return save_item(store, item_id, changes)


def save_item(store: Store, item_id: str, changes: Mapping[str, Any]) -> Item:
    """Add an item or apply `changes` to it, and return it. A value of None resets a key to its default."""
    item = changed_item(store, item_id, changes, item_id)
    register.put_item(store, item_id, item)
    return item


def changed_item(store: Store, item_id: str, changes: Mapping[str, Any], origin: str) -> Item:
    """Return an item as it would be with `changes` applied, validated but not stored."""
    held = register.find_item(store, item_id)
    before = held.model_dump(mode="json", exclude={"control"}) if held else {}
    kind = item_kinds().get(str(changes.get("kind") or before.get("kind")), Item)
    changes = kind.from_printed(changes, before, origin)
    data = _without_blanks({**before, **changes, "control": None})
    if held and data.get("kind") != held.kind:
        raise SettingsError(origin, [(("kind",), f"{item_id} is a {held.kind}; use another id")])
    given = changes.get("certificate")
    if held and held.certificate and (given is None or isinstance(given, Mapping)):
        data["certificate"] = _next_certificate(kind, before["certificate"], given or {})
    elif isinstance(given, Mapping):
        data["certificate"] = _without_blanks(given)
    item = checked_item(item_id, data, origin)
    renewed = bool(
        held
        and held.certificate
        and item.certificate
        and _is_another(kind, item.certificate, held.certificate)
    )
    if (
        held
        and held.certificate
        and item.certificate
        and renewed
        and _is_older(item.certificate, held.certificate)
    ):
        cause = (
            f"is before that of the current certificate, {held.certificate.date}, which would be displaced"
        )
        raise SettingsError(origin, [(("certificate", "date"), cause)])
    if renewed and (new := item.certificate):
        earlier = [(each.value, each.number, each.date) for each in register.certificates_of(store, item_id)]
        if (new.value, new.number, new.date) in earlier:
            cause = "is an earlier certificate of this item; to go back to it, give it another number"
            raise SettingsError(origin, [(("certificate",), cause)])
    return item


def checked_item(item_id: str, data: Mapping[str, Any], origin: str) -> Item:
    """Validate an item's id and data against the model of its kind, and return the item."""
    if not re.fullmatch(rf"[^+]{{1,{LONGEST_ID}}}", item_id) or not _is_plain(item_id):
        cause = f"needs 1 to {LONGEST_ID} characters, with no + or ' - ' and no space at its ends"
        raise SettingsError(origin, [(("id",), f"{item_id!r:.80} {cause}")])
    kinds, kind = item_kinds(), str(data.get("kind", ""))
    if kind not in kinds:
        cause = f"there is no kind {kind!r}" if kind else "is missing"
        raise SettingsError(origin, [(("kind",), f"{cause}; {suggestion(kind, list(kinds))}")])
    item = validate(kinds[kind], data, origin)
    known = item.certificate
    if known and known.date and known.due and known.due < known.date:
        raise SettingsError(origin, [(("certificate", "due"), "is before the date of calibration")])
    if known and known.simulated and not item.example:
        cause = "must stay true while the item's certificate comes from a simulated run"
        raise SettingsError(origin, [(("example",), cause)])
    return item


def _next_certificate(
    kind: type[Item], current: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the certificate that results from applying `given` to the current one.

    A different value makes a new certificate, which inherits nothing. Other changes amend the current one.
    """
    if not _same(given.get("value", current["value"]), current["value"]) or kind.is_renewed(current, given):
        return _without_blanks({key: value for key, value in given.items() if key not in _PROVENANCE})
    amended = {**current, **given, **{key: current[key] for key in _PROVENANCE}}
    if not all(_same(amended.get(key), current.get(key)) for key in ("U", "k", "dof", "unit", "basis")):
        amended["sources"] = []  # an adopted result's breakdown no longer adds up
    return _without_blanks(amended)


def _same(given: Any, held: Any) -> bool:
    try:
        return bool(given == held or float(given) == held)
    except (TypeError, ValueError):
        return False


def _is_another(kind: type[Item], new: Certificate, current: Certificate) -> bool:
    return new.value != current.value or kind.is_renewed(current.model_dump(), new.model_dump())


def _is_older(new: Certificate, current: Certificate) -> bool:
    return bool(new.date and current.date and new.date < current.date)


def _is_plain(item_id: str) -> bool:
    return item_id.isprintable() and item_id == item_id.strip() and " - " not in item_id


def _without_blanks(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value is not None}
