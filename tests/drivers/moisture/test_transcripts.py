"""Each driver against fixed bytes."""

import pytest

from drivers.errors import InstrumentError, LinkLost, NotReady
from drivers.moisture.alicat import Alicat, AlicatOptions
from drivers.moisture.ametek import Ametek3050
from drivers.moisture.eurotherm import Eurotherm3200, EurothermOptions
from drivers.moisture.mbw import Mbw373
from drivers.moisture.roles import FlowReference, usable
from drivers.moisture.thunder import Thunder3900
from drivers.moisture.valco import ValcoActuator, ValcoOptions
from sim.modbus import crc16
from tests.transcript import scripted

FRAME = b"A +059.30 +024.48 +000.12 +000.50 000.50      N2\r"
OLD = AlicatOptions(flow_unit="SLPM", reference_c=0, reference_pa=101325)


def maker(firmware):
    rows = [
        "ALICAT SCIENTIFIC",
        "",
        "Ph",
        "Fax",
        "Model Number  MC-5SLPM-D",
        "Serial Number 104488",
        "",
        "",
        "",
    ]
    lines = [f"A  M{at:02d} {row}\r" for at, row in enumerate([*rows, f"Software Revision {firmware}"])]
    return b"A??M*\r", "".join(lines).encode()


PRESSURE, WARMTH = (
    "002 Abs Press     s decimal  7/2 010 02 PSIA",
    "003 Flow Temp     s decimal  7/2 002 02 `C",
)
VOLUME, FLOW = "004 Volu Flow     s decimal  7/2 007 02 LPM", "005 Mass Flow     s decimal  7/2 007 02 SLPM"
TARGET, GAS = "037 Mass Flow Setpt   decimal  6/2 007 02 SLPM", "703 Gas           string       6"
DRIVE, TOTAL = "013 Valve Drive   s decimal  7/2 063 02 %", "009 Total Mass    s decimal  7/1 004 02 SL"
USUAL = [PRESSURE, WARMTH, VOLUME, FLOW, TARGET, GAS]


def table(rows):
    return b"A??D*\r", "".join(f"A D{at:02d} {row}\r" for at, row in enumerate(rows)).encode()


def columns(rows=USUAL):
    heading = ["ID_ NAME_________ TYPE_______ WIDTH NOTES_____", "700 Unit ID       string       1"]
    return table([*heading, *rows, "701 *Error        string   3 ADC", "702 *Status       string   3 LCK"])


NAMED = [maker("6v21.0-R22")] * 2
OLD_ALICAT = [*NAMED, columns(), (b"A\r", FRAME)]


@pytest.mark.parametrize("kind", "SN")
def test_a_new_alicat_says_its_unit_and_reference(kind):
    listed = columns([each.replace("SLPM", f"{kind}LPM") for each in USUAL])
    script = [
        *[maker("10v20.0-R24")] * 2,
        listed,
        (b"A\r", FRAME),
        (f"ADCFRT {kind}\r".encode(), b"A +070.00 3 `F\r"),
        (f"ADCFRP {kind}\r".encode(), b"A +014.696 10 PSIA\r"),
        (b"A\r", FRAME),
        listed,
    ]
    with scripted(Alicat, script) as controller:
        flow, reference = controller.read_flow()
    assert (flow.value, flow.unit) == (500, "mL/min")
    assert reference == pytest.approx((21.1111, 101325.35), abs=0.01)


def test_an_old_alicats_reference_is_not_guessed_at():
    with scripted(Alicat, OLD_ALICAT) as controller, pytest.raises(InstrumentError, match="reference_c"):
        controller.read_flow()


FIRMWARE_5 = table(
    [
        "NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__",
        "Unit ID     char         A         Z         na",
        "Mass        signed    +0000.0  +0005.0     SLPM",
        "SetPoint    signed    +0000.0  +0005.0     SLPM",
        "Gas         string        Air       D2       na",
        "Status      string         na      LCK       na",
    ]
)


@pytest.mark.parametrize(
    ("listed", "frame"),
    [
        (columns([PRESSURE, WARMTH, VOLUME, TARGET, FLOW, GAS]), "+059.30 +024.48 +000.12 000.70 +000.50 N2"),
        (columns([*USUAL[:5], DRIVE, TOTAL, GAS]), "+059.30 +024.48 +000.12 +000.50 0.70 +041.2 +0012.3 N2"),
        (columns([GAS, TARGET, FLOW]), "N2 000.70 +000.50"),
        (FIRMWARE_5, "+000.50 000.70 N2"),
    ],
)
def test_alicat_columns_are_found_by_name(listed, frame):
    poll = b"A\r", f"A {frame}\r".encode()
    with scripted(Alicat, [*NAMED, listed, poll, poll, listed], OLD) as controller:
        assert controller.read_flow().flow.value == 500


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        (columns([PRESSURE, WARMTH, VOLUME, FLOW, TOTAL, GAS]), "a meter has none"),
        (columns([PRESSURE, VOLUME, TARGET, GAS]), "one column of mass flow, and its columns are: Abs Press"),
        (columns([FLOW, "034 Abs Press Setpt  s decimal 7/2 010 02 PSIA", GAS]), "mass-flow set point"),
        (columns([FLOW.replace("SLPM", "g/m"), TARGET, GAS]), "reads g/m"),
        (columns([each.replace("SLPM", "SCCM") for each in USUAL]), "remove flow_unit"),
        (columns([*USUAL, "099 Something else"]), "no known form"),
        ((b"A??D*\r", b"?\r"), "does not list"),
        ((b"A??D*\r", columns()[1][:-9]), "damaged"),
    ],
)
def test_an_alicat_whose_columns_will_not_do_is_refused(listed, words):
    with scripted(Alicat, [*NAMED, listed], OLD) as controller, pytest.raises(InstrumentError, match=words):
        controller.read_flow()


def test_gp_firmware_is_refused_by_name():
    script = [(b"A??M*\r", "".join(f"A M{at} \x08ALICAT\x08\r" for at in range(9)).encode())]
    with (
        scripted(Alicat, script, AlicatOptions(dollars=True)) as controller,
        pytest.raises(InstrumentError, match="GP firmware"),
    ):
        controller.read_flow()


@pytest.mark.parametrize("replies", [0, 1, 2])
def test_a_set_point_is_converted_and_not_rounded_however_it_is_answered(replies):
    frame = FRAME.replace(b"000.50 ", b"0.4581 ")
    script = [*OLD_ALICAT, columns(), (b"AS0.458075\r", frame * replies), NAMED[0], *[(b"A\r", frame)] * 2]
    with scripted(Alicat, script, OLD) as controller:
        controller.set_flow(500, FlowReference(25, 101325))


@pytest.mark.parametrize(
    ("frame", "flags"),
    [
        (b"A +059.30 +024.48 +000.12 +000.50 000.50 N2 LCK\r", ("LCK",)),
        (b"\x08A +059.30 \x08+024.48 +000.12 +000.50 000.50 N2\0\r", ()),
        (b"A +059.30 +024.48 +000.12 +000.50 000.50 N2 MOV VOV\r", ("invalid", "MOV", "VOV")),
    ],
)
def test_alicat_frames_keep_their_status(frame, flags):
    with scripted(Alicat, [*OLD_ALICAT, (b"A\r", frame), columns()], OLD) as controller:
        flow = controller.read_flow().flow
    assert (flow.value, flow.flags) == (500, flags)


@pytest.mark.parametrize(
    ("frame", "error"),
    [
        (b"?\r", LinkLost),
        (b"B" + FRAME[1:], LinkLost),
        (FRAME.replace(b" N2", b" +0012.3 N2"), LinkLost),
        (b"A +059.30 +024.48 +000.12\r", LinkLost),
        (b"A +059.30 +024.48 +000.12 +000.50 N2\r", LinkLost),
    ],
)
def test_no_other_alicat_reply_becomes_a_flow(frame, error):
    with scripted(Alicat, [*OLD_ALICAT, (b"A\r", frame)], OLD) as controller, pytest.raises(error):
        controller.read_flow()


def frames(*texts):
    return tuple((data := bytes.fromhex(text)) + crc16(data).to_bytes(2, "little") for text in texts)


TYPE = frames("01 03 007A 0001", "01 03 02 E480")
OVEN = [TYPE, TYPE, frames("01 03 0204 0001", "01 03 02 0000")]


@pytest.mark.parametrize(("status", "flags"), [("0001", ()), ("0020", ("invalid", "sensor break"))])
def test_the_oven_is_read_as_a_float_with_its_status(status, flags):
    script = [
        *OVEN,
        frames("01 03 8002 0002", "01 03 04 4248 147B"),
        frames("01 03 004B 0001", f"01 03 02 {status}"),
    ]
    with scripted(Eurotherm3200, script) as oven:
        reading = oven.read_temperature()
    assert (reading.value, reading.flags) == (50.02, flags)


def test_the_oven_in_whole_numbers():
    before, after = (frames("01 03 0002 0001", f"01 03 02 {each}") for each in ("0190", "01F4"))
    scale = [frames("01 03 8004 0002", "01 03 04 4220 0000"), before]  # 40.0 as a float, and as 400
    script = [*OVEN, *scale, before, *scale, frames(*["01 06 0002 01F4"] * 2), after]
    with scripted(Eurotherm3200, script, EurothermOptions(decimals=1)) as oven:
        oven.set_temperature(50)


NAME = frames("01 11", "01 11 23 50FF0000" + b"3050-SLR\0\0\0\0\0\0\0ZW-1234\0\0\0\0\0S200".hex())
PPM_0625, SWAPPED = "0000 3D80", "3D80 0000"


def status(state=0, new=0):
    return frames("01 03 0000 000C", f"01 03 18 0006 {'0000' * 7} {state:04X} 0000 0000 {new:04X}")


@pytest.mark.parametrize(
    ("before", "after", "flags"),
    [
        (status(new=1), status(), ()),
        (status(3 + 512, new=1), status(), ("battery",)),
        (status(), status(), ("stale",)),
        (status(new=1), status(4, new=1), ("invalid", "invalid reading")),
        (
            status(12612, new=1),
            status(),
            ("invalid", "invalid reading", "calibration", "flow", "internal generator expired", "dryer"),
        ),
    ],
)
def test_the_analyser_flags_what_must_not_be_used(before, after, flags):
    script = [NAME, NAME, before, frames("01 03 0087 0002", f"01 03 04 {PPM_0625}"), after]
    with scripted(Ametek3050, script) as analyser:
        reading = analyser.read_moisture()
    assert (reading.value, reading.flags) == (62.5, flags)
    assert str(*analyser.link.identities.values()) == "Ametek 3050-SLR, serial ZW-1234"


def test_the_wrong_word_order_gives_no_usable_reading():
    script = [NAME, NAME, status(new=1), frames("01 03 0087 0002", f"01 03 04 {SWAPPED}"), status()]
    with scripted(Ametek3050, script) as analyser:
        reading = analyser.read_moisture()
    assert not usable(reading) and "first_word" in reading.flags[1]


def lines(*pairs, end="\r\n"):
    return [(f"{sent}\r".encode(), b"" if reply is None else (reply + end).encode()) for sent, reply in pairs]


MIRROR = lines(("ID?", "373LX")) * 2


@pytest.mark.parametrize(("stable", "good"), [("1", True), ("0", False)])
def test_the_hygrometer(stable, good):
    script = lines(("ForceFrost.on?", "1"), ("Control?", "0"), ("Control=1", ""), ("Control?", "1"))
    script += lines(("FP?", "-9012e-2"), ("P?", "101325"), ("Control?", "1"), ("Stable?", stable))
    with scripted(Mbw373, MIRROR + script) as hygrometer:
        hygrometer.start_measuring()
        frost_point, pressure = hygrometer.read_frost_point()
    assert (frost_point.value, pressure.value, usable(frost_point)) == (-90.12, 101325, good)


@pytest.mark.parametrize(
    ("script", "error"),
    [
        (lines(("FP?", None)), LinkLost),
        (lines(("FP?", "NaN"), ("P?", "101325")), NotReady),
        (lines(("FP?", "-90"), ("P?", "101325"), ("Control?", "-90.12")), LinkLost),
    ],
)
def test_no_other_hygrometer_reply_becomes_a_frost_point(script, error):
    with scripted(Mbw373, MIRROR + script) as hygrometer, pytest.raises(error):
        hygrometer.read_frost_point()


IDLE = lines(("?RU", "0"))


def test_the_reference_generator_is_set_started_and_read():
    script = lines(("FP=-90.000", ""), ("?RU", "0"), ("?ER", "0"), ("GEN", ""))
    script += lines(("?FP", "-89.5"), ("?PT", "14.696"), ("?RU", "-1"))
    with scripted(Thunder3900, IDLE * 2 + script) as reference:
        reference.generate(-90)
        frost_point, pressure = reference.read_frost_point()
    assert (frost_point.value, frost_point.flags) == (-89.5, ("invalid", "purging"))
    assert pressure.value == pytest.approx(101325, abs=1)


def test_a_reference_generator_that_shut_itself_down_is_not_restarted():
    with (
        scripted(Thunder3900, IDLE * 2 + lines(("FP=-90.000", ""), ("?RU", "0"), ("?ER", "4"))) as reference,
        pytest.raises(InstrumentError, match="error 4"),
    ):
        reference.generate(-90)


def test_the_valve_is_moved_and_polled():
    script = [("/1AM", "AM = 1")] * 2 + [("/1IFM0", "IFM = 0"), ("/1LG0", None)]
    script += [("/1GOB", None), ("/1CP", "CPA"), ("/1CP", "CPB")]
    with scripted(ValcoActuator, lines(*script, end="\r"), ValcoOptions(prefix="/1")) as valve:
        valve.select("B")
