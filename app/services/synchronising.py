"""Copies a lab's runs, certificates and register to the central database, and takes items back."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from app.central.address import FORM
from app.central.certificates import SyncedCertificate, sync_certificates
from app.central.connection import open_for_reading, open_for_sync
from app.central.register import SyncedItem, sync_register, take_items
from app.central.sync import REFUSED, Synced, sync_runs
from app.core import progress
from app.core.errors import InputError
from app.register.entries import get_item
from app.register.impact import superseded
from app.store.database import Store
from app.store.lab import Lab


@dataclass(frozen=True)
class Synchronised:
    """The central database's name, and what became of each run, certificate and item."""

    central: str
    runs: Sequence[Synced]
    certificates: Sequence[SyncedCertificate]
    items: Sequence[SyncedItem]

    @property
    def refused(self) -> bool:
        """Whether anything was refused."""
        return any(
            each.status == REFUSED for its in (self.runs, self.certificates, self.items) for each in its
        )


def synchronise(
    bench: Store, address: str, quick: bool = False, copied: Callable[[Synced], object] = lambda run: None
) -> Synchronised:
    """Copy what is new to the central database, telling `copied` of each run as it is done.

    With `quick`, a run that has nothing new is not verified again.
    """
    runs = []
    with contextlib.closing(open_for_sync(address)) as central:
        with progress.part(0.0, 0.9):
            for each in sync_runs(bench, central, quick):
                runs.append(each)
                copied(each)
        return Synchronised(
            central.name, runs, sync_certificates(bench, central), sync_register(bench, central)
        )


def take_standards(lab: Lab, address: str, ids: Sequence[str] = ()) -> tuple[dict[str, str], list[str]]:
    """Take items from the central register, and return what became of each, and any warnings.

    Without `ids`, all are taken that have no other owner than the laboratory.
    """
    with contextlib.closing(open_for_reading(address)) as central:
        taken, warnings = take_items(lab.store, central, ids, lab.bench().laboratory.name)
        return taken, [*warnings, *superseded(central, {name: get_item(lab.store, name) for name in taken})]


def with_password(address: str, password: str) -> str:
    """Return a database's address with the password written into it, if there is one."""
    if not password:
        return address
    if not (user := re.match(r"\s*[\w+]+://[^:/@]+(?=@)", address)):
        raise InputError(f"a password needs the address in the form {FORM}")
    return f"{user[0]}:{quote(password, safe='')}{address[user.end() :]}"
