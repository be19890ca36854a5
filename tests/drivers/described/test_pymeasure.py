import pytest

from app.engine import roles
from drivers.errors import InstrumentError, NotReady
from sim.described.device import TableDevice

pytest.importorskip("pymeasure")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:LakeShore331 is deprecated")
IDENTITY = {"*IDN?": "KEITHLEY INSTRUMENTS INC.,MODEL 2000,1234567,A20"}
METER = {"instrument": "keithley.Keithley2000", "units": {"current": "A"}}


def test_a_property_fills_a_role_with_the_link_s_retries(connect):
    replies = IDENTITY | {":READ?": "-2.01E-08"}
    meter, port = connect("pymeasure", TableDevice(replies), options=METER | {"setup": {"current_nplc": 5}})
    assert isinstance(meter, roles.Picoammeter) and meter.link.identities[meter].serial == "1234567"
    port.faults.scripted.extend([None] * (not port.transcript[-1][0].endswith(b"5")) + ["garbage"])
    reading = meter.read_current()
    assert (reading.value, reading.raw, meter.link.faults) == (-2.01e-8, "-2.01E-08", 1)
    assert sum(request.startswith(b":SENS:CURR:NPLC 5") for request, _ in port.transcript) == 2
    replies[":READ?"] = "+9.9E37"
    with pytest.raises(NotReady):
        meter.live()


def test_a_channel_s_property(connect):
    options = {
        "instrument": "lakeshore.LakeShore331",
        "units": {"temperature": "K"},
        "properties": {"temperature": "input_A.kelvin"},
        "scpi": False,
    }
    meter, _ = connect("pymeasure", TableDevice({"KRDG? A": "+293.150"}), options=options)
    assert meter.live()[0].value == 293.15


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"instrument": "keithley.Nothing"}, "no instrument"),
        ({"instrument": "instrument.time"}, "no instrument"),
        ({"units": {"reset": ""}}, "no property reset"),
        ({"setup": {"adapter.connection": 1}}, "no property adapter.connection"),
    ],
)
def test_only_instruments_and_their_properties_can_be_named(connect, changes, words):
    with pytest.raises(InstrumentError, match=words):
        connect("pymeasure", TableDevice(IDENTITY), options=METER | changes)[0].live()
