"""Described instruments in whole runs."""

import threading

import pytest

from app.core.errors import InputError
from app.engine.listener import Listener
from app.services.acquisition import acquire
from app.services.bench_editing import save_instrument
from app.store.history import events_of, readings_of
from sim.described.device import TableDevice
from tests.support import example, metrobench, simulate

PROBE = r"""name = "room-probe"
role = "sensor"
terminator = "CRLF"
[identify]
ask = "*IDN?"
reply = 'MAKER,(?P<model>[^,]+),(?P<serial>[^,]+),.*'
[[read]]
ask = "READ?"
reply = '(?P<temperature>\S+) C (?P<humidity>\S+) %'
units = { temperature = "degC", humidity = "%" }
"""
SHORT = example("abba", parameters={"cycles": 2, "trials": 20_000})


def describe(lab, text=PROBE, name="room-probe"):
    path = lab.folder / "drivers" / f"{name}.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def is_right(outcome):
    (result,) = outcome.results
    return abs(result.value - result.truth) < 4 * result.u


@pytest.mark.parametrize("driver", ["radwag", "a-and-d", "kern", "kern-print", "ohaus"])
def test_each_ready_balance_weighs(lab, driver):
    save_instrument(lab, "comparator", {"driver": driver})
    run, outcome = simulate(lab, SHORT)
    assert run.status == "done" and is_right(outcome)
    assert run.bench["instruments"]["comparator"]["description"]["name"] == driver


@pytest.mark.parametrize("driver", ["radwag", "a-and-d"])
def test_a_described_balance_weighs_through_faults_with_no_wrong_value(lab, driver, monkeypatch):
    from sim.described.signals import Weighing

    shown, stored, weigh = [], [], Weighing.__call__
    monkeypatch.setattr(Weighing, "__call__", lambda *given: shown.append(weigh(*given)) or shown[-1])

    class Witness(Listener):
        def reading(self, run, seq):
            stored.append(shown[-1])

    save_instrument(lab, "comparator", {"driver": driver})
    procedure = example("abba", parameters={"cycles": 20, "trials": 20_000})
    run, outcome = simulate(lab, procedure, seed=1, faults=0.02, listener=Witness())
    assert run.status == "done" and is_right(outcome)
    assert any(each.kind == "fault" and "comparator" in each.message for each in events_of(lab.store, run.id))
    for reading, true in zip(readings_of(lab.store, run.id), stored, strict=True):
        if reading.role == "comparator":
            assert true.stable and reading.value == round(true.value, true.places)


def test_the_climate_comes_from_two_instruments_and_the_run_keeps_its_description(lab):
    path, stop = describe(lab), threading.Event()
    save_instrument(lab, "climate", {"driver": "room-probe"})

    class Stopper(Listener):
        def reading(self, run, seq):
            stop.set()

    run, _ = simulate(lab, SHORT, listener=Stopper(), interrupt=stop)
    path.unlink()
    (run,) = acquire(lab, [run])
    assert run.status == "done" and run.identities["barometer"]["model"] == "PTB330"
    climate = {each.quantity: each for each in readings_of(lab.store, run.id) if each.role == "climate"}
    assert climate["temperature"].raw.endswith(" %") and "hPa" in climate["pressure"].raw
    assert metrobench("show", run.number, "--lab", lab.folder).status == 0


def test_a_barometer_is_refused_as_the_climate_sensor(lab):
    save_instrument(lab, "climate", {"driver": "vaisala-ptb330"})
    with pytest.raises(InputError, match="barometer only"):
        simulate(lab, SHORT)


def test_check_reads_it_and_a_broken_description_stops_nothing_else(lab, server):
    describe(lab), describe(lab, PROBE.replace("room-probe", "other"), "other")
    replies = {"*IDN?": "MAKER,T1,42,1.0", "READ?": "20.5 C 45.0 %"}
    save_instrument(
        lab, "room", {"driver": "room-probe", "address": server.serve(TableDevice(replies)).address}
    )
    save_instrument(lab, "spare", {"driver": "other"})
    broken = describe(lab, PROBE.replace("room-probe", "other").replace("units", "unit"), "other")

    ran = metrobench("check", "room", "--wire", "--lab", lab.folder)
    assert (
        ran.status == 0 and "T1, serial 42" in ran.out and "20.5 °C, 45 %" in ran.out and "READ?" in ran.out
    )
    ran = metrobench("check", "--lab", lab.folder)
    assert ran.status == 2 and "20.5 °C" in ran.out and f"{broken}: read[1].unit: unknown key" in ran.err
    assert simulate(lab, SHORT)[0].status == "done"
    with pytest.raises(InputError, match="did you mean units"):
        simulate(lab, SHORT | {"roles": {"climate": "spare"}})


def test_a_description_cannot_take_a_written_driver_s_name(lab):
    describe(lab, PROBE.replace("room-probe", "mettler-sics"), "mettler-sics")
    with pytest.raises(InputError, match="another name"):
        simulate(lab, SHORT)
