"""The Mettler AT106, and others with the command set from before MT-SICS."""

import re
from typing import Annotated

from pydantic import StringConstraints

from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing, Link
from drivers.mass.units import SETTLING_TIMEOUT_S, HeldUnit
from drivers.readings import Identity, Measurement
from drivers.setting import setting

SETTING_S = 2.0
# Never empty: an empty line makes the balance repeat its last command.
Command = Annotated[str, StringConstraints(pattern=r"^[A-Z%][A-Z0-9 ]{0,19}$")]


class At106Options(Options):
    settings: list[Command] = setting(
        ["AD 0", "CA 0", "MZ 0", "MI 1", "ML 2"],
        title="Set-up commands",
        help="By default: automatic door, adjustment and zero off; then the filters",
        max_length=20,
    )
    fine_range: bool = setting(True, title="Fine range", main=True)


class At106(Driver):
    name = "mettler-at106"
    title = "Mettler AT106 comparator"
    role = "comparator"
    framing = Framing(2400, 7, "E")
    options_model = At106Options
    options: At106Options

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        self._held = HeldUnit()

    @operation
    def identify(self) -> Identity:
        """By the name that is stored in it, since it tells no serial number."""
        reply = self.link.query("IDX")
        name = reply.removeprefix("IDX").strip()
        if not 0 < len(name) <= 7 or re.fullmatch(r"E[SLT]|SI *[-+]?|SD? .*", name):
            raise self.link.unexpected(reply)
        return Identity("AT106", name)

    @operation
    def configure(self) -> None:
        for command in self.options.settings:
            self._set(command)
        if self.options.fine_range and not self._is_fine():
            self._set("RG F")
            if not self._is_fine():
                raise InstrumentError("the AT106 does not go into its fine range")
        self.identify()  # settings are silent, so this shows that the line held while they were sent

    @operation
    def weigh(self) -> Measurement:
        reading = self._weight(self.link.query("S", SETTLING_TIMEOUT_S))
        if reading.flags:  # S is never answered so
            raise self.link.unexpected(reading.raw)
        return reading

    @operation
    def live(self) -> list[Measurement]:
        return [self._weight(self.link.query("SI"))]

    def _set(self, command: str) -> None:
        self.link.write(command)
        self.link.clock.sleep(SETTING_S)
        reply = self.link.drain().decode("latin-1").strip()
        if reply in ("EL", "ES"):
            raise InstrumentError(
                f"the AT106 refuses {command}; take it out of options.settings in bench.toml"
            )
        if reply:
            raise self.link.unexpected(reply)

    def _is_fine(self) -> bool:
        reply = self.link.query("RG ?")
        if reply in ("EL", "ES"):
            raise InstrumentError(
                "this balance has no fine range; set options.fine_range = false in bench.toml"
            )
        return "F" in reply

    def _weight(self, reply: str) -> Measurement:
        match reply.split():
            case ["SI"] | ["EL"]:
                raise NotReady("the balance has no valid result")
            case ["SI+"] | ["SI", "+"]:
                raise InstrumentError("the balance is overloaded")
            case ["SI-"] | ["SI", "-"]:
                raise InstrumentError("the balance is underloaded: is the pan in place?")
            case ["S" | "SD" as status, value, unit]:
                flags = ("moving",) if status == "SD" else ()
                return Measurement("indication", self._held.grams(value, unit, reply), "g", reply, flags)
        raise self.link.unexpected(reply)
