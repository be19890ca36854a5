"""The driver that follows a description."""

import functools
import re
from collections.abc import Sequence
from typing import ClassVar

from drivers.described.description import Description, Exchange, Reading, decoded
from drivers.described.patterns import MAX_LINE, UNIT_SUFFIX, number_in
from drivers.described.roles import POLL_S, Reader, in_roles
from drivers.described.units import convert
from drivers.errors import BadReply, InstrumentError, NotReady, Overload
from drivers.instrument import Options, operation
from drivers.link import Link
from drivers.readings import Identity, Measurement

MAX_LINES_PASSED = 100


class Described(Reader):
    """An instrument that is spoken to as its description says. `driver_for` makes the subclass."""

    description: ClassVar[Description]

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        self._shown_units: dict[str, str] = {}
        if self.description.only_prints:
            link.comes_unasked = lambda line: True
        elif self.description.ignore:
            link.comes_unasked = self._is_ignored

    @operation
    def identify(self) -> Identity:
        found = {"model": self.name, "serial": ""}
        for exchange in self.description.identify:
            found |= {key: text.strip() for key, text in self._ask(exchange).groupdict().items() if text}
        return Identity(**found)

    @operation
    def configure(self) -> None:
        self._send(self.description.setup)
        if not self.description.identify:
            self._get_in_step()

    @operation
    def live(self) -> list[Measurement]:
        first = readings = self._read_all()
        for _ in range(self.description.agree - 1):
            if not self.description.only_prints:
                self.link.clock.sleep(POLL_S)
            readings = self._read_all()
            if [each.value for each in readings] != [each.value for each in first]:
                raise NotReady(f"{self.name} is not stable: {first[0].raw}, then {readings[0].raw}")
        return readings

    @operation
    def _make_safe(self) -> None:
        self._send(self.description.safe)
        if not self.description.safe[-1].reply:  # only an answer shows that the line was alive
            (self.identify if self.description.identify else self._get_in_step)()

    def _send(self, exchanges: Sequence[Exchange]) -> None:
        for exchange in exchanges:
            if exchange.reply:
                self._ask(exchange)
                continue
            self.link.write(exchange.ask)
            answer = self.link.drain()
            if answer.strip(f"{self.link.framing.padding} \r\n".encode()) not in (b"", exchange.ask.encode()):
                raise BadReply(f"{exchange.ask!r} was answered, but its description has no `reply`", answer)

    def _get_in_step(self) -> None:
        """Make sure that no reply is still on its way, where there is no identity to tell by."""
        first = self.description.read[0]
        if first.ask:
            self.link.write(first.ask)
            self._line(first)
            # If that was a late reply, the true one can be a whole timeout behind it.
            self.link.drain((first.timeout_s or self.link.framing.timeout_s) if self.link.faults else 0.2)
        elif not self.description.on_key:
            self._line(first)

    def _ask(self, exchange: Exchange) -> re.Match[str]:
        self.link.write(exchange.ask)
        for _ in range(MAX_LINES_PASSED if self.description.only_prints else 1):
            if match := re.fullmatch(exchange.reply, line := self._line(exchange)):
                return match
        raise self.link.unexpected(line)

    def _line(self, exchange: Exchange) -> str:
        """Return the next line that is neither an echo nor one to ignore."""
        for _ in range(MAX_LINES_PASSED):
            line = decoded(self.link.read_line(exchange.timeout_s))
            if len(line) > MAX_LINE:
                break
            if line != exchange.ask.strip() and not self._is_ignored(line):
                return line
        raise self.link.unexpected(line)

    def _is_ignored(self, line: str) -> bool:
        return len(line) <= MAX_LINE and bool(re.fullmatch(self.description.ignore, line))

    def _read_all(self) -> list[Measurement]:
        self.link.discard()  # what it printed earlier is of an earlier state
        lines = []
        for reading in self.description.read:
            if reading.ask:
                self.link.write(reading.ask)
            lines.append(self._printed(reading) if self.description.only_prints else self._line(reading))
            if not self.description.only_prints and not _is_line_of(reading, lines[-1]):
                raise self.link.unexpected(lines[-1])
        self.link.discard()  # a line too many means that the first was a late reply
        return [
            each
            for reading, line in zip(self.description.read, lines, strict=True)
            for each in self._parse(reading, line)
        ]

    def _printed(self, reading: Reading) -> str:
        """Return the next printed line of this kind that is as long as the one before it.

        A line that has lost its start, or has run into the next, can still match the pattern.
        """
        length = 0
        for _ in range(MAX_LINES_PASSED):
            line = self._line(reading)
            if _is_line_of(reading, line):
                if self.description.on_key or len(line) == length:
                    return line
                length = len(line)
            elif not any(_is_line_of(other, line) for other in self.description.read):
                break
        raise BadReply("that is not a line of its description", line.encode("latin-1"))

    def _parse(self, reading: Reading, line: str) -> list[Measurement]:
        if _marks(reading.error, line):
            raise InstrumentError(f"{self.name} reports an error: {line}")
        if _marks(reading.overload, line):
            raise Overload(f"{self.name} is overloaded or underloaded: {line}")
        match = re.fullmatch(reading.reply, line)
        if _marks(reading.unstable, line) or not match:
            raise NotReady(f"{self.name} is not stable: {line}")
        return [
            self._measurement(quantity, self._value(match, quantity, unit), unit, line)
            for quantity, unit in reading.units.items()
        ]

    def _value(self, match: re.Match[str], quantity: str, unit: str) -> float:
        number = number_in(match, quantity, self.description.decimal)
        shown = (match.groupdict().get(quantity + UNIT_SUFFIX, unit) or "").strip()
        value = convert(number, shown, unit)
        if value is None:
            raise InstrumentError(
                f"{self.name} gives the {quantity} in {shown or 'no unit'}; set it to {unit}"
            )
        first = self._shown_units.setdefault(quantity, shown)
        if first != shown and quantity == self.sources.get("indication"):  # it may carry fewer digits
            raise InstrumentError(f"the balance's unit changed from {first} to {shown}; set it back")
        return value


def _marks(mark: str, line: str) -> bool:
    return bool(mark and re.search(mark, line))


def _is_line_of(reading: Reading, line: str) -> bool:
    marks = (reading.unstable, reading.overload, reading.error)
    return bool(re.fullmatch(reading.reply, line)) or any(_marks(mark, line) for mark in marks)


def driver_for(description: Description) -> type[Reader]:
    """Return the driver class of a description."""
    return _driver_for(description.model_dump_json())


@functools.lru_cache(maxsize=256)
def _driver_for(text: str) -> type[Reader]:
    description = Description.model_validate_json(text)
    return in_roles(
        Described,
        description.units,
        description=description,
        name=description.name,
        title=description.title or description.name,
        role=description.role,
        framing=description.framing,
        **({"safe_state": Described._make_safe} if description.safe else {}),
    )
