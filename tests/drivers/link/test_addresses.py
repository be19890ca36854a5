"""Every form of address in the manual, from bench.toml to a reading, against a far end of its kind."""

import contextlib
import importlib.util
import os
from types import SimpleNamespace

import pytest
import pyvisa
import serial
from pyvisa.constants import InterfaceType
from pyvisa_py.sessions import Session

from app.core.bench import InstrumentEntry
from app.engine.rig import Rig
from app.services.diagnosis import try_instrument
from drivers.link.address import is_address, resolve
from drivers.link.prologix import PrologixTransport
from drivers.link.serial_port import serial_ports
from sim.clock import VirtualClock
from tests.drivers.link.far_ends import Balance, Prologix, SerialServer, listening, message_bus
from tests.drivers.link.meter import Meter, connected
from tests.support import metrobench

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")


@pytest.fixture
def check(lab):
    def check(address, extra=""):
        entry = f"driver = 'mettler-sics'\naddress = '{address}'\n{extra}"
        lab.bench_path.write_text(f"[instruments.comparator]\n{entry}")
        (finding,) = metrobench("check", "--json", "--lab", lab.folder).json["instruments"]
        return finding

    return check


def reading(finding):
    assert finding["ok"], finding["detail"]
    return finding["values"][0]["value"]


def port_of(served):
    return served.address.rsplit(":", 1)[1]


@pytest.mark.parametrize(
    "form", ["tcp://localhost:{}", "socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"]
)
def test_sockets(check, server, form):
    assert reading(check(form.format(port_of(server.serve(Balance()))))) == 123.4


@needs_pty
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_serial_ports(check, server, form):
    assert reading(check(form.format(server.serve(Balance(), pty=True).address))) == 123.4


@needs_pty
@pytest.mark.parametrize("address", ["COM3", "ASRL3::INSTR", "ASRLCOM3::INSTR"])
def test_windows_names_reach_pyserial(check, server, monkeypatch, address):
    devices, real = {"COM3": server.serve(Balance(), pty=True).address}, serial.serial_for_url
    monkeypatch.setattr("drivers.link.address.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(serial, "serial_for_url", lambda name, **line: real(devices[name], **line))
    assert reading(check(address)) == 123.4


@pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")
def test_a_serial_server_gets_the_line_settings(check):
    far_end = SerialServer(Balance())
    with listening(far_end) as port:
        found = check(f"rfc2217://127.0.0.1:{port}", "baud = 2400\ndata_bits = 7\nparity = 'E'")
    line = far_end.line
    assert reading(found) == 123.4 and (line.baudrate, line.bytesize, line.parity) == (2400, 7, "E")


@pytest.mark.parametrize(
    ("address", "kind"),
    [
        ("GPIB0::5::INSTR", InterfaceType.gpib),
        ("USB0::0x1313::0x8078::P001::INSTR", InterfaceType.usb),
    ],
)
def test_message_buses(check, monkeypatch, address, kind):
    pyvisa.ResourceManager("@py")  # registers its own sessions first
    monkeypatch.setitem(Session._session_classes, (kind, "INSTR"), message_bus(Balance(), kind))
    assert reading(check(address)) == 123.4


@pytest.mark.parametrize(
    ("address", "extra", "absent", "words"),
    [
        ("GPIB0::5::INSTR", "", ["gpib", "gpib_ctypes"], "pip install gpib-ctypes"),
        ("USB0::0x1313::0x8078::P001::INSTR", "", ["usb"], "pip install pyusb"),
        ("GPIB0::5::INSTR", "visa_backend = '/no/libvisa.so@ivi'", [], "NI-VISA"),
    ],
)
def test_a_missing_library_is_named(check, address, extra, absent, words):
    if any(map(importlib.util.find_spec, absent)):
        pytest.skip("the library is installed")
    found = check(address, extra)
    assert found["cause"] == "missing library" and words in found["detail"] and "cable" not in found["remedy"]


@pytest.mark.parametrize("pty", [False, pytest.param(True, marks=needs_pty)])
def test_a_prologix_adapter_is_told_the_gpib_address(check, server, pty):
    served = server.serve(Prologix({"30": Balance("B30", grams="30"), "5 98": Balance()}), pty)
    adapter = f"ASRL::{served.address}" if pty else f"TCPIP::127.0.0.1::{port_of(served)}"
    assert reading(check(f"PRLGX-{adapter}::5::2::INSTR")) == 123.4


@pytest.mark.parametrize("end", ["INTFC", "31::INSTR"])
def test_a_prologix_address_without_a_gpib_address_is_explained(check, server, end):
    served = server.serve(Prologix({"30": Balance()}))
    found = check(f"PRLGX-TCPIP::127.0.0.1::{port_of(served)}::{end}")
    assert found["cause"] == "address" and "::5::INSTR" in found["detail"] and not served.transcript


def test_instruments_share_a_prologix_adapter_through_slow_replies_and_its_power_cut(server):
    served = server.serve(adapter := Prologix({"5": Meter("5"), "6": Meter("6")}))
    address = f"PRLGX-TCPIP::127.0.0.1::{port_of(served)}::{{}}::INSTR"
    with connected(address.format(5), grace_s=3) as five, connected(address.format(6), grace_s=3) as six:
        assert [five.square(2), six.square(3), five.link.query("ID")] == [4, 9, "METER 5"]
        assert five.square("+7") == 49 and (b"SQUARE \x1b+7", b"") in served.transcript
        adapter.slow_s = 0.6
        assert six.square(4) == 16 and not six.link.faults
        adapter.slow_s = 0.0
        served.faults.scripted.append("power cycle")
        assert [five.square(5), six.link.query("ID")] == [25, "METER 6"]


def test_an_instrument_that_never_stops_talking_does_not_hang_the_adapter(monkeypatch):
    monkeypatch.setattr("drivers.link.prologix.LONGEST_READ_S", 0.01)
    endless = SimpleNamespace(read=lambda timeout: b"1", write=len, close=list)
    with contextlib.closing(PrologixTransport("endless", lambda: endless, "5")) as port:
        port.write(b"GO\n")
        assert port.read(1)
        with pytest.raises(OSError, match="address 5 does not stop"):
            port.write(b"STOP\n")


def listed(monkeypatch, *ports):
    found = [
        SimpleNamespace(device=device, serial_number=number, location=location, description="")
        for device, number, location in ports
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found[::-1])


FOUR_PORTS = {  # the serial number and location of each, as pyserial gives them
    "linux": [("FT4XQ2ZA", f"1-2.4:1.{n}") for n in range(4)],
    "windows": [(f"FT4XQ2ZA{letter}", None) for letter in "ABCD"],
    "macos": [("FT4XQ2ZA", "20-2")] * 4,
}


@needs_pty
@pytest.mark.parametrize("system", FOUR_PORTS)
def test_each_port_of_a_four_port_adapter_has_one_address_on_every_system(check, server, monkeypatch, system):
    balances = {server.serve(each, pty=True).address: each for each in [Balance() for _ in range(4)]}
    devices = sorted(balances)
    balances[devices[2]].replies["SI"] = "S S 3.0 g"
    listed(monkeypatch, *((device, *rest) for device, rest in zip(devices, FOUR_PORTS[system], strict=True)))
    assert {address: text.split(":")[0] for address, text in serial_ports().items()} == {
        f"usb:FT4XQ2ZA:{n}": device for n, device in enumerate(devices, 1)
    }
    assert reading(check("usb:FT4XQ2ZA:3")) == 3.0 and resolve("usb:FT4XQ2ZAC") == resolve(devices[2])
    found = check("usb:FT4XQ2ZA")
    assert found["cause"] == "address" and "usb:FT4XQ2ZA:1, usb:FT4XQ2ZA:2" in found["detail"]


@pytest.mark.parametrize("port", [("A6008ISB", "1-2"), ("A6008ISBA", None)], ids=["linux", "windows"])
def test_a_single_adapter_is_found_with_or_without_the_letter_of_windows(monkeypatch, port):
    listed(monkeypatch, ("COM7", *port), ("COM1", None, None))
    assert set(serial_ports()) == {"usb:A6008ISB", "COM1"}
    assert resolve("usb:A6008ISB") == resolve("usb:a6008isbA") == resolve("COM7")


def test_adapters_that_share_a_serial_number_are_offered_by_device(monkeypatch):
    listed(monkeypatch, ("/dev/ttyUSB0", "0001", "1-1"), ("/dev/ttyUSB1", "0001", "1-2"))
    assert set(serial_ports()) == {"/dev/ttyUSB0", "/dev/ttyUSB1"}
    entry = InstrumentEntry(driver="mettler-sics", address="usb:0001")
    assert "/dev/ttyUSB0, /dev/ttyUSB1" in try_instrument("comparator", entry).detail


SPELLINGS = [
    [
        "tcp://127.0.0.1:4001",
        "tcp://LocalHost:04001",
        "tcp://[::ffff:127.0.0.1]:4001",
        "socket://localhost:4001?logging=info",
        "rfc2217://127.0.0.1:4001",
        "TCPIP0::localhost::4001::SOCKET",
        "ASRLsocket://127.0.0.1:4001::INSTR",
    ],
    ["tcp://127.0.0.1:4002"],
    ["TCPIP::localhost::INSTR", "TCPIP0::127.0.0.1::inst0::INSTR"],
    ["COM3", "com3", r"\\.\COM3", "ASRL3::INSTR", "ASRLCOM3::INSTR"],
    ["/dev/cu.usbserial-1", "/dev/tty.usbserial-1", "ASRL/dev/cu.usbserial-1::INSTR"],
    ["GPIB0::5::INSTR", "GPIB::5", "gpib::5::instr"],
    ["GPIB0::6::INSTR"],
    ["USB0::0x1313::0x8078::P001::INSTR", "USB::4883::32888::P001::0::INSTR"],
    ["PRLGX-ASRL::COM4::5::INSTR", "PRLGX-ASRL0::4::5::INSTR"],
    ["PRLGX-ASRL::COM4::6::INSTR"],
]


def test_spellings_of_one_port_resolve_alike_and_others_do_not(monkeypatch):
    monkeypatch.setattr("drivers.link.address.sys", SimpleNamespace(platform="win32"))
    ends = [(group, each, resolve(each)) for group, row in enumerate(SPELLINGS) for each in row]
    assert all(is_address(each) for _, each, _ in ends)
    assert not [(a, b) for m, a, one in ends for n, b, other in ends if one.same_as(other) != (m == n)]


def test_roles_that_spell_one_port_differently_share_its_link():
    entries = {
        "comparator": InstrumentEntry(driver="mettler-sics", address="tcp://localhost:4001"),
        "handler": InstrumentEntry(driver="mettler-ax-handler", address="socket://127.0.0.1:4001"),
    }
    with contextlib.closing(Rig(entries, VirtualClock(), input)) as rig, rig.reserved("a test"):
        assert rig.links["comparator"] is rig.links["handler"]
