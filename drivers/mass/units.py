"""Indications in grams, whatever unit a balance shows."""

import math
import re
from decimal import Decimal

from analysis.units import MASS_UG
from drivers.errors import InstrumentError
from drivers.readings import number

POWER_OF_TEN_TO_GRAMS = {
    unit: round(math.log10(MASS_UG.factor(unit) / MASS_UG["g"])) for unit in ("kg", "g", "mg", "ug", "µg")
}
SETTLING_TIMEOUT_S = 120.0


def grams(value: str, unit: str, reply: str) -> float:
    if unit not in POWER_OF_TEN_TO_GRAMS:
        raise InstrumentError(f"the balance weighs in {unit}; set it to g or mg at its keypad")
    number(value, reply)
    return float(Decimal(value).scaleb(POWER_OF_TEN_TO_GRAMS[unit]))


def last_digit_g(reply: str) -> float:
    """Return the value of the last digit in a balance's reply, in g, or 0 if the reply shows no mass."""
    match = re.search(r"\d(?:[.,](\d*))? *(kg|g|mg|ug|µg)\b", re.sub(r"[][]", "", reply))
    return 10.0 ** (POWER_OF_TEN_TO_GRAMS[match[2]] - len(match[1] or "")) if match else 0.0


class HeldUnit:
    """For a balance whose unit cannot be set by command. Another unit may carry fewer digits."""

    def __init__(self) -> None:
        self.unit: str | None = None

    def grams(self, value: str, unit: str, reply: str) -> float:
        mass = grams(value, unit, reply)
        if self.unit not in (None, unit):
            raise InstrumentError(
                f"the balance's unit changed from {self.unit} to {unit}; set it back at its keypad"
            )
        self.unit = unit
        return mass
