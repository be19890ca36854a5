"""A Vaisala PTB330. Unlike a real one it can give T and RH, so that stored runs that used them resume."""

from sim.climate.ptu300 import Ptu300Transmitter
from sim.device import SERIAL_PREFIX


class Ptb330Barometer(Ptu300Transmitter):
    model, serial, modules = "PTB330", f"{SERIAL_PREFIX}3301", 4

    def reply(self, command: str) -> str | list[str] | None:
        reply, words = super().reply(command), command.upper().split()
        if words == ["ERRS"]:
            return ["PASS", "No errors"]
        if words[:1] == ["UNIT"] and reply != "Unknown command":
            return [f"{name:15}: {self.pressure_unit}" for name in ("P", "P3h", "P1", "HCP", "QFE", "QNH")]
        return reply
