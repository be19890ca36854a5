"""The Thunder Scientific 3900 low-humidity generator."""

from typing import Literal

from drivers.errors import InstrumentError
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.moisture.roles import INVALID, PA_PER, FrostReading
from drivers.readings import Identity, Measurement, number
from drivers.setting import setting

STATES = {"0": "idle", "1": "generating", "-1": "purging"}
_COMMAND = r"^\??[A-Z]{2,8}$"


class ThunderOptions(Options):
    frost_point_query: str = setting("?FP", title="Query for the frost point", pattern=_COMMAND)
    pressure_query: str = setting("?PT", title="Query for the test pressure", pattern=_COMMAND)
    start_command: str = setting("GEN", title="Command to start", pattern=_COMMAND)
    pressure_unit: Literal["psi", "bar", "hPa", "kPa", "Pa"] = setting(
        "psi", title="Unit of pressure", help="As chosen at its panel", main=True
    )


class Thunder3900(Driver):
    """It has no safe state of its own: left generating, it keeps dry gas in the lines."""

    name = "thunder-3900"
    title = "Thunder Scientific 3900 frost-point generator"
    role = "frost_point_generator"
    framing = Framing(write_terminator="\r")
    options_model = ThunderOptions
    options: ThunderOptions

    @operation
    def identify(self) -> Identity:
        self._state()  # it has no command that names it
        return Identity("Thunder Scientific 3900", "")

    @operation
    def generate(self, frost_point_c: float) -> None:
        self._command(f"FP={frost_point_c:.3f}")  # which also selects frost-point control
        if (state := self._state()) == "generating":
            return
        reply = self.link.query("?ER")
        if state == "idle" and number(reply, reply):
            raise InstrumentError(
                f"{self.link.name} shut down with error {reply}; see to it, and start it at its panel"
            )
        self._command(self.options.start_command)

    @operation
    def read_frost_point(self) -> FrostReading:
        options = self.options
        frost, pressure = self.link.query(options.frost_point_query), self.link.query(options.pressure_query)
        pascals = number(pressure, pressure) * PA_PER[options.pressure_unit]
        state = self._state()
        flags = () if state == "generating" else (INVALID, state)
        return FrostReading(
            Measurement("frost point", number(frost, frost), "degC", frost, flags),
            Measurement("line pressure", pascals, "Pa", pressure, flags),
        )

    def live(self) -> list[Measurement]:
        return list(self.read_frost_point())

    def _state(self) -> str:
        reply = self.link.query("?RU")
        if reply not in STATES:
            raise self.link.unexpected(reply)
        return STATES[reply]

    def _command(self, command: str) -> None:
        self.link.write(command)
        if reply := self.link.read_line(blank_ok=True):
            raise self.link.unexpected(reply)
