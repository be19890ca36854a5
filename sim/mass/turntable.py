"""The AX1006's weight handler."""

import re
from collections.abc import Sequence

from sim.device import SERIAL_PREFIX
from sim.mass.physics import Artefact, Pan

TURN_S, LIFT_S = 6.0, 4.0


class Turntable:
    def __init__(self, pan: Pan, positions: int) -> None:
        self._pan, self._positions = pan, positions
        self._loads: dict[int, Sequence[Artefact]] = {}
        self.position, self.level = 1, "top"

    def set_out(self, loads: dict[int, Sequence[Artefact]]) -> None:
        self._loads = loads
        self._set_level(self.level)

    def reply(self, command: str) -> str | None:
        """None for a command that is the balance's."""
        if move := re.fullmatch(r"MOVE *(\d{1,3})", command):
            return self._move(int(move[1]))
        match command:
            case "IDENTIFY":
                return f"H1006, serial number #{SERIAL_PREFIX}0040, software V 1.20. ready"
            case "STATUS":
                return f"{self.position} in {self.level} position. ready"
            case "SINK" | "LIFT":
                level = "weighing" if command == "SINK" else "top"
                if level == self.level:
                    return f"ERROR: In {level} position already. ready"
                self._pan.clock.sleep(LIFT_S)
                self._set_level(level)
                if command == "SINK":
                    self._pan.clock.sleep(self._pan.flaws.count_load())
                return "ready"
        return None

    def _move(self, position: int) -> str:
        if not 1 <= position <= self._positions:
            return "ERROR: No such position. ready"
        if self.level != "top":
            self.reply("LIFT")
        away = abs(position - self.position)
        self._pan.clock.sleep(TURN_S * min(away, self._positions - away))
        self.position = position
        return "ready"

    def _set_level(self, level: str) -> None:
        self.level = level
        self._pan.place(self._loads.get(self.position, ()) if level == "weighing" else ())
