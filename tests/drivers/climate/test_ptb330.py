import pytest

from drivers.climate.ptb330 import Ptb330
from drivers.errors import InstrumentError, NotReady
from sim.clock import VirtualClock
from tests.drivers.mass.bench import loaded_world
from tests.transcript import scripted

ABOUT = b"PTB330 / 1.14\r\nSerial number  : H1230007\r\n" + b"".join(
    b"Module %d       : EMPTY\r\n" % number for number in (1, 2, 3, 4)
)
START = [
    *[(b"S\r", b""), (b"?\r", ABOUT)] * 2,
    (b"ECHO OFF\r", b""),
    (b"UNIT M\r", b""),
    (b"UNIT P hPa\r", b"P    : hPa\r\nP3h  : hPa\r\nP1   : hPa\r\n"),
    (b'FORM 4.3 P " " U5 " " SN " " #r #n\r', b"Output format  : 4.3 P\r\n"),
]
SOUND = (b"ERRS\r", b"PASS\r\nNo errors\r\n")


def test_pressure_alone():
    with scripted(Ptb330, [*START, SOUND, (b"SEND\r", b"1025.410 hPa   H1230007 \r\n")]) as barometer:
        assert barometer.read_pressure().value == 1025.41


def test_asterisks_are_no_pressure():
    exchanges = [*START, SOUND, (b"SEND\r", b"****.*** hPa   H1230007 \r\n")]
    with scripted(Ptb330, exchanges) as barometer, pytest.raises(NotReady):
        barometer.read_pressure()


def test_its_own_fault_stops_it():
    exchanges = [*START, (b"ERRS\r", b"FAIL\r\nError: Pressure out of valid range\r\n")]
    with scripted(Ptb330, exchanges) as barometer, pytest.raises(InstrumentError, match="out of valid range"):
        barometer.read_pressure()


def test_a_stored_simulated_run_still_gets_its_climate_also_after_a_power_cut(connect):
    world = loaded_world()
    barometer, port = connect("vaisala-ptb330", world.device("vaisala-ptb330", "climate"), world.pan.clock)
    pressure = barometer.read_pressure().value
    assert barometer.read_climate().pressure.value == pressure
    port.faults.scripted.append("power cycle")
    assert barometer.read_climate().temperature.value == pytest.approx(
        world.room.air().temperature_c, abs=0.3
    )


def test_a_real_one_gives_no_climate():
    with (
        scripted(Ptb330, [*START, SOUND]) as barometer,
        pytest.raises(InstrumentError, match="barometer only"),
    ):
        barometer.read_climate()


def test_in_poll_mode_its_line_is_opened_also_after_a_power_cut(connect):
    world = loaded_world()
    device = world.device("vaisala-ptb330", "barometer")
    device.poll_address = 7
    device.power_cycle()
    barometer, port = connect("vaisala-ptb330", device, VirtualClock(grace_s=0.3))
    port.faults.scripted.append("power cycle")
    assert barometer.read_pressure().value == pytest.approx(world.room.air().pressure_pa / 100, abs=0.5)
    assert [request for request, _ in port.transcript].count(b"OPEN 7") >= 2
