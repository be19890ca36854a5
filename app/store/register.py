"""The register of standards and customers' items. An item's earlier certificates are always kept."""

from collections.abc import Mapping

from pydantic import ValidationError
from sqlalchemy import Connection, select

from app.core.items import Certificate, Item
from app.store.control_points import accepted_values, points_of
from app.store.database import Store
from app.store.schema import certificates, items, stamp
from app.store.state import checkpoint


def put_item(store: Store, item_id: str, item: Item) -> None:
    """Add an item, or replace its description.

    A certificate that differs from the item's current one is added, and becomes current.
    """
    put_items(store, {item_id: item})


def put_items(store: Store, described: Mapping[str, Item]) -> None:
    """Add or update several items as `put_item` does, in one transaction: all are stored, or none."""
    with store.write() as connection:
        for item_id, item in described.items():
            _put(connection, item_id, item)
    checkpoint(store)


def find_item(store: Store, item_id: str) -> Item | None:
    """Return an item with its current certificate and its control charts' accepted values, or None."""
    with store.read() as connection:
        data = connection.scalar(select(items.c.item).where(items.c.id == item_id))
        held = _certificates(connection, item_id)
    if data is None:
        return None
    control = accepted_values(points_of(store, item_id), data.get("example", False))
    try:
        return Item(**data, certificate=held[-1] if held else None, control=control)
    except ValidationError as error:
        raise store.failure(ValueError(f"the item {item_id} is malformed")) from error


def list_items(store: Store) -> dict[str, Item]:
    """Return every item of the register, keyed and sorted by id."""
    with store.read() as connection:
        ids = connection.scalars(select(items.c.id).order_by(items.c.id)).all()
    return {item_id: item for item_id in ids if (item := find_item(store, item_id))}


def same_serial(first: str, second: str) -> bool:
    """Tell whether two serial numbers are one, whatever their case, spaces and leading zeros."""
    one, other = ("".join(each.casefold().split()).lstrip("0") for each in (first, second))
    return bool(one) and one == other


def ids_with_serial(store: Store, kind: str, serial: str) -> list[str]:
    """Return the ids of the items of a kind that have this serial number."""
    if not serial:
        return []
    with store.read() as connection:
        rows = connection.execute(select(items.c.id, items.c.item).order_by(items.c.id)).all()
    return [x.id for x in rows if x.item["kind"] == kind and same_serial(x.item.get("serial", ""), serial)]


def ids_adopted_from(store: Store, run_id: str) -> list[str]:
    """Return the ids of the items that have, or have had, a certificate adopted from a run."""
    query = select(certificates.c.item_id).where(certificates.c.certificate["run"].as_string() == run_id)
    with store.read() as connection:
        return sorted(set(connection.scalars(query)))


def certificates_of(store: Store, item_id: str) -> list[Certificate]:
    """Return all of an item's certificates, oldest first."""
    with store.read() as connection:
        return _certificates(connection, item_id)


def _put(connection: Connection, item_id: str, item: Item) -> None:
    values = {"time": stamp(), "item": item.model_dump(mode="json", exclude={"certificate", "control"})}
    if not connection.execute(items.update().where(items.c.id == item_id), values).rowcount:
        connection.execute(items.insert(), {"id": item_id, **values})
    held = _certificates(connection, item_id)
    if item.certificate:
        new = item.certificate.model_dump(mode="json")
        if not held or held[-1].model_dump(mode="json") != new:
            row = {"item_id": item_id, "number": len(held) + 1, "time": stamp(), "certificate": new}
            connection.execute(certificates.insert(), row)


def _certificates(connection: Connection, item_id: str) -> list[Certificate]:
    query = select(certificates.c.certificate).filter_by(item_id=item_id).order_by(certificates.c.number)
    return [Certificate(**data) for data in connection.scalars(query)]
