"""Reads and changes the register."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from app.gui.symbols import CAUTION, NO, YES
from app.gui.work.results import Shown
from app.register import entries, history, impact
from app.services import adoption, register_editing, register_import
from app.store.lab import Lab
from app.store.runs import Run, get_run
from drivers.tables.unused import collecting

_SIGNS = {"overdue": NO, "due soon": CAUTION, "valid": YES}


@dataclass(frozen=True)
class ItemView:
    """An item's data and history, as the Register page shows them."""

    id: str
    data: Mapping[str, Any]
    history: Shown


def list_items(lab: Lab) -> list[tuple[list[str], bool]]:
    """Return each item's table cells, and whether it is due soon or overdue."""
    return [
        (
            [
                row["id"],
                " ".join(
                    filter(
                        None,
                        [
                            "[example]" * row["example"],
                            row["description"] or row["kind"].replace("_", " "),
                            row["serial"],
                            row["owner"],
                        ],
                    )
                ),
                row["due"] or "",
                f"{_SIGNS.get(row['status'], '')} {row['status']}".strip(),
            ],
            row["status"] in ("overdue", "due soon"),
        )
        for row in entries.item_rows(lab.store)
    ]


def view_item(lab: Lab, item_id: str) -> ItemView:
    """Return an item's data for its form, with its history."""
    data = entries.get_item(lab.store, item_id).model_dump(
        mode="json", exclude={"control"}, exclude_none=True
    )
    return ItemView(item_id, data, Shown.of(history.item_history(lab.store, item_id)))


def uses_of(lab: Lab, item_id: str) -> impact.Uses:
    """Return the runs, certificates and items that rest on an item."""
    return impact.uses_of(lab.store, item_id)


def save_item(lab: Lab, item_id: str, data: Mapping[str, Any], held: Mapping[str, Any] | None) -> None:
    """Update an item in the register, or add it if `held` is None.

    `held` is the data that the form began with, so that a field emptied in the form is cleared in the
    register too.
    """
    if held is None:
        register_editing.add_item(lab.store, item_id, data)
        return
    changes = dict.fromkeys(held) | dict(data)
    if data.get("certificate") is not None:
        changes["certificate"] = dict.fromkeys(held.get("certificate", ())) | data["certificate"]
    register_editing.update_item(lab.store, item_id, changes)


def import_items(lab: Lab, path: Path) -> dict[str, str]:
    """Import a table of items, and return "added", "updated" or "unchanged" for each id."""
    return register_import.import_table(lab.store, path)


def import_with_warnings(lab: Lab, path: Path) -> tuple[dict[str, str], list[str]]:
    """Import a table of items, and name the parts of it that were not used."""
    with collecting() as unused:
        fates = import_items(lab, path)
    return fates, unused.warnings


def adopt(
    lab: Lab, run: Run, by: str, due: date | None, number: str, despite_checks: bool = False
) -> list[str]:
    """Adopt a run's results as their items' certificates, and return the ids of those items."""
    return list(adoption.adopt(lab.store, run, by, due=due, number=number, despite_checks=despite_checks))


def exclude_point(lab: Lab, item_id: str, run: str, by: str, reason: str, undo: bool) -> None:
    """Exclude a run from an item's control charts, or include it again if `undo`."""
    history.exclude_run(lab.store, item_id, get_run(lab.store, run), by, reason, undo)
