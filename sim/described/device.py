"""A device that answers as its description says, and one that answers from a table."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from sim.described.lines import filled, some_line, spellings
from sim.device import SERIAL_PREFIX, LineDevice
from sim.world import Signal, Signals, SimulationError, Surroundings

NOISE = 2e-5  # of a quantity that nothing on the bench sets, relative to its value
Exchange = Mapping[str, Any]


class TableDevice(LineDevice):
    """A device with one fixed reply to each command, and none to any other."""

    def __init__(self, replies: Mapping[str, str]) -> None:
        self._replies = replies

    def reply(self, command: str) -> str | None:
        return self._replies.get(command)


class DescribedDevice(LineDevice):
    """A device made from the tables of a description, so it cannot show that the description is right.

    `meanings` gives the role's name for each quantity that has one. A quantity for which `signals` has
    nothing stays near its value in the example, or near 1.
    """

    def __init__(
        self,
        description: Mapping[str, Any],
        meanings: Mapping[str, str],
        signals: Signals,
        surroundings: Surroundings,
        role: str,
    ) -> None:
        self._description, self._meanings, self._signals = description, meanings, signals
        self._role, self._noise = role, surroundings.noise_rng(f"described {role}")
        self._answers: dict[str, list[Callable[[], str]]] = {}
        for exchange in (*description["setup"], *description["safe"], *description["identify"]):
            self._answers[exchange["ask"]] = [self._fixed(exchange)] if exchange["reply"] else []
        command = ""
        for reading in description["read"]:
            if reading["ask"] or not command:
                command = reading["ask"] or "\n"  # which no request can be
                self._answers[command] = []
            self._answers[command].append(partial(self._reading, reading))
            self._reading(reading)  # so that a pattern that cannot be simulated is refused at once
        self.prints = "\n" in self._answers

    def split(self, received: bytes) -> tuple[bytes, bytes] | None:
        if self._description["terminator"] != "none":
            return super().split(received)
        known = [each.encode() for each in self._answers if received.startswith(each.encode())]
        return (longest := max(known, key=len), received[len(longest) :]) if known else None

    def reply(self, command: str) -> list[str]:
        return [line() for line in self._answers.get(command or "\n", ())]

    def _fixed(self, exchange: Exchange) -> Callable[[], str]:
        texts = {"model": ["Simulator"], "serial": [f"{SERIAL_PREFIX}-{self._role}"]}
        groups = re.compile(exchange["reply"]).groupindex
        choices = {name: each for name, each in texts.items() if name in groups}
        line = filled(exchange["reply"], self._example(exchange), choices)[0]
        return lambda: line

    def _example(self, exchange: Exchange) -> str:
        line = str(exchange["example"] or some_line(exchange["reply"])).strip()
        if not re.fullmatch(exchange["reply"], line):
            raise self._needs_example(exchange)
        return line

    def _needs_example(self, exchange: Exchange) -> SimulationError:
        return SimulationError(
            f"{self._description['name']} cannot be simulated: no line was found for {exchange['reply']!r}; "
            "give one as `example`, with every quantity in it"
        )

    def _reading(self, reading: Exchange) -> str:
        pattern, example = reading["reply"], self._example(reading)
        match = re.fullmatch(pattern, example)
        assert match
        choices: dict[str, Iterable[str]] = {}
        stable = True
        for quantity, unit in reading["units"].items():
            signal = self._signals(self._meanings.get(quantity, ""), unit)
            signal = signal or self._steady(match[quantity] if reading["example"] else None, quantity)
            stable &= signal.stable
            if f"{quantity}_unit" in match.groupdict():
                choices[f"{quantity}_unit"] = [unit, unit.replace("deg", ""), unit.replace("deg", "°")]
            choices[quantity] = spellings(signal.value, signal.places, self._description["decimal"])
        line, unfilled = filled(pattern, example, choices)
        if unfilled:
            raise self._needs_example(reading)
        return some_line(reading["unstable"]) if reading["unstable"] and not stable else line

    def _steady(self, shown: str | None, quantity: str) -> Signal:
        text = re.sub(r"[][ ]", "", shown or "").replace(",", ".")
        number = re.fullmatch(r"[-+]?\d+(?:\.(\d*))?(?:[eE]([-+]?\d{1,2}))?", text)
        value, places = 1.0, 6
        if number:
            value, places = float(text), max(0, len(number[1] or "") - int(number[2] or 0))
        still = self._description["agree"] > 1 or self._meanings.get(quantity) == "indication"
        return Signal(value * (1 if still else self._noise.normal(1, NOISE)), places)
