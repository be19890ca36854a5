import itertools

import pytest
from pydantic import ValidationError

from app.engine import roles
from drivers.catalogue import all_drivers
from drivers.described.description import Description
from drivers.described.driver import driver_for
from drivers.errors import InstrumentError, LinkLost, NotReady
from drivers.link import Link
from sim.clock import VirtualClock
from sim.device import LineDevice
from tests.transcript import scripted

IDENTIFY = {"ask": "*IDN?", "reply": "MAKER,(?P<model>[^,]+),(?P<serial>[^,]+),.*"}
HELLO = [(b"*IDN?\r\n", b"MAKER,T1,42,1.0\r\n")] * 2


def described(reply, units=None, read=(), **keys):
    reading = {"ask": "R?", "reply": reply, "units": units or {"x": "V"}, **dict(read)}
    return Description(**{"name": "probe", "identify": IDENTIFY, "read": [reading], **keys})


def asked(description, line):
    return scripted(driver_for(description), [*HELLO, (b"R?\r\n", line + b"\r\n")])


@pytest.mark.parametrize(
    ("reply", "line", "keys", "value"),
    [
        (r"(?P<x>\S+) V", b"R?\r\n+1.5E-003 V", {}, 0.0015),
        (r"(?P<x>\S+) V", b">20,5 V", {"decimal": ",", "padding": ">"}, 20.5),
        (r"(?P<x>\S+) °C", "20.5 °C".encode(), {}, 20.5),
        (r"(?P<x>\S+) °C", b"20.5 \xb0C", {}, 20.5),
        (r"(?P<x>\S+) °C", b"20.5 \xf8C", {}, 20.5),
        (r"(?P<x>\d+) \d+", b"20 450", {}, 20),
        (r"X01(?P<x>[\d.]+)", b"X01075.4", {}, 75.4),
        (r"CH1-(?P<x>[\d.]+)", b"CH1-75.4", {}, 75.4),
        (r"(?P<x>\S+),\d+", b"75.4,12", {}, 75.4),
        (r"(?P<x>\d+),.*", b"75,45,OK", {}, 75),
        (r"(?P<x>[\d.]+).*", b"75.4,45", {}, 75.4),
        (r".{4}(?P<x>.+)", b"CH0175.4", {}, 75.4),
        (r"(?P<x>\S+) (?P<x_unit>\S+)", b"12.3 mV", {}, 0.0123),
    ],
)
def test_lines_as_instruments_write_them(reply, line, keys, value):
    with asked(described(reply, **keys), line) as probe:
        assert probe.live()[0].value == value


@pytest.mark.parametrize(
    ("reply", "line", "error", "words"),
    [
        (r"(?P<x>\S+) V", b"20,5 V", LinkLost, "not a number"),
        (r"(?P<x>\S+) V", b"1_0 V", LinkLost, "not a number"),
        (r"(?P<x>\S+) V", b"20.5 V and more", LinkLost, "no answer"),
        (r"(?P<x>\S+) V", b"20.5 V\r\n20.6 V", LinkLost, "unasked"),
        (r"(?P<x>\S+) V", b"**.* V", NotReady, "no value"),
        (r"(?P<x>\S+) V", b"NaN V", NotReady, "no value"),
        (r".*(?P<x>\d+\.\d+) V", b"20.5 V", InstrumentError, "takes only '0.5'"),
        (r"[-+] *(?P<x>[\d.]+) V", b"-  20.5 V", InstrumentError, "with its sign"),
        (r"(?P<x>[\d.]+).*", b"2.5E-3 V", InstrumentError, "takes only '2.5'"),
        (r"(?P<x>\S+) V", b"20.\xc25 V", LinkLost, "garbled"),
        (r"(?P<x>[\d.]+).*", b"2.5- V", InstrumentError, "with its sign"),
        (r"(?P<x>[\d.]+).*", b"1 234.5 V", InstrumentError, "takes only '1'"),
        (r"(?P<x>\d+).*", b"2.5 V", InstrumentError, "takes only '2'"),
        (r"(?P<x>\S+) (?P<x_unit>\S+)", b"12.3 mA", InstrumentError, "set it to V"),
    ],
)
def test_no_wrong_number(reply, line, error, words):
    with asked(described(reply), line) as probe, pytest.raises(error, match=words):
        probe.live()


@pytest.mark.parametrize(
    ("reply", "keys", "words"),
    [
        ("(?P<x>", {}, "not a regular expression"),
        (r"(?P<x>(\d+)+)y", {}, "for ever"),
        (r"\d+", {}, "needs a group"),
        ("(?P<x>.)(?P<y>.)", {}, "lacks y"),
        ("(?P<x>.)", {"role": "comparator"}, "needs one quantity in kg"),
        ("(?P<x>.)", {"setup": ["A\r\nB"]}, "one command"),
        ("(?P<x>.)", {"padding": "-"}, "padding"),
        ("(?P<x>.)", {"read": {"example": "12"}}, "does not match"),
        ("(?P<x>.)", {"read": {"unstable": "x?"}}, "every line"),
    ],
)
def test_a_description_that_cannot_work_is_refused(reply, keys, words):
    with pytest.raises(ValidationError, match=words):
        described(reply, **keys)


def test_set_up_and_safe_state_are_sent_and_confirmed():
    description = described("(?P<x>.+)", setup=["REM", {"ask": "UNIT V", "reply": "OK"}], safe="OUT 0")
    script = [*HELLO, (b"REM\r\n", b""), (b"UNIT V\r\n", b"OK\r\n"), (b"OUT 0\r\n", b""), HELLO[0]]
    with scripted(driver_for(description), script) as probe:
        probe.safe_state()
    refusal = [*HELLO, (b"REM\r\n", b"ERR\r\n")]
    with scripted(driver_for(description), refusal) as probe, pytest.raises(LinkLost, match="was answered"):
        probe.live()


def test_roles_follow_from_the_quantities_and_get_their_own_units():
    reply = r"(?P<temperature>\S+) (?P<rh>\S+) (?P<p>\S+)"
    with asked(described(reply, {"temperature": "degF", "rh": "%", "p": "kPa"}), b"68.9 45 101.32") as probe:
        climate = [(each.quantity, each.value, each.unit) for each in probe.read_climate()]
    assert climate == [("temperature", 20.5, "degC"), ("pressure", 1013.2, "hPa"), ("humidity", 45, "%RH")]
    assert isinstance(probe, roles.Barometer) and not isinstance(probe, roles.Comparator)
    dew = described(r"(?P<dew_point>\S+) (?P<humidity>\S+)", {"dew_point": "degC", "humidity": "%"})
    assert not issubclass(driver_for(dew), roles.ClimateSensor)
    with asked(described("(?P<x>.+)", {"x": "nA"}), b"-20.1") as meter:
        assert meter.read_current().value == -20.1e-9


class Printer:
    """A port on which each piece arrives only when it is waited for. The first has come already."""

    def __init__(self, *pieces):
        self.pieces = list(pieces)

    def read(self, timeout):
        ready = timeout > 1 or self.pieces[0].startswith(b"!")
        return self.pieces.pop(0).removeprefix(b"!") if ready else b""

    def close(self):
        pass


@pytest.mark.parametrize(
    "start",
    [
        [b"9.186 g  \r\n"],  # the port was opened in the middle of a line
        [b"     -29.186 g  \r\n", b"!      11.000 g  \r\n" * 8],  # old lines
        [b"     -29.186 g  \r\n", b"!     -2", b"9.186 g  \r\n"],
        [b"     -29.186 g  \r\n", b"9.186 g  \r\n"],  # a line has lost its start
    ],
)
def test_an_instrument_that_only_prints_gives_a_whole_and_present_line(start):
    kind = all_drivers()["kern-print"]
    port = Printer(*start, *[b"     -29.186 g  \r\n"] * 9)
    assert kind(Link("printer", lambda: port, kind.framing, VirtualClock())).weigh().value == -29.186


class Counter(LineDevice):
    """Has no identity, and replies that look alike."""

    def __init__(self):
        self.count = itertools.count(1)

    def reply(self, command):
        self.last = {"A?": 1000, "B?": 2000}[command] + next(self.count)
        return str(self.last)


def test_without_an_identity_a_late_reply_is_never_taken_for_another(connect):
    read = [{"ask": f"{each}?", "reply": f"(?P<{each}>.+)", "units": {each: ""}} for each in "AB"]
    device, description = Counter(), Description(name="two", read=read)
    probe, port = connect("two", device, VirtualClock(grace_s=0.1), description=description)
    for faults in (["late"], [None, "late"], ["late", "late"], ["fragment"], ["late", "silence"]):
        port.faults.scripted.extend(faults)
        assert [each.value for each in probe.live()] == [device.last - 1001, device.last]
