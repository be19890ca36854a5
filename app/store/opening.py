"""Opens a lab's SQLite store, creating or migrating it if need be, and never hiding that it is lost."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
import urllib.parse
import uuid
import weakref
from pathlib import Path, PurePath

from sqlalchemy import URL, Engine, create_engine, event, select

from app.core.errors import StoreError
from app.store import audit, state
from app.store.database import BUSY_TIMEOUT_S, Store, read_json
from app.store.migrate import bring_up_to_date, is_up_to_date
from app.store.schema import items, runs

_opened: weakref.WeakSet[Store] = weakref.WeakSet()


class StoreLost(StoreError):
    """There was a store here, and it has been deleted, emptied or ruined."""

    how = ""  # such as "has been emptied"


def open_store(path: Path) -> Store:
    """Open the SQLite store at `path`, creating it if there never was one and migrating an older one.

    One that cannot be written, as on an archive's medium, is opened for reading. Raises `StoreError` if
    there was a store here that has been deleted or emptied.
    """
    if not path.exists():
        _refuse_if_lost(path, "has been deleted or moved")
        _create(path)
    elif path.stat().st_size == 0:
        raise _lost(path, "has been emptied")
    _refuse_foreign_log(path)
    writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    store = _open_for_writing(path) if writable else _open_archive(path)
    _opened.add(store)
    if state.is_behind(store) and _is_empty(store):
        store.close()
        raise _lost(path, "has been emptied")
    return store


def log_of(path: Path) -> Path:
    """Return the path of a store's write-ahead log."""
    return path.with_name(f"{path.name}-wal")


def copy_for_opening(path: Path, folder: Path) -> Path:
    """Copy a store that nobody is writing to into `folder`, with its write-ahead log, and return the copy."""
    copy = shutil.copyfile(path, folder / path.name)
    if _has_log(path) and not _is_backup(copy):  # a log beside a backup is another store's
        shutil.copyfile(log_of(path), log_of(copy))
    return copy


def _open_for_writing(path: Path) -> Store:
    store = Store(_engine(path), path)
    try:
        _refuse_if_ruined(store, path)
        bring_up_to_date(store)  # first, so that a newer release's store is left untouched
        with store.outside_transaction() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        store.audited = True
        if not state.read_state(path).entry:
            state.remember(store)
    except Exception:
        store.close()
        raise
    return store


def _open_archive(path: Path) -> Store:
    """Read the file where it is; or a temporary copy, if it needs migrating or has a write-ahead log."""
    if not _has_log(path):
        store = Store(_engine(path, immutable=True), path)
        if is_up_to_date(store):
            return store
        store.close()
    folder = Path(tempfile.mkdtemp(prefix="metrobench-archive-"))
    try:
        copy = copy_for_opening(path, folder)
        _open_for_writing(copy).close()
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise StoreError(f"{path}: cannot be copied for reading: {error.strerror}") from error
        raise
    store = Store(_engine(copy, immutable=True), path)
    weakref.finalize(store, shutil.rmtree, folder, ignore_errors=True)
    return store


def _create(path: Path) -> None:
    """Build the store under another name, so that an empty file here always means a loss."""
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with contextlib.closing(Store(_engine(partial), partial)) as store:
            store.name = str(path)
            bring_up_to_date(store)
        state.forget(path)
        try:
            os.link(partial, path)
        except OSError:  # another process was first, or this file system has no links
            if not path.exists():
                partial.rename(path)
    except OSError as error:
        raise StoreError(f"{path}: cannot be made: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)


def _refuse_if_lost(path: Path, how: str) -> None:
    # A lab of 0.1.0 has no state file, nor has one that was copied without its hidden files.
    patterns = ("locks/*.lock", "logs/run-*.log", f"{path.stem}.format-*.db")
    traces = not state.is_remembered(path) and any(next(path.parent.glob(each), None) for each in patterns)
    if state.read_state(path).entry > 1 or traces or _has_log(path):
        raise _lost(path, how)


def _refuse_if_ruined(store: Store, path: Path) -> None:
    """Refuse a file that SQLite cannot read, or that has no tables, before anything is written to it."""
    try:
        with store.read() as connection:
            table = connection.exec_driver_sql("SELECT 1 FROM sqlite_master").first()
    except StoreError as error:
        cause = getattr(error.__cause__, "orig", None)
        if getattr(cause, "sqlite_errorname", "") in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
            raise _lost(path, f"is damaged ({cause})") from error
        raise
    if table is None:
        raise _lost(path, "has been emptied")


def _lost(path: Path, how: str) -> StoreLost:
    known = state.read_state(path)
    held = f" It held {known.runs} run{'s' * (known.runs > 1)}." if known.runs else ""
    # Later automatic backups replace earlier ones; but if none is there, their share may not be mounted.
    named = [each for each in known.backups if os.access(each, os.F_OK)] or known.backups
    backups = [*map(str, sorted(path.parent.glob(f"{path.stem}.format-*.db"))), *named]
    where = (
        f"The latest backups were: {', '.join(reversed(backups))}"
        if backups
        else "No backup is on record, but bench.toml may name a folder under [backup]"
    )
    error = StoreLost(
        f"{path} is lost: it {how}.{held} {where}. Put one back with `metrobench restore BACKUP`, "
        "or begin again with `metrobench init DIR --new-store`."
    )
    error.how = how
    return error


def _refuse_foreign_log(path: Path) -> None:
    """Refuse a backup that was copied in beside the log of the store that it replaced.

    SQLite would apply that log to it, and so ruin it.
    """
    # Closing a plain handle would drop this process's locks, if it has the store open.
    if not _has_log(path) or any(each.path and each.path.resolve() == path.resolve() for each in _opened):
        return
    if _is_backup(path):
        raise StoreError(
            f"{path} is a backup, but {log_of(path).name} beside it is left from another store. "
            "Nothing has been touched. Put the backup in place with `metrobench restore BACKUP`."
        )


def _is_backup(path: Path) -> bool:
    """Tell whether the file's header says that it has no write-ahead log, as a backup's does."""
    try:
        with path.open("rb") as file:
            return file.read(19)[18:] == b"\x01"
    except OSError:
        return False


def _has_log(path: Path) -> bool:
    try:
        return log_of(path).stat().st_size > 0
    except OSError:
        return False


def _is_empty(store: Store) -> bool:
    with store.read() as connection:
        return not any(connection.scalar(select(table.c.id).limit(1)) for table in (runs, items))


def _engine(path: Path, immutable: bool = False) -> Engine:
    def connect() -> sqlite3.Connection:
        name = _immutable(path.resolve()) if immutable else str(path)
        return sqlite3.connect(
            name, timeout=BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=immutable
        )

    path = path.absolute()  # connections are made later, whatever the working folder is then
    url = URL.create("sqlite", database=str(path))
    engine = create_engine(url, creator=connect, max_overflow=-1, json_deserializer=read_json)
    event.listen(engine, "connect", _set_up)
    return engine


def _immutable(path: PurePath) -> str:
    """Return the URI that opens a file for reading. SQLite takes a Windows share only as part of the path."""
    text = urllib.parse.quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if text.startswith('/') else '/'}{text}?immutable=1"


def _set_up(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, a plain fsync stops short of the disk
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA wal_autocheckpoint = 4000")  # 16 MB; a run's end makes a checkpoint anyway
    audit.add_functions(connection)
