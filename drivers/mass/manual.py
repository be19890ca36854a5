"""Instruments with no interface: the operator reads them, and types what they show."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Literal, TypeVar

from analysis.units import PRESSURE_PA
from drivers.errors import NotReady
from drivers.instrument import ManualInstrument, Options
from drivers.mass.units import POWER_OF_TEN_TO_GRAMS, grams
from drivers.prompt import Ask, Prompt
from drivers.readings import Identity, Measurement
from drivers.roles import PLAUSIBLE, Climate
from drivers.setting import setting

T = TypeVar("T")
MAX_TRIES = 10
MAX_CHANGE = {"temperature": 1.5, "pressure": 5.0, "humidity": 10.0}  # between two typed readings
USUAL = {"temperature": (15, 27), "pressure": (600, 1060), "humidity": (20, 80)}
HECTOPASCALS_PER = {unit: PRESSURE_PA[unit] / 100 for unit in ("hPa", "Pa", "kPa", "mmHg")}
_NUMBER = r"[-+]?(?:\d{1,12}(?:[.,]\d{1,12})?|[.,]\d{1,12})"


class ManualBalanceOptions(Options):
    unit: Literal["kg", "g", "mg", "ug"] = setting("g", title="Unit of its display")
    model: str = setting(
        "Balance, read by the operator", title="Make and model", help="As certificates name it"
    )


class ManualBalance(ManualInstrument):
    name = "typed-balance"
    title = "Any balance, read by the operator"
    role = "comparator"
    options_model = ManualBalanceOptions
    options: ManualBalanceOptions

    def identify(self) -> Identity:
        return Identity(self.options.model, "")

    def weigh(self) -> Measurement:
        unit = self.options.unit
        prompt = Prompt(
            "Type the reading",
            "Once it is stable, with every digit.",
            True,
            unit,
            action={"read": "balance", "unit": unit},
        )
        return _ask_until_understood(self.ask, prompt, self._reading)

    def _reading(self, answer: str) -> Measurement:
        match = re.fullmatch(rf"({_NUMBER}) *(kg|g|mg|[uµμ]g)?", answer.strip().replace("−", "-"), re.ASCII)
        if not match:
            raise ValueError(f"{answer!r:.40} is not a number.")
        value, unit = match[1].replace(",", "."), re.sub("[µμ]", "u", match[2] or self.options.unit)
        return Measurement("indication", grams(value, unit, answer), "g", f"{value} {unit}")


def last_place_g(typed: Measurement) -> int:
    """The power of ten, in grams, of the last digit that was typed."""
    value, unit = typed.raw.split()
    return int(Decimal(value).as_tuple().exponent) + POWER_OF_TEN_TO_GRAMS[unit]


class ManualClimateOptions(Options):
    pressure_unit: Literal["hPa", "Pa", "kPa", "mmHg"] = setting("hPa", title="Unit of the barometer")
    model: str = setting(
        "Thermometer, barometer and hygrometer, read by the operator",
        title="Make and model",
        help="As certificates name it",
    )


class ManualClimate(ManualInstrument):
    name = "typed-climate"
    title = "Any thermometer, barometer and hygrometer, read by the operator"
    role = "climate"
    options_model = ManualClimateOptions
    options: ManualClimateOptions

    _last: Climate | None = None
    _queried: tuple[float, ...] = ()

    def identify(self) -> Identity:
        return Identity(self.options.model, "")

    def read_climate(self) -> Climate:
        """One prompt for all three, so that nothing typed waits uncommitted behind another."""
        unit = self.options.pressure_unit
        prompt = Prompt(
            "Type the temperature, pressure and humidity",
            f"Three numbers with spaces between them: °C, {unit} and %.",
            typed=True,
            action={"read": "climate", "unit": unit},
        )
        self._last, self._queried = _ask_until_understood(self.ask, prompt, self._climate), ()
        return self._last

    def _climate(self, answer: str) -> Climate:
        words = re.split(r"[,;]?\s+|;", answer.strip())
        if len(words) != 3 or not all(re.fullmatch(_NUMBER, word, re.ASCII) for word in words):
            raise ValueError(f"{answer!r:.40} is not three numbers.")
        t, p, h = values = tuple(float(word.replace(",", ".")) for word in words)
        climate = Climate(
            Measurement("temperature", t, "degC", answer),
            Measurement("pressure", p * HECTOPASCALS_PER[self.options.pressure_unit], "hPa", answer),
            Measurement("humidity", h, "%RH", answer),
        )
        for each, word in zip(climate, words, strict=True):
            low, high = PLAUSIBLE[each.quantity]
            if not low <= each.value <= high:
                raise ValueError(f"No room has a {each.quantity} of {word}.")
        if values != self._queried and (odd := self._odd(climate)):
            self._queried = values
            raise ValueError(f"{odd}; if it is right, type the same again.")
        return climate

    def _odd(self, climate: Climate) -> str:
        for at, each in enumerate(climate):
            low, high = USUAL[each.quantity]
            if self._last and abs(each.value - self._last[at].value) > MAX_CHANGE[each.quantity]:
                return f"The {each.quantity} is far from the last one typed ({self._last[at].raw})"
            if not self._last and not low <= each.value <= high:
                return f"The {each.quantity} is unusual"
        return ""


def _ask_until_understood(ask: Ask, prompt: Prompt, understand: Callable[[str], T]) -> T:
    asked = prompt
    for _ in range(MAX_TRIES):
        answer = ask(asked)
        try:
            return understand(answer)
        except ValueError as error:
            asked = replace(prompt, detail=f"{error} {prompt.detail}")
    raise NotReady(f"no usable answer came to {prompt.text!r}")
