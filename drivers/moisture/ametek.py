"""The Ametek 3050 quartz-crystal moisture analyser, on Modbus."""

import math
from typing import Literal

from drivers.errors import BadReply, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing, Link
from drivers.link.modbus import Modbus, Registers
from drivers.moisture.modbus_options import ModbusOptions
from drivers.moisture.roles import INVALID, STALE
from drivers.readings import Identity, Measurement
from drivers.setting import setting

COARSE, STATE, NEW_DATA, FINE = 0, 8, 11, 135  # COARSE moves in steps of 10 nL/L
STATE_BITS = {
    2: "invalid reading",
    3: "process pressure",
    4: "memory",
    5: "sensor",
    6: "calibration",
    7: "oven",
    8: "flow",
    9: "battery",
    10: "reference gas",
    11: "enclosure hot",
    12: "internal generator expired",
    13: "dryer",
}
HARMLESS = {"battery", "enclosure hot", "internal generator expired"}  # kept as flags, but the value is used


class AmetekOptions(ModbusOptions):
    first_word: Literal["low", "high"] = setting(
        "low", title="First word of a float", choices={"low": "Low", "high": "High"}
    )


class Ametek3050(Driver):
    name = "ametek-3050"
    title = "Ametek 3050 quartz-crystal moisture analyser (Modbus)"
    role = "moisture_analyser"
    framing = Framing(parity="E")
    options_model = AmetekOptions
    options: AmetekOptions

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        # The manual allows one poll a second.
        self._bus = Modbus(link, self.options.address, pause_s=1.0, tcp=self.options.protocol == "tcp")

    @operation
    def identify(self) -> Identity:
        data = self._bus.report_id()
        if len(data) != 35 or data[0] != 0x50:
            raise BadReply("that is not the identity of a 3050", data)
        model, serial, version = (
            part.split(b"\0")[0].decode("latin-1").strip() for part in (data[4:19], data[19:31], data[31:])
        )
        return Identity(f"Ametek {model}", serial, version)

    @operation
    def read_moisture(self) -> Measurement:
        """Reading the new-data flag clears it, so each value is fresh only once."""
        return self._read(NEW_DATA + 1)

    @operation
    def live(self) -> list[Measurement]:
        return [self._read(STATE + 1)]

    def _read(self, count: int) -> Measurement:
        # The state on both sides of the value, since the analyser can move on between two requests.
        before, fine, after = self._bus.read(0, count), self._bus.read(FINE, 2), self._bus.read(0, count)
        ppm = fine.float32(self.options.first_word == "low")
        raw = " | ".join(each.raw for each in (before, fine, after))
        if not math.isfinite(ppm):
            raise NotReady(f"the analyser gave no number: {fine.raw}")
        state = before.words[STATE] | after.words[STATE]
        flags = [name for bit, name in STATE_BITS.items() if state >> bit & 1]
        if not (_agrees(ppm, before) or _agrees(ppm, after)):
            flags.append("registers disagree: check first_word")
        if set(flags) - HARMLESS:
            flags.insert(0, INVALID)
        if count > NEW_DATA and not before.words[NEW_DATA]:
            flags.append(STALE)
        return Measurement("moisture", float(f"{1000 * ppm:.7g}"), "nL/L", raw, tuple(flags))


def _agrees(ppm: float, status: Registers) -> bool:
    """Words in the wrong order make a number of any size, most often absurdly small or large."""
    return abs(100 * ppm - status.signed(COARSE)) <= 1 and (ppm == 0 or abs(ppm) > 1e-9)
