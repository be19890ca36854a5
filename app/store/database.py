"""The `Store` class, its transactions, and access to the tables whose rows are numbered within a run."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, Table, event, func, select
from sqlalchemy.exc import DBAPIError

from app.core.errors import StoreError
from app.store import audit

BUSY_TIMEOUT_S = 30
_SIGNS_OF_DAMAGE = ("malformed", "not a database", "no such table", "no such column", "Could not decode")


class Store:
    """An open database of runs and items. `path` is its SQLite file, or None on a database server."""

    def __init__(self, engine: Engine, path: Path | None = None) -> None:
        self.engine, self.path = engine, path
        self.audited = False  # whether writes enter the audit trail; not while the store is being migrated
        self.name = str(path) if path else engine.url.set(query={}).render_as_string(hide_password=True)

    def flush_seldom(self) -> None:
        """Stop waiting for the disk at each commit of this process. Use it for simulated data alone.

        A crash of the program still loses nothing, but a power cut can lose this process's last commits.
        """
        self.engine.dispose()
        event.listen(self.engine, "connect", lambda opened, _: opened.execute("PRAGMA synchronous = NORMAL"))

    def read(self) -> contextlib.AbstractContextManager[Connection]:
        """Return a transaction for reading. A database error within it is raised as `StoreError`."""
        return self._transaction("BEGIN")

    def write(self) -> contextlib.AbstractContextManager[Connection]:
        """Return a transaction for writing. A database error within it is raised as `StoreError`."""
        # Lock first, so that the busy timeout applies: upgrading a read to a write would fail at once.
        return self._transaction("BEGIN IMMEDIATE")

    def outside_transaction(self) -> contextlib.AbstractContextManager[Connection]:
        """Return a connection for the SQLite statements that no transaction may hold."""
        return self._transaction("")

    def close(self) -> None:
        self.engine.dispose()

    def failure(self, error: BaseException) -> StoreError:
        """Convert a database error to a `StoreError`, with a remedy for a full disk or a damaged file."""
        cause = str(error).strip()
        remedy = "; free some space, then resume" if "full" in cause else ""
        if self.path and any(sign in cause for sign in _SIGNS_OF_DAMAGE):
            remedy = "; put a backup in its place with `metrobench restore BACKUP`"
        return StoreError(f"{self.name}: {cause}{remedy}")

    @contextlib.contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self.engine.begin() as connection:
                if self.audited and begin == "BEGIN IMMEDIATE":
                    audit.watch(connection)
                if self.path and begin:
                    connection.exec_driver_sql(begin)
                yield connection
        except DBAPIError as error:
            raise self.failure(error.orig or error) from error
        except _Unreadable as error:
            raise self.failure(error) from error


class _Unreadable(Exception):
    """The text of a JSON column is no JSON."""


def read_json(text: str | float) -> Any:
    """Parse a JSON column. Within a transaction of a `Store`, damaged text raises `StoreError`."""
    if isinstance(text, int | float):  # SQLite keeps a bare number as one
        return text
    try:
        return json.loads(text)
    except ValueError as error:
        raise _Unreadable("a stored value is malformed, and `metrobench verify` says which") from error


def append(connection: Connection, table: Table, run_id: str, **values: Any) -> int:
    """Add a run's next row to a table, and return its number."""
    last = connection.scalar(select(func.max(table.c.number)).where(table.c.run_id == run_id))
    number = int(last or 0) + 1
    connection.execute(table.insert(), {"run_id": run_id, "number": number, **values})
    return number


def rows_of(store: Store, table: Table, run_id: str, after: int = 0) -> list[dict[str, Any]]:
    """Return a run's rows that are numbered above `after`, in order and without the run's id."""
    columns = [column for column in table.c if column.name != "run_id"]
    query = select(*columns).where(table.c.run_id == run_id, table.c.number > after).order_by(table.c.number)
    with store.read() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]
