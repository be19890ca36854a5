"""The device's side of Modbus RTU and TCP, written from the specification and not from the driver."""

import struct
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from sim.device import Device

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE = 1, 2, 3


class ModbusRefusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def _shifted(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


_TABLE = [_shifted(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    value = 0xFFFF
    for byte in data:
        value = value >> 8 ^ _TABLE[(value ^ byte) & 0xFF]
    return value


def words_of_float(value: float) -> list[int]:
    """High word first."""
    return list(struct.unpack(">HH", struct.pack(">f", value)))


def float_of_words(words: Sequence[int]) -> float:
    return float(struct.unpack(">f", struct.pack(">HH", *words))[0])


class ModbusDevice(Device):
    address = 1
    tcp = False
    echoes = False  # as behind a two-wire adapter that hears itself

    @abstractmethod
    def read(self, first: int, count: int) -> Sequence[int]:
        """Holding registers; may raise `ModbusRefusal`, as the next two may."""

    def write(self, first: int, words: Sequence[int]) -> None:
        raise ModbusRefusal(BAD_ADDRESS)

    def report_id(self) -> bytes:
        raise ModbusRefusal(BAD_FUNCTION)

    def match(self, options: Mapping[str, Any]) -> None:
        self.address, self.tcp = options.get("address", 1), options.get("protocol") == "tcp"

    def split(self, received: bytes) -> tuple[bytes, bytes] | None:
        """A socket has no silences to end an RTU frame, so its length comes from its function."""
        if self.tcp:
            size = 6 + int.from_bytes(received[4:6])
            return (received[:size], received[size:]) if len(received) >= size else None
        if len(received) < 4 or (received[1] in (15, 16) and len(received) < 7):
            return None
        function = received[1]
        size = 9 + received[6] if function in (15, 16) else 8 if 1 <= function <= 6 else len(received)
        return (received[:size], received[size:]) if len(received) >= size else None

    def answer(self, request: bytes) -> bytes:
        if self.tcp:
            if len(request) < 8 or request[2:4] != bytes(2) or request[6] != self.address:
                return b""
            reply = self._reply(request[6:])
            return request[:4] + len(reply).to_bytes(2) + reply
        echo = request if self.echoes else b""
        if request[0] != self.address or crc16(request):  # over its own CRC, a valid frame gives zero
            return echo
        reply = self._reply(request[:-2])
        return echo + reply + crc16(reply).to_bytes(2, "little")

    def _reply(self, request: bytes) -> bytes:
        try:
            return request[:2] + self._carry_out(request[1], request[2:])
        except ModbusRefusal as refusal:
            return bytes([self.address, request[1] | 0x80, refusal.code])

    def _carry_out(self, function: int, data: bytes) -> bytes:
        if function == 17:
            identity = self.report_id()
            return bytes([len(identity)]) + identity
        if function not in (3, 6, 16):
            raise ModbusRefusal(BAD_FUNCTION)
        first, second = struct.unpack(">HH", data[:4])
        if function == 6:
            self.write(first, [second])
            return data
        if not 1 <= second <= 125 or (function == 16 and len(data) != 5 + 2 * second):
            raise ModbusRefusal(BAD_VALUE)
        if function == 16:
            self.write(first, struct.unpack(f">{second}H", data[5:]))
            return data[:4]
        return struct.pack(f">B{second}H", 2 * second, *(word & 0xFFFF for word in self.read(first, second)))


def pick(registers: Mapping[int, int], first: int, count: int) -> list[int]:
    try:
        return [registers[at] for at in range(first, first + count)]
    except KeyError:
        raise ModbusRefusal(BAD_ADDRESS) from None
