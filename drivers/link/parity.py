"""Has the system check the parity of received bytes, which pyserial leaves unchecked or unreported."""

import ctypes
import re
import sys
from typing import Any

from drivers.errors import ParityError

_MARK = re.compile(rb"\xff(.?)", re.DOTALL)


class ParityCheck:
    """Turns the check on for an open pyserial port. The port must not be reconfigured afterwards.

    POSIX marks a damaged byte, and `passed` raises. Windows replaces it with 0xFF, which no line of text or
    checksum admits. A port on a serial server is left to the server.
    """

    def __init__(self, port: Any) -> None:
        self._marked = hasattr(port, "fd")
        self._held = b""
        if self._marked:
            _mark_errors(port.fd)
        elif hasattr(port, "_port_handle"):
            _replace_errors(port._port_handle)

    def passed(self, data: bytes) -> bytes:
        """Return the bytes as they were sent, or raise `ParityError`."""
        if not self._marked:
            return data
        data, self._held = self._held + data, b""

        def unmark(mark: re.Match[bytes]) -> bytes:
            if not mark[1]:  # the rest of the mark comes with the next read
                self._held = mark[0]
            elif mark[1] != b"\xff":  # a true 0xFF comes doubled
                raise ParityError("a byte came with a parity or framing error", data)
            return mark[1]

        return _MARK.sub(unmark, data)


def _mark_errors(descriptor: int) -> None:
    if sys.platform != "win32":
        import termios

        # Without PARMRK a damaged byte reads as NUL, which passes for padding: 123.4 would become 23.4.
        flags, *others = termios.tcgetattr(descriptor)
        flags = flags & ~(termios.IGNPAR | termios.ISTRIP) | termios.INPCK | termios.PARMRK
        termios.tcsetattr(descriptor, termios.TCSANOW, [flags, *others])


def _replace_errors(handle: int) -> None:
    from serial import win32

    settings = win32.DCB()
    if win32.GetCommState(handle, ctypes.byref(settings)):
        settings.fParity, settings.fErrorChar, settings.ErrorChar = 1, 1, b"\xff"
        win32.SetCommState(handle, ctypes.byref(settings))  # a driver that refuses keeps its settings
