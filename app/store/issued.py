"""Stores and finds the certificates that the laboratory has issued, with their files and withdrawals."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select

from app.core.errors import InputError
from app.store.database import Store
from app.store.schema import files, issued_certificates, runs, stamp, withdrawals

ISSUED, SUPERSEDED, WITHDRAWN = "issued", "superseded", "withdrawn"


@dataclass(frozen=True)
class CertifiedRun:
    """One run of a certificate: its UUID, the analysis that was certified, and its number in this store."""

    id: str
    analysis: int
    number: int | None = None  # None if this store lacks the run


@dataclass(frozen=True)
class Withdrawal:
    """When a certificate was withdrawn, by whom and why."""

    time: str
    who: str
    reason: str


@dataclass(frozen=True)
class Issued:
    """A certificate that has been issued.

    Attributes:
        number: The laboratory's number for it.
        time: When it was issued, in UTC.
        who: Who authorised it.
        runs: The runs that it covers.
        replaces: The number of the certificate that it replaces, if any.
        reason: Why it replaces that one.
        detail: Its `customer` and `title`, whether it is a `specimen`, and what it `stated`.
        pdf: The digest of its PDF, for `file_content`.
        dcc: The digest of its DCC.
        replaced_by: The number of the certificate that replaces it, if any.
        withdrawal: Its withdrawal, if any.
    """

    number: str
    time: str
    who: str
    runs: Sequence[CertifiedRun]
    replaces: str
    reason: str
    detail: Mapping[str, Any]
    pdf: str = ""
    dcc: str = ""
    replaced_by: str = ""
    withdrawal: Withdrawal | None = None

    @property
    def status(self) -> str:
        """Whether it still stands as issued, or is superseded or withdrawn."""
        return WITHDRAWN if self.withdrawal else SUPERSEDED if self.replaced_by else ISSUED

    @property
    def standing(self) -> str:
        """Its status in words, with its successor or the reason for its withdrawal."""
        if gone := self.withdrawal:
            return f"withdrawn on {gone.time[:10]} by {gone.who} ({gone.reason})"
        return f"superseded by {self.replaced_by}" if self.replaced_by else ISSUED

    @property
    def customer(self) -> str:
        """The customer's name, without the address."""
        return str(self.detail.get("customer", "")).partition("\n")[0]

    @property
    def stem(self) -> str:
        """Its number as the name of a file."""
        return re.sub(r"[^\w-]+", "-", self.number).strip("-") or "certificate"


def list_issued(store: Store) -> list[Issued]:
    """Return every certificate that has been issued, oldest first."""
    with store.read() as connection:
        rows = connection.execute(select(issued_certificates).order_by("time", "number")).all()
        gone = {row.number: Withdrawal(*row[1:]) for row in connection.execute(select(withdrawals))}
        numbers = {row.id: row.number for row in connection.execute(select(runs.c.id, runs.c.number))}
    successors = {row.replaces: row.number for row in rows}
    return [
        Issued(
            row.number,
            row.time,
            row.who,
            [CertifiedRun(each["id"], each["analysis"], numbers.get(each["id"])) for each in row.runs],
            row.replaces or "",
            row.reason,
            row.detail,
            row.pdf,
            row.dcc,
            successors.get(row.number, ""),
            gone.get(row.number),
        )
        for row in rows
    ]


def issued_for(store: Store, run_id: str) -> list[Issued]:
    """Return the certificates that cover a run, whatever their status, oldest first."""
    return [each for each in list_issued(store) if any(run.id == run_id for run in each.runs)]


def get_issued(store: Store, number: str) -> Issued:
    """Return the certificate of that number, in either case, or raise `InputError`."""
    for each in list_issued(store):
        if each.number.casefold() == number.strip().casefold():
            return each
    raise InputError(
        f"{store.name} has no issued certificate {number}; `metrobench certificate list` lists them"
    )


def add_issued(store: Store, issued: Issued, pdf: bytes, dcc: bytes) -> None:
    """Store a certificate and its two files, in one transaction."""
    row: dict[str, Any] = {
        name: getattr(issued, name) for name in ("number", "time", "who", "reason", "detail")
    }
    row["runs"] = [{"id": each.id, "analysis": each.analysis} for each in issued.runs]
    with store.write() as connection:
        for name, content in (("pdf", pdf), ("dcc", dcc)):
            row[name] = digest = hashlib.sha256(content).hexdigest()
            if connection.scalar(select(files.c.digest).filter_by(digest=digest)) is None:
                connection.execute(files.insert(), {"digest": digest, "content": content})
        connection.execute(issued_certificates.insert(), {**row, "replaces": issued.replaces or None})


def add_withdrawal(store: Store, number: str, who: str, reason: str, time: str = "") -> None:
    """Record that a certificate is withdrawn, by default as of now."""
    with store.write() as connection:
        row = {"number": number, "time": time or stamp(), "who": who, "reason": reason}
        connection.execute(withdrawals.insert(), row)
