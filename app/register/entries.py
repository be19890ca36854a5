"""Looks up and lists the register's items, with their certificates and due dates."""

from datetime import UTC, date, datetime
from typing import Any

from analysis.outcome import Row
from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.store import register
from app.store.database import Store

DUE_SOON_DAYS = 30


def get_item(store: Store, item_id: str) -> Item:
    """Return an item of the register, or raise `InputError` if there is none with that id."""
    if item := register.find_item(store, item_id):
        return item
    raise InputError(f"the register has no item {item_id!r}; `metrobench register list` shows what it has")


def item_rows(
    store: Store, kind: str = "", due_within_days: int | None = None, today: date | None = None
) -> list[Row]:
    """Return a table row for each item, or each of one `kind`, in order of id.

    With `due_within_days`, return only the items that are due by then or overdue, the most urgent first.
    """
    today = today or datetime.now(UTC).date()
    rows = [
        _row(item_id, item, today)
        for item_id, item in register.list_items(store).items()
        if kind in ("", item.kind)
    ]
    if due_within_days is None:
        return rows
    due = [row for row in rows if row["days_left"] is not None and row["days_left"] <= due_within_days]
    return sorted(due, key=lambda row: row["days_left"])


def certificate_cells(known: Certificate | None) -> dict[str, Any]:
    """Return a certificate's fields as table cells, all None if there is no certificate.

    U is named `U_value`, which makes tables round `value` to match it.
    """
    data = known.model_dump(mode="json") if known else {}
    names = {"certificate": "number", "U_value": "U"}
    columns = ("certificate", "issuer", "date", "due", "value", "U_value", "k", "unit")
    return {column: data.get(names.get(column, column)) for column in columns}


def _row(item_id: str, item: Item, today: date) -> Row:
    known = item.certificate
    days = (known.due - today).days if known and known.due else None
    if days is None:
        status = "no due date" if known else "no certificate"
    else:
        status = "overdue" if days < 0 else "due soon" if days <= DUE_SOON_DAYS else "valid"
    described = item.model_dump(include={"kind", "description", "serial", "owner", "example"})
    return {"id": item_id, **described, **certificate_cells(known), "days_left": days, "status": status}
