import os
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from drivers.errors import LinkLost
from drivers.link import Framing
from drivers.link.address import open_transport
from drivers.link.visa import VisaTransport
from drivers.link.watchdog import Watchdog
from drivers.link.wirelog import WireLog
from sim.clock import VirtualClock
from tests.drivers.link.meter import Meter, connected

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
TCP_FORMS = [
    "tcp://127.0.0.1:{}",
    "socket://127.0.0.1:{}",
    "TCPIP::127.0.0.1::{}::SOCKET",
    "ASRLsocket://127.0.0.1:{}::INSTR",
]


@pytest.mark.parametrize("form", TCP_FORMS)
def test_every_network_form_reads_and_survives_a_dropped_connection(server, form):
    port = server.serve(Meter())
    with connected(form.format(port.address.rsplit(":", 1)[1])) as meter:
        assert meter.square(3) == 9
        port.faults.scripted.append("unplug")
        assert meter.square(4) == 16


@needs_pty
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_a_serial_port_recovers_from_a_late_reply(server, form):
    port = server.serve(Meter(), pty=True)
    with connected(form.format(port.address)) as meter:
        port.faults.scripted.append("late")
        assert [meter.square(n) for n in (2, 3)] == [4, 9]


@needs_pty
def test_a_replugged_usb_adapter_is_found_by_its_serial_number(server, monkeypatch):
    first, second = server.serve(Meter(), pty=True), server.serve(Meter(), pty=True)
    adapter = SimpleNamespace(serial_number="FT1234", device=first.address, description="")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [adapter])
    with connected("usb:FT1234") as meter:
        adapter.device = second.address
        first.faults.scripted.append("unplug")
        assert meter.square(5) == 25
    assert second.transcript[-1] == (b"SQUARE 5", b"25\r\n")


@needs_pty
def test_a_port_is_opened_by_one_program_only(server):
    address = server.serve(Meter(), pty=True).address
    with connected(address), pytest.raises(OSError, match="exclusively"):
        open_transport(address, Framing())


@pytest.mark.parametrize("error", [OSError(5, "I/O error"), TypeError("NoneType"), RuntimeError("termios")])
def test_any_error_of_a_port_is_a_link_error(error):
    def fail(*_):
        raise error

    broken = SimpleNamespace(read=fail, write=fail, close=fail)
    with pytest.raises(LinkLost, match="the port failed"), connected(lambda: broken, tries=2):
        pass


def test_a_call_that_never_returns_is_left_behind(server):
    address, release, opened = server.serve(Meter()).address, threading.Event(), []

    def open_port():
        port = open_transport(address, Framing())
        if not opened:
            port.read = lambda timeout: release.wait()
        opened.append(port)
        return port

    with connected(lambda: Watchdog(open_port, grace_s=0.5)) as meter:
        assert meter.square(6) == 36
    release.set()
    assert any("never returned" in line for line in meter.link.log.recent)


def test_the_wire_log_keeps_both_directions_within_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.link.wirelog.MAX_BYTES", 300)
    log = WireLog(tmp_path / "wire.log")
    for number in range(40):
        log.add(VirtualClock().now(), "balance", "><"[number % 2], b"S %d\r\n" % number)
    log.close()
    text = "".join(path.read_text() for path in tmp_path.iterdir())
    assert "balance > 'S 38\\r\\n'" in text and "balance < 'S 39\\r\\n'" in text and len(text) < 750


def test_the_wire_log_outlives_a_rotation_that_fails(tmp_path, monkeypatch):
    def held_by_a_viewer(*_):
        raise PermissionError(13, "The process cannot access the file")

    monkeypatch.setattr("drivers.link.wirelog.MAX_BYTES", 300)
    log = WireLog(tmp_path / "wire.log")
    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", held_by_a_viewer)
        for number in range(20):
            log.add(VirtualClock().now(), "balance", ">", b"S %d" % number)
    assert len((tmp_path / "wire.log").read_text().splitlines()) == 20
    for number in (20, 21):
        log.add(VirtualClock().now(), "balance", ">", b"S %d" % number)
    log.close()
    assert "S 20" in (tmp_path / "wire.older.log").read_text()
    assert "S 21" in (tmp_path / "wire.log").read_text()


@needs_pty
@pytest.mark.parametrize("through_pyvisa", [False, True])
def test_a_query_does_not_reprogram_a_visa_serial_port(server, monkeypatch, through_pyvisa):
    address = f"ASRL{server.serve(Meter(), pty=True).address}::INSTR"
    with connected(
        (lambda: VisaTransport(address, Framing(), "@py")) if through_pyvisa else address
    ) as meter:
        changes = []
        monkeypatch.setattr("serial.Serial._reconfigure_port", lambda *_, **__: changes.append(1))
        assert meter.square(12345) == 12345**2 and not changes
