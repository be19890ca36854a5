"""A long history: filters, limits, locks, and which run a bare `resume` takes."""

import contextlib

import pytest

from app.engine.executor import RunExecutor
from app.engine.reservations import Busy
from app.store import runs
from app.store.lab import Lab
from tests.app.engine.bench import Trial, small
from tests.support import metrobench, simulate


def numbers(lab, *flags):
    return [each["number"] for each in metrobench("runs", "--lab", lab.folder, "--json", *flags).json["runs"]]


@pytest.fixture
def history(lab):
    for number in range(1, 41):
        procedure = {"customer": "Überprüfung 100%" if number == 7 else "", "items": {f"w{number}xä": {}}}
        run = runs.create_run(lab.store, "mass" if number % 2 else "analyse afm", f"Job {number}", procedure)
        started = f"2026-{1 + number // 20:02}-15T12:00:00+00:00"
        runs.update_run(lab.store, run.id, status="failed" if number == 3 else "done", started=started)
    return lab


def test_the_list_is_short_but_json_has_every_run(history):
    text = metrobench("runs", "--lab", history.folder).out
    assert "Job 40" in text and "Job 11" in text and "Job 10" not in text and "newest 30" in text
    assert "Job 10" in metrobench("runs", "--all", "--lab", history.folder).out
    assert numbers(history) == list(range(1, 41))


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        (["--limit", 2], [39, 40]),
        (["--method", "afm", "--limit", 2], [38, 40]),
        (["--status", "unfinished"], [3]),
        (["--since", "2026-03-15"], [40]),
        (["--until", "2026-01-15", "--limit", 1], [19]),
        (["--search", "überprüfung"], [7]),
        (["--search", "%"], [7]),
        (["--search", "job W12X"], [12]),
        (["--search", "w13xä"], [13]),
    ],
)
def test_filters(history, flags, found):
    assert numbers(history, *flags) == found


def test_no_lock_file_outlives_its_run(lab):
    old = Trial(lab).execute().run
    (lab.folder / "locks").mkdir(exist_ok=True)
    (lab.folder / "locks" / f"{old.id}.lock").touch()  # as 0.1.0 left them
    simulate(lab, small())
    assert list((lab.folder / "locks").iterdir()) == []


def test_a_bare_resume_passes_over_a_refused_run(lab, monkeypatch):
    def busy(*_):
        raise Busy("the comparator is in use by run 9")

    Trial(lab, at={15: lambda trial: trial.interrupt.set()}).execute()
    with monkeypatch.context() as patch:
        patch.setattr(RunExecutor, "_reserved", busy)
        assert simulate(lab, small())[0].status == "failed"
    assert metrobench("resume", "--lab", lab.folder, "--json").json["number"] == 1
    ran = metrobench("resume", "--lab", lab.folder)
    assert ran.status == 2 and "metrobench resume 2" in ran.err
    assert metrobench("resume", 2, "--lab", lab.folder).status == 0


def test_only_the_store_that_asks_flushes_seldom(lab):
    def synchronous(store):
        with store.read() as connection:
            return connection.exec_driver_sql("PRAGMA synchronous").scalar()

    with contextlib.closing(Lab(lab.folder)) as other:
        other.store.flush_seldom()
        assert (synchronous(other.store), synchronous(lab.store)) == (1, 2)  # NORMAL and FULL
