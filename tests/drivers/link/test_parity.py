"""A pty has no parity, so the tests send the marks that the system would put around a damaged byte."""

import contextlib
import os
import sys
from types import SimpleNamespace

import pytest
import serial

from drivers.errors import ParityError
from drivers.link import Framing, Link
from drivers.link.address import open_transport
from drivers.link.parity import ParityCheck
from sim.clock import VirtualClock
from tests.drivers.link.meter import Meter, MeterDriver

termios = pytest.importorskip("termios")
EVEN = Framing(data_bits=7, parity="E")


@contextlib.contextmanager
def input_flags(device):
    """Gives a list that holds the port's input flags, and sets them from it afterwards."""
    descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(descriptor)
    yield settings
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    os.close(descriptor)


class Noisy(Meter):
    damaged = 1

    def reply(self, command):
        if command.startswith("SQUARE") and self.damaged:
            self.damaged -= 1
            return "\xff\x00" + "3" + super().reply(command)[1:]
        return super().reply(command)


@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_a_damaged_first_digit_is_a_fault_and_the_query_is_repeated(server, form):
    device = server.serve(Noisy(), pty=True).address
    with input_flags(device) as settings:
        settings[0] |= termios.IGNPAR  # as another program left it: damaged bytes would vanish
    link = Link("meter", lambda: open_transport(form.format(device), EVEN), EVEN, VirtualClock(grace_s=2))
    faults = []
    link.on_fault = faults.append
    with contextlib.closing(link):
        meter = MeterDriver(link)
        link.connect()
        with input_flags(device) as settings:
            checking = termios.INPCK | termios.PARMRK
            assert settings[0] & (checking | termios.IGNPAR) == checking
            settings[0] &= ~termios.PARMRK  # lets the device's own marks through
        assert meter.square(12) == 144
    assert [type(each) for each in faults] == [ParityError]


def test_binary_data_passes_whole_however_it_is_split():
    ours, theirs = os.openpty()
    with contextlib.closing(open_transport(os.ttyname(theirs), Framing(parity="E"))) as port:
        os.write(ours, sent := b"\x01\xff\x00\xff\xff\x02")
        received = b""
        while len(received) < len(sent) and (more := port.read(5)):
            received += more
    check = ParityCheck(SimpleNamespace(fd=theirs))
    os.close(ours), os.close(theirs)
    assert (
        received
        == sent
        == b"".join(check.passed(bytes([each])) for each in sent.replace(b"\xff", b"\xff" * 2))
    )


def test_windows_is_told_to_replace_a_damaged_byte(monkeypatch):
    from ctypes import Structure, c_char, c_uint

    class DCB(Structure):
        _fields_ = (("fParity", c_uint, 1), ("fErrorChar", c_uint, 1), ("ErrorChar", c_char))

    given = []
    win32 = SimpleNamespace(
        DCB=DCB, GetCommState=lambda *_: 1, SetCommState=lambda handle, settings: given.append(settings._obj)
    )
    monkeypatch.setitem(sys.modules, "serial.win32", win32)
    monkeypatch.setattr(serial, "win32", win32, raising=False)
    assert ParityCheck(SimpleNamespace(_port_handle=7)).passed(b"\xff23") == b"\xff23"
    assert (given[0].fParity, given[0].fErrorChar, given[0].ErrorChar) == (1, 1, b"\xff")
