"""Copies a lab's finished runs, issued certificates and register to the central database."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from app.central.address import FORM
from app.central.certificates import SyncedCertificate, sync_certificates
from app.central.connection import open_for_sync
from app.central.register import SyncedItem, sync_register
from app.central.sync import REFUSED, Synced, sync_runs
from app.core import progress
from app.core.errors import InputError
from app.store.database import Store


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


def with_password(address: str, password: str) -> str:
    """Return a database's address with the password written into it, if there is one."""
    if not password:
        return address
    if not (user := re.match(r"\s*[\w+]+://[^:/@]+(?=@)", address)):
        raise InputError(f"a password needs the address in the form {FORM}")
    return f"{user[0]}:{quote(password, safe='')}{address[user.end() :]}"
