"""A simulated instrument maps request bytes to reply bytes, and knows nothing of ports."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

SERIAL_PREFIX = "SIM"  # a run that meets such a serial number is marked as simulated


class Device(ABC):
    prints = False  # whether it sends its answer to an empty request unasked, again and again

    @abstractmethod
    def split(self, received: bytes) -> tuple[bytes, bytes] | None:
        """The first whole request and what follows it; None if more must come."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """Carries the request out, sleeping on the bench's clock for as long as that takes."""

    def match(self, options: Mapping[str, Any]) -> None:  # noqa: B027
        """Sets itself up as bench.toml's `options` say that the real one is."""

    def power_cycle(self) -> None:  # noqa: B027
        """Forgets what the real one would."""

    def greeting(self) -> bytes:
        """What it sends unasked after power-on."""
        return b""


class LineDevice(Device):
    """For ASCII protocols. Requests end in CR, LF or both."""

    terminator: ClassVar[str] = "\r\n"
    _after_cr = False

    @abstractmethod
    def reply(self, command: str) -> str | list[str] | None:
        """A line, several lines, or silence."""

    def split(self, received: bytes) -> tuple[bytes, bytes] | None:
        if self._after_cr:
            received = received.removeprefix(b"\n")
        if not (end := re.search(rb"\r\n|\r|\n", received)):
            return None
        self._after_cr = end[0] == b"\r"
        return received[: end.start()], received[end.end() :]

    def answer(self, request: bytes) -> bytes:
        reply = self.reply(request.decode("latin-1"))
        lines = [] if reply is None else [reply] if isinstance(reply, str) else reply
        return "".join(line + self.terminator for line in lines).encode("latin-1")
