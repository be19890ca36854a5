"""Runs: what was to be done, with what, and how far it has come."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import func, select

from app import __version__
from app.core.errors import InputError
from app.store.database import Store
from app.store.schema import runs, stamp

# Stored statuses. A run that says RUNNING but has lost its process shows as "interrupted".
QUEUED, RUNNING, DONE, STOPPED, FAILED = "queued", "running", "done", "stopped", "failed"


@dataclass(frozen=True)
class Run:
    id: str
    number: int
    method: str  # or "analyse KIND", for files analysed with --save
    title: str
    status: str
    message: str  # why it stopped or failed
    simulated: bool
    passed: bool | None  # the checks of its latest analysis
    created: str
    started: str | None
    ended: str | None
    not_before: str | None
    after_run: str | None
    queue: str
    origin: str  # in a central store, the bench that it came from and its number there
    procedure: Mapping[str, Any]  # with every default filled in, and every item and certificate used
    procedure_text: str
    bench: Mapping[str, Any]  # `instruments` by role, and `laboratory`
    simulation: Mapping[str, Any]  # see `app.engine.simulation.Simulation`; empty on a real bench
    version: str
    identities: Mapping[str, Mapping[str, str]]  # by role
    truth: Mapping[str, float]
    sittings: int  # how often it has been started or resumed
    reading_count: int  # with `seal`, the end of the digest chain when the last attempt ended
    seal: str
    request: str
    request_reason: str
    live: Mapping[str, Any]  # see `app.engine.progress.Live`


def create_run(
    store: Store,
    method: str,
    title: str,
    procedure: Mapping[str, Any],
    procedure_text: str = "",
    bench: Mapping[str, Any] | None = None,
    simulation: Mapping[str, Any] | None = None,
    not_before: datetime | None = None,
    after_run: str | None = None,
    queue: str | None = None,
) -> Run:
    run_id = str(uuid.uuid4())
    with store.write() as connection:
        connection.execute(
            runs.insert().values(
                id=run_id,
                number=(connection.scalar(select(func.max(runs.c.number))) or 0) + 1,
                method=method,
                title=title,
                status=QUEUED,
                simulated=bool(simulation),
                created=stamp(),
                not_before=stamp(not_before) if not_before else None,
                after_run=after_run,
                queue=queue or run_id,
                procedure=procedure,
                procedure_text=procedure_text,
                bench=bench or {},
                simulation=simulation or {},
                version=__version__,
                sittings=0,
                reading_count=0,
                **dict.fromkeys(("message", "origin", "seal", "request", "request_reason"), ""),
                **{name: {} for name in ("identities", "truth", "live")},
            )
        )
    return get_run(store, run_id)


def update_run(store: Store, run_id: str, **values: Any) -> None:
    with store.write() as connection:
        connection.execute(runs.update().where(runs.c.id == run_id).values(**values))


def get_run(store: Store, reference: str | int) -> Run:
    """By number, by UUID, or by the UUID's first eight or more characters."""
    text = str(reference).strip().removeprefix("#").lower()
    is_number = text.isascii() and text.isdigit() and len(text) < 8
    wanted = runs.c.number == int(text) if is_number else runs.c.id.startswith(text, autoescape=True)
    with store.read() as connection:
        found = connection.execute(select(runs).where(wanted).limit(2)).mappings().all()
    if len(found) != 1 or not (is_number or len(text) >= 8):
        raise InputError(f"{store.name} has no run {reference}; `metrobench runs` lists them")
    return Run(**found[0])


def list_runs(store: Store, unfinished: bool = False) -> list[Run]:
    """Oldest first."""
    query = select(runs).order_by(runs.c.number)
    with store.read() as connection:
        rows = connection.execute(query.where(runs.c.status != DONE) if unfinished else query)
        return [Run(**row) for row in rows.mappings()]
