"""MBW and RH Systems chilled-mirror hygrometers: the 373, and the 473 and 973 with the same commands."""

import re

from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.moisture.roles import INVALID, FrostReading
from drivers.readings import Identity, Measurement, number
from drivers.setting import setting


class MbwOptions(Options):
    serial_query: str = setting(
        "",
        title="Query for the serial number",
        help='Such as "SN?", where the model has one',
        pattern=r"^([\w.]+\?)?$",
    )
    has_stable: bool = setting(True, title="Reports stability", help='Whether it answers "Stable?"')


class Mbw373(Driver):
    """It never reports an error: a command that it does not know gets silence, as a dead link does."""

    name = "mbw-373"
    title = "MBW 373 frost-point hygrometer"
    role = "frost_point_hygrometer"
    framing = Framing(write_terminator="\r")
    options_model = MbwOptions
    options: MbwOptions

    @operation
    def identify(self) -> Identity:
        model = self.link.query("ID?")
        if re.fullmatch(r"[-+]?\d*\.\d*([eE].*)?|[01]|NaN", model):  # a late reading
            raise self.link.unexpected(model)
        return Identity(
            model, self.link.query(self.options.serial_query) if self.options.serial_query else ""
        )

    @operation
    def start_measuring(self) -> None:
        for switch in ("ForceFrost.on", "Control"):  # above -30 °C the layer could otherwise be dew
            if not self._is_on(switch):
                self.link.write(f"{switch}=1")
                if reply := self.link.read_line(blank_ok=True):
                    raise self.link.unexpected(reply)
                if not self._is_on(switch):
                    raise InstrumentError(f"{self.link.name} does not switch {switch} on; see its display")

    @operation
    def read_frost_point(self) -> FrostReading:
        frost, pressure = self.link.query("FP?"), self.link.query("P?")
        if "nan" in (frost.lower(), pressure.lower()):
            raise NotReady("the hygrometer has no layer on its mirror, or no pressure reading")
        flags: tuple[str, ...] = ()
        if not self._is_on("Control"):
            flags = (INVALID, "control is off")
        elif self.options.has_stable and not self._is_on("Stable"):  # as during a mirror check
            flags = (INVALID, "not stable")
        return FrostReading(
            Measurement("frost point", number(frost, frost), "degC", frost, flags),
            Measurement("line pressure", number(pressure, pressure), "Pa", pressure, flags),
        )

    def live(self) -> list[Measurement]:
        return list(self.read_frost_point())

    def _is_on(self, switch: str) -> bool:
        reply = self.link.query(f"{switch}?")
        if (value := number(reply, reply)) % 1:
            raise self.link.unexpected(reply)
        return value != 0
