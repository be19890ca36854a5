"""The Ortec 974 quad counter/timer. Channel 1 is the timer; channels 2 to 4 take spectrometers 1 to 3."""

import re

from drivers.errors import BadReply, InstrumentError
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.readings import Identity, Measurement
from drivers.setting import setting

TICKS_PER_S = 10
LONGEST_PRESET = 900  # ticks: eight digits cannot overflow in this time at a spectrometer's rates
SUCCESS, POWER_UP = (0, 0), (1, 0)
_XON = b"\x11"
_SELF_TEST, _SYNTAX, _LINK, _EXECUTION = 4, 129, 130, 131
_POLL_S, _MAX_POLLS = 0.1, 30


class OrtecOptions(Options):
    send_xon: bool = setting(
        True, title="Send XON", help="On RS-232, in case output was left held; not for GPIB"
    )
    ask_version: bool = setting(True, title="Ask for the version")


class Ortec974(Driver):
    name = "ortec-974"
    title = "Ortec 974 counter/timer"
    role = "xray_counter"
    framing = Framing(write_terminator="\r", padding="\0\x11\x13>")
    options_model = OrtecOptions
    options: OrtecOptions

    _parked = False
    _status_first: bool | None = None  # learnt from the first query

    @operation
    def identify(self) -> Identity:
        self._status_first = None
        ending = self.link.framing.write_terminator.encode()
        self.link.write_bytes(b"COMPUTER" + ending + _XON * self.options.send_xon)
        for _ in range(3):  # the power-up record and the echo of terminal mode may come first
            line = self.link.read_line()
            if line != "COMPUTER" and self._status(line) != POWER_UP:
                break
        self._require_success(line)
        version = self._version() if self.options.ask_version else ""
        simulated = re.search(r"SIM\d+", version)  # a real one tells no serial number
        return Identity("Ortec 974", simulated[0] if simulated else "", version)

    @operation
    def configure(self) -> None:
        for command in ("STOP", "DISABLE_ALARM", "ENABLE_REMOTE", "SET_MODE_SECONDS"):
            self._command(command)
        self._parked = False

    @operation
    def safe_state(self) -> None:
        self._parked = True
        self._command("STOP")
        self._command("ENABLE_LOCAL")

    def count_pulses(self, seconds: float) -> dict[int, Measurement]:
        ticks = round(seconds * TICKS_PER_S)
        if ticks < 1 or abs(ticks - seconds * TICKS_PER_S) > 1e-6:
            raise InstrumentError(f"the Ortec 974 counts in steps of 0.1 s, so not for {seconds:g} s")
        lines = [self._gate(*preset) for preset in presets(ticks)]
        return {
            number: Measurement(
                "counts",
                float(sum(int(line.split(";")[number]) for line in lines)),
                "counts",
                " ".join(lines),
            )
            for number in (1, 2, 3)
        }

    @operation
    def _gate(self, digit: int, power: int) -> str:
        if self._parked:  # its front panel has been live
            self.configure()
        ticks = digit * 10**power
        for command in ("STOP", f"SET_COUNT_PRESET {digit},{power}", "CLEAR_COUNTERS", "START"):
            self._command(command)
        self.link.clock.sleep(ticks / TICKS_PER_S)
        for _ in range(_MAX_POLLS):
            line = self._show_counts()
            if int(line[:8]) >= ticks:
                break
            self.link.clock.sleep(_POLL_S)
        if int(line[:8]) != ticks:
            raise BadReply(f"the timer stands at {int(line[:8])} ticks, not at the preset of {ticks}")
        if self._show_counts() != line:  # counts carry no checksum
            raise BadReply("two readouts of one count differ", line.encode())
        return line

    def _show_counts(self) -> str:
        return self._data(self.link.query("SHOW_COUNTS"), r"(\d{8};){4}")

    def _version(self) -> str:
        line = self.link.query("SHOW_VERSION")
        if line.startswith("%") and self._status(line)[0] == _SYNTAX:
            return ""
        return self._data(line, r"[^%;][^;]*")

    def _data(self, first: str, pattern: str) -> str:
        """Return a query's data, given the first line of its reply. The status record may precede or follow.

        A counter keeps to one order, so a change means that the replies are out of step.
        """
        status_first = first.startswith("%")
        if status_first:
            self._require_success(first)
        if self._status_first not in (None, status_first):
            raise self.link.unexpected(first)
        line = self.link.read_line() if status_first else first
        if not re.fullmatch(pattern, line):
            raise self.link.unexpected(line)
        if not status_first:
            self._require_success(self.link.read_line())
        self._status_first = status_first
        return line

    def _command(self, command: str) -> None:
        self._require_success(self.link.query(command))

    def _status(self, line: str) -> tuple[int, int]:
        if not re.fullmatch(r"%\d{9}", line):
            raise self.link.unexpected(line)
        if sum(line[:7].encode()) % 256 != int(line[7:]):
            raise BadReply("the status record fails its checksum", line.encode())
        return int(line[1:4]), int(line[4:7])

    def _require_success(self, line: str) -> None:
        status = self._status(line)
        if status == POWER_UP:
            raise BadReply("the counter has been switched off and on", line.encode())
        if status[0] in (_SYNTAX, _LINK):  # our commands are fixed, so this one was damaged on its way
            raise BadReply("the counter did not understand the command", line.encode())
        if status != SUCCESS:
            kind = {_SELF_TEST: "failed its self-test", _EXECUTION: "refused a command"}.get(status[0])
            raise InstrumentError(f"the counter {kind or 'reports an error'}: {line}")


def presets(ticks: int) -> list[tuple[int, int]]:
    """A preset is one digit times a power of ten, so 15 s is counted as 10 s and then 5 s."""
    parts = []
    while ticks:
        digits = str(min(ticks, LONGEST_PRESET))
        parts.append((int(digits[0]), len(digits) - 1))
        ticks -= parts[-1][0] * 10 ** parts[-1][1]
    return parts
