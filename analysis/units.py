"""Spells units, converts them, and reads quantities such as "500 mg".

Drivers use this module too, so it holds tables and text only. A budget's compound units are built on it
in `analysis.uncertainty.units`.
"""

import re
import unicodedata
from collections.abc import Mapping

from analysis.errors import AnalysisError

UNITS = {"ug": "µg", "um": "µm", "us": "µs", "degC": "°C", "degF": "°F", "kg/m3": "kg/m³", "deg": "°"}
_QUANTITY = re.compile(r"(.{0,40}?[\d.])\s*([^\W\d]*)")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?")


def spell_unit(unit: str) -> str:
    """Return a unit as files and tables hold it: trimmed, with plain digits, and with u for µ."""
    return unicodedata.normalize("NFKC", unit).strip().replace("μ", "u")


def unit_text(unit: str) -> str:
    """Return a unit as people read it: µg for ug."""
    return UNITS.get(unit, unit)


def split_quantity(text: str) -> tuple[str, str]:
    """Return the number, still as text, and the unit of "500 mg"; two empty strings if it is neither."""
    match = _QUANTITY.fullmatch(spell_unit(text))
    return (match[1], match[2]) if match else ("", "")


class Units(dict[str, float]):
    """The units of one kind of quantity, each as a multiple of the unit that we calculate in."""

    def __init__(self, kind: str, factors: Mapping[str, float]) -> None:
        super().__init__(factors)
        self.kind = kind

    def factor(self, unit: str) -> float:
        """Return the multiple that `unit` stands for, however its µ is written."""
        if spell_unit(unit) not in self:
            raise AnalysisError(f"{unit!r} is not a unit of {self.kind}; use one of {', '.join(self)}")
        return self[spell_unit(unit)]

    def parse(self, text: str, example: str) -> float:
        """Convert a number with its unit. `example` shows the form in the message for anything else."""
        number, unit = split_quantity(text)
        if not (unit and _NUMBER.fullmatch(number)):
            raise AnalysisError(
                f'{text!r} is not a {self.kind}; write a number and a unit, such as "{example}"'
            )
        return float(number) * self.factor(unit)

    def only(self, *units: str) -> "Units":
        """Return these units alone."""
        return Units(self.kind, {unit: self[unit] for unit in units})


MASS_UG = Units(
    "mass",
    {
        "ug": 1.0,
        "mg": 1e3,
        "g": 1e6,
        "kg": 1e9,
        "lb": 453_592_370.0,
        "oz": 28_349_523.125,
        "ozt": 31_103_476.8,
    },
)
LENGTH_NM = Units("length", {"pm": 1e-3, "Å": 0.1, "nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9})
TIME_S = Units("time", {"s": 1.0, "ms": 1e-3, "min": 60.0})
MASS_RATE_NG_MIN = Units("mass rate", {"ng/min": 1.0, "ug/min": 1000.0, "ng/s": 60.0, "ug/h": 1000 / 60})
PRESSURE_PA = Units(
    "pressure",
    {
        "Pa": 1.0,
        "hPa": 100.0,
        "mbar": 100.0,
        "kPa": 1000.0,
        "bar": 1e5,
        "psi": 6894.757293168,
        "atm": 101325.0,
        "torr": 101325 / 760,
        "mmHg": 101325 / 760,
    },
)
