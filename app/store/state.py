"""A small file beside the store, which remembers how far the store had come and where its backups are.

No chain can show that its own end was cut off, or that the whole store was deleted. This file can.
"""

import contextlib
import json
import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sqlalchemy import func, select

from app.core.errors import StoreError
from app.store.database import Store
from app.store.schema import audit_trail, runs

MAX_BACKUPS_NAMED = 3


@dataclass(frozen=True)
class State:
    """The end of the audit trail and the last run's number at the last checkpoint, and the latest backups."""

    entry: int = 0
    digest: str = ""
    runs: int = 0
    backups: Sequence[str] = ()


def read_state(path: Path) -> State:
    """Return what is remembered of the store at `path`; nothing if that cannot be read."""
    try:
        data = json.loads(_file(path).read_text(encoding="utf-8"))
        return State(int(data["entry"]), str(data["digest"]), int(data["runs"]), [*map(str, data["backups"])])
    except (OSError, ValueError, LookupError, TypeError):
        return State()


def is_remembered(path: Path) -> bool:
    """Tell whether the store at `path` has a state file."""
    return _file(path).exists()


def is_behind(store: Store) -> bool:
    """Tell whether the store lacks something that it once held."""
    if store.path is None or not (state := read_state(store.path)).entry:
        return False
    with store.read() as connection:
        return connection.scalar(select(audit_trail.c.digest).filter_by(number=state.entry)) != state.digest


def remember(store: Store, accept: bool = False, backup: Path | None = None) -> None:
    """Note the store's present state. That of a store which is behind is noted only with `accept`."""
    if store.path is None or not store.audited or (is_behind(store) and not accept):
        return
    with store.read() as connection:
        last = connection.execute(select(audit_trail).order_by(audit_trail.c.number.desc()).limit(1)).first()
        count = connection.scalar(select(func.max(runs.c.number))) or 0
    state = read_state(store.path)
    backups = [*state.backups, *([str(backup.resolve())] if backup else [])][-MAX_BACKUPS_NAMED:]
    if last:
        _write(store.path, replace(state, entry=last.number, digest=last.digest, runs=count, backups=backups))


def checkpoint(store: Store) -> None:
    """Move what is committed from the write-ahead log into the store's own file, and note its state.

    A reader can hold this up, so it is tried only briefly. Nothing is at risk if it fails.
    """
    if store.path is None:
        return
    with contextlib.suppress(StoreError):
        for _ in range(10):
            with store.outside_transaction() as connection:
                busy, logged, moved = connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").one()
            if not busy and logged == moved:
                break
            time.sleep(0.05)
        remember(store)


def forget(path: Path) -> None:
    """Drop what is remembered of the store at `path`, except where its backups are."""
    _write(path, State(backups=read_state(path).backups))


def _write(path: Path, state: State) -> None:
    partial = _file(path).with_suffix(f".{uuid.uuid4().hex[:8]}.partial")
    try:
        partial.write_text(json.dumps(asdict(state)), encoding="utf-8")
        partial.replace(_file(path))
    except OSError:  # an archive cannot be written, and a full disk is reported by the next commit
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)


def _file(path: Path) -> Path:
    return path.with_name(f".{path.stem}-state.json")
