"""Opens a lab's SQLite store, creating or migrating it if need be."""

import contextlib
import os
import sqlite3
from pathlib import Path

from sqlalchemy import URL, create_engine, event

from app.store.database import BUSY_TIMEOUT_S, Store


def open_store(path: Path) -> Store:
    """Open the SQLite store at `path`, creating it if there is none and migrating an older one."""
    from app.store.migrate import bring_up_to_date

    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": BUSY_TIMEOUT_S, "isolation_level": None},
        max_overflow=-1,
    )
    event.listen(engine, "connect", _set_pragmas)
    store = Store(engine, path)
    try:
        bring_up_to_date(store)  # first, so that a newer release's store is left untouched
        if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):  # an archive can still be read
            with contextlib.closing(engine.raw_connection()) as connection:
                connection.cursor().execute("PRAGMA journal_mode = WAL")
    except sqlite3.Error as error:
        store.close()
        raise store.failure(error) from error
    except Exception:
        store.close()
        raise
    return store


def _set_pragmas(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, a plain fsync stops short of the disk
    connection.execute("PRAGMA foreign_keys = ON")
