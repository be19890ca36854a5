"""Thorlabs ELL14 rotation mount, holding a half-wave plate."""

import re
from typing import cast

from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.readings import Identity, Measurement
from drivers.setting import setting

REST_S = 0.1  # a move sent sooner after another can go to zero instead
MOVE_TIMEOUT_S = 10.0
OK, BUSY = 0, 9
PASSING = (1, 2, BUSY)  # worth another try
STATUS = {
    1: "communication timeout",
    2: "mechanical timeout",
    3: "command not understood",
    4: "value out of range",
    5: "module isolated",
    6: "module out of isolation",
    7: "start-up error",
    8: "thermal error",
    9: "busy",
    10: "sensor error",
    11: "motor error",
    12: "out of range",
    13: "overcurrent",
}


class Ell14Options(Options):
    bus_address: str = setting("0", title="Bus address", help="0 to 9, or A to F", pattern=r"^[0-9A-F]$")
    tolerance_deg: float = setting(0.1, title="Position tolerance", unit="°", gt=0, le=2)


class Ell14(Driver):
    name = "thorlabs-ell14"
    title = "Thorlabs ELL14 polarisation rotator"
    role = "polarisation_rotator"
    options_model = Ell14Options
    framing = Framing(9600, write_terminator="")
    _pulses_per_deg = 0.0
    _homed = False

    @operation
    def identify(self) -> Identity:
        kind, data = self._exchange("in")
        fields = re.fullmatch(r"(\w\w)(\w{8})\d{4}(\w\w)\w\w([0-9A-F]{4})([0-9A-F]{8})", data)
        if kind != "IN" or not fields:
            raise self.link.unexpected(kind + data)
        travel, pulses = int(fields[4], 16), int(fields[5], 16)
        if fields[1] != "0E" or not travel * pulses:
            raise InstrumentError(f"this Elliptec module is of type {fields[1]}, not an ELL14 (0E)")
        self._pulses_per_deg = pulses / travel
        return Identity("ELL14", fields[2], fields[3])

    @operation
    def configure(self) -> None:
        self._homed = False  # it may have lost power
        self._exchange("gs")  # an old fault is repeated until this reads it

    @operation
    def set_plate(self, position_deg: float) -> None:
        if not self._homed:
            self._move("ho0")
            self._homed = True
        if not self.plate_is_at(position_deg):
            self._move(f"ma{round(position_deg % 360 * self._pulses_per_deg):08X}")
            if not self.plate_is_at(position_deg):
                raise NotReady(f"the ELL14 did not reach {position_deg:g}°")

    @operation
    def plate_is_at(self, position_deg: float) -> bool:
        gap = (self._position().value - position_deg + 180) % 360 - 180
        return abs(gap) <= cast(Ell14Options, self.options).tolerance_deg

    @operation
    def live(self) -> list[Measurement]:
        return [self._position()]

    def _position(self) -> Measurement:
        kind, data = self._exchange("gp")
        if kind == "GS":
            self._heed(data)
        if kind != "PO" or not re.fullmatch(r"[0-9A-F]{8}", data):
            raise self.link.unexpected(kind + data)
        pulses = int.from_bytes(bytes.fromhex(data), signed=True)
        return Measurement("plate position", pulses / self._pulses_per_deg, "deg", kind + data)

    def _move(self, command: str) -> None:
        """Its reply comes when the move ends."""
        self.link.clock.sleep(REST_S)
        kind, data = self._exchange(command, MOVE_TIMEOUT_S)
        if kind == "GS":
            self._heed(data)
        elif kind != "PO":
            raise self.link.unexpected(kind + data)

    def _heed(self, status: str) -> None:
        if not re.fullmatch(r"[0-9A-F]{2}", status):
            raise self.link.unexpected(f"GS{status}")
        if (code := int(status, 16)) != OK:
            self._exchange("gs")
            error = NotReady if code in PASSING else InstrumentError
            raise error(f"the ELL14 reports: {STATUS.get(code, 'an unknown fault')} ({status})")

    def _exchange(self, command: str, timeout_s: float | None = None) -> tuple[str, str]:
        address = cast(Ell14Options, self.options).bus_address
        self.link.write(address + command)
        for _ in range(20):
            reply = self.link.read_line(timeout_s)
            if reply[1:3] not in ("BO", "BS"):  # sent unasked, as when its buttons are pressed
                break
        if reply[0] != address:
            raise self.link.unexpected(reply)
        return reply[1:3], reply[3:]
