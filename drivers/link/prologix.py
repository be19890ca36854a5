"""GPIB instruments behind a Prologix adapter, by the commands of its user manual.

PyVISA-py's own support asks for a reply only once, for 50 ms, and discards bytes that came unasked.
"""

import contextlib
import re
import threading
import time
from collections.abc import Callable, Iterator

from drivers.link.transport import Transport

READ_TIMEOUT_MS = 200  # the adapter's own; a slower instrument is asked again
LATENCY_S = 0.3  # allowed for the network or USB
LONGEST_READ_S = 10.0
_END = b"\x04"  # the adapter adds it when the instrument asserts EOI
_TERMINATORS = {b"\r\n": 0, b"\r": 1, b"\n": 2, b"": 3}  # the values of ++eos
_SET_UP = (
    "savecfg 0",  # or every change of address would be written to its EEPROM
    "mode 1",
    "auto 0",
    "eoi 1",
    "eot_enable 1",
    f"eot_char {_END[0]}",
    f"read_tmo_ms {READ_TIMEOUT_MS}",
)


class _Adapter:
    """The one connection to an adapter, which the instruments on its bus share."""

    def __init__(self) -> None:
        self.received: dict[str, bytes] = {}  # by the GPIB address of each open instrument
        self._lock = threading.RLock()
        self._port: Transport | None = None
        self._settings: dict[str, str] = {}
        self._reading_until = 0.0

    def attach(self, station: str, open_port: Callable[[], Transport]) -> None:
        """Connect afresh, since an instrument is opened after a fault that may have been the adapter's."""
        with self._lock:
            self._disconnect()
            self._port = open_port()
            with self._connection() as port:
                port.write("".join(f"++{command}\n" for command in _SET_UP).encode())
            self.received[station] = b""

    def detach(self, station: str) -> None:
        with self._lock:
            self.received.pop(station, None)
            if not self.received:
                self._disconnect()

    def write(self, station: str, data: bytes) -> None:
        end = next(each for each in _TERMINATORS if data.endswith(each))
        escaped = re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data.removesuffix(end))
        with self._connection() as port:
            self._send(port, escaped, addr=station, eos=str(_TERMINATORS[end]))

    def read(self, station: str, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        with self._connection() as port:
            self._collect(port, 0.0)
            while not self.received[station] and (now := time.monotonic()) < deadline:
                if self._settings.get("addr") != station or now >= self._reading_until:
                    self._send(port, b"++read eoi", addr=station)
                    self._expect_bytes()
                self._collect(port, min(deadline, self._reading_until) - time.monotonic())
            data, self.received[station] = self.received[station], b""
        return data

    def _send(self, port: Transport, line: bytes, **settings: str) -> None:
        # A read must end first, or its bytes could be taken for another instrument's.
        deadline = time.monotonic() + LONGEST_READ_S
        while (left := self._reading_until - time.monotonic()) > 0:
            if time.monotonic() > deadline:
                raise OSError(
                    f"the instrument at GPIB address {self._settings['addr']} does not stop talking"
                )
            self._collect(port, left)
        changes = [
            f"++{key} {value}\n" for key, value in settings.items() if self._settings.get(key) != value
        ]
        self._settings |= settings
        port.write("".join(changes).encode() + line + b"\n")

    def _collect(self, port: Transport, timeout: float) -> None:
        if data := port.read(max(timeout, 0.0)):
            if (talker := self._settings.get("addr", "")) in self.received:
                self.received[talker] += data.replace(_END, b"")
            if data.endswith(_END):
                self._reading_until = 0.0
            else:
                self._expect_bytes()

    def _expect_bytes(self) -> None:
        self._reading_until = time.monotonic() + READ_TIMEOUT_MS / 1000 + LATENCY_S

    @contextlib.contextmanager
    def _connection(self) -> Iterator[Transport]:
        with self._lock:
            if self._port is None:
                raise ConnectionError("the connection to the GPIB adapter was lost")
            try:
                yield self._port
            except Exception:
                self._disconnect()
                raise

    def _disconnect(self) -> None:
        port, self._port, self._settings, self._reading_until = self._port, None, {}, 0.0
        if port:
            with contextlib.suppress(Exception):
                port.close()


_adapters: dict[str, _Adapter] = {}


class PrologixTransport:
    """The instrument at GPIB address `station`. Those that give the same `adapter` name share its port."""

    def __init__(self, adapter: str, open_port: Callable[[], Transport], station: str) -> None:
        self._adapter, self._station = _adapters.setdefault(adapter, _Adapter()), station
        self._adapter.attach(station, open_port)

    def write(self, data: bytes) -> None:
        self._adapter.write(self._station, data)

    def read(self, timeout: float) -> bytes:
        return self._adapter.read(self._station, timeout)

    def close(self) -> None:
        self._adapter.detach(self._station)
