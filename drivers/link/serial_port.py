"""Serial ports through pyserial."""

import os
import time

import serial
from serial.tools import list_ports

from drivers.link.framing import Framing
from drivers.link.parity import ParityCheck
from drivers.link.usb_adapters import best_addresses, find_device

POLL_S = 0.005


def serial_ports() -> dict[str, str]:
    """This PC's ports: the best address for each, and its description."""
    return {
        address: f"{port.device}: {port.description}"
        for address, port in best_addresses(list_ports.comports()).items()
    }


def is_pty(address: str) -> bool:
    """A pty refuses seven bits and parity."""
    return os.path.realpath(address).startswith(("/dev/pts/", "/dev/ttys"))


class SerialTransport:
    def __init__(self, address: str, framing: Framing) -> None:
        device = find_device(address) if address.lower().startswith("usb:") else address
        self._port = serial.serial_for_url(
            device,
            baudrate=framing.baud,
            bytesize=8 if is_pty(device) else framing.data_bits,
            parity="N" if is_pty(device) else framing.parity,
            stopbits=framing.stop_bits,
            xonxoff=framing.handshake == "xonxoff",
            rtscts=framing.handshake == "rtscts",
            timeout=POLL_S,  # fixed, because changing it reconfigures the port
            # pyserial refuses a write timeout on RFC 2217, where its socket has one of its own.
            write_timeout=None if device.lower().startswith("rfc2217:") else framing.timeout_s,
            exclusive=True,
        )
        try:
            self._parity = None if framing.parity == "N" else ParityCheck(self._port)
        except Exception:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        data = self._checked(self._waiting())
        while not data and time.monotonic() < deadline:
            data = self._checked(self._port.read(1) + self._waiting())
        return data

    def close(self) -> None:
        self._port.close()

    def _waiting(self) -> bytes:
        data = b""
        while len(data) < 4096 and (waiting := self._port.in_waiting):
            data += self._port.read(waiting)
        return data

    def _checked(self, data: bytes) -> bytes:
        return self._parity.passed(data) if self._parity else data
