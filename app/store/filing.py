"""Stores an outcome that needed no instruments as a finished run: whole, or not at all."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection

from analysis.outcome import Outcome
from app.store import schema
from app.store.analyses import add_analysis
from app.store.database import Store, append
from app.store.files import keep_content
from app.store.lab import Lab
from app.store.runs import DONE, Run, create_run, get_run
from app.store.state import checkpoint


class _Joined(Store):
    """A store whose reads and writes all join one open transaction."""

    def __init__(self, store: Store, connection: Connection) -> None:
        super().__init__(store.engine, store.path)
        self._connection = connection

    def read(self) -> contextlib.AbstractContextManager[Connection]:
        return contextlib.nullcontext(self._connection)

    def write(self) -> contextlib.AbstractContextManager[Connection]:
        return self.read()


def save_finished_run(
    lab: Lab,
    method: str,
    procedure: Mapping[str, Any],
    outcome: Outcome,
    files: Iterable[tuple[str, bytes]] = (),
    simulated: bool = False,
) -> Run:
    """Store an outcome as a run that is done, with the names and contents of its `files`, and return it."""
    store, bench = lab.store, {"laboratory": lab.bench().laboratory.model_dump()}
    # The contents go first, one by one, so that a large folder does not lock out a run that is acquiring.
    kept = dict.fromkeys((name, keep_content(store, content)) for name, content in files)
    with store.write() as connection:
        joined = _Joined(store, connection)
        run = create_run(joined, method, outcome.title, procedure, bench=bench)
        this_run = schema.runs.update().where(schema.runs.c.id == run.id)
        connection.execute(this_run.values(simulated=simulated))
        for name, digest in kept:
            append(connection, schema.run_files, run.id, time=schema.stamp(), name=name, digest=digest)
        add_analysis(joined, run.id, outcome)
        connection.execute(this_run.values(status=DONE, started=run.created, ended=schema.stamp()))
    checkpoint(store)
    return get_run(store, run.id)
