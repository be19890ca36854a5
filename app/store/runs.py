"""Creates, updates and finds the stored runs."""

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
from app.store.state import checkpoint

# Stored statuses. A run that says RUNNING but has lost its process shows as "interrupted".
QUEUED, RUNNING, DONE, STOPPED, FAILED = "queued", "running", "done", "stopped", "failed"
UNFINISHED = (QUEUED, RUNNING, STOPPED, FAILED)


@dataclass(frozen=True)
class Run:
    """A stored run as it was when it was read: its procedure, its instruments and its progress.

    It does not follow later changes; `get_run` reads it again. Times are ISO 8601 text in UTC.

    Attributes:
        id: Its UUID.
        number: Its number in this store, counted from 1.
        method: The method's name; or "analyse KIND", for files analysed with --save.
        title: The procedure's title, or else the method's.
        status: "queued", "running", "done", "stopped" or "failed". A run whose process died stays "running".
        message: Why it stopped or failed.
        simulated: Whether it used simulated instruments.
        passed: Whether its latest analysis passed every check; None until it has been analysed.
        created: When it was queued.
        started: When it first started, if it has.
        ended: When it finished, stopped or failed; None while it is queued or running.
        not_before: The time for which its start is scheduled, if any.
        after_run: The UUID of a run that it waits for, if any.
        queue: An id shared by the runs that were queued together.
        origin: In a central store, the bench that it came from and its number there.
        procedure: The procedure, with every default filled in, and every item and certificate used.
        procedure_text: The procedure file as it was written.
        bench: The `instruments` of bench.toml by role, and its `laboratory`.
        simulation: The fields of its `Simulation`; empty on a real bench.
        version: The version of Metrobench that created it.
        identities: Each instrument's model, serial number and firmware, by role.
        truth: The simulator's true values, by the name of the result; empty on a real bench.
        sittings: How often it has been started or resumed.
        reading_count: How many readings it had when the last attempt ended.
        seal: The digest of the last of those readings, which is the end of the digest chain.
        request: A pending request, such as "pause" or "stop"; empty if there is none.
        request_reason: The reason given with that request.
        live: Its last published progress, as the fields of `app.engine.progress.Live`.
    """

    id: str
    number: int
    method: str
    title: str
    status: str
    message: str
    simulated: bool
    passed: bool | None
    created: str
    started: str | None
    ended: str | None
    not_before: str | None
    after_run: str | None
    queue: str
    origin: str
    procedure: Mapping[str, Any]
    procedure_text: str
    bench: Mapping[str, Any]
    simulation: Mapping[str, Any]
    version: str
    identities: Mapping[str, Mapping[str, str]]
    truth: Mapping[str, float]
    sittings: int
    reading_count: int
    seal: str
    request: str
    request_reason: str
    live: Mapping[str, Any]

    @property
    def from_files(self) -> bool:
        """Whether it is a saved analysis of files, so that its times are not those of the measurement."""
        return self.method.startswith("analyse ")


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
    """Store a new queued run under the next number, and return it."""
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
    """Set the columns of a run that `values` names."""
    with store.write() as connection:
        connection.execute(runs.update().where(runs.c.id == run_id).values(**values))
    if values.get("status") in (DONE, STOPPED, FAILED):  # a copy of the store's file alone must hold the run
        checkpoint(store)


def get_run(store: Store, reference: str | int) -> Run:
    """Read one run from the store.

    Args:
        store: The store that holds the run, `lab.store`.
        reference: The run's number, its UUID, or the UUID's first eight or more characters.

    Returns the `Run`. Raises `InputError` unless exactly one run matches.

    >>> from metrobench import Simulation, enqueue, get_run, make_lab, read_job
    >>> lab = make_lab("lab")
    >>> _ = enqueue(lab, [read_job("lab/procedures/abba.toml")], Simulation())
    >>> get_run(lab.store, 1).title
    '100 g weight by ABBA'
    >>> lab.close()
    """
    text = str(reference).strip().removeprefix("#").lower()
    is_number = text.isascii() and text.isdigit() and len(text) < 8
    wanted = runs.c.number == int(text) if is_number else runs.c.id.startswith(text, autoescape=True)
    if not is_number and store.path:  # SQLite uses no index for LIKE
        wanted &= runs.c.id.between(text, f"{text}~")
    with store.read() as connection:
        found = connection.execute(select(runs).where(wanted).limit(2)).mappings().all()
    if len(found) != 1 or not (is_number or len(text) >= 8):
        raise InputError(f"{store.name} has no run {reference}; `metrobench runs` lists them")
    return Run(**found[0])


def list_runs(store: Store, unfinished: bool = False) -> list[Run]:
    """Return the runs of a store, oldest first.

    Args:
        store: The store to read, `lab.store`.
        unfinished: Whether to leave out the runs that are done.
    """
    query = select(runs).order_by(runs.c.number)
    with store.read() as connection:
        rows = connection.execute(query.where(runs.c.status.in_(UNFINISHED)) if unfinished else query)
        return [Run(**row) for row in rows.mappings()]
