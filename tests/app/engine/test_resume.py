from datetime import UTC

import pytest

from app.services.acquisition import acquire
from app.store.runs import get_run, update_run
from app.store.verify import verify_run
from tests.app.engine.bench import READINGS_PER_CYCLE, Trial, write_small
from tests.app.engine.kills import kill_and_resume
from tests.support import metrobench, outcome_of


class Crash(BaseException):
    """Passes every handler, as a kill would."""


def crash(trial):
    raise Crash


def stop(trial):
    trial.interrupt.set()


def test_a_crash_after_every_single_reading_still_ends_in_a_sound_result(lab):
    """Each resume gets one reading further into its step, so every place in a step is tried."""
    trial, seq = Trial(lab), 0
    for extra in range(1, READINGS_PER_CYCLE + 1):
        seq += extra
        trial.at[seq] = crash
        with pytest.raises(Crash):
            trial.execute()
    trial.execute()
    readings = trial.readings()
    assert [each.seq for each in readings] == list(range(1, seq + 6 * READINGS_PER_CYCLE + 1))
    assert len(trial.attempts("abandoned")) == READINGS_PER_CYCLE
    assert len({each.step for each in trial.attempts("done")}) == len(trial.attempts("done")) == 6
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome_of(lab, trial.run).results)
    assert not verify_run(lab.store, trial.run)


@pytest.mark.parametrize("step", range(6))
def test_a_stop_in_any_step_repeats_that_step_alone_and_meets_the_same_weights(lab, step):
    whole = Trial(lab, seed=5).execute()
    trial = Trial(lab, seed=5, at={step * READINGS_PER_CYCLE + 5: stop}).execute()
    assert trial.run.status == "stopped" and trial.world.turntable.level == "top"
    trial.execute()
    assert trial.run.status == "done" and trial.run.truth == whole.run.truth
    assert len(trial.readings()) == len(whole.readings()) + 5
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome_of(lab, trial.run).results)


def test_time_is_utc_and_never_goes_back_and_the_gap_is_in_the_report(lab, tmp_path):
    trial = Trial(lab, at={25: stop}).execute().execute()
    times = [each.time for each in trial.readings()]
    assert times == sorted(times) and all(each.tzinfo == UTC for each in times)
    metrobench("report", trial.run.number, "--lab", lab.folder, "--out", tmp_path / "r.html")
    assert "and resumed: a gap of" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_different_instrument_is_refused_and_not_commanded(lab):
    trial = Trial(lab, at={5: stop}).execute()
    identities = {role: dict(each) for role, each in trial.run.identities.items()}
    identities["comparator"]["serial"] = "B207696838"
    update_run(lab.store, trial.run.id, identities=identities)
    trial.execute()
    assert trial.run.status == "failed" and "serial B207696838, but found" in trial.run.message
    assert {request for request, _ in trial.port("comparator").transcript} <= {b"@", b"I2", b"I3"}


def test_a_run_resumes_as_it_was_made_whatever_becomes_of_its_file(lab):
    path = write_small(lab)
    assert metrobench("run", path, "--sim", "--faults", 1, "--lab", lab.folder).status == 3
    path.unlink()
    run = get_run(lab.store, 1)
    update_run(lab.store, run.id, simulation={**run.simulation, "faults": 0.0})
    (run,) = acquire(lab, [run])
    assert run.status == "done" and len(outcome_of(lab, run).results) == 2


def test_hard_kills_lose_and_duplicate_nothing(lab):
    tally = kill_and_resume(lab, write_small(lab, parameters={"cycles": 8}), kills=4, seed=1)
    assert tally.kills == 4 and tally.acknowledged > 0
    assert (tally.lost, tally.duplicated, tally.unsound) == (0, 0, 0)


def test_with_nothing_unfinished_resume_says_so(lab):
    ran = metrobench("resume", "--lab", lab.folder)
    assert ran.status == 2 and "no run to resume" in ran.err
