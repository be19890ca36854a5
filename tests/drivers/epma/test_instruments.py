import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.epma.keithley6485 import Keithley6485
from drivers.epma.ortec974 import Ortec974, presets
from drivers.errors import InstrumentError, LinkLost
from sim.epma.scene import Material, Scene, Setting
from sim.epma.world import EpmaWorld
from sim.faults import KINDS
from sim.world import Surroundings
from tests.transcript import scripted

OK = b"%000000069\r\n"
HELLO = [(b"COMPUTER\r\x11", OK), (b"SHOW_VERSION\r", b"%129001082\r\n")]
SETUP = [(each + b"\r", OK) for each in (b"STOP", b"DISABLE_ALARM", b"ENABLE_REMOTE", b"SET_MODE_SECONDS")]
OPENING = [*HELLO, *HELLO, *SETUP]


def gate(preset, *readouts):
    commands = (b"STOP", b"SET_COUNT_PRESET " + preset, b"CLEAR_COUNTERS", b"START")
    return [
        *((each + b"\r", OK) for each in commands),
        *((b"SHOW_COUNTS\r", each + b"\r\n" + OK) for each in readouts),
    ]


TEN, FIVE = b"00000100;00090653;00000007;00000000;", b"00000050;00045000;00000003;00000001;"


def test_the_status_record_may_come_before_the_data():
    hello = [HELLO[0], (b"SHOW_VERSION\r", OK + b"$F0974-001\r\n")]
    readouts = [(b"SHOW_COUNTS\r", OK + TEN + b"\r\n")] * 2
    with scripted(Ortec974, [*hello, *hello, *SETUP, *gate(b"1,2"), *readouts]) as counter:
        assert counter.count_pulses(10)[1].value == 90653


def test_fifteen_seconds_are_summed_from_two_presets_and_polled():
    exchanges = [
        *OPENING,
        *gate(b"1,2", b"00000099;00089000;00000007;00000000;", TEN, TEN),
        *gate(b"5,1", FIVE, FIVE),
    ]
    with scripted(Ortec974, exchanges) as counter:
        assert {number: each.value for number, each in counter.count_pulses(15).items()} == {
            1: 135653,
            2: 10,
            3: 1,
        }


def test_the_power_up_record_and_the_echo_do_not_shift_the_replies():
    first = (b"COMPUTER\r\x11", b"%001000070\r\nCOMPUTER\r\n" + OK)
    with scripted(Ortec974, [first, *OPENING[1:], *gate(b"1,2", TEN, TEN)]) as counter:
        assert counter.count_pulses(10)[1].value == 90653


@pytest.mark.parametrize(
    ("exchanges", "message"),
    [
        ([(b"STOP\r", b"%000000068\r\n")], "checksum"),
        ([(b"STOP\r", b"%001000070\r\n" + OK)], "switched off"),
        (gate(b"1,2", TEN, TEN.replace(b"653", b"658")), "readouts"),
        (gate(b"1,2", TEN.replace(b"00100", b"00101")), "101 ticks"),
        (gate(b"1,2", TEN[1:]), "no answer"),
    ],
)
def test_a_doubtful_count_is_never_returned(exchanges, message):
    with scripted(Ortec974, [*OPENING, *exchanges]) as counter, pytest.raises(LinkLost, match=message):
        counter.count_pulses(10)


def test_a_refusal_needs_a_person():
    exchanges = [*OPENING, (b"STOP\r", OK), (b"SET_COUNT_PRESET 1,2\r", b"%131128085\r\n")]
    with scripted(Ortec974, exchanges) as counter:
        with pytest.raises(InstrumentError, match="refused a command: %131128085"):
            counter.count_pulses(10)
        with pytest.raises(InstrumentError, match="steps of"):
            counter.count_pulses(0.25)


@given(st.integers(1, 36000))
def test_presets_sum_to_the_time(ticks):
    assert sum(digit * 10**power for digit, power in presets(ticks)) == ticks
    assert all(1 <= digit <= 9 for digit, _ in presets(ticks))


IDN = (b"*IDN?\r", b"KEITHLEY INSTRUMENTS INC.,MODEL 6485,1234567,B04\r")
ZEROING = (
    "*RST|*CLS|SYST:ZCH ON|CURR:RANG 2e-9|INIT|SYST:ZCOR:ACQ|SYST:ZCOR ON|CURR:RANG:AUTO ON|SYST:ZCH OFF"
)
METER = [
    IDN,
    IDN,
    *((each.encode() + b"\r", b"") for each in ZEROING.split("|")),
    (b"SYST:ERR?\r", b'0,"No error"\r'),
    (b"SYST:ZCOR?\r", b"1\r"),
    (b"CURR:RANG:AUTO?\r", b"1\r"),
    (b"SYST:ZCH?\r", b"0\r"),
]


@pytest.mark.parametrize("reply", [b"-1.234567E-09A,+1.234000E+02,+0.000000E+00\r", b"-1.234567E-09\r"])
def test_the_picoammeter_is_zeroed_and_read(reply):
    with scripted(Keithley6485, [*METER, (b"READ?\r", reply), METER[-1]]) as meter:
        assert meter.read_current().value == -1.234567e-9


@pytest.mark.parametrize(
    ("reply", "zero_check", "message"),
    [
        (b"+9.9E37\r", b"0\r", "over range"),
        (b"+9.91E37\r", b"0\r", "no reading"),
        (b"+1.0E-13A\r", b"1\r", "was lost"),
    ],
)
def test_overflow_and_a_shorted_input_are_no_readings(reply, zero_check, message):
    exchanges = [*METER, (b"READ?\r", reply), (b"SYST:ZCH?\r", zero_check)]
    with scripted(Keithley6485, exchanges) as meter, pytest.raises(InstrumentError, match=message):
        meter.read_current()


@pytest.fixture
def world():
    setting = Setting("Ti", "Ka", 2, "Ti", 10, 5, 2, 2)
    world = EpmaWorld(
        Scene(None, [Material("Ti", {"Ti": 1})], [setting], {2: (1.5, 0)}, drift=0), Surroundings()
    )
    world.operate({"stage": ["Ti"], "spectrometers": [[2, "Ti", "peak"]]})
    return world


@pytest.mark.parametrize("fault", KINDS)
def test_a_fault_in_a_count_neither_loses_nor_doubles_pulses(world, connect, fault):
    world.operate({"cup": False})
    world.probe.clock.grace_s = 0.2
    counter, port = connect("ortec-974", world.device("ortec-974", ""), world.probe.clock)
    clean = counter.count_pulses(15)
    port.faults.scripted.extend([*[None] * 9, fault])  # on the second preset's START
    again = counter.count_pulses(15)
    assert port.faults.injected[fault] and again[1].value == 0
    assert again[2].value == pytest.approx(clean[2].value, rel=0.02)


def test_the_picoammeter_recovers_from_an_unnoticed_power_cut_and_from_its_safe_state(world, connect):
    device = world.device("keithley-6485", "")
    meter, _ = connect("keithley-6485", device)
    device.power_cycle()
    assert meter.read_current().value == pytest.approx(-20e-9, rel=2e-5)
    meter.safe_state()
    assert device.switches["SYST:ZCH"]
    assert meter.read_current().value == pytest.approx(-20e-9, rel=2e-5)
