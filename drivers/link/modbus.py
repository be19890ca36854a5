"""Modbus RTU and TCP over a `Link`, with the same recovery and wire log as every other protocol."""

import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.errors import BadReply, InstrumentError, ReplyTimeout
from drivers.link.link import Link

READ, WRITE_ONE, WRITE_MANY, REPORT_ID = 3, 6, 16, 17
_REFUSALS = {1: "unknown function", 2: "bad or read-only address", 3: "bad value", 4: "device failure"}
_PASSING = {5: "is busy", 6: "is busy", 10: "has no path from the gateway", 11: "does not answer the gateway"}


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
    """Return the CRC-16 of an RTU frame, low byte first."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


class Modbus:
    """One device on the link. Call it only within a driver's operation."""

    def __init__(self, link: Link, address: int, pause_s: float = 0.0, tcp: bool = False) -> None:
        self._link, self._address, self._tcp = link, address, tcp
        # RTU frames end at a silence of 3.5 characters, and some devices want more.
        self._pause_s = pause_s if tcp else max(pause_s, 3.5 * 11 / link.framing.baud, 0.00175)
        self._transaction = 0
        self._echoes = False  # whether the adapter returned the last request ahead of its reply

    def read(self, register: int, count: int = 1) -> Registers:
        """Holding registers, numbered from zero."""
        body, raw = self._exchange(READ, struct.pack(">HH", register, count))
        if body[0] != 2 * count or len(body) != 1 + 2 * count:
            raise BadReply(f"{count} registers were asked for, and {(len(body) - 1) // 2} came", raw)
        return Registers(struct.unpack(f">{count}H", body[1:]), raw.hex(" "))

    def write(self, register: int, words: Sequence[int]) -> None:
        data = struct.pack(f">{len(words)}H", *(word & 0xFFFF for word in words))
        if len(words) == 1:
            function, request = WRITE_ONE, struct.pack(">H", register) + data
        else:
            function, request = WRITE_MANY, struct.pack(">HHB", register, len(words), len(data)) + data
        body, raw = self._exchange(function, request)
        if body != request[:4]:
            raise BadReply("the reply confirms another write", raw)

    def report_id(self) -> bytes:
        return self._exchange(REPORT_ID, b"")[0][1:]

    def _exchange(self, function: int, data: bytes) -> tuple[bytes, bytes]:
        """Send a request, and return the reply's data and the whole reply."""
        if pause := self._link.clock.real_seconds(self._pause_s):
            time.sleep(pause)
        request = bytes([self._address, function]) + data
        reply, raw = self._by_tcp(request) if self._tcp else self._by_rtu(request)
        if reply[1] == function:
            return reply[2:], raw
        if reply[2] in _PASSING:
            raise BadReply(f"the device {_PASSING[reply[2]]}", raw)
        cause = _REFUSALS.get(reply[2], f"exception {reply[2]}")
        what = f"function {function}" + (f" at register {int.from_bytes(data[:2])}" if data else "")
        raise Refused(f"{self._link.name}: the device refuses Modbus {what}: {cause}")

    def _by_tcp(self, request: bytes) -> tuple[bytes, bytes]:
        self._transaction = (self._transaction + 1) & 0xFFFF
        header = struct.pack(">HHH", self._transaction, 0, len(request))
        self._link.write_bytes(header + request)
        head = self._link.read_bytes(6)
        if head[:4] != header[:4] or not 3 <= (length := int.from_bytes(head[4:])) <= 254:
            raise BadReply(f"that is no Modbus TCP answer to request {self._transaction}", head)
        raw = self._completed(head, 6 + length)
        self._require_answer(request, raw[6:])
        return raw[6:], raw

    def _by_rtu(self, request: bytes) -> tuple[bytes, bytes]:
        self._link.write_bytes(frame := request + _crc(request))
        head = self._past_echo(frame)
        self._require_answer(request, head)
        length = 5 if head[1] & 0x80 else 8 if head[1] in (WRITE_ONE, WRITE_MANY) else 5 + head[2]
        raw = self._completed(head, length)
        if _crc(raw[:-2]) != raw[-2:]:
            raise BadReply("the reply fails its CRC", raw)
        return raw[:-2], raw

    def _past_echo(self, frame: bytes) -> bytes:
        """Return the start of the reply, passing over the request if a two-wire adapter returns it first."""
        head = self._link.read_bytes(3)
        if frame[1] == WRITE_ONE and not self._echoes:  # its reply is a copy too, so earlier requests tell
            return head
        while head != frame and frame.startswith(head):
            head = self._completed(head, len(head) + 1)
        self._echoes = head == frame
        return self._link.read_bytes(3) if self._echoes else head

    def _require_answer(self, request: bytes, reply: bytes) -> None:
        if reply[0] != request[0] or reply[1] & 0x7F != request[1]:
            raise BadReply(f"that is no answer from device {request[0]} to function {request[1]}", reply)

    def _completed(self, head: bytes, length: int) -> bytes:
        try:
            return head + self._link.read_bytes(max(length - len(head), 0))
        except ReplyTimeout as error:
            raise ReplyTimeout("only part of a reply", head + error.raw) from None
