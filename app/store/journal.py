"""Writes a run's attempts, readings and events while it is acquired."""

import json
import math
import sqlite3
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from app.store import schema
from app.store.chain import CHAINED, first_digest, next_digest
from app.store.database import Store, append
from app.store.history import ABANDONED, BEGUN, DONE, REDONE
from app.store.runs import Run, get_run, update_run
from app.store.schema import attempts, readings, stamp
from drivers.errors import NotReady
from drivers.readings import Measurement

# Readings go straight to the driver's cursor: Core's overhead is a quarter of a commit on a fast disk.
_INSERT = (
    f"INSERT INTO readings (run_id, {', '.join(CHAINED)}, digest) VALUES ({'?, ' * (len(CHAINED) + 1)}?)"
)


def _tag_encoder() -> Callable[[Mapping[str, Any]], str]:
    """Return a function from tags to JSON. `json` would build its C encoder anew for every reading."""
    plain = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
    try:
        build = json.encoder.c_make_encoder  # type: ignore[attr-defined]
        parts = build(
            None, plain.default, json.encoder.encode_basestring_ascii, None, ":", ",", False, False, False
        )
    except (AttributeError, TypeError):  # a Python without it
        return plain.encode
    return lambda tags: "".join(parts(tags, 0))


_encode = _tag_encoder()


class Journal:
    """The single writer of a run's attempts and readings, which also logs its events.

    Each call has committed when it returns.
    """

    def __init__(self, store: Store, run: Run) -> None:
        self.store, self.run_id = store, run.id
        self.attempt = 0
        latest = select(readings.c.seq, readings.c.digest).where(readings.c.run_id == run.id)
        with store.read() as connection:
            last = connection.execute(latest.order_by(readings.c.seq.desc()).limit(1)).first()
        self.seq: int = last.seq if last else 0
        self._digest: str = last.digest if last else first_digest(run)
        try:
            self._connection = store.engine.raw_connection()
        except (DBAPIError, sqlite3.Error) as error:
            raise store.failure(error) from error
        self._cursor = self._connection.cursor()

    def close(self) -> None:
        self._connection.close()

    def redefine(self, procedure: Mapping[str, Any]) -> None:
        """Replace the procedure of a run that has no reading yet, and start the digest chain from it."""
        if self.seq:
            raise ValueError("a run's procedure is fixed by its first reading")
        update_run(self.store, self.run_id, procedure=procedure)
        self._digest = first_digest(get_run(self.store, self.run_id))

    def add_reading(
        self, time: datetime, role: str, measurement: Measurement, tags: Mapping[str, Any]
    ) -> int:
        """Store a reading in the current attempt, extend the digest chain, and return the reading's `seq`.

        Raises `NotReady` if the value is not finite.
        """
        value = float(measurement.value) + 0.0  # SQLite drops the sign of -0.0, which the digest would miss
        if not math.isfinite(value):
            raise NotReady(f"the {role} gave no number: {measurement.raw}")
        if measurement.flags:
            tags = {**tags, "flags": measurement.flags}
        values = (
            self.seq + 1,
            stamp(time),
            self.attempt,
            role,
            measurement.quantity,
            value,
            measurement.unit,
            measurement.raw,
            _encode(tags) if tags else "{}",
        )
        digest = next_digest(self._digest, values)
        try:
            self._cursor.execute(_INSERT, (self.run_id, *values, digest))
        except sqlite3.Error as error:
            raise self.store.failure(error) from error
        self.seq, self._digest = self.seq + 1, digest
        return self.seq

    def begin_attempt(self, time: datetime, step: str, status: str = BEGUN) -> None:
        """Start an attempt at a step. The readings that follow belong to it."""
        with self.store.write() as connection:
            self.attempt = append(
                connection, attempts, self.run_id, time=stamp(time), step=step, status=status, reason=""
            )

    def end_attempt(self, time: datetime, status: str, reason: str = "") -> None:
        """End the current attempt with `status`, and seal the readings so far."""
        self._settle(attempts.c.number == self.attempt, status=status, reason=reason, ended=stamp(time))

    def abandon_open_attempts(self, reason: str) -> None:
        """Mark every attempt that was begun and not ended as abandoned."""
        self._settle(attempts.c.status == BEGUN, status=ABANDONED, reason=reason)

    def take_back_last_step(self, reason: str) -> str | None:
        """Mark the latest finished attempt that has readings as redone, and return its step's key.

        Returns None if there is no such attempt.
        """
        query = (
            select(attempts.c.number, attempts.c.step)
            .join(
                readings, (readings.c.run_id == attempts.c.run_id) & (readings.c.attempt == attempts.c.number)
            )
            .where(readings.c.run_id == self.run_id, attempts.c.status == DONE)
            .order_by(readings.c.seq.desc())
        )
        with self.store.read() as connection:
            last = connection.execute(query.limit(1)).first()
        if last is None:
            return None
        self._settle(attempts.c.number == last.number, status=REDONE, reason=reason)
        return str(last.step)

    def add_event(self, time: datetime, kind: str, message: str) -> None:
        with self.store.write() as connection:
            append(connection, schema.events, self.run_id, time=stamp(time), kind=kind, message=message)

    def _settle(self, which: Any, **values: str) -> None:
        """Update the attempts that match `which`, and store the end of the digest chain as the run's seal."""
        seal = schema.runs.update().where(schema.runs.c.id == self.run_id)
        with self.store.write() as connection:
            connection.execute(attempts.update().where(attempts.c.run_id == self.run_id, which), values)
            connection.execute(seal, {"reading_count": self.seq, "seal": self._digest})
