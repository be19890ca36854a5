"""Control from outside the acquiring thread or process."""

import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.engine.status import state_of
from app.store import steering
from app.store.runs import get_run, list_runs
from tests.app.engine.bench import Trial, write_small
from tests.support import example, metrobench, outcome_of, spawn, until


def state(lab, number=1):
    return state_of(lab.store, get_run(lab.store, number)) if list_runs(lab.store) else None


def asking(*arguments):
    def ask(trial):
        assert metrobench(*arguments, "--lab", trial.lab.folder).status == 0
        trial.executor.control.checkpoint(at_once=True)

    return ask


@pytest.mark.parametrize(("flags", "readings", "abandoned"), [((), 20, 0), (("--now",), 15, 1)])
def test_pause_and_continue(lab, flags, readings, abandoned):
    trial = Trial(lab, at={15: asking("pause", *flags)})
    with ThreadPoolExecutor() as pool:
        resumes = pool.submit(trial.execute)
        until(lambda: state(lab) == "paused")
        (shown,) = metrobench("status", "--json", "--lab", lab.folder).json["runs"]
        level = trial.world.turntable.level
        metrobench("continue", "--lab", lab.folder)
    assert (shown["status"], shown["readings"], shown["live"]["total"]) == ("paused", readings, 6)
    assert level == "top"
    assert resumes.result().run.status == "done" and len(trial.attempts("abandoned")) == abandoned


@pytest.mark.parametrize(("seq", "step"), [(13, "1/1"), (14, "1/2")])
def test_redo_takes_back_the_last_step_that_weighed_anything(lab, seq, step):
    trial = Trial(lab, at={seq: asking("redo", "--reason", "door opened")}).execute()
    assert [(each.step, each.reason) for each in trial.attempts("redone")] == [(step, "door opened")]
    assert len(trial.attempts("done")) == 6


def test_redo_at_a_prompt_takes_back_the_step_before(lab):
    trial, prompts = Trial(lab, confirm=True), []

    def answer(run, number, prompt):
        prompts.append(prompt.text)
        if len(prompts) == 2:
            steering.request(lab.store, run, steering.REDO, "touched it")
        else:
            steering.answer_prompt(lab.store, run.id, number)

    trial.prompt = answer
    trial.execute()
    assert [each.step for each in trial.attempts("redone")] == ["1/3"]
    assert prompts[0] == prompts[2] != prompts[1] == prompts[3]  # the first loading is asked for again
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome_of(lab, trial.run).results)


def test_a_second_key_press_does_not_answer_the_next_prompt(lab):
    trial, accepted = Trial(lab, confirm=True), []

    def answer(run, number, prompt):
        accepted.extend(
            steering.answer_prompt(lab.store, run.id, each) for each in (number - 1, number, number)
        )

    trial.prompt = answer
    trial.execute()
    assert accepted == [False, True, False] * 2


def test_finish_analyses_what_there_is_and_says_so(lab):
    trial = Trial(lab, at={55: asking("finish")}).execute()
    outcome = outcome_of(lab, trial.run)
    assert (
        len(outcome.results) == 2 and "Only 5 of 6 steps were done: finished on request." in outcome.warnings
    )


def test_readings_that_determine_nothing_are_a_failed_check_and_no_number(lab):
    outcome = outcome_of(lab, Trial(lab, at={25: asking("finish")}).execute().run)
    assert not outcome.results and not outcome.passed


def test_stop_cuts_a_long_wait_short_and_a_second_owner_is_refused(lab):
    path = write_small(lab, parameters={"balance": {"settle_s": 3600}})
    with spawn("run", path, path, "--sim", "--speed", 100, "--lab", lab.folder) as process:
        until(lambda: list_runs(lab.store) and "Settling" in get_run(lab.store, 1).live.get("activity", ""))
        assert "being acquired by another process" in metrobench("resume", 1, "--lab", lab.folder).err
        assert metrobench("stop", "--lab", lab.folder).status == 0
        assert process.wait(30) == 130
    assert [state(lab, 1), state(lab, 2)] == ["stopped", "queued"]
    resumed = metrobench("resume", "--speed", "max", "--json", "--lab", lab.folder)
    assert resumed.status == 0 and [run["status"] for run in resumed.json["runs"]] == ["done", "done"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_finishes_the_exchange_and_lifts_the_load(lab):
    with spawn("run", write_small(lab), "--sim", "--speed", 100, "--events", "--lab", lab.folder) as process:
        until(lambda: json.loads(process.stdout.readline())["seq"] == 4)
        process.send_signal(signal.SIGINT)
        error = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "metrobench resume 1" in error and "Traceback" not in error
    assert "in top position" in lab.wire_log_path(1).read_text().splitlines()[-1]
    assert state(lab) == "stopped"


def test_prompts_are_answered_from_the_keyboard_or_another_process(lab):
    with spawn(
        "run", write_small(lab), "--sim", "--confirm", "--lab", lab.folder, stdin=subprocess.PIPE
    ) as process:
        process.stdin.write("\n")
        process.stdin.close()
        until(
            lambda: (
                list_runs(lab.store)
                and (steering.open_prompt(lab.store, get_run(lab.store, 1).id) or [0])[0] == 2
            )
        )
        assert "Load the turntable" in metrobench("answer", "--lab", lab.folder).out
        assert process.wait(60) == 0


def test_a_reader_that_goes_away_does_not_stop_the_run(lab):
    with spawn("run", write_small(lab), "--sim", "--events", "--lab", lab.folder) as process:
        process.stdout.close()
        process.stderr.close()
    assert state(lab) == "done"


def test_a_prompt_left_unanswered_is_reported_once(lab, monkeypatch):
    monkeypatch.setattr("app.engine.control.UNANSWERED_S", 0.0)
    trial = Trial(lab, confirm=True)
    trial.event = lambda run, kind, _: kind == "unanswered" and metrobench("answer", "--lab", lab.folder)
    assert len(trial.execute().events("unanswered")) == 2  # one for each loading


@pytest.mark.parametrize(
    "procedure",
    [
        example("moisture", parameters={"levels": [40], "repeats": 2}),
        example("scattering", parameters={"samples": 1, "step_deg": 10, "fit": {"max_diameter_nm": 1500}}),
        example("epma", parameters={"regions": 2, "points": 2, "replicates": 2}),
    ],
    ids=lambda procedure: procedure["method"],
)
def test_every_method_goes_on_from_the_safe_state_of_a_pause(lab, procedure):
    trial = Trial(lab, procedure, at={40: asking("pause")})
    trial.event = lambda run, kind, _: kind == "paused" and metrobench("continue", "--lab", lab.folder)
    outcome = outcome_of(lab, trial.execute().run)
    assert trial.events("continued") and outcome.passed
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome.results)
