import pytest

from drivers.climate.ptu300 import Ptu300
from drivers.errors import InstrumentError, LinkLost, NotReady
from sim.climate.ptu300 import Ptu300Transmitter
from sim.room import Room
from sim.world import Surroundings
from tests.transcript import scripted

SETTINGS = (
    b"PTU300 / 5.16\r\nSerial number  : K1510011\r\nModule 1       : BARO-1\r\nModule 2       : none\r\n"
)
IDENTIFY = [(b"S\r", b""), (b"?\r", SETTINGS)]
CONFIGURE = [
    (b"ECHO OFF\r", b""),
    (b"UNIT M\r", b"Output units   : metric\r\n"),
    (b"UNIT P hPa\r", b"P : hPa\r\n"),
    (b'FORM 4.3 P " " U5 " " 3.3 T " " U5 " " 3.3 RH " " SN " " #r #n\r', b"OK\r\n"),
]
CONNECT = [*IDENTIFY, *IDENTIFY, *CONFIGURE, (b"ERRS\r", b"No errors\r\n")]
LINE = b"1025.410 hPa    19.19 'C     57.83 K1510011 "


@pytest.mark.parametrize("reply", [LINE + b"\r\n", LINE + b"\r", b"SEND\r\n" + LINE + b"\r\n>"])
def test_reads_with_or_without_echo_prompt_and_line_feed(reply):
    with scripted(Ptu300, [*CONNECT, (b"SEND\r", reply)]) as sensor:
        assert [each.value for each in sensor.read_climate()] == [19.19, 1025.41, 57.83]


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        (b"'C", b"'F", LinkLost),
        (b"hPa", b"mmHg", LinkLost),
        (b"K1510011", b"K9999999", LinkLost),
        (b"1025.410 hPa ", b"", LinkLost),
        (b"1025.410", b"25.410", NotReady),
        (b"57.83", b"**.**", NotReady),
    ],
)
def test_a_changed_unit_layout_or_instrument_is_no_reading(old, new, error):
    with (
        scripted(Ptu300, [*CONNECT, (b"SEND\r", LINE.replace(old, new) + b"\r\n")]) as sensor,
        pytest.raises(error),
    ):
        sensor.read_climate()


def test_a_sensor_fault_is_reported():
    script = [*CONNECT[:-1], (b"ERRS\r", b"Error: E3 Temperature sensor open circuit.\r\n")]
    with scripted(Ptu300, script) as sensor, pytest.raises(InstrumentError, match="open circuit"):
        sensor.read_climate()


def test_units_changed_by_another_program_are_set_back(connect):
    room = Room(Surroundings())
    device = Ptu300Transmitter(room, Surroundings())
    sensor, _ = connect("vaisala-ptu300", device)
    device.metric, device.pressure_unit = False, "mmHg"
    climate = sensor.read_climate()
    assert climate.temperature.value == pytest.approx(room.air().temperature_c, abs=0.3)
    assert climate.pressure.value == pytest.approx(room.air().pressure_pa / 100, abs=0.5)
