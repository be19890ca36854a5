"""Reads a run's attempts, readings and events from the store."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Select, func, select

from app.store import schema
from app.store.database import Store, rows_of
from app.store.schema import attempts, readings

# The statuses of an attempt at a step. Only the readings of DONE attempts are analysed.
BEGUN, DONE = "begun", "done"
ABANDONED = "abandoned"  # interrupted
REJECTED = "rejected"  # complete, but out of limits
REDONE = "redone"  # at the operator's request
MONITORING = "monitoring"  # a guard's own readings

FOLDER_ROLE = "folder"  # its readings represent files taken from a watched folder
PAGE = 5000


@dataclass(frozen=True, slots=True)
class Reading:
    """One stored measurement, with the step and attempt in which it was taken."""

    seq: int
    time: datetime
    step: str
    attempt: int
    status: str  # of its attempt
    role: str
    quantity: str
    value: float
    unit: str
    raw: str
    tags: Mapping[str, Any]


@dataclass(frozen=True)
class Attempt:
    """One attempt at a step, with its status and the reason if it is not used."""

    number: int
    time: str
    step: str
    status: str
    reason: str
    ended: str | None


@dataclass(frozen=True)
class Event:
    """One entry in a run's log, such as a hold, a link fault or a warning."""

    number: int
    time: str
    kind: str
    message: str


def attempts_of(store: Store, run_id: str) -> list[Attempt]:
    """Return a run's attempts, oldest first."""
    return [Attempt(**row) for row in rows_of(store, attempts, run_id)]


def events_of(store: Store, run_id: str, after: int = 0) -> list[Event]:
    """Return a run's events that are numbered above `after`, oldest first."""
    return [Event(**row) for row in rows_of(store, schema.events, run_id, after)]


def readings_of(
    store: Store, run_id: str, after: int = 0, step: str | None = None, role: str | None = None
) -> Iterator[Reading]:
    """Yield a run's readings in the order in which they were taken.

    Args:
        store: The store that holds the run, `lab.store`.
        run_id: The run's UUID, `run.id`.
        after: Only readings whose `seq` is above this. The first reading has `seq` 1.
        step: Only readings of the step with this key.
        role: Only readings from this role, such as "comparator".

    Each reading has `seq`, `time`, `step`, `attempt`, `status`, `role`, `quantity`, `value`, `unit`, `raw`
    and `tags`. All are given as stored, with no amendment applied; only those with `status` "done" are
    analysed. They are fetched a page at a time, so that neither memory nor a transaction grows with the run.

    >>> from metrobench import Simulation, make_lab, readings_of, run_procedure
    >>> lab = make_lab("lab")
    >>> run = run_procedure(lab, "abba", Simulation(seed=1))
    >>> {each.unit for each in readings_of(lab.store, run.id, role="comparator")}
    {'g'}
    >>> lab.close()
    """
    query = _readings(run_id).order_by(readings.c.seq).limit(PAGE)
    if step is not None:
        query = query.where(attempts.c.step == step)
    if role is not None:
        query = query.where(readings.c.role == role)
    while True:
        with store.read() as connection:
            page = connection.execute(query.where(readings.c.seq > after)).all()
        yield from map(_reading, page)
        if len(page) < PAGE:
            return
        after = page[-1].seq


def last_reading(store: Store, run_id: str, role: str | None = None) -> Reading | None:
    """Return the latest reading of a run, or of one role in it, whatever the status of its attempt."""
    query = _readings(run_id).order_by(readings.c.seq.desc()).limit(1)
    with store.read() as connection:
        row = connection.execute(query.where(readings.c.role == role) if role else query).first()
    return _reading(row) if row else None


def reading_count(store: Store, run_id: str) -> int:
    """Return how many readings a run has stored so far."""
    with store.read() as connection:
        return int(
            connection.scalar(select(func.max(readings.c.seq)).where(readings.c.run_id == run_id)) or 0
        )


def extremes(
    store: Store, run_id: str, stretch: int, after: int = 0, until: int | None = None, tag: str = ""
) -> dict[tuple[str, ...], list[tuple[str, float]]]:
    """Return the lowest and highest value in each `stretch` readings, so that thinning hides no outlier.

    They come as (time, value), by role, quantity and unit; and then, in a lab's own store, by the value of
    `tag` if one is named.
    """
    kind: list[Any] = [readings.c.role, readings.c.quantity, readings.c.unit]
    if tag:
        kind.append(func.coalesce(func.json_extract(readings.c.tags, f"$.{tag}"), ""))
    query = (
        select(*kind, func.min(readings.c.time), func.min(readings.c.value), func.max(readings.c.value))
        .where(readings.c.run_id == run_id, readings.c.seq > after)
        .group_by(*kind, readings.c.seq // max(1, stretch))
        .order_by(func.min(readings.c.seq))
    )
    with store.read() as connection:
        rows = connection.execute(query if until is None else query.where(readings.c.seq <= until)).all()
    found: dict[tuple[str, ...], list[tuple[str, float]]] = {}
    for *key, time, low, high in rows:
        found.setdefault(tuple(map(str, key)), []).extend((time, value) for value in sorted({low, high}))
    return found


def traces(store: Store, run_id: str, most: int = 2000) -> dict[tuple[str, ...], list[tuple[str, float]]]:
    """Return the instruments' readings for plotting, thinned to about `most` points."""
    found = extremes(store, run_id, 2 * reading_count(store, run_id) // most)
    return {kind: points for kind, points in found.items() if kind[0] != FOLDER_ROLE}


def _readings(run_id: str) -> Select[Any]:
    of_attempt = (attempts.c.run_id == readings.c.run_id) & (attempts.c.number == readings.c.attempt)
    columns = [column for column in readings.c if column.name not in ("run_id", "digest")]
    query: Select[Any] = select(*columns, attempts.c.step, attempts.c.status).join_from(
        readings, attempts, of_attempt
    )
    return query.where(readings.c.run_id == run_id)


def _reading(row: Any) -> Reading:
    return Reading(**{**row._mapping, "time": datetime.fromisoformat(row.time), "tags": json.loads(row.tags)})
