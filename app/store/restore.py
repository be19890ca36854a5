"""Puts a backup in place of a lab's store, and keeps whatever it replaces."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import func, select

from app.core.errors import InputError, StoreError
from app.store import audit, state
from app.store.backup import back_up
from app.store.database import BUSY_TIMEOUT_S, Store
from app.store.issued import ISSUED, list_issued
from app.store.numbering import RESTORED, read_numbers
from app.store.opening import StoreLost, copy_for_opening, open_store
from app.store.ownership import any_owned
from app.store.schema import runs
from app.store.verify import MAX_FINDINGS, damage


@dataclass(frozen=True)
class Restored:
    """How far the restored store's runs go, how far those of the one before went, and where that is kept.

    `warnings` says what else the user must know, such as the certificates that the backup lacks.
    """

    runs: int
    runs_before: int
    kept: Path | None
    warnings: Sequence[str] = ()


def restore(path: Path, backup: Path) -> Restored:
    """Replace the store at `path` by a copy of `backup`, which is checked first and never changed."""
    if any_owned(path):
        raise InputError(f"a run is being acquired in {path.parent}; stop it before you restore")
    try:
        with tempfile.TemporaryDirectory(prefix=".restore-", dir=path.parent) as folder:
            copy, count = _prepared(backup, Path(folder))
            before = state.read_state(path).runs
            standings = _standings(path)
            kept = _overwrite(path, copy) or _exchange(path, copy)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"{path}: the restore failed: {error}") from error
    state.forget(path)
    with contextlib.closing(open_store(path)) as store:
        return Restored(count, before, kept, _certificates_lost(store, standings))


def set_aside(path: Path) -> Path | None:
    """Move a store and its side files to a new folder in the lab, so that a new store can be made."""
    files = [each for end in ("", "-wal", "-shm") if (each := path.with_name(path.name + end)).exists()]
    state.forget(path)
    if not files:
        return None
    kept = _keeping_folder(path)
    for each in reversed(files):  # the log first, so that it is never left beside another store
        each.rename(kept / each.name)
    return kept


def _prepared(backup: Path, folder: Path) -> tuple[Path, int]:
    """Return a checked copy of the backup in the current format, and its last run's number."""
    ready = folder / "ready"
    try:
        with contextlib.closing(open_store(copy_for_opening(backup, folder))) as store:
            if findings := damage(store):
                raise StoreError(findings[0])
            with store.write() as connection:
                audit.note(connection, f"{RESTORED} {backup.name}.")
                count = connection.scalar(select(func.max(runs.c.number))) or 0
            back_up(store, ready)
    except (InputError, StoreError) as error:
        cause = str(error).replace(f"{folder}{os.sep}", "").partition("; put a backup")[0]
        cause = f"it {error.how}" if isinstance(error, StoreLost) else cause
        raise InputError(f"{backup} cannot be restored, and nothing has been changed: {cause}") from None
    return ready, count


def _standings(path: Path) -> dict[str, str] | None:
    """Return how each issued certificate stands, by number, or None if the store cannot be read."""
    with contextlib.suppress(InputError, StoreError):
        if path.exists():
            with contextlib.closing(open_store(path)) as store:
                return {each.number: each.standing for each in list_issued(store)}
    return None


def _certificates_lost(store: Store, before: dict[str, str] | None) -> list[str]:
    """Return warnings of the certificates and withdrawals that the restored store does not know of."""
    try:
        now = {each.number: each.standing for each in list_issued(store)}
    except StoreError as error:
        return [str(error)]
    warnings = [
        f"Certificate {number} was {standing}, but in the backup it still stands."
        for number, standing in (before or {}).items()
        if now.get(number) == ISSUED != standing
    ]
    if gone := [each for each in (read_numbers(store).used if before is None else before) if each not in now]:
        more = f" and {len(gone) - MAX_FINDINGS} earlier ones" if gone[MAX_FINDINGS:] else ""
        warnings.append(f"The backup lacks these certificates: {', '.join(gone[-MAX_FINDINGS:])}{more}.")
    return warnings


def _overwrite(path: Path, copy: Path) -> Path | None:
    """Replace an intact store in one transaction, which is safe even while a window has it open."""
    if not path.exists() or not (store := _if_intact(path)):
        return None
    with contextlib.closing(store):
        kept = _keeping_folder(path)
        back_up(store, kept / path.name)
    with (
        contextlib.closing(sqlite3.connect(copy)) as source,
        contextlib.closing(sqlite3.connect(path, timeout=BUSY_TIMEOUT_S)) as target,
    ):
        source.backup(target)
    return kept


def _if_intact(path: Path) -> Store | None:
    try:
        store = open_store(path)
    except (InputError, StoreError):
        return None
    with contextlib.suppress(StoreError):
        if not damage(store):
            return store
    store.close()
    return None


def _exchange(path: Path, copy: Path) -> Path | None:
    kept = set_aside(path)
    shutil.move(copy, path)
    return kept


def _keeping_folder(path: Path) -> Path:
    folder = path.parent / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}"
    folder.mkdir()
    return folder
