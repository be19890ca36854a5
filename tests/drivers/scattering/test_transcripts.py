"""Against fixed bytes, from the manuals and from replies that real units gave."""

import pytest

from drivers.errors import InstrumentError, LinkLost, NotReady
from drivers.scattering.ell14 import Ell14
from drivers.scattering.esp301 import Esp301
from drivers.scattering.pm100d import Pm100d
from drivers.scattering.sc10 import Sc10
from drivers.scattering.sr400 import Sr400, periods_for
from tests.transcript import scripted


def lines(sent, received, *exchanges):
    """A command alone has no reply."""
    pairs = [(each, None) if isinstance(each, str) else each for each in exchanges]
    return [
        ((ask + sent).encode(), b"" if reply is None else (reply + received).encode()) for ask, reply in pairs
    ]


def esp(*exchanges):
    identify = [("VE?", "ESP300 Version 3.08 09/09/02"), ("1ID?", "URS100BCC, SN1263")]
    rest = [("1MD?", "1"), ("TE?", "0")]
    start = [
        *identify * 2,
        ("TE?", "6"),
        ("TE?", "0"),
        ("1MO?", "0"),
        ("1SN?", "7"),
        "1ST",
        *rest,
        "1MO",
        "1OR1",
        *rest,
    ]
    return scripted(Esp301, lines("\r", "\r\n", *start, *exchanges))


def test_the_stage_comes_from_below_and_passes_over_an_odd_reply():
    back = [("1TP?", "90.00000"), "1PA45.00000", ("1MD?", "0"), ("1MD?", "?"), ("1MD?", "1"), ("TE?", "0")]
    up = [("1TP?", "45.00000"), "1PA45.50000", ("1MD?", "1"), ("TE?", "0"), ("1TP?", "45.50010")]
    with esp(*back, *up) as stage:
        stage.home()
        assert stage.turn_to(45.5, 0.5).value == 45.5001
        assert stage.link.identities[stage].serial == "1263"


@pytest.mark.parametrize(
    ("replies", "error", "words"),
    [
        ([("TE?", "104"), ("TE?", "0")], InstrumentError, "positive hardware limit"),
        ([("TE?", "113"), ("TE?", "0")], NotReady, "motor is off"),
        ([("TE?", "208"), ("TE?", "0"), ("1TP?", "12.00000")], NotReady, "stopped at 12°"),
    ],
)
def test_a_stage_at_rest_has_not_always_arrived(replies, error, words):
    with esp("1PA45.00000", ("1MD?", "1"), *replies) as stage:
        stage.home()
        with pytest.raises(error, match=words):
            stage.turn_to(45, 0)
        assert not stage.is_homed()


def test_a_missing_axis_is_named():
    script = lines("\r", "\r\n", ("VE?", "ESP301 Version 3.0.1 6/1/99"), "1ID?", ("TE?", "9"), ("TE?", "0"))
    with scripted(Esp301, script) as stage, pytest.raises(InstrumentError, match="no axis 1"):
        stage.identify()


def start_count(source, preset, periods):
    setup = f"CM 0;CI 0,{source};CI 2,0;GM 0,0;DS 0,1;DL 0,-0.0200;CP 2,{preset};NP {periods};NE 0;DT 2E-3"
    return f"{setup};CP 2;NP;CR;SS;CS", f"{preset}\r{periods}\r0"


def sr400(*exchanges, self_test="100000"):
    start = [*[("\rCM;NE;NP", "0\r0\r1")] * 2, "SW 0", ("SS", "1"), start_count(0, "1E5", 1), ("SS", "6")]
    return scripted(Sr400, lines("\r", "\r", *start, ("QA 1", self_test), *exchanges))


def test_a_time_of_two_digits_is_counted_in_several_periods():
    points = [(f"QA {at}", f"{at}00") for at in (1, 2, 3)]
    with sr400(start_count(1, "5E6", 3), ("SS", "2"), ("SS", "4"), *points) as counter:
        reading = counter.count(1.5)
    assert (reading.value, reading.raw) == (600, "100 200 300")


def test_data_ready_alone_ends_a_count_once_its_last_period_is_in():
    polls = [("SS", "2"), ("SS", "0"), ("QA 3", "-1"), ("SS", "2"), ("QA 3", "300")]
    points = [(f"QA {at}", f"{at}00") for at in (1, 2, 3)]
    with sr400(start_count(1, "5E6", 3), *polls, *points) as counter:
        assert counter.count(1.5).value == 600


def test_every_time_that_a_procedure_allows_is_counted_exactly():
    for tenths in range(1, 2001):
        preset, periods = periods_for(tenths / 10)
        assert preset[1] == "E" and float(preset) * periods == tenths * 1e6


@pytest.mark.parametrize(
    ("replies", "error", "words"),
    [
        ([("SS", "0"), ("SS", "10")], InstrumentError, "overflowed"),
        ([("SS", "1")], NotReady, "panel"),
        ([("SS", "6"), ("QA 1", "-1")], NotReady, "lost its counts"),
        ([("SS", "6"), ("QA 1", "12.5")], LinkLost, "no answer"),
    ],
)
def test_no_doubtful_count_becomes_a_number(replies, error, words):
    with sr400(start_count(1, "1E7", 1), *replies) as counter, pytest.raises(error, match=words):
        counter.count(1)


def test_a_counter_that_miscounts_its_own_clock_is_refused():
    with sr400(self_test="99990") as counter, pytest.raises(InstrumentError, match="self-test"):
        counter.count(1)


PM100D = [*[("*IDN?", "Thorlabs,PM100D,P0027168,2.7.0")] * 2, "*CLS"]
NO_ERROR = ("SYST:ERR?", '0,"No error"')


def test_the_monitor_is_put_back_in_watts_and_at_the_wavelength():
    sensor = ("SYST:SENS:IDN?", "S120C,1234,01-Jan-2020,1,18,289")
    setup = [sensor, "SENS:POW:UNIT W", "SENS:AVER:COUN 30", "SENS:POW:RANG:AUTO 1", NO_ERROR]
    unit = [("SENS:POW:UNIT?", "DBM"), "SENS:POW:UNIT W", NO_ERROR]
    wavelength = [("SENS:CORR:WAV?", "1.064000E+03"), "SENS:CORR:WAV 633", NO_ERROR]
    readings = [("MEAS:POW?", "1.02350000E-03"), ("MEAS:POW?", "9.9E37")]
    with scripted(Pm100d, lines("\n", "\n", *PM100D, *setup, *unit, *wavelength, *readings)) as monitor:
        monitor.tune(632.99)
        assert monitor.read_power().value == 0.0010235
        with pytest.raises(NotReady, match="over its range"):
            monitor.read_power()


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ([("*IDN?", "Thorlabs,TSP01,M00123,1.2.0")], "TSP01, not a PM100"),
        ([*PM100D, ("SYST:SENS:IDN?", "no sensor,0,,0,0,0")], "no sensor"),
        ([*PM100D, ("SYST:SENS:IDN?", "ES111C,1,x,3,1,34")], "does not measure power"),
    ],
)
def test_what_cannot_measure_power_is_refused(script, words):
    with scripted(Pm100d, lines("\n", "\n", *script)) as monitor, pytest.raises(InstrumentError, match=words):
        monitor.read_power()


def ell14(*exchanges):
    start = [*[("0in", "0IN0E1140050920201501016800023000")] * 2, ("0gs", "0GS00")]
    return scripted(Ell14, lines("", "\r\n", *start, *exchanges))


def test_the_rotator_homes_moves_and_reads_negative_positions():
    home = [("0ho0", "0PO00000000"), ("0gp", "0PO00000000")]
    move = [("0ma00004600", "0BS00\r\n0PO00004601"), ("0gp", "0PO00004601")]
    with ell14(*home, *move, ("0gp", "0POFFFFDA9C")) as rotator:
        rotator.set_plate(45)
        assert rotator.plate_is_at(360 - 24.04)
        assert rotator.link.identities[rotator].serial == "11400509"


@pytest.mark.parametrize(
    ("status", "error", "words"), [("02", NotReady, "mechanical"), ("0B", InstrumentError, "motor")]
)
def test_a_fault_of_the_rotator_is_cleared_and_reported(status, error, words):
    with (
        ell14(("0ho0", f"0GS{status}"), ("0gs", f"0GS{status}")) as rotator,
        pytest.raises(error, match=words),
    ):
        rotator.set_plate(0)


def sc10(*exchanges):
    start = [*[("id?", "THORLABS SC10 VERSION 1.07")] * 2, ("mode?", "1")]
    echoed = [(ask, f"{ask}\r{reply}" if reply else ask) for ask, reply in [*start, *exchanges]]
    return scripted(Sc10, lines("\r", "\r> ", *echoed))


def test_the_shutter_is_toggled_only_when_it_must_be():
    opening = [("ens?", "0"), ("ens", ""), ("closed?", "1"), ("closed?", "0")]
    with sc10(*opening, ("ens?", "1"), ("closed?", "0")) as shutter:
        shutter.set_open(True)
        shutter.set_open(True)


def test_a_toggle_that_is_refused_is_not_taken_as_done():
    with (
        sc10(("ens?", "0"), ("ens", "Command error CMD_NOT_DEFINED")) as shutter,
        pytest.raises(LinkLost, match="CMD_NOT"),
    ):
        shutter.set_open(True)
