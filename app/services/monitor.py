"""Watches a run from another process, at a cost that does not grow with the run."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from sqlalchemy import func, select

from app.engine.status import RunStatus, status_of
from app.store import history, runs, steering
from app.store.database import Store
from app.store.history import Event
from app.store.schema import events
from drivers.prompt import Prompt

MAX_POINTS = 1000  # in a trace
MAX_TRACES = 64
MAX_EVENTS = 300
BITE = 100_000  # the most readings that one snapshot adds

Kind = tuple[str, ...]  # role, quantity, unit, and the side of a comparison, such as "A", or else ""


class Traces:
    """A run's readings against time, thinned to each interval's extremes so that no outlier is hidden."""

    def __init__(self, run_id: str) -> None:
        self.run_id, self.seq = run_id, 0
        self.points: dict[Kind, np.ndarray] = {}  # rows of POSIX time and value; replaced, never changed

    def take_in(self, store: Store) -> None:
        """Add up to `BITE` new readings from the store to the traces."""
        count = history.reading_count(store, self.run_id)
        end = min(count, self.seq + BITE)
        if end <= self.seq:
            return
        stretch = 1 if count - self.seq <= 4 * MAX_POINTS else 2 * count // MAX_POINTS
        points = dict(self.points)
        for key, found in history.extremes(store, self.run_id, stretch, self.seq, end, "side").items():
            added = [(datetime.fromisoformat(time).timestamp(), value) for time, value in found]
            if key in points or len(points) < MAX_TRACES:
                points[key] = _thinned(np.vstack([points.get(key, np.empty((0, 2))), added]))
        self.points, self.seq = points, end


def _thinned(points: np.ndarray) -> np.ndarray:
    """Reduce too long a trace to its ends, and the lowest and highest point in each interval of time."""
    if len(points) <= MAX_POINTS:
        return points
    times, values = points.T
    stretches = MAX_POINTS // 4
    stretch = np.minimum((times - times.min()) / (np.ptp(times) or 1.0) * stretches, stretches - 1).astype(
        int
    )
    order = np.lexsort((values, stretch))
    firsts = np.flatnonzero(np.diff(stretch[order], prepend=-1))
    return points[np.unique([0, *order[firsts], *order[firsts - 1], len(points) - 1])]


@dataclass(frozen=True)
class RunSnapshot:
    """A run's status, open prompt, new events and traces at one moment."""

    status: RunStatus
    prompt: tuple[int, Prompt] | None
    events: list[Event]  # new since the last snapshot
    traces: dict[Kind, np.ndarray]
    readings: int  # how many the traces cover


def unfinished(store: Store) -> list[RunStatus]:
    """Return the status of each unfinished run, oldest first."""
    return [status_of(store, run) for run in runs.list_runs(store, unfinished=True)]


class RunMonitor:
    """Follows one run through the store, reading only the events and readings that are new."""

    def __init__(self, store: Store, run_id: str) -> None:
        self.store, self.run_id = store, run_id
        self._traces, self._event = Traces(run_id), 0

    def snapshot(self) -> RunSnapshot:
        """Return the run's current state, with the last `MAX_EVENTS` or fewer events since the last call."""
        store = self.store
        status = status_of(store, runs.get_run(store, self.run_id))
        self._traces.take_in(store)
        prompt = steering.open_prompt(store, self.run_id) if status.owned else None
        with store.read() as connection:
            last = connection.scalar(select(func.max(events.c.number)).where(events.c.run_id == self.run_id))
        new = history.events_of(store, self.run_id, max(self._event, (last or 0) - MAX_EVENTS))
        self._event = new[-1].number if new else self._event
        return RunSnapshot(status, prompt, new, self._traces.points, self._traces.seq)


def last_lines(path: Path, count: int) -> list[str]:
    """Return up to `count` lines from the end of a log of any size, or none if it cannot be read."""
    try:
        with path.open("rb") as file:
            start = file.seek(max(0, path.stat().st_size - 200 * count))
            lines = file.read(200 * count).decode("utf-8", "replace").splitlines()
    except OSError:
        return []
    return lines[1 if start else 0 :][-count:]
