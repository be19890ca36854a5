"""Alicat mass-flow controllers, polled in ASCII."""

import contextlib
import re
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from drivers.errors import BadReply, InstrumentError, ReplyTimeout
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.moisture.roles import INVALID, PA_PER, FlowReading, FlowReference
from drivers.readings import Identity, Measurement, number

GASES = {"Air": 0, "Ar": 1, "He": 7, "N2": 8}
ML_MIN_PER = {"SCCM": 1.0, "SML/M": 1.0, "SLPM": 1000.0, "SL/M": 1000.0}
SPOILING = {
    "MOV",
    "VOV",
    "POV",
    "TOV",
    "ADC",
    "HLD",
    "EXH",
    "OPL",
}  # status words that make a reading invalid
RAMP_S = 120  # the longest that a set point may take to show
MAX_STRAY_LINES = 5

_NUMBER = r"[-+]?\d*\.?\d+"
_FRAME = re.compile(rf"([A-Z@]) ((?:{_NUMBER} ){{4,6}})([A-Za-z]\S*)((?: [A-Z0-9]{{3}})*)")
_SETTING = re.compile(rf"[A-Z] ({_NUMBER}) \d+ (\S+)")
_SET_POINT = re.compile(rf"[A-Z] {_NUMBER} ({_NUMBER}) \d+ (\S+)")


class AlicatOptions(Options):
    unit: str = Field("A", pattern=r"^[A-Z]$")
    gas: Literal["N2", "Air", "Ar", "He"] = "N2"
    purge_ml_min: float = Field(500.0, gt=0)  # the safe state
    dollars: bool = False  # "GP" firmware wants $$ after the letter
    # For firmware that cannot say: the unit before 9v00, and the reference before 10v05.
    flow_unit: Literal["SCCM", "SLPM"] | None = None
    reference_c: float | None = Field(None, ge=-10, le=50)
    reference_pa: float | None = Field(None, ge=50_000, le=150_000)


@dataclass(frozen=True)
class _Frame:
    flow: float
    set_point: str  # as shown, for its resolution
    gas: str
    status: tuple[str, ...]
    raw: str


class Alicat(Driver):
    name = "alicat"
    title = "Alicat mass-flow controller"
    role = "flow_controller"
    framing = Framing(baud=19200, write_terminator="\r", padding="\0\x08", extra_characters="\0\x08°")
    options_model = AlicatOptions
    options: AlicatOptions

    _firmware = (0, 0)
    _wanted: float | None = None  # in the controller's own unit
    _interrupted = False

    @operation
    def identify(self) -> Identity:
        self._send("??M*")
        lines = [self._reply(re.compile(rf"[A-Z] M{row:02d}\b.*"))[0] for row in range(10)]
        model, serial, firmware = (lines[row].split()[-1] for row in (4, 5, 9))
        version = re.match(r"(\d+)v(\d+)", firmware)
        self._firmware = (int(version[1]), int(version[2])) if version else (0, 0)
        return Identity(f"Alicat {model}", serial, firmware)

    @operation
    def configure(self) -> None:
        frame = self._poll()
        if frame.gas != self.options.gas:
            self._command(f"G {GASES[self.options.gas]}")
            frame, self._interrupted = self._poll(), True
        if frame.gas != self.options.gas:
            raise InstrumentError(f"{self.link.name} stays on {frame.gas}; set it to {self.options.gas}")
        self._learn_units()
        if self._wanted is not None and not _shows(frame.set_point, self._wanted):
            self._interrupted = True
            self._command(f"S{_decimal(self._wanted)}")

    @operation
    def set_flow(self, ml_min: float, reference: FlowReference) -> None:
        self._learn_units()  # they can be changed at the keypad
        ours = self._reference
        warmer = (ours.celsius + 273.15) / (reference.celsius + 273.15)
        self._hold_at(ml_min * warmer * reference.pressure_pa / ours.pressure_pa / self._ml_min_per_unit)

    @operation
    def read_flow(self) -> FlowReading:
        frame = self._poll()
        if frame.gas != self.options.gas:  # the reading would be wrong by the ratio of the viscosities
            raise BadReply(f"the gas was changed to {frame.gas}", frame.raw.encode("latin-1"))
        flags = (*frame.status, *(["flow interrupted"] if self._interrupted else []))
        if self._interrupted or SPOILING.intersection(flags):
            flags = (INVALID, *flags)
        flow = Measurement("flow", frame.flow * self._ml_min_per_unit, "mL/min", frame.raw, flags)
        return FlowReading(flow, self._reference)

    @operation
    def safe_state(self) -> None:
        """Dry gas keeps flowing: a tube in still gas wets the lines for days."""
        self._hold_at(self.options.purge_ml_min / self._ml_min_per_unit)

    def live(self) -> list[Measurement]:
        return [self.read_flow().flow]

    def _hold_at(self, value: float) -> None:
        self._wanted = value
        for _ in range(2):  # the command itself can be lost
            self._command(f"S{_decimal(value)}")
            if "HLD" in self._poll().status:
                self._command("C")
            if _shows(shown := self._requested(value), value):
                self._interrupted = False
                return
        self._wanted = None
        raise InstrumentError(
            f"{self.link.name} was asked for {value:g} and holds {shown}; "
            "check its range, and that its set point source is serial and not analogue"
        )

    def _requested(self, value: float) -> str:
        """A frame shows the set point only as it ramps."""
        if self._firmware >= (9, 0):
            return self._ask("LS", _SET_POINT)[1]
        for _ in range(RAMP_S):
            if _shows(shown := self._poll().set_point, value):
                break
            self.link.clock.sleep(1)
        return shown

    def _learn_units(self) -> None:
        options = self.options
        label = self._ask("LS", _SET_POINT)[2] if self._firmware >= (9, 0) else options.flow_unit
        if label is None:
            raise InstrumentError(f"{self.link.name} cannot say its unit; give flow_unit in its options")
        if label.upper() not in ML_MIN_PER:
            raise InstrumentError(f"{self.link.name} controls {label}; set it to mass flow in SCCM or SLPM")
        self._ml_min_per_unit = ML_MIN_PER[label.upper()]
        if self._firmware >= (10, 5):
            self._reference = FlowReference(self._reference_c(), self._reference_pa())
        elif options.reference_c is None or options.reference_pa is None:
            raise InstrumentError(
                f"{self.link.name} cannot say what conditions its flow refers to; "
                "give reference_c and reference_pa in its options, from its calibration sheet"
            )
        else:
            self._reference = FlowReference(options.reference_c, options.reference_pa)

    def _reference_c(self) -> float:
        reply = self._ask("DCFRT S", _SETTING)
        value, unit = float(reply[1]), reply[2][-1]
        if unit not in "CFK":
            raise self.link.unexpected(reply[0])
        return {"C": value, "F": (value - 32) / 1.8, "K": value - 273.15}[unit]

    def _reference_pa(self) -> float:
        reply = self._ask("DCFRP S", _SETTING)
        for unit, pascals in PA_PER.items():
            if reply[2].lower() in (unit.lower(), f"{unit.lower()}a"):
                return float(reply[1]) * pascals
        raise self.link.unexpected(reply[0])

    def _poll(self) -> _Frame:
        reply = self._ask("", _FRAME)
        numbers = reply[2].split()  # pressure, temperature, volume flow, mass flow, set point, any total
        if len(numbers) < 5:
            raise InstrumentError(f"{self.link.name} is a meter: its frame has no set point")
        return _Frame(number(numbers[3], reply[0]), numbers[4], reply[3], tuple(reply[4].split()), reply[0])

    def _command(self, command: str) -> None:
        """A setting is answered by no frame, one or two. The identity behind them shows where they end."""
        self._send(command)
        with contextlib.suppress(ReplyTimeout):
            if self._line() == "?":
                raise InstrumentError(f"{self.link.name} refuses the command {command}; check its range")
        try:
            self.identify()
        except BadReply:  # a second frame had come already, and is now cleared
            self.link.drain()
            self.identify()

    def _ask(self, command: str, answer: re.Pattern[str]) -> re.Match[str]:
        self._send(command)
        return self._reply(answer)

    def _send(self, command: str) -> None:
        self.link.write(f"{self.options.unit}{'$$' if self.options.dollars and command else ''}{command}")

    def _line(self) -> str:
        return " ".join(re.sub("[\0\x08]", " ", self.link.read_line()).split())

    def _reply(self, answer: re.Pattern[str]) -> re.Match[str]:
        """Passes over frames that come where another reply is due."""
        for _ in range(MAX_STRAY_LINES):
            line = self._line()
            if re.match(rf"(@ )?{_NUMBER} ", line):  # it was left streaming
                self.link.drain()
                self.link.write(f"@@ {self.options.unit}")
            if not line.startswith(f"{self.options.unit} "):
                break
            if match := answer.fullmatch(line):
                return match
            if not _FRAME.fullmatch(line):
                break
        raise self.link.unexpected(line)


def _decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _shows(shown: str, value: float) -> bool:
    """To the last digit, or to the controller's own steps."""
    return abs(float(shown) - value) <= max(10.0 ** -len(shown.partition(".")[2]), 0.002 * value)
