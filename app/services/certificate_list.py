"""Lists the issued certificates, for the terminal and the window."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import func, select

from app.store.database import Store
from app.store.issued import ISSUED, Issued, list_issued
from app.store.schema import analyses

HEADINGS = ["number", "issued", "by", "customer", "runs", "status"]


@dataclass(frozen=True)
class Listed:
    """An issued certificate, and those of its runs that have been analysed again while it stands."""

    issued: Issued
    analysed_again: Sequence[int]

    @property
    def runs(self) -> list[int]:
        return [each.number for each in self.issued.runs if each.number is not None]

    @property
    def remark(self) -> str:
        """A sentence on what the laboratory must consider; empty if there is nothing."""
        runs = ", ".join(map(str, self.analysed_again))
        return f"run {runs} has been analysed again since; consider replacing it" if runs else ""

    def cells(self) -> list[str]:
        """Return its row under `HEADINGS`."""
        issued = self.issued
        day = str(datetime.fromisoformat(issued.time).astimezone().date())
        status = ": ".join(filter(None, [issued.standing, self.remark]))
        return [issued.number, day, issued.who, issued.customer, ", ".join(map(str, self.runs)), status]

    def data(self) -> dict[str, Any]:
        """Return it as plain values for JSON."""
        issued = self.issued
        return {
            "number": issued.number,
            "status": issued.status,
            "runs": self.runs,
            "issued": issued.time,
            "by": issued.who,
            **{
                key: issued.detail.get(key)
                for key in ("customer", "title", "specimen", "despite_checks", "changes")
            },
            "replaces": issued.replaces or None,
            "reason": issued.reason,
            "replaced_by": issued.replaced_by or None,
            "withdrawal": asdict(issued.withdrawal) if issued.withdrawal else None,
            "analysed_again": list(self.analysed_again),
        }


def list_certificates(store: Store) -> list[Listed]:
    """Return every issued certificate, oldest first."""
    again = select(analyses.c.run_id, func.max(analyses.c.number)).where(analyses.c.number > 1)
    with store.read() as connection:
        latest = {row[0]: row[1] for row in connection.execute(again.group_by(analyses.c.run_id))}

    def outdated(issued: Issued) -> list[int]:
        runs = issued.runs if issued.status == ISSUED else ()
        return [each.number for each in runs if each.number and latest.get(each.id, 1) > each.analysis]

    return [Listed(each, outdated(each)) for each in list_issued(store)]
