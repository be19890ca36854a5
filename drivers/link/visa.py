"""VISA resources through PyVISA: serial, socket, GPIB and USB. Nothing here searches for instruments."""

import contextlib
import re
import time
from typing import Any

import pyvisa
from pyvisa.constants import ControlFlow, Parity, SerialTermination, StatusCode, StopBits

from drivers.errors import BadAddress, MissingLibrary
from drivers.link.framing import Framing
from drivers.link.serial_port import POLL_S, is_pty

_PARITY = {"N": Parity.none, "E": Parity.even, "O": Parity.odd}
_HANDSHAKE = {"none": ControlFlow.none, "xonxoff": ControlFlow.xon_xoff, "rtscts": ControlFlow.rts_cts}
# PyVISA-py has no class for these errors, so they are known by their words.
_LIBRARIES = {
    "PyUSB": "USB needs PyUSB and libusb, which are Metrobench's extra `usb`: "
    "pip install pyusb libusb-package",
    "linux-gpib|gpib.ctypes": "GPIB needs the card's driver (NI-488.2 or linux-gpib) and gpib-ctypes, "
    "which is Metrobench's extra `gpib`: pip install gpib-ctypes",
}


class VisaTransport:
    def __init__(self, address: str, framing: Framing, backend: str) -> None:
        self._resource = _open(address, backend)
        self._write_timeout = framing.timeout_s
        self._timeout_ms = 0
        self._is_serial = address.upper().startswith("ASRL")
        self._is_socket = address.upper().endswith("::SOCKET")
        try:
            self._set_timeout(framing.timeout_s)
            if self._is_serial and not is_pty(address[4:].split("::")[0]):
                self._set_line(framing)
        except Exception:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        self._set_timeout(self._write_timeout)
        self._resource.write_raw(data)

    def read(self, timeout: float) -> bytes:
        if self._is_serial:
            return self._poll(timeout)
        if not timeout and not self._is_socket:
            return b""  # on GPIB and USB, reading unasked is itself an error at the instrument
        self._set_timeout(timeout)
        try:
            # Byte by byte on a socket, because PyVISA drops what it has read when it times out.
            return bytes(self._resource.read_bytes(1) if self._is_socket else self._resource.read_raw())
        except pyvisa.VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                return b""
            raise

    def close(self) -> None:
        # Never clear() or flush(): on a socket whose peer has gone, they do not return.
        self._resource.close()

    def _poll(self, timeout: float) -> bytes:
        """Wait for bytes without changing the timeout, since each change reprograms a serial port."""
        deadline = time.monotonic() + timeout
        while not (waiting := self._resource.bytes_in_buffer) and time.monotonic() < deadline:
            time.sleep(POLL_S)
        return bytes(self._resource.read_bytes(waiting)) if waiting else b""

    def _set_timeout(self, seconds: float) -> None:
        if (milliseconds := max(1, round(1000 * seconds))) != self._timeout_ms:
            self._resource.timeout = self._timeout_ms = milliseconds

    def _set_line(self, framing: Framing) -> None:
        self._resource.baud_rate = framing.baud
        self._resource.data_bits = framing.data_bits
        self._resource.parity = _PARITY[framing.parity]
        self._resource.stop_bits = StopBits(round(10 * framing.stop_bits))
        self._resource.flow_control = _HANDSHAKE[framing.handshake]
        self._resource.end_input = SerialTermination.none
        with contextlib.suppress(pyvisa.VisaIOError, NotImplementedError):
            self._resource.replace_char = "\xff"  # for a damaged byte; the default, NUL, passes for padding


def _open(address: str, backend: str) -> Any:
    try:
        manager = pyvisa.ResourceManager(backend)
    except (OSError, ValueError) as error:
        raise MissingLibrary(
            f'{address}: the VISA library of visa_backend = "{backend}" cannot be loaded; install one, '
            f"such as NI-VISA, or remove that key ({' '.join(str(error).split()).rstrip(':')})"
        ) from error
    try:
        return manager.open_resource(address)
    except pyvisa.VisaIOError as error:
        if error.error_code == StatusCode.error_invalid_resource_name:
            raise BadAddress(f"{address} is not a valid VISA resource name") from error
        raise
    except ValueError as error:
        for words, remedy in _LIBRARIES.items():
            if re.search(words, str(error)):
                raise MissingLibrary(f"{address}: {remedy}") from error
        raise
