"""Makes a consistent copy of a store, even while a run writes to it."""

import contextlib
import os
import sqlite3
import uuid
from pathlib import Path

from sqlalchemy import select

from app.core.errors import InputError, StoreError
from app.store import numbering
from app.store.database import Store
from app.store.schema import audit_trail
from app.store.state import remember


def back_up(store: Store, target: Path) -> None:
    """Copy the store to a new file, `target`.

    The copy is one plain file with no write-ahead log, so it is safe on a network share.
    """
    if target.exists():
        raise InputError(f"{target} exists already; a backup never overwrites, so choose another name")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent} is not a folder")
    partial = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with contextlib.closing(store.engine.raw_connection()) as source:
            source.cursor().execute("VACUUM INTO ?", (str(partial),))
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except (sqlite3.Error, OSError) as error:
        raise StoreError(f"{target}: the backup failed: {error}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)
    remember(store, backup=target)
    if store.path and store.audited and not numbering.numbers_path(store).exists():
        # So that a restore here can be told from one on a computer that knows nothing of later certificates.
        with contextlib.suppress(InputError):
            numbering.write_numbers(store, numbering.read_numbers(store))


def is_earlier_state(store: Store, backup: Path) -> bool:
    """Tell whether the store has grown from a backup, so that a new backup holds all that this one does.

    That is not so of one made before a restore, or by a copy of the lab.
    """
    last = "SELECT number, digest FROM audit_trail ORDER BY number DESC LIMIT 1"
    try:
        with contextlib.closing(sqlite3.connect(backup)) as other:
            number, digest = other.execute(last).fetchone() or (0, "")
    except sqlite3.Error:
        return False
    with store.read() as connection:
        return bool(connection.scalar(select(audit_trail.c.digest).filter_by(number=number)) == digest)
