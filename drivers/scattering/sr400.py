"""Stanford Research Systems SR400 photon counter, counting input 1 in counter A."""

import re
from typing import Literal, cast

from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.readings import Identity, Measurement, number
from drivers.setting import setting

CLOCK_HZ = 10_000_000
MAX_PERIODS = 2000
MAX_COUNTS = 10**9 - 1
DWELL_S = 0.002  # between periods; the shortest that it has
POLL_S = 0.02
PANEL_CHANGED, DATA_READY, SCAN_FINISHED, OVERRUN, COMMAND_ERROR = 1, 2, 4, 8, 128  # in the status byte
_OVERFLOWED = "the SR400 overflowed; dim the light or count for less time"


def periods_for(seconds: float) -> tuple[str, int]:
    """A preset and a number of periods that make up that time: it cuts a preset to one digit, unasked."""
    cycles = round(seconds * CLOCK_HZ)
    for exponent in range(11, -1, -1):
        for digit in range(9, 0, -1):
            periods, rest = divmod(cycles, digit * 10**exponent)
            if not rest and 1 <= periods <= MAX_PERIODS:
                return f"{digit}E{exponent}", periods
    raise InstrumentError(f"the SR400 cannot count for exactly {seconds:g} s")


class Sr400Options(Options):
    threshold_v: float = setting(-0.02, title="Discriminator level", unit="V", ge=-0.3, le=0.3)
    slope: Literal["rise", "fall"] = setting(
        "fall", title="Discriminator slope", choices={"rise": "Rising", "fall": "Falling"}
    )


class Sr400(Driver):
    name = "srs-sr400"
    title = "Stanford Research SR400 photon counter"
    role = "photon_counter"
    options_model = Sr400Options
    framing = Framing(9600, write_terminator="\r")

    @operation
    def identify(self) -> Identity:
        """It has no name to give, but only an SR400 answers these with three such numbers."""
        end = self.link.framing.write_terminator
        self.link.write_bytes(f"{end}CM;NE;NP{end}".encode())  # the first ends any half-sent line
        for most in (3, 1, MAX_PERIODS):
            reply = self.link.read_line()
            if "CM;NE;NP" in reply or "OK>" in reply:
                raise InstrumentError("the SR400 echoes commands; turn RS232 ECHO off at its panel")
            self._whole(reply, most)
        return Identity("SR400", "")

    @operation
    def configure(self) -> None:
        self.link.write("SW 0")  # or every character of a reply waits 20 ms
        self._status()
        if (found := self._count(0.01, source=0)[0]) != CLOCK_HZ // 100:
            raise InstrumentError(f"the SR400 fails its self-test: its own 10 MHz gave {found} in 10 ms")

    @operation
    def count(self, seconds: float) -> Measurement:
        total, replies = self._count(seconds, source=1)
        return Measurement("counts", total, "", replies)

    def _count(self, seconds: float, source: int) -> tuple[int, str]:
        """Sets everything each time, since neither a power cut nor a hand on the panel need show."""
        options, (preset, periods) = cast(Sr400Options, self.options), periods_for(seconds)
        self.link.write(
            f"CM 0;CI 0,{source};CI 2,0;GM 0,0;DS 0,{int(options.slope == 'fall')};"
            f"DL 0,{options.threshold_v:.4f};CP 2,{preset};NP {periods};NE 0;DT 2E-3;CP 2;NP;CR;SS;CS"
        )
        for wanted in (float(preset), periods):
            reply = self.link.read_line()
            if number(reply, reply) != wanted:
                raise self.link.unexpected(reply)
        self._whole(self.link.read_line(), 255)  # the status from before the start, now cleared
        self._await_scan(seconds + (periods - 1) * DWELL_S, periods)
        replies = [self.link.query(f"QA {period}") for period in range(1, periods + 1)]
        if "-1" in replies:
            raise NotReady("the SR400 has lost its counts")
        return sum(self._whole(reply, MAX_COUNTS) for reply in replies), " ".join(replies)

    def _await_scan(self, seconds: float, periods: int) -> None:
        """Wait until either status bit shows that the last period has ended."""
        clock, status = self.link.clock, 0
        deadline = clock.monotonic() + 1.01 * seconds + 5
        clock.sleep(seconds)
        while True:
            overdue = clock.monotonic() > deadline
            was_ready = status & DATA_READY
            status |= self._status()  # reading clears it, so every bit must be kept
            if status & OVERRUN:
                raise InstrumentError(_OVERFLOWED)
            if status & (PANEL_CHANGED | COMMAND_ERROR):
                raise NotReady("the SR400's panel was touched, or it refused a command, during a count")
            if status & SCAN_FINISHED or (periods == 1 and status & DATA_READY):
                return
            # Data are ready after each period, so that bit does not show that the last one has ended.
            if was_ready and self._has_counted(periods):
                return
            if overdue:
                raise NotReady("the SR400 did not finish its count")
            clock.sleep(POLL_S)

    def _has_counted(self, period: int) -> bool:
        if (reply := self.link.query(f"QA {period}")) == "-1":
            return False
        if self._whole(reply, MAX_COUNTS) == MAX_COUNTS:  # it may have ended since the status was read
            raise InstrumentError(_OVERFLOWED)
        return True

    def _status(self) -> int:
        return self._whole(self.link.query("SS"), 255)

    def _whole(self, reply: str, most: int) -> int:
        if not re.fullmatch(r"\d{1,10}", reply) or int(reply) > most:
            raise self.link.unexpected(reply)
        return int(reply)
