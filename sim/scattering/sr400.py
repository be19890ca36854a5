"""A Stanford Research SR400 with the detector on input 1."""

import math
import re

from sim.device import LineDevice
from sim.scattering.physics import Bench, pass_time

DATA_READY, SCAN_FINISHED, OVERRUN, COMMAND_ERROR = 2, 4, 8, 128
MAX_COUNTS = 10**9 - 1
# By command and counter: the value at power-on, the lowest and the highest.
SETTINGS: dict[tuple[str, int | None], tuple[float, float, float]] = {
    ("CM", None): (0, 0, 3),
    ("NP", None): (1, 1, 2000),
    ("NE", None): (0, 0, 1),
    ("DT", None): (1, 0, 60),
    ("SW", None): (6, 0, 25),
    ("CI", 0): (0, 0, 1),
    ("CI", 1): (2, 1, 2),
    ("CI", 2): (0, 0, 3),
    ("CP", 2): (1e7, 1, 9e11),
    **{("GM", counter): (0, 0, 2) for counter in (0, 1)},
    **{("DS", counter): (1, 0, 1) for counter in (0, 1, 2)},
    **{("DL", counter): (-0.01, -0.3, 0.3) for counter in (0, 1, 2)},
}


def one_digit(value: float) -> float:
    return float(f"{value:.12e}"[0] + "e" + f"{value:.12e}".split("e")[1])


class Sr400Counter(LineDevice):
    terminator = "\r"

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.echo = False  # set at the panel
        self.finished_bits = DATA_READY | SCAN_FINISHED  # which of them a real one sets is unconfirmed
        self.power_cycle()

    def power_cycle(self) -> None:
        self.settings: dict[tuple[str, int | None], float] = {key: each[0] for key, each in SETTINGS.items()}
        self.status = 0
        self._reset()

    def reply(self, command: str) -> list[str]:
        replies = [command] if self.echo else []
        for part in filter(None, command.replace(" ", "").upper().split(";")):
            self._catch_up()
            try:
                if (reply := self._carry_out(part)) is not None:
                    replies.append(reply)
            except (ValueError, KeyError, IndexError):
                self.status |= COMMAND_ERROR
                break  # the rest of the line is dropped
        return [*replies, "OK>"] if self.echo else replies

    def _carry_out(self, command: str) -> str | None:
        word, arguments = command[:2], [float(each) for each in re.findall(r"[^,]+", command[2:])]
        if not all(map(math.isfinite, arguments)):
            raise ValueError(command)
        if word == "SS":
            return self._read_status(arguments)
        if word == "QA":
            at = int(arguments[0]) if arguments else len(self._points)
            return str(self._points[at - 1]) if 1 <= at <= len(self._points) else "-1"
        actions = {"CR": self._reset, "CH": self._pending.clear, "CL": self.power_cycle, "CS": self._start}
        if word in actions:
            actions[word]()
            return None
        key = (word, None if (word, None) in SETTINGS else int(arguments.pop(0)))
        if not arguments:  # leaving the value off makes it a query
            value = self.settings[key]
            return f"{value:.0E}".replace("E+0", "E").replace("E+", "E") if word == "CP" else f"{value:g}"
        (value,), (_, low, high) = arguments, SETTINGS[key]
        if not low <= value <= high:
            raise ValueError(command)
        self.settings[key] = one_digit(value) if word in ("CP", "DT") else value
        if word == "CM":
            self._reset()
        return None

    def _read_status(self, bits: list[float]) -> str:
        mask = 1 << int(bits[0]) if bits else 255
        found, self.status = self.status & mask, self.status & ~mask
        if self._pending:
            pass_time(self._bench, self._pending[-1][0] - self._bench.clock.monotonic())
        return str(int(bool(found)) if bits else found)

    def _reset(self) -> None:
        self._points: list[int] = []
        self._pending: list[tuple[float, int]] = []  # when each period ends, and its count

    def _start(self) -> None:
        cycles, dwell, now = self.settings["CP", 2], self.settings["DT", None], self._bench.clock.monotonic()
        seconds = cycles / 1e7
        for period in range(int(self.settings["NP", None])):
            ahead = period * (seconds + dwell)
            counts = self._bench.count(seconds, ahead) if self.settings["CI", 0] else int(cycles)
            self._pending.append((now + ahead + seconds, counts))

    def _catch_up(self) -> None:
        while self._pending and self._pending[0][0] <= self._bench.clock.monotonic() + 1e-5:
            counts = self._pending.pop(0)[1]
            self._points.append(min(counts, MAX_COUNTS))
            self.status |= DATA_READY & self.finished_bits | (OVERRUN if counts >= MAX_COUNTS else 0)
            if not self._pending and not self.settings["NE", None]:
                self.status |= SCAN_FINISHED & self.finished_bits
