"""Lists the items and instruments that a form's pickers offer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from app.core.settings import Pick
from app.store import register
from app.store.lab import Lab


@dataclass(frozen=True)
class Offered:
    """An item or an instrument, as a picker lists it."""

    text: str
    kind: str  # of an instrument, its driver's usual role
    certified: bool = False
    serial: str = ""
    owner: str = ""

    @classmethod
    def item(cls, item_id: str, data: Mapping[str, Any]) -> "Offered":
        """Return the entry for an item, given its keys."""
        facts = ", ".join(str(data[key]) for key in ("nominal", "description", "owner") if data.get(key))
        text = f"{item_id}  ({' '.join(facts.split())[:80]})" if facts else item_id
        serial, owner = (str(data.get(key) or "") for key in ("serial", "owner"))
        return cls(text, str(data.get("kind")), bool(data.get("certificate")), serial, owner)

    def suits(self, pick: Pick) -> bool:
        """Tell whether a picker of that sort should list it."""
        return (not pick.kinds or self.kind in pick.kinds) and (self.certified or not pick.certified)


def registered_items(lab: Lab) -> dict[str, Offered]:
    """Return the register's items by id."""
    return {key: Offered.item(key, item.model_dump()) for key, item in register.list_items(lab.store).items()}


def bench_instruments(lab: Lab) -> dict[str, Offered]:
    """Return the bench's instruments by name."""
    return {
        name: Offered(f"{name.replace('_', ' ')}  ({entry.driver_class.title})", entry.driver_class.role)
        for name, entry in lab.bench().instruments.items()
    }
