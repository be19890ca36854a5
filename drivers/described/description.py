"""The model of an instrument's description. It is data throughout: none of it is ever evaluated."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from drivers.described.patterns import MAX_LINE, UNIT_SUFFIX, checked_pattern, quantities_of
from drivers.described.roles import sources_in
from drivers.errors import BadReply
from drivers.instrument import Options
from drivers.link import Framing

NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}"
MAX_EXCHANGES = 50  # of each kind
KEY_TIMEOUT_S = 120.0  # for the operator to press the key
IDENTITY_GROUPS = ("model", "serial", "firmware")
_UTF8_LEAD = "Â"  # what stands before °, µ, ² and ³ when they come as UTF-8
_CP437_DEGREE = "ø"

_ROLE_NEEDS = {
    "comparator": ({"indication"}, "one quantity in kg, g, mg or ug"),
    "climate": ({"temperature", "humidity"}, "`temperature` in degC, degF or K, and `humidity` in %"),
    "barometer": ({"pressure"}, "a pressure, in a unit such as hPa"),
}


def decoded(line: str) -> str:
    """Return a line that was read as Latin-1 with its signs restored, or raise `BadReply` if it is noise."""
    text = re.sub(f"{_CP437_DEGREE}(?= ?[CF])", "°", re.sub(f"{_UTF8_LEAD}(?=[°µ²³])", "", line))
    if _UTF8_LEAD in text or _CP437_DEGREE in text:
        raise BadReply("the reply is garbled", line.encode("latin-1"))
    return text


def _checked_command(command: str) -> str:
    if re.search(r"[^ -~\x1b]", command):
        raise ValueError("should be one command in plain ASCII, without its terminator")
    return command


Pattern = Annotated[str, AfterValidator(checked_pattern)]
_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, dict | str) else given)


class Exchange(Options):
    """A command, and the pattern of the whole line that answers it."""

    ask: Annotated[str, AfterValidator(_checked_command)] = Field("", max_length=MAX_LINE)
    reply: Pattern = ""  # empty for a command that has none
    example: str = Field("", max_length=MAX_LINE)  # a line that the instrument has sent
    timeout_s: float | None = Field(None, gt=0, le=3600)

    @model_validator(mode="before")
    @classmethod
    def _command_alone(cls, given: Any) -> Any:
        return {"ask": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _example_fits(self) -> "Exchange":
        if self.example and not re.fullmatch(self.reply, self.example.strip()):
            raise ValueError("`reply` does not match the whole of `example`, less the spaces at its ends")
        return self


class Reading(Exchange):
    """A line with quantities in it. The marks are patterns that are looked for anywhere in the line."""

    reply: Pattern
    units: dict[str, str]
    unstable: Pattern = ""
    overload: Pattern = ""
    error: Pattern = ""

    @model_validator(mode="after")
    def _groups_have_units(self) -> "Reading":
        quantities = quantities_of(self.reply)
        if not quantities:
            raise ValueError(r"`reply` needs a group for each quantity, such as (?P<temperature>\S+)")
        for name in quantities:
            if name not in self.units:
                raise ValueError(f'`units` lacks {name}; write {name} = "" if it has none')
        groups = re.compile(self.reply).groupindex
        for name in [*self.units, *(each.removesuffix(UNIT_SUFFIX) for each in groups)]:
            if name not in quantities:
                raise ValueError(f"`reply` has no group {name}; it has {', '.join(quantities)}")
        for mark in ("unstable", "overload", "error"):
            if (pattern := getattr(self, mark)) and re.search(pattern, self.example.strip()):
                raise ValueError(f"`{mark}` marks {'the example' if self.example else 'every line'}")
        return self


class Description(Options):
    """The contents of drivers/NAME.toml."""

    name: str = Field(pattern=f"^{NAME}$")
    title: str = Field("", max_length=200)
    role: str = Field("sensor", pattern=f"^{NAME}$")
    terminator: Literal["CRLF", "CR", "LF", "none"] = "CRLF"
    baud: int = Field(9600, ge=50, le=4_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    handshake: Literal["none", "xonxoff", "rtscts"] = "none"
    timeout_s: float | None = Field(None, gt=0, le=3600)
    decimal: Literal[".", ","] = "."
    padding: str = Field("", pattern=r"^[\x00-*/:-@]{0,8}$")  # never a part of a number
    ignore: Pattern = ""
    on_key: bool = False
    agree: int = Field(1, ge=1, le=20)
    identify: Annotated[list[Exchange], _ONE_OR_MORE] = Field([], max_length=MAX_EXCHANGES)
    setup: Annotated[list[Exchange], _ONE_OR_MORE] = Field([], max_length=MAX_EXCHANGES)
    read: Annotated[list[Reading], _ONE_OR_MORE] = Field(min_length=1, max_length=MAX_EXCHANGES)
    safe: Annotated[list[Exchange], _ONE_OR_MORE] = Field([], max_length=MAX_EXCHANGES)

    @model_validator(mode="after")
    def _is_whole(self) -> "Description":
        if not all(each.ask for each in (*self.identify, *self.setup, *self.safe)):
            raise ValueError("each of identify, setup and safe needs its command, as `ask`")
        for each in self.identify:
            if not each.reply or re.compile(each.reply).groupindex.keys() - IDENTITY_GROUPS:
                raise ValueError("identify needs a `reply`, whose groups can be model, serial and firmware")
        if self.only_prints and any(each.ask for each in self.read):
            raise ValueError(
                "the first of read has no `ask`, so the instrument only prints and none may have"
            )
        if self.on_key and not self.only_prints:
            raise ValueError("on_key is for an instrument that only prints; remove it, or `ask`")
        names = [name for each in self.read for name in each.units]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{name} is read twice; give each quantity a name of its own")
        needs, wording = _ROLE_NEEDS.get(self.role, (set(), ""))
        if needs - sources_in(self.units).keys():
            raise ValueError(f'role = "{self.role}" needs {wording}')
        return self

    @property
    def only_prints(self) -> bool:
        """Whether its readings come unasked."""
        return not self.read[0].ask

    @property
    def units(self) -> dict[str, str]:
        """The unit of each quantity."""
        return {name: unit for each in self.read for name, unit in each.units.items()}

    @property
    def framing(self) -> Framing:
        """Its line settings."""
        return Framing(
            **self.model_dump(include={"baud", "data_bits", "parity", "stop_bits", "handshake"}),
            timeout_s=self.timeout_s or (KEY_TIMEOUT_S if self.on_key else Framing.timeout_s),
            write_terminator={"CRLF": "\r\n", "CR": "\r", "LF": "\n", "none": ""}[self.terminator],
            padding="\0\x11\x13" + self.padding,
            extra_characters="°µ²³" + _UTF8_LEAD + _CP437_DEGREE,
        )
