import threading

import numpy as np
import pytest

from analysis.log.allan import allan_deviations, unbroken
from app.engine.listener import Listener
from app.engine.notices import Notifier
from app.services.acquisition import acquire
from app.store import history, steering
from app.store.runs import list_runs
from app.store.verify import verify_run
from drivers.climate.ptb330 import Ptb330
from drivers.climate.ptu300 import Ptu300
from drivers.errors import InstrumentError, NotReady
from sim.climate.ptb330 import Ptb330Barometer
from tests.app.engine.kills import kill_and_resume
from tests.support import metrobench, outcome_of, simulate


def log(**parameters):
    return {"method": "log", "parameters": {"instruments": ["room"], "every_s": 60, **parameters}}


def temperatures(lab, run):
    every = history.readings_of(lab.store, run.id)
    return [each for each in every if each.quantity == "temperature" and each.status == history.DONE]


def test_samples_are_evenly_spaced_and_summarised(lab):
    run, outcome = simulate(lab, log(duration_s=1200))
    taken = temperatures(lab, run)
    assert np.diff([each.time.timestamp() for each in taken]) == pytest.approx([60] * 20, abs=0.01)
    values, row = [each.value for each in taken], outcome.tables["statistics"][0]
    assert (row["mean"], row["s"]) == pytest.approx((np.mean(values), np.std(values, ddof=1)))
    assert outcome.tables["allan"][0]["deviation"] == pytest.approx(
        np.sqrt(np.mean(np.diff(values) ** 2) / 2)
    )
    assert outcome.passed and not outcome.warnings


def test_no_allan_average_reaches_across_a_gap():
    stretches = unbroken([0, 1, 2, 3, 50, 51, 52, 53], [1, 1, 1, 1, 9, 9, 9, 9], 1)
    assert allan_deviations(stretches, 1) == [(1, 0, 6)]


def test_a_limit_sends_one_notice_and_is_a_finding(lab, monkeypatch):
    sent = []
    monkeypatch.setattr(Notifier, "send", lambda self, title, body: sent.append(body))
    limits = [{"instrument": "room", "quantity": "temperature", "high": 5}]
    _, outcome = simulate(lab, log(duration_s=1800, limits=limits))
    assert sum("should be at most 5 °C" in each for each in sent) == 1
    assert outcome.valid and not outcome.passed


def test_a_limit_on_a_misspelt_quantity_stops_the_run_at_once(lab):
    run, _ = simulate(lab, log(limits=[{"instrument": "room", "quantity": "temprature", "high": 5}]))
    assert run.status == "failed" and "did you mean temperature?" in run.message


@pytest.mark.parametrize("error", [NotReady, InstrumentError])
def test_one_silent_instrument_does_not_stop_the_others(lab, monkeypatch, error):
    def fail(self):
        raise error("unplugged")

    monkeypatch.setattr(Ptb330, "live", fail)
    with lab.bench_path.open("a") as bench:
        bench.write('\n[instruments.baro]\ndriver = "vaisala-ptb330"\n')
    run, outcome = simulate(lab, log(instruments=["baro", "room"], duration_s=600))
    assert len(temperatures(lab, run)) == 11
    assert [each.name for each in outcome.checks if not each.passed] == ["baro was logged"]
    assert [each.kind for each in history.events_of(lab.store, run.id)].count("alert") == 1


def test_a_dead_instrument_costs_the_others_no_sample_and_is_taken_up_again(lab, monkeypatch):
    reply = Ptb330Barometer.reply
    monkeypatch.setattr(
        Ptb330,
        "live",
        lambda self, live=Ptb330.live: (times.append(self.link.clock.monotonic()), live(self))[1],
    )
    times = []
    monkeypatch.setattr(
        Ptb330Barometer, "reply", lambda self, command: None if len(times) == 2 else reply(self, command)
    )
    with lab.bench_path.open("a") as bench:
        bench.write('\n[instruments.baro]\ndriver = "vaisala-ptb330"\n')
    run, outcome = simulate(lab, log(instruments=["baro", "room"], duration_s=600))
    assert len(temperatures(lab, run)) == 11
    assert outcome.tables["statistics"][0]["n"] == 10


def test_the_run_stops_when_every_instrument_has_failed(lab, monkeypatch):
    def fail(self):
        raise InstrumentError("unplugged")

    monkeypatch.setattr(Ptu300, "live", fail)
    run, _ = simulate(lab, log(instruments=["one", "two"], duration_s=600))
    assert run.status == "failed" and "unplugged" in run.message


def test_a_slow_instrument_misses_samples_and_says_so(lab, monkeypatch):
    live = Ptu300.live
    monkeypatch.setattr(Ptu300, "live", lambda self: (self.link.clock.sleep(90), live(self))[1])
    run, outcome = simulate(lab, log(duration_s=600))
    assert [each.tags["slot"] for each in temperatures(lab, run)] == [0, 2, 4, 6, 8, 10]
    assert "have 6 of 11 samples" in outcome.warnings[0]


def test_a_log_without_an_end_is_stopped_resumed_and_finished(lab):
    interrupt = threading.Event()

    class Steer(Listener):
        def reading(self, run, seq):
            if seq == 15:
                interrupt.set()
            if seq == 30:
                steering.request(lab.store, run, steering.FINISH, "")

    run, _ = simulate(lab, log(), listener=Steer(), interrupt=interrupt)
    assert run.status == "stopped"
    (run,) = acquire(lab, [run], Steer())
    slots = [each.tags["slot"] for each in temperatures(lab, run)]
    assert run.status == "done" and slots == list(range(len(slots))) and len(slots) >= 8
    assert outcome_of(lab, run).tables["statistics"][0]["n"] == len(slots)


def test_a_log_without_an_end_has_results_once_it_is_stopped(lab):
    interrupt = threading.Event()

    class Stop(Listener):
        def reading(self, run, seq):
            if seq == 15:
                interrupt.set()

    simulate(lab, log(), listener=Stop(), interrupt=interrupt)
    ran = metrobench("show", 1, "--json", "--lab", lab.folder)
    assert ran.json["tables"]["statistics"][0]["n"] >= 4, ran.err


def test_a_log_survives_kills(lab):
    tally = kill_and_resume(lab, "log", kills=2)
    assert (tally.kills, tally.lost, tally.duplicated) == (2, 0, 0)
    for run in list_runs(lab.store):
        assert [each.tags["slot"] for each in temperatures(lab, run)] == list(range(145))
        assert run.status == "done" and not verify_run(lab.store, run)
