"""The VICI Valco universal actuator, on a two-position valve."""

import re

from drivers.errors import InstrumentError
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.moisture.roles import Position
from drivers.readings import Identity
from drivers.setting import setting

POLLS, POLL_S = 20, 0.25


class ValcoOptions(Options):
    prefix: str = setting("", title="Device ID", help='On RS-485, "/" and its ID', pattern=r"^(/?[0-9A-Z])?$")


class ValcoActuator(Driver):
    """Only GOA and GOB move it here. Bare GO and TO toggle, so they could not be repeated after a fault."""

    name = "vici-valco"
    title = "VICI Valco two-position valve"
    role = "gas_valve"
    framing = Framing(write_terminator="\r")
    options_model = ValcoOptions
    options: ValcoOptions

    @operation
    def identify(self) -> Identity:
        if self._ask("AM", r"AM *=? *([123])") == "3":
            raise InstrumentError(f"{self.link.name} is set up for a multiposition valve; set AM1 or AM2")
        return Identity("VICI Valco universal actuator", "")

    @operation
    def configure(self) -> None:
        for command in ("IFM0", "LG0"):  # no replies to moves, and short ones to questions
            self.link.write(self.options.prefix + command)
            self.link.drain()  # whether it answers these depends on how it was left

    @operation
    def select(self, position: Position) -> None:
        for poll in range(POLLS):
            if poll % (POLLS // 2) == 0:  # the command has no reply, so it may have been lost
                self.link.write(f"{self.options.prefix}GO{position}")
            if self.read_position() == position:
                return
            self.link.clock.sleep(POLL_S)
        raise InstrumentError(f"{self.link.name} does not reach position {position}; is the valve jammed?")

    @operation
    def read_position(self) -> str:
        return self._ask("CP", r'(?:CP|Position is *=? *)"?([AB])"?')

    def _ask(self, command: str, answer: str) -> str:
        self.link.write(self.options.prefix + command)
        for _ in range(3):
            reply = self.link.read_line()
            if match := re.fullmatch(rf"(?:/?[0-9A-Z])?{answer}", reply):
                return match[1]
            if not re.search("IFM|LG", reply):  # a slow answer to the settings is harmless
                break
        raise self.link.unexpected(reply)
