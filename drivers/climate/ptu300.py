"""Vaisala PTU300 pressure, temperature and humidity transmitter."""

import re

from drivers.errors import BadReply, InstrumentError, NotReady, ReplyTimeout
from drivers.instrument import Driver, operation
from drivers.link import Framing
from drivers.readings import Identity, Measurement, number
from drivers.roles import PLAUSIBLE as PLAUSIBLE
from drivers.roles import Climate, plausible

# Units and serial number in every line show at once if anyone has changed a setting.
LAYOUT = '4.3 P " " U5 " " 3.3 T " " U5 " " 3.3 RH " " SN " " #r #n'


class Ptu300(Driver):
    name = "vaisala-ptu300"
    title = "Vaisala PTU300 climate transmitter"
    role = "climate"
    framing = Framing(4800, 7, "E", write_terminator="\r", padding="\0>", extra_characters="°")

    _model, _last_setting = "PTU300", "Module 2"
    _layout = LAYOUT

    @operation
    def identify(self) -> Identity:
        self.link.write("S")  # stops continuous output
        self.link.drain()
        try:
            return self._about("?")[0]
        except ReplyTimeout as silence:
            if silence.raw:
                raise
            self._leave_poll_mode(silence)
        try:
            return self._about("?")[0]
        except ReplyTimeout as error:
            message = f"the {self._model} answers only ??, so it is in POLL mode; set its serial mode to STOP"
            raise ReplyTimeout(message, error.raw) from None

    def _leave_poll_mode(self, silence: ReplyTimeout) -> None:
        """Open the line to an instrument in POLL mode, which answers only `??`, until it is next reset."""
        try:
            identity, settings = self._about("??")
        except ReplyTimeout:
            raise silence from None
        address = settings.get("Address", "")
        if not address.isdigit():
            raise InstrumentError(f"the {identity.model} is in POLL mode; set its serial mode to STOP")
        self.link.write(f"OPEN {address}")
        self.link.drain(0.5)

    def _about(self, command: str) -> tuple[Identity, dict[str, str]]:
        heading = self._query(command)
        if heading == "S":  # its echo, later than the drain
            heading = self._reply_after(command)
        if not (match := re.fullmatch(rf"({self._model[:4]}\w+) */ *(.+)", heading)):
            raise self.link.unexpected(heading)
        settings: dict[str, str] = {}
        while self._last_setting not in settings and len(settings) < 100:
            key, _, value = self.link.read_line().partition(":")
            settings[key.strip()] = value.strip()
        if "Serial number" not in settings:
            raise BadReply("the settings hold no serial number")
        return Identity(match[1], settings["Serial number"], match[2]), settings

    @operation
    def configure(self) -> None:
        for command in ("ECHO OFF", "UNIT M", "UNIT P hPa"):  # their replies vary, and SEND shows the effect
            self.link.write(command)
            self.link.drain()
        self._set_layout()
        self._check_errors()

    @operation
    def read_climate(self) -> Climate:
        reply = self._query("SEND")
        match reply.split():
            case [p, "hPa", t, "'C" | "°C" | "C", h, serial] if serial == self.link.identities[self].serial:
                if "*" in reply:
                    raise NotReady(f"the {self._model} has no value for one of its sensors: {reply}")
                return Climate(
                    self._measurement("temperature", t, "degC", reply),
                    self._measurement("pressure", p, "hPa", reply),
                    self._measurement("humidity", h, "%RH", reply),
                )
        raise self.link.unexpected(reply)

    def live(self) -> list[Measurement]:
        return list(self.read_climate())

    def _set_layout(self) -> None:
        self.link.write(f"FORM {self._layout}")
        self._reply_starting(("OK", "Output format"))

    def _check_errors(self) -> None:
        if (errors := self._query("ERRS")) != "No errors":
            raise InstrumentError(f"the PTU300 reports: {errors}")

    def _query(self, command: str) -> str:
        self.link.write(command)
        return self._reply_after(command)

    def _reply_after(self, command: str) -> str:
        line = self.link.read_line()
        return self.link.read_line() if line == command else line  # an echo

    def _reply_starting(self, starts: tuple[str, ...]) -> None:
        for _ in range(24):  # past an echo, and past slow replies to the settings before
            line = self.link.read_line()
            if line.startswith(starts):
                return
        raise self.link.unexpected(line)

    def _measurement(self, quantity: str, token: str, unit: str, reply: str) -> Measurement:
        return plausible(Measurement(quantity, number(token, reply), unit, reply), f"the {self._model}")
