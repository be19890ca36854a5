"""What one run of a queue hands on to the next: the set-up, and requests that came late."""

import threading

import pytest

from app.core.errors import InputError
from app.engine.listener import Listener
from app.engine.rig import Busy, Rig
from app.engine.simulation import Simulation
from app.services.acquisition import acquire, enqueue
from app.services.jobs import make_job
from app.store import steering
from tests.app.engine.bench import small
from tests.support import outcome_of


def one_loading(plus="500"):
    """Of two weights that look alike, so that no check can tell which was weighed."""
    procedure = small(parameters={"comparisons": [{"plus": plus, "minus": "1mg"}], "cycles": 2})
    procedure["items"] = {
        "1mg": procedure["items"]["1mg"],
        plus: procedure["items"][plus] | {"nominal": "1 mg"},
    }
    return procedure


class Queue(Listener):
    def __init__(self, lab, *procedures):
        self.lab, self.asked, self.events, self.interrupt = lab, [], [], threading.Event()
        jobs = [make_job(each, "procedure") for each in procedures]
        self.queued = enqueue(lab, jobs, Simulation(confirm=True))
        self.when_analysing = lambda run: None

    def go(self, ready=False):
        return [run.status for run in acquire(self.lab, self.queued, self, self.interrupt, ready=ready)]

    def prompt(self, run, number, prompt):
        self.asked.append(run.number)
        steering.answer_prompt(self.lab.store, run.id, number)

    def progress(self, run, live):
        if (run.number, live.state) == (1, steering.ANALYSING):
            self.when_analysing(run)

    def event(self, run, kind, message):
        self.events.append((run.number, kind))
        if kind == "paused":
            steering.request(self.lab.store, run, steering.CONTINUE)


@pytest.mark.parametrize(("ready", "asked"), [(True, [3]), (False, [1, 3])])
def test_another_loading_of_the_same_turntable_is_always_asked_for(lab, ready, asked):
    queue = Queue(lab, one_loading(), one_loading(), one_loading("500a"))
    assert queue.go(ready) == ["done"] * 3 and queue.asked == asked


def test_a_run_that_failed_before_it_asked_confirms_nothing(lab, monkeypatch):
    def busy(rig):
        monkeypatch.undo()
        raise Busy("in use by another run")

    monkeypatch.setattr(Rig, "connect", busy)
    queue = Queue(lab, one_loading(), one_loading())
    assert queue.go() == ["failed", "done"] and queue.asked == [2]


@pytest.mark.parametrize("how", ["stop", "Ctrl-C"])
def test_a_stop_during_the_analysis_keeps_the_result_and_ends_the_queue(lab, how):
    queue = Queue(lab, one_loading(), one_loading())
    queue.when_analysing = lambda run: (
        steering.request(lab.store, run, steering.STOP) if how == "stop" else queue.interrupt.set()
    )
    assert queue.go() == ["done", "queued"] and outcome_of(lab, queue.queued[0]).results


def test_a_pause_during_the_analysis_holds_the_next_run(lab):
    queue = Queue(lab, one_loading(), one_loading())
    queue.when_analysing = lambda run: steering.request(lab.store, run, steering.PAUSE)
    assert queue.go() == ["done", "done"] and (2, "paused") in queue.events


@pytest.mark.parametrize(("then", "words"), [(steering.CONTINUE, "too late"), (steering.PAUSE, "replaced")])
def test_a_redo_is_never_dropped_in_silence(lab, monkeypatch, then, words):
    queue = Queue(lab, one_loading())
    (run,) = queue.queued

    def refused(run):
        with pytest.raises(InputError, match="exclude"):
            steering.request(lab.store, run, steering.REDO, "again")

    def make_safe(rig):
        steering.request(lab.store, run, steering.REDO, "door opened")
        steering.request(lab.store, run, then)
        return {}

    monkeypatch.setattr(Rig, "make_safe", make_safe)
    queue.when_analysing = refused
    assert queue.go() == ["done"]
    assert any(words in each and "door opened" in each for each in outcome_of(lab, run).warnings)
