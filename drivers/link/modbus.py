"""Modbus RTU over a `Link`, so that it has the same recovery and wire log as every other protocol."""

import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.errors import BadReply, InstrumentError, ReplyTimeout
from drivers.link.link import Link

READ, WRITE_ONE, WRITE_MANY, REPORT_ID = 3, 6, 16, 17
_REFUSALS = {1: "unknown function", 2: "bad or read-only address", 3: "bad value", 4: "device failure"}
_BUSY = (5, 6)


class Refused(InstrumentError):
    """A Modbus exception: the request came through, and asking again would not help."""


@dataclass(frozen=True)
class Registers:
    words: Sequence[int]  # unsigned
    raw: str  # the whole reply, in hex

    def signed(self, index: int = 0) -> int:
        return (self.words[index] ^ 0x8000) - 0x8000

    def float32(self, low_word_first: bool = False) -> float:
        """With the seven digits that it holds."""
        high, low = self.words[1::-1] if low_word_first else self.words[:2]
        return float(f"{struct.unpack('>f', struct.pack('>HH', high, low))[0]:.7g}")


def float_words(value: float) -> tuple[int, ...]:
    """High word first."""
    return struct.unpack(">HH", struct.pack(">f", value))


def _crc(data: bytes) -> bytes:
    from pymodbus.framer import FramerRTU

    return FramerRTU.compute_CRC(data).to_bytes(2)


class Modbus:
    """One device on the link. Call it only within a driver's operation."""

    def __init__(self, link: Link, address: int, pause_s: float = 0.0) -> None:
        self._link, self._address = link, address
        # Frames end at a silence of 3.5 characters, and some devices want more.
        self._pause_s = max(pause_s, 3.5 * 11 / link.framing.baud, 0.00175)

    def read(self, register: int, count: int = 1) -> Registers:
        """Holding registers, numbered from zero."""
        reply = self._exchange(READ, struct.pack(">HH", register, count))
        if reply[2] != 2 * count:
            raise BadReply(f"{count} registers were asked for, and {reply[2] // 2} came", reply)
        return Registers(struct.unpack(f">{count}H", reply[3:-2]), reply.hex(" "))

    def write(self, register: int, words: Sequence[int]) -> None:
        data = struct.pack(f">{len(words)}H", *(word & 0xFFFF for word in words))
        if len(words) == 1:
            function, request = WRITE_ONE, struct.pack(">H", register) + data
        else:
            function, request = WRITE_MANY, struct.pack(">HHB", register, len(words), len(data)) + data
        reply = self._exchange(function, request)
        if reply[2:6] != request[:4]:
            raise BadReply("the reply confirms another write", reply)

    def report_id(self) -> bytes:
        return self._exchange(REPORT_ID, b"")[3:-2]

    def _exchange(self, function: int, data: bytes) -> bytes:
        if pause := self._link.clock.real_seconds(self._pause_s):
            time.sleep(pause)
        request = bytes([self._address, function]) + data
        self._link.write_bytes(request + _crc(request))
        reply = self._receive(function)
        if _crc(reply[:-2]) != reply[-2:]:
            raise BadReply("the reply fails its CRC", reply)
        if reply[1] == function:
            return reply
        if reply[2] in _BUSY:
            raise BadReply("the device is busy", reply)
        cause = _REFUSALS.get(reply[2], f"exception {reply[2]}")
        what = f"function {function}" + (f" at register {int.from_bytes(data[:2])}" if data else "")
        raise Refused(f"{self._link.name}: the device refuses Modbus {what}: {cause}")

    def _receive(self, function: int) -> bytes:
        """pymodbus's own decoder passes over stray bytes; here they mean that the link is out of step."""
        head = self._link.read_bytes(3)
        if head[0] != self._address or head[1] & 0x7F != function:
            raise BadReply(f"that is no answer from device {self._address} to function {function}", head)
        rest = 2 if head[1] & 0x80 else 5 if function in (WRITE_ONE, WRITE_MANY) else head[2] + 2
        try:
            return head + self._link.read_bytes(rest)
        except ReplyTimeout as error:
            raise ReplyTimeout("only part of a reply", head + error.raw) from None
