"""Whole lines and frames over a port. Anything less, or anything else, is a `LinkError`."""

import contextlib
import re
import time
from collections.abc import Callable, Iterator

from drivers.clock import Clock
from drivers.errors import BadReply, InstrumentError, PortError, ReplyTimeout, Unasked
from drivers.link.framing import Framing
from drivers.link.transport import Transport
from drivers.link.wirelog import WireLog

LONGEST_REPLY = 65536
BACKLOG = 2048  # bytes; behind so many, more may be held up in an adapter or a serial server


class Wire:
    def __init__(
        self,
        name: str,
        open_port: Callable[[], Transport],
        framing: Framing,
        clock: Clock,
        log: WireLog | None = None,
    ) -> None:
        self.name, self.framing, self.clock = name, framing, clock
        self.log = log or WireLog()
        self.comes_unasked: Callable[[str], bool] | None = None  # tells the lines that an instrument streams
        self._open_port = open_port
        self._mid_line = False  # whether the start of the streamed line that is arriving was discarded
        self._port: Transport | None = None
        self._buffer = b""
        self._after_cr = False
        self._last_sent = b""
        self._line_end = re.compile(b"[%s]" % re.escape(framing.read_terminators.encode()))
        self._blank = (framing.padding + " \r\n").encode("latin-1")
        self._foreign = re.compile(f"[^ -~\t{re.escape(framing.extra_characters)}]")

    def query(self, command: str, timeout_s: float | None = None) -> str:
        self.write(command)
        return self.read_line(timeout_s)

    def write(self, command: str) -> None:
        if re.search(r"[^ -~\x1b]", command):  # users' text must not become a second command
            raise InstrumentError(f"{self.name}: {command!r} holds characters that no command may")
        self.write_bytes((command + self.framing.write_terminator).encode("ascii"))

    def write_bytes(self, data: bytes) -> None:
        self.discard()
        self._log(">", data)
        self._last_sent = data
        with self._using_port() as port:
            port.write(data)

    def discard(self) -> None:
        """Drop the streamed lines that have come so far. Anything else would be taken for an answer."""
        for _ in range(64):
            before = len(self._buffer)
            if not self._receive(0.05 if before >= BACKLOG else 0.0):
                break
            if before >= BACKLOG and len(self._buffer) - before < BACKLOG / 8:
                break
        if not self._mid_line and not self._buffer.strip(self._blank):
            self._buffer = b""
        elif (unasked := self._take_unasked()).strip(self._blank):
            raise Unasked("the instrument sent something unasked", unasked)

    def read_line(self, timeout_s: float | None = None, blank_ok: bool = False) -> str:
        """The next line, without its ends. Blank lines are passed over unless they are the answer."""
        deadline = self._deadline(timeout_s)
        while True:
            if self._after_cr and self._buffer:
                self._buffer, self._after_cr = self._buffer.removeprefix(b"\n"), False
            if not (end := self._line_end.search(self._buffer)):
                self._await_more(deadline)
                continue
            raw, self._after_cr = self._take(end.end()), end[0] == b"\r"
            if self._mid_line:
                self._mid_line = False
                continue
            line = raw[:-1].strip(self._blank).decode("latin-1")
            if self._foreign.search(line):
                raise BadReply(f"the reply to {self._last_sent!r} is garbled", raw)
            if line or blank_ok:
                return line

    def read_bytes(self, count: int, timeout_s: float | None = None) -> bytes:
        deadline = self._deadline(timeout_s)
        while len(self._buffer) < count:
            self._await_more(deadline)
        return self._take(count)

    def drain(self, quiet_s: float = 0.2) -> bytes:
        """Discards what arrives until the line has been quiet, or for one timeout if it streams.

        Returns it, less the lines that are known to come unasked.
        """
        quiet = max(self.clock.real_seconds(quiet_s), 0.01)
        deadline = time.monotonic() + 2 * quiet if self.comes_unasked else self._deadline(None)
        while self._receive(quiet) and time.monotonic() < deadline:
            pass
        return self._take_unasked()

    def unexpected(self, reply: str) -> BadReply:
        """The error for a driver to raise when a line is not an answer to the last command."""
        return BadReply(f"that is no answer to {self._last_sent!r}", reply.encode("latin-1"))

    def reopen(self) -> None:
        self.close()  # first, or a replugged adapter stays dead
        try:
            self._port = self._open_port()
        except InstrumentError:
            raise
        except Exception as error:
            raise PortError(f"the port cannot be opened: {error}") from error
        self._log("-", "opened")

    def close(self) -> None:
        port, self._port, self._buffer, self._after_cr = self._port, None, b"", False
        self._mid_line = False
        if port:
            with contextlib.suppress(Exception):
                port.close()

    def _deadline(self, timeout_s: float | None) -> float:
        return time.monotonic() + self.clock.timeout(timeout_s or self.framing.timeout_s)

    def _await_more(self, deadline: float) -> None:
        if len(self._buffer) > LONGEST_REPLY:
            raise BadReply(f"the reply to {self._last_sent!r} has no end", self._take(len(self._buffer)))
        left = deadline - time.monotonic()
        if left <= 0 or not self._receive(left):
            fragment = self._take(len(self._buffer))
            what = "only part of a reply" if fragment else "no reply"
            raise ReplyTimeout(f"{what} to {self._last_sent!r}", fragment)

    def _receive(self, timeout: float) -> bool:
        with self._using_port() as port:
            data = port.read(timeout)
        self._buffer += data
        return bool(data)

    def _take_unasked(self) -> bytes:
        data = self._take(len(self._buffer))
        if not (self.comes_unasked and data):
            return data
        *lines, rest = (each.strip(self._blank) for each in self._line_end.split(data))
        whole = lines[1:] if self._mid_line else lines
        self._mid_line = bool(rest) or (self._mid_line and not lines)
        self._after_cr = data.endswith(b"\r")
        return b"\n".join(each for each in whole if each and not self.comes_unasked(each.decode("latin-1")))

    def _take(self, count: int) -> bytes:
        data, self._buffer = self._buffer[:count], self._buffer[count:]
        if data:
            self._log("<", data)
        return data

    @contextlib.contextmanager
    def _using_port(self) -> Iterator[Transport]:
        if self._port is None:
            raise PortError("the port is closed")
        try:
            yield self._port
        except BadReply:
            raise
        except Exception as error:  # unplugging raises errors outside the libraries' own classes
            raise PortError(f"the port failed: {error}") from error

    def _log(self, direction: str, data: bytes | str) -> None:
        self.log.add(self.clock.now(), self.name, direction, data)
