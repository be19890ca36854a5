import sqlite3
from types import SimpleNamespace

import pytest

from app.engine import host
from drivers.errors import InstrumentError, NotReady
from drivers.mass.mt_sics import MtSics
from drivers.readings import Measurement
from tests.app.engine.bench import Trial, Witness, small
from tests.support import outcome_of


def test_a_faulty_night_finishes_with_only_values_that_were_sent_for_their_query(lab):
    trial = Witness(lab, small(parameters={"cycles": 8}), seed=1, faults=0.02).execute()
    assert trial.run.status == "done" and len(trial.events("fault")) >= 5
    assert trial.checked >= 160 and not trial.wrong
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome_of(lab, trial.run).results)


def test_a_power_cut_that_loses_the_zero_invalidates_the_cycle(lab):
    trial = Trial(
        lab, at={5: lambda trial: trial.port("comparator").faults.scripted.append("power cycle")}
    ).execute()
    (abandoned,) = trial.attempts("abandoned")
    assert "link to the comparator failed" in abandoned.reason
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome_of(lab, trial.run).results)


def test_a_dead_instrument_leaves_the_others_safe_and_the_run_resumable(lab):
    trial = Trial(
        lab, at={7: lambda trial: trial.port("climate").faults.scripted.extend(["unplug"] * 99)}
    ).execute()
    assert trial.run.status == "failed" and "gave up after 10 tries" in trial.run.message
    assert trial.world.turntable.level == "top"
    assert trial.execute().run.status == "done"


def test_one_failing_safe_state_does_not_skip_the_next(lab, monkeypatch):
    def fail(self):
        raise RuntimeError("stuck")

    trial = Trial(lab, at={5: lambda _: monkeypatch.setattr(MtSics, "safe_state", fail)}).execute()
    assert trial.world.turntable.level == "top"
    assert any(
        "comparator could not be put in its safe state" in each
        for each in outcome_of(lab, trial.run).warnings
    )


def test_a_run_does_not_start_from_a_state_that_cannot_be_made_safe(lab, monkeypatch):
    def fail(self):
        raise InstrumentError("stuck")

    monkeypatch.setattr(MtSics, "safe_state", fail)
    trial = Trial(lab).execute()
    assert (trial.run.status, trial.run.message, trial.readings()) == ("failed", "stuck", [])


def test_a_fault_in_our_own_code_still_makes_the_bench_safe(lab):
    def load_then_fail(session):
        session.instrument("handler", object).load(1)
        raise KeyError("oops")

    trial = Trial(lab, actions=[load_then_fail])
    with pytest.raises(KeyError):
        trial.execute()
    assert trial.world.turntable.level == "top" and "oops" in trial.events("failed")[0]


@pytest.mark.parametrize(("error", "attempts"), [(NotReady, 15), (InstrumentError, 1)])
def test_a_step_that_keeps_failing_is_given_up(lab, error, attempts):
    def fail(session):
        raise error("it did not settle")

    trial = Trial(lab, actions=[fail]).execute()
    assert trial.run.status == "failed" and len(trial.attempts("abandoned")) == attempts


def test_a_value_that_is_not_a_number_is_never_stored(lab):
    values = iter([float("nan"), -0.0])
    trial = Trial(lab, actions=[lambda session: session.record("x", Measurement("x", next(values), "", ""))])
    trial.at[1] = lambda trial: trial.interrupt.set()
    assert [each.value for each in trial.execute().readings()] == [0.0]


def test_a_nearly_full_disk_stops_the_run_between_steps(lab, monkeypatch):
    def fill(trial):
        monkeypatch.setattr(host.shutil, "disk_usage", lambda folder: SimpleNamespace(free=1e6))

    trial = Trial(lab, at={15: fill}).execute()
    assert trial.run.status == "failed" and "the disk is full" in trial.run.message
    assert len(trial.readings()) == 20
    monkeypatch.undo()
    assert trial.execute().run.status == "done"


def test_a_commit_that_fails_stops_the_run_and_is_not_acknowledged(lab):
    def cap_the_file(trial):
        cursor = trial.executor.control.journal._cursor
        cursor.execute(f"PRAGMA max_page_count = {cursor.execute('PRAGMA page_count').fetchone()[0]}")

    acknowledged = []
    trial = Trial(lab, small(parameters={"cycles": 20}), at={4: cap_the_file})
    hooks = trial.reading
    trial.reading = lambda run, seq: (acknowledged.append(seq), hooks(run, seq))
    trial.execute()
    assert trial.run.status == "failed" and "disk is full; free some space" in trial.run.message
    assert trial.world.turntable.level == "top"
    assert acknowledged == [each.seq for each in trial.readings()]


def test_a_reading_is_in_the_store_before_anyone_hears_of_it(lab):
    seen = []

    def look(trial):
        with sqlite3.connect(lab.store_path) as outside:
            seen.append(outside.execute("SELECT max(seq) FROM readings").fetchone()[0])

    Trial(lab, at={1: look, 17: look}).execute()
    assert seen == [1, 17]
