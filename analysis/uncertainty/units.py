"""Parses units as users write them. Products are parsed here; pint is used only for single symbols."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from analysis.errors import AnalysisError

Powers = Mapping[str, Fraction]

# Kelvins at zero of the scale. A symbol in a product, as in 1/°C, is always a difference.
_ZEROS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_SPELLINGS = (
    (r"(?:°|\bdeg(?:rees?)?[ _]?|(?<=_)deg|\bo) ?([CF])\b", r"deg\1"),
    (r"\b(?:degrees?[ _])?[cC]elsius\b", "degC"),
    (r"\b(?:degrees?[ _])?[fF]ahrenheit\b", "degF"),
    (r"°K\b", "K"),
    (r"Δ ?(?=deg)", "delta_"),
    (r"% ?(?:RH|rh|r\.h\.)|\b(?:wt|mass|mol|at|vol) ?%|\bpct\b", "%"),
    (r"\b(pp[mb])[vw]\b", r"\1"),
    (r"Ohm", "ohm"),
    (r"Torr\b", "torr"),
    (r"(?<=[A-Za-z])\.(?=[A-Za-z])", "*"),
    (r"\*\*", "^"),
    (r"[·⋅×]", "*"),
    (r"−", "-"),
)
# Symbols that pint lacks, or reads differently from laboratory usage: (factor, what pint calls it).
_MEANINGS = {
    "%": (1e-2, ""),
    "‰": (1e-3, ""),
    "ppm": (1e-6, ""),
    "ppb": (1e-9, ""),
    "°": (1.0, "degree"),
    "degC": (1.0, "K"),
    "degF": (5 / 9, "K"),
    **{f"{prefix}Nm": (1.0, f"{prefix}N*m") for prefix in ("", "μ", "u", "m", "c", "k", "M")},
    **{f"N{length}": (1.0, f"N*{length}") for length in ("mm", "cm")},
    **{f"{prefix}Pas": (1.0, f"{prefix}Pa*s") for prefix in ("", "μ", "u", "m")},
    "rpm": (1.0, "1/min"),
}
_AMBIGUOUS = {"mil", "mils", "gr", "ppt", "RH", "ton", "gal", "mgal", "mt"}
_TOKEN = re.compile(r" *(?:([*/(]|1(?!\w))|([^\W\d]+(?:2O)?|[%‰°)])(?:\^?([-+]?\d{1,2}(?:\.5)?)(?!\d))?)")


@dataclass(frozen=True)
class Unit:
    """A unit of measurement: its scale, its dimension and the symbols that it was written with."""

    scale: float = 1.0  # to coherent base units
    dimension: Powers = field(default_factory=dict)
    symbols: Powers = field(default_factory=dict)

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(
            self.scale * other.scale, _add(self.dimension, other.dimension), _add(self.symbols, other.symbols)
        )

    def __pow__(self, power: Fraction | int) -> "Unit":
        parts = (
            {name: n * power for name, n in each.items() if power} for each in (self.dimension, self.symbols)
        )
        return Unit(self.scale ** float(power), *parts)

    def __str__(self) -> str:
        def side(sign: int) -> list[str]:
            powers = ((name, sign * n) for name, n in self.symbols.items() if sign * n > 0)
            return [name if n == 1 else f"{name}^{float(n):g}" for name, n in powers]

        above, below = side(1), side(-1)
        if not below:
            return "*".join(above)
        return f"{'*'.join(above) or 1}/" + (f"({'*'.join(below)})" if below[1:] else below[0])

    @property
    def is_temperature(self) -> bool:
        return self.dimension == {"[temperature]": 1}

    @property
    def zero(self) -> float:
        """The temperature in kelvins at 0 on the scale of a lone °C or °F; 0 for any other unit."""
        return _ZEROS.get(str(self), 0.0)

    def factor_to(self, other: "Unit") -> float:
        """Return the factor that converts a value in this unit to `other`. Dimensions are not checked."""
        factor = float(f"{self.scale / other.scale:.15g}")  # 1000, not 1000.0000000000001
        if not 0 < factor < math.inf:
            raise OverflowError
        return factor


PURE = Unit()


@functools.lru_cache(512)
def parse_unit(text: str) -> Unit:
    """Parse a unit such as "kg/m3", or raise `AnalysisError`. An empty text or "-" is a pure number."""
    spelt = unicodedata.normalize("NFKC", text[:100]).strip()
    for pattern, replacement in _SPELLINGS:
        spelt = re.sub(pattern, replacement, spelt)
    tokens = list(_TOKEN.finditer(spelt))
    if spelt in ("", "-"):
        return PURE
    try:
        if len(text) > 100 or "".join(token[0] for token in tokens) != spelt:
            raise SyntaxError
        unit = _product([token.groups() for token in reversed(tokens)], inner=False)
        unit.factor_to(PURE)
    except (SyntaxError, ArithmeticError):
        raise AnalysisError(f"{text[:40]!r} is not a unit; write it like mg, kg/m3 or J/(kg K)") from None
    return unit


def _product(tokens: list[Any], inner: bool) -> Unit:
    """Parse a product by popping `tokens`, up to the closing bracket if it is an `inner` one."""
    unit, dividing, divided, waiting = PURE, False, False, True
    while tokens:
        mark, symbol, power = tokens.pop()
        if symbol == ")":
            if waiting or not inner:
                raise SyntaxError
            return unit ** Fraction(power or 1)
        if mark in ("*", "/"):
            dividing, waiting = mark == "/", True
            continue
        if divided and not dividing:  # J/kg K is ambiguous
            raise SyntaxError
        part = _product(tokens, True) if mark == "(" else PURE if mark else _symbol(symbol)
        unit *= part ** (Fraction(power or 1) * (-1 if dividing else 1))
        divided, dividing, waiting = dividing, False, False
    if inner or waiting:
        raise SyntaxError
    return unit


def _symbol(symbol: str) -> Unit:
    own = {symbol: Fraction(1)}
    if symbol == "dB":  # can be added to dB, but not converted to any other unit
        return Unit(1.0, own, own)
    if symbol in _AMBIGUOUS:
        raise AnalysisError(f"the unit {symbol!r} has more than one meaning; use an SI unit")
    factor, name = _MEANINGS.get(symbol, (1.0, symbol))
    if not name:
        return Unit(factor, {}, own)
    try:
        zero, one = (_registry().Quantity(x, name).to_base_units() for x in (0.0, 1.0))
    except (AttributeError, TypeError, ValueError):  # pint's own errors derive from these
        raise AnalysisError(f"the unit {symbol!r} is not known; check its case, or leave it out") from None
    if zero.magnitude:
        raise AnalysisError(f"the unit {symbol!r} is not proportional to an SI unit; convert it first")
    return Unit(factor * one.magnitude, {key: Fraction(n) for key, n in one.dimensionality.items()}, own)


@functools.cache
def _registry() -> Any:
    import pint  # slow to import, and not needed for a budget of pure numbers

    return pint.UnitRegistry()


def _add(first: Powers, second: Powers) -> Powers:
    totals = {
        name: first.get(name, Fraction()) + second.get(name, Fraction()) for name in {**first, **second}
    }
    return {name: power for name, power in totals.items() if power}
