"""An Ortec 974 on RS-232. It starts in terminal mode, which echoes."""

import math

from sim.device import SERIAL_PREFIX, LineDevice
from sim.epma.probe import Probe

_TICK_S = {"SET_MODE_SECONDS": 0.1, "SET_MODE_MINUTES": 60.0}
_SHORT = {
    "COMP": "COMPUTER",
    "EN_REM": "ENABLE_REMOTE",
    "EN_LOC": "ENABLE_LOCAL",
    "SET_COU_PR": "SET_COUNT_PRESET",
    "CL_COU": "CLEAR_COUNTERS",
    "STA": "START",
    "SH_COU": "SHOW_COUNTS",
}


def status(kind: int = 0, code: int = 0) -> str:
    record = f"%{kind:03d}{code:03d}"
    return f"{record}{sum(map(ord, record)) % 256:03d}"


class OrtecCounter(LineDevice):
    def __init__(self, probe: Probe, status_first: bool = False) -> None:
        self._probe, self.status_first = probe, status_first
        self.power_cycle()
        self._tick_s = _TICK_S["SET_MODE_MINUTES"]  # as the last user left it

    def power_cycle(self) -> None:
        self.remote, self.running = False, False
        self._echo, self._tick_s, self._preset = True, 0.1, 0
        self._channels, self._since = [0, 0, 0, 0], 0.0

    def greeting(self) -> bytes:
        return f"{status(1, 0)}\r\n".encode()

    def reply(self, command: str) -> list[str]:
        command = command.strip("\x11\x13")
        echo = [command] if self._echo else []
        self._catch_up()
        verb, _, data = command.upper().partition(" ")
        lines = self._carry_out(_SHORT.get(verb, verb), data)
        return [*echo, *(reversed(lines) if self.status_first else lines)]

    def _carry_out(self, verb: str, data: str) -> list[str]:
        match verb:
            case "SHOW_COUNTS":
                return ["".join(f"{count % 10**8:08d};" for count in self._channels), status()]
            case "SHOW_VERSION":
                return [f"$F0974-{SERIAL_PREFIX}974", status()]
            case "SET_COUNT_PRESET":
                return [self._set_preset(data.split(","))]
            case "COMPUTER":
                self._echo = False
            case "ENABLE_REMOTE" | "ENABLE_LOCAL":
                self.remote = verb == "ENABLE_REMOTE"
            case "SET_MODE_SECONDS" | "SET_MODE_MINUTES":
                self._tick_s = _TICK_S[verb]
            case "CLEAR_COUNTERS":
                self._channels = [0, 0, 0, 0]
            case "START" | "STOP":
                self.running, self._since = verb == "START", self._probe.clock.monotonic()
            case _ if verb != "DISABLE_ALARM":
                return [status(129, 1)]
        return [status()]

    def _set_preset(self, values: list[str]) -> str:
        if len(values) != 2:
            return status(131, 132)
        for at, (value, allowed) in enumerate(zip(values, ("0123456789", "01234567"), strict=True)):
            if value not in list(allowed):
                return status(131, 128 + at)
        if self.running:
            return status(131, 135)
        self._preset = int(values[0]) * 10 ** int(values[1])
        return status()

    def _catch_up(self) -> None:
        if not self.running:
            return
        ticks = int((self._probe.clock.monotonic() - self._since) / self._tick_s + 1e-6)
        if self._preset:
            left = max(0, self._preset - self._channels[0])
            if ticks < left and math.isinf(
                self._probe.clock.speed
            ):  # a served bench's time moves no other way
                self._probe.clock.sleep((left - ticks) * self._tick_s)
                ticks = left
            ticks = min(ticks, left)
        self._channels[0] += ticks
        for spectrometer in (1, 2, 3) if ticks else ():
            self._channels[spectrometer] += self._probe.pulses(
                spectrometer, self._since, ticks * self._tick_s
            )
        self._since += ticks * self._tick_s
