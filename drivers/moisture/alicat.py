"""Alicat mass-flow controllers, polled in ASCII."""

import contextlib
import re
from typing import Literal

from drivers.errors import BadReply, InstrumentError, ReplyTimeout
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.moisture.alicat_frame import NUMBER, Frame, Layout
from drivers.moisture.roles import INVALID, PA_PER, FlowReading, FlowReference
from drivers.readings import Identity, Measurement
from drivers.setting import setting

GASES = {"Air": 0, "Ar": 1, "He": 7, "N2": 8}
# The first letter says which of the controller's reference conditions apply: standard or normal.
ML_MIN_PER = {
    kind + unit: size
    for kind in "SN"
    for unit, size in (("CCM", 1.0), ("ML/M", 1.0), ("LPM", 1000.0), ("L/M", 1000.0))
}
SPOILING = {"MOV", "VOV", "POV", "TOV", "ADC", "HLD", "EXH", "OPL"}  # status words of an invalid reading
RAMP_S = 120  # the longest that a set point may take to show
MAX_STRAY_LINES = 5

_FRAME = re.compile(rf"[A-Z](?: [A-Za-z]\S*)?(?: {NUMBER}){{2}} .*")  # in any layout
_STREAMED = re.compile(rf"@ |{NUMBER} ")
_LAYOUT_ROW = re.compile(r"[A-Z] D\d\d .*")
_SETTING = re.compile(rf"[A-Z] ({NUMBER}) \d+ (\S+)")
_SET_POINT = re.compile(rf"[A-Z] {NUMBER} ({NUMBER}) \d+ (\S+)")
GAS_NAMES = {"N2": "Nitrogen", "Air": "Air", "Ar": "Argon", "He": "Helium"}


class AlicatOptions(Options):
    unit: str = setting("A", title="Unit ID", help="A letter from A to Z", main=True, pattern=r"^[A-Z]$")
    gas: Literal["N2", "Air", "Ar", "He"] = setting("N2", title="Gas", main=True, choices=GAS_NAMES)
    purge_ml_min: float = setting(500.0, title="Purge flow", help="Its safe state", unit="mL/min", gt=0)
    dollars: bool = setting(False, title="Send $$", help="Between the letter and a command")
    flow_unit: Literal["SCCM", "SLPM", "NCCM", "NLPM"] | None = setting(
        None, title="Unit of flow", help="If given, the device must agree"
    )
    reference_c: float | None = setting(
        None,
        title="Reference temperature",
        help="For firmware before 10v05, which cannot say",
        unit="°C",
        ge=-10,
        le=50,
    )
    reference_pa: float | None = setting(
        None,
        title="Reference pressure",
        help="For firmware before 10v05, which cannot say",
        unit="Pa",
        ge=50_000,
        le=150_000,
    )


class Alicat(Driver):
    name = "alicat"
    title = "Alicat mass-flow controller"
    role = "flow_controller"
    framing = Framing(baud=19200, write_terminator="\r", padding="\0\x08", extra_characters="\0\x08°")
    options_model = AlicatOptions
    options: AlicatOptions

    _firmware = (0, 0)
    _wanted: float | None = None  # mL/min, at the controller's reference conditions
    _interrupted = False
    _selected = ""

    @property
    def gas(self) -> str:
        """The gas that the controller is held to."""
        return self._selected or self.options.gas

    @operation
    def identify(self) -> Identity:
        first = self._ask("??M*", re.compile(r"[A-Z] M(00?)\b.*"))
        if first[1] == "0":
            raise InstrumentError(f"{self.link.name} has GP firmware, which this driver cannot control")
        lines = [first[0], *(self._reply(re.compile(rf"[A-Z] M{row:02d}\b.*"))[0] for row in range(1, 10))]
        model, serial, firmware = (lines[row].split()[-1] for row in (4, 5, 9))
        version = re.match(r"(\d+)v(\d+)", firmware)
        self._firmware = (int(version[1]), int(version[2])) if version else (0, 0)
        return Identity(f"Alicat {model}", serial, firmware)

    @operation
    def configure(self) -> None:
        self._learn_layout()
        frame = self._hold_gas()
        self._learn_reference()
        if self._wanted is not None and not _shows(frame.set_point, self._wanted / self._set_point_unit):
            self._interrupted = True
            self._command(f"S{_decimal(self._wanted / self._set_point_unit)}")

    @operation
    def select_gas(self, gas: str) -> None:
        """Meter this gas, unless the options name another."""
        if gas != self.gas:
            if "gas" in self.options.model_fields_set:
                raise InstrumentError(
                    f"{self.link.name} has gas = {self.gas!r} in its options, and the procedure's is {gas}"
                )
            self._selected = gas
            self._hold_gas()

    @operation
    def set_flow(self, ml_min: float, reference: FlowReference) -> None:
        self._confirm_layout()
        self._learn_reference()  # it can be changed at the keypad
        ours = self._reference
        warmer = (ours.celsius + 273.15) / (reference.celsius + 273.15)
        self._hold_at(ml_min * warmer * reference.pressure_pa / ours.pressure_pa)

    @operation
    def read_flow(self) -> FlowReading:
        frame = self._poll()
        self._confirm_layout()
        if frame.gas != self.gas:  # the reading would be wrong by the ratio of the viscosities
            raise BadReply(f"the gas was changed to {frame.gas}", frame.raw.encode("latin-1"))
        flags = (*frame.status, *(["flow interrupted"] if self._interrupted else []))
        if self._interrupted or SPOILING.intersection(flags):
            flags = (INVALID, *flags)
        flow = Measurement("flow", frame.flow * self._flow_unit, "mL/min", frame.raw, flags)
        return FlowReading(flow, self._reference)

    @operation
    def safe_state(self) -> None:
        """Dry gas keeps flowing: a tube in still gas wets the lines for days."""
        self._confirm_layout()
        self._hold_at(self.options.purge_ml_min)

    def live(self) -> list[Measurement]:
        return [self.read_flow().flow]

    def _hold_gas(self) -> Frame:
        frame = self._poll()
        if frame.gas != self.gas:
            self._command(f"G {GASES[self.gas]}")
            frame, self._interrupted = self._poll(), True
        if frame.gas != self.gas:
            raise InstrumentError(f"{self.link.name} stays on {frame.gas}; set it to {self.gas}")
        return frame

    def _hold_at(self, ml_min: float) -> None:
        self._wanted, value = ml_min, ml_min / self._set_point_unit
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

    def _learn_layout(self) -> None:
        """Read the columns of the frame and their units. Nothing but a silence ends the list."""
        name, rows = self.link.name, [self._first_layout_row()]
        rest = self.link.drain().decode("latin-1")
        *lines, fragment = map(_tidy, re.split("[\r\n]", rest))
        rows += filter(None, lines)
        whole = all(_LAYOUT_ROW.fullmatch(row) and row.replace("°", "").isascii() for row in rows)
        if fragment or not whole or len(rows) < 2 or int(rows[-1][3:5]) - int(rows[0][3:5]) != len(rows) - 1:
            raise BadReply("the list of the frame's columns is damaged", rest.encode("latin-1"))
        try:
            layout = Layout(rows)
        except ValueError as error:
            raise InstrumentError(f"{name}: {error}; restore its usual data frame") from None
        flow, set_point = layout.flow_unit.upper(), layout.set_point_unit.upper()
        if flow not in ML_MIN_PER or set_point not in ML_MIN_PER or flow[0] != set_point[0]:
            raise InstrumentError(
                f"{name} reads {layout.flow_unit} and controls {layout.set_point_unit}; "
                "set both to mass flow in SCCM, SLPM, NCCM or NLPM"
            )
        if (stated := self.options.flow_unit) and (stated[0], ML_MIN_PER[stated]) != (
            flow[0],
            ML_MIN_PER[flow],
        ):
            raise InstrumentError(f"{name} reads {layout.flow_unit}; remove flow_unit = {stated!r}")
        self._layout, self._conditions = layout, flow[0]
        self._flow_unit, self._set_point_unit = ML_MIN_PER[flow], ML_MIN_PER[set_point]

    def _confirm_layout(self) -> None:
        """Raise `BadReply` if the columns or their units have changed, so that they are learnt again."""
        for at, known in enumerate(self._layout.rows):
            if (row := self._line() if at else self._first_layout_row()) != known:
                raise BadReply("the frame's columns have changed", row.encode("latin-1"))

    def _first_layout_row(self) -> str:
        self._send("??D*")
        try:
            return self._reply(_LAYOUT_ROW)[0]
        except BadReply as error:
            if error.raw in (b"?", f"{self.options.unit} ?".encode()):
                raise InstrumentError(
                    f"{self.link.name} does not list its frame's columns (??D*), so its flow cannot be told "
                    "from its other numbers"
                ) from None
            raise

    def _learn_reference(self) -> None:
        options = self.options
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
        reply = self._ask(f"DCFRT {self._conditions}", _SETTING)
        value, unit = float(reply[1]), reply[2][-1]
        if unit not in "CFK":
            raise self.link.unexpected(reply[0])
        return {"C": value, "F": (value - 32) / 1.8, "K": value - 273.15}[unit]

    def _reference_pa(self) -> float:
        reply = self._ask(f"DCFRP {self._conditions}", _SETTING)
        for unit, pascals in PA_PER.items():
            if reply[2].lower() in (unit.lower(), f"{unit.lower()}a"):
                return float(reply[1]) * pascals
        raise self.link.unexpected(reply[0])

    def _poll(self) -> Frame:
        return self._layout.frame(self._ask("", self._layout.pattern))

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
        dollars = self.options.dollars and command and not command.startswith("??")
        self.link.write(f"{self.options.unit}{'$$' if dollars else ''}{command}")

    def _line(self) -> str:
        return _tidy(self.link.read_line())

    def _reply(self, answer: re.Pattern[str]) -> re.Match[str]:
        """Passes over frames that come where another reply is due."""
        for _ in range(MAX_STRAY_LINES):
            line = self._line()
            if _STREAMED.match(line):  # manuals differ on how to stop a stream, so send both
                self.link.drain()
                self.link.write_bytes(f"@@ {self.options.unit}\r@@={self.options.unit}\r".encode())
            if not line.startswith(f"{self.options.unit} "):
                break
            if match := answer.fullmatch(line):
                return match
            if not _FRAME.fullmatch(line):
                break
        raise self.link.unexpected(line)


def _tidy(line: str) -> str:
    return " ".join(re.sub("[\0\x08]", " ", line).split())


def _decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _shows(shown: str, value: float) -> bool:
    """To the last digit, or to the controller's own steps."""
    return abs(float(shown) - value) <= max(10.0 ** -len(shown.partition(".")[2]), 0.002 * value)
