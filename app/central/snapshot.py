"""Reads one run within a single transaction, at a bench or in the central database."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Column, Connection, Table, func, select
from sqlalchemy.exc import DBAPIError

from app.store.database import Store
from app.store.runs import Run
from app.store.schema import metadata, readings, runs

# Tables whose rows are counted from 1 within their run, and only ever accumulate once it has finished.
PARTS = [table for table in metadata.sorted_tables if "run_id" in table.primary_key.columns]
# Columns of `runs` that belong to the store, or that may still change.
UNSETTLED = ("number", "origin", "passed", "request", "request_reason", "live")
BATCH = 2000


class Snapshot(Store):
    """A view of one run through an open transaction.

    It is a `Store`, so that `verify_run` can check rows before they are committed.
    """

    def __init__(self, store: Store, connection: Connection, run_id: str) -> None:
        super().__init__(store.engine, store.path)
        self.connection, self.run_id = connection, run_id

    def run(self) -> Run | None:
        """Return the run, or None if this store does not have it."""
        with self.read() as connection:
            row = connection.execute(select(runs).where(runs.c.id == self.run_id)).mappings().first()
        return Run(**row) if row else None

    def lengths(self) -> dict[Table, int]:
        """Return the number of the run's last row in each table of `PARTS`, or 0 if it has none."""
        ends = (select(func.max(_counter(each))).where(each.c.run_id == self.run_id) for each in PARTS)
        with self.read() as connection:
            found = connection.execute(select(*(end.scalar_subquery() for end in ends))).one()
        return {table: length or 0 for table, length in zip(PARTS, found, strict=True)}

    def batches(self, table: Table, after: int, last: int) -> Iterator[Sequence[Mapping[Any, Any]]]:
        """Yield the run's rows numbered from `after` + 1 to `last`, in order and in batches."""
        counter = _counter(table)
        for start in range(after, last, BATCH):
            within = counter.between(start + 1, min(start + BATCH, last))
            query = select(table).where(table.c.run_id == self.run_id, within).order_by(counter)
            with self.read() as connection:
                batch = connection.execute(query).mappings().all()
            if batch:
                yield batch

    def digest(self, table: Table, last: int) -> str:
        """Return the SHA-256 of the run's rows up to `last`.

        Of the readings only the last is hashed, since it stands for all once their digest chain is verified.
        """
        digest = hashlib.sha256()
        for batch in self.batches(table, max(last - 1, 0) if table is readings else 0, last):
            digest.update(json.dumps([list(row.values()) for row in batch], sort_keys=True).encode())
        return digest.hexdigest()

    @contextlib.contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            yield self.connection
        except DBAPIError as error:
            raise self.failure(error.orig or error) from error


def settled(run: Run) -> dict[str, Any]:
    """Return the fields of a finished run that must be the same in every copy of it."""
    return {name: value for name, value in vars(run).items() if name not in UNSETTLED}


def _counter(table: Table) -> Column[Any]:
    return next(column for column in table.primary_key.columns if column.name != "run_id")
