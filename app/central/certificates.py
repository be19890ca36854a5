"""Copies issued certificates and their withdrawals to the central database, which refuses a number twice."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlalchemy import select

from app.central.connection import CERTIFICATES_LOCK, hold_lock
from app.central.snapshot import Snapshot
from app.central.sync import COPIED, REFUSED, UNCHANGED, UPDATED
from app.core.errors import InputError, StoreError
from app.store.database import Store
from app.store.files import file_content
from app.store.issued import Issued, add_issued, add_withdrawal, list_issued
from app.store.numbering import note_numbers
from app.store.schema import issued_certificates
from app.store.verify import altered_rows


@dataclass(frozen=True)
class SyncedCertificate:
    """The result of synchronising one issued certificate."""

    number: str
    status: str
    detail: str = ""


def sync_certificates(bench: Store, central: Store) -> list[SyncedCertificate]:
    """Copy the bench's certificates and withdrawals, oldest first, and return the status of each.

    The bench learns the other benches' numbers.
    """
    with _locked(central) as there:
        done, used = _copy_all(bench, there), _numbers(there)
    if set(used) - {each.number for each in done}:
        with contextlib.suppress(InputError):  # a lab that cannot be written issues nothing
            note_numbers(bench, used)
    return done


@contextlib.contextmanager
def taking_a_number(bench: Store, central: Store) -> Iterator[list[str]]:
    """Yield the numbers in the central database, and copy the bench's certificates there afterwards.

    Other benches wait meanwhile.
    """
    with _locked(central) as there:
        yield _numbers(there)
        _copy_all(bench, there)


def _numbers(store: Store) -> list[str]:
    with store.read() as connection:
        return list(connection.scalars(select(issued_certificates.c.number)))


@contextlib.contextmanager
def _locked(central: Store) -> Iterator[Store]:
    with central.write() as connection:
        hold_lock(connection, CERTIFICATES_LOCK)
        yield Snapshot(central, connection, "")


def _copy_all(bench: Store, there: Store) -> list[SyncedCertificate]:
    held = {each.number.casefold(): each for each in list_issued(there)}
    altered = altered_rows(bench, "")
    done = []
    for issued in list_issued(bench):
        own = [
            each
            for each in altered
            if f"certificate {issued.number} " in each or f"of {issued.number} " in each
        ]
        status, detail = (
            (REFUSED, f"it is damaged at this bench: {own[0]}") if own else _copy(bench, there, issued, held)
        )
        done.append(SyncedCertificate(issued.number, status, detail))
    return done


def _copy(bench: Store, there: Store, issued: Issued, held: dict[str, Issued]) -> tuple[str, str]:
    copy, earlier = held.get(issued.number.casefold()), held.get(issued.replaces.casefold())
    if copy and (copy.pdf, copy.dcc, copy.time) != (issued.pdf, issued.dcc, issued.time):
        other = f"issued by {copy.who} on {copy.time[:10]}"
        withdrawn = issued.withdrawal is not None  # which is the remedy, so it must not be refused for ever
        remedy = (
            "it is withdrawn at this bench"
            if withdrawn
            else "withdraw this one, and issue it under a free number"
        )
        return UNCHANGED if withdrawn else REFUSED, f"another certificate has this number, {other}; {remedy}"
    if copy is None:
        if earlier and earlier.replaced_by:
            return (
                REFUSED,
                f"{earlier.number} has been replaced by {earlier.replaced_by}, from another copy of this lab",
            )
        if issued.replaces and not _same(earlier, bench, issued.replaces):
            return REFUSED, f"it replaces {issued.replaces}, which could not be copied"
        try:
            pdf, dcc = (file_content(bench, each) for each in (issued.pdf, issued.dcc))
        except StoreError as error:
            return REFUSED, str(error)
        add_issued(there, issued, pdf, dcc)
        held[issued.number.casefold()] = replace(issued, replaced_by="")
    if (gone := issued.withdrawal) and not (copy and copy.withdrawal):
        add_withdrawal(there, issued.number, gone.who, gone.reason, gone.time)
        return UPDATED if copy else COPIED, ""
    return UNCHANGED if copy else COPIED, ""


def _same(copy: Issued | None, bench: Store, number: str) -> bool:
    """Tell whether the central certificate of this number is the bench's own."""
    return copy is not None and any(
        each.number == number and each.pdf == copy.pdf for each in list_issued(bench)
    )
