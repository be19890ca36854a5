"""Commits against bare sqlite3, a simulated night, and a store of a million readings."""

import contextlib
import itertools
import resource
import sqlite3
import sys
import time
from datetime import datetime
from functools import partial
from pathlib import Path

from app.store.history import reading_count
from drivers.readings import Measurement
from tests.app.engine.bench import Trial
from tests.benchmarks import Figure, best_times, import_libraries, python, scratch_lab
from tests.support import example, simulate

READING = Measurement("indication", 0.0010001, "g", "S S  0.0010001 g")
TAGS = {"row": "1", "side": "A", "load": "1mg", "loading": 1}
BATCH = 1000


def measure():
    with scratch_lab() as lab:
        yield from _commit_rate(lab)
        yield from _night(lab)
    with scratch_lab() as lab:
        yield from _million(lab)


def _in_a_step(lab, action):
    """Through the engine, as a method's step records; the run is then stopped short of any analysis."""
    trial = Trial(lab, actions=[lambda session: (action(session), trial.interrupt.set())] * 2)
    return trial.execute()


def _commit_rate(lab):
    with contextlib.closing(sqlite3.connect(lab.folder / "bare.db", isolation_level=None)) as bare:
        bare.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE readings (seq INTEGER PRIMARY KEY, time REAL, role TEXT, value REAL, raw TEXT)"
        )
        numbers, times = itertools.count(), []

        def theirs():
            for _ in range(BATCH):
                row = (next(numbers), time.time(), "comparator", READING.value, READING.raw)
                bare.execute("INSERT INTO readings VALUES (?, ?, ?, ?, ?)", row)

        def race(session):
            def ours():
                for _ in range(BATCH):
                    session.record("comparator", READING, **TAGS)

            times.extend(best_times(theirs, ours, rounds=15))

        _in_a_step(lab, race)
    yield Figure("committed readings per second", BATCH / times[1])
    yield Figure("the same, over bare sqlite3 at WAL/FULL", times[0] / times[1], low=0.7)


def _night(lab):
    start = time.perf_counter()
    run, _ = simulate(lab, example("microgram", parameters={"cycles": 20}))
    seconds = time.perf_counter() - start
    hours = (datetime.fromisoformat(run.ended) - datetime.fromisoformat(run.started)).total_seconds() / 3600
    (libraries,) = best_times(import_libraries, rounds=3)
    yield Figure(
        f"a simulated night of {hours:.1f} h, over importing the libraries", seconds / libraries, high=60
    )


def _million(lab):
    peaks = []

    def fill(session):
        # Memory is what is measured here, and a million flushes to disk would take many minutes.
        session.clock.journal._cursor.execute("PRAGMA synchronous = OFF")
        for count in range(1, 1_000_001):
            session.record("comparator", READING, **TAGS)
            if count in (100_000, 1_000_000):
                peaks.append(_resident_memory())

    run = _in_a_step(lab, fill).run
    yield Figure(
        f"memory at {reading_count(lab.store, run.id)} readings over that at 100000",
        peaks[1] / peaks[0],
        high=1.05,
    )
    with scratch_lab() as empty:
        listings = (partial(python, "-m", "app", "runs", "--lab", each.folder) for each in (lab, empty))
        full, bare = best_times(*listings, rounds=3)
    yield Figure("`metrobench runs` on that store, over that on an empty one", full / bare, high=1.5)


def _resident_memory():
    """Now on Linux; elsewhere the peak, which earlier benchmarks can have raised."""
    if sys.platform == "linux":
        return int(Path("/proc/self/statm").read_text().split()[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
