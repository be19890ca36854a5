"""Parses units as users write them. Products are parsed here; pint is used only for single symbols."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from analysis.errors import AnalysisError

Powers = Mapping[str, Fraction]

# Kelvins at zero of the scale. A symbol in a product, as in 1/°C, is always a difference.
_ZEROS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_DEGREE = r"(?:(?:°|\bdeg(?:rees?|s)?\.?)[ _]?)"
_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"(?:(?<=_)deg|\bo) ?([CF])\b", r"deg\1"),
    (rf"(?i){_DEGREE}c\b|{_DEGREE}?\b(?:celsius|centigrade)\b", "degC"),
    (rf"(?i){_DEGREE}f\b|{_DEGREE}?\bfahrenheit\b", "degF"),
    (rf"(?i){_DEGREE}(?:k|kelvins?)\b|\bkelvins\b", "K"),
    (rf"{_DEGREE}R\b", "degR"),
    (r"\b(?:r|revs|revolutions?|turns?|cycles?)(?= ?/ ?(?:s|sec|second|min|minute|h|hour)\b)", "rev"),
    (r"\b(?:RPM|RPS|SCCM|SLPM|SLM)\b", lambda found: found[0].lower()),
    (r"Δ ?(?=deg)", "delta_"),
    (r"% ?(?:RH|rh|r\.h\.)|\b(?:wt|mass|mol|at|vol) ?%|\bpct\b|% ?\(?(?:w/w|v/v|m/m)\)?", "%"),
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
    "rps": (1.0, "1/s"),
    "rev": (1.0, ""),
    "sccm": (1.0, "cm**3/min"),
    "slm": (1.0, "L/min"),
    "slpm": (1.0, "L/min"),
}
STANDARD_FLOWS = {"sccm", "slm", "slpm"}
ROTATIONS = {"rpm", "rps", "rev"}  # which count turns, as Hz counts cycles
_CYCLES = re.compile(r"rpm|rps|rev|[mkMGT]?Hz|hertz")
_ANGLE = re.compile(
    r"°|deg(?:rees?)?|[mμun]?rad|(?:milli|micro)?radians?|m?arc_?(?:min|sec|deg)\w*|mas|gon|grade?"
    r"|turns?|revolutions?|cycles?"
)
_FRACTIONS = {
    "mass": r"(?:wt|mass) ?%|% ?\(?(?:w/w|m/m)\)?|pp[mb]w|\w?g ?/ ?\w?g",
    "amount": r"(?:mol|at) ?%|\w?mol ?/ ?\w?mol",
    "volume": r"vol ?%|% ?\(?v/v\)?|pp[mb]v|(?:\w?[lL]|\w?m\^?3) ?/ ?(?:\w?[lL]|\w?m\^?3)",
}
_AMBIGUOUS = {"mil", "mils", "gr", "ppt", "RH", "ton", "gal", "mgal", "mt"}
_TOKEN = re.compile(r" *(?:([*/(]|1(?!\w))|([^\W\d]+(?:2O)?|[%‰°)])(?:\^?([-+]?\d{1,2}(?:\.5)?)(?!\d))?)")


@dataclass(frozen=True)
class Unit:
    """A unit of measurement: its scale, its dimension and the symbols that it was written with."""

    scale: float = 1.0  # to coherent base units
    dimension: Powers = field(default_factory=dict)
    symbols: Powers = field(default_factory=dict)
    fraction_of: str = ""  # "mass", "amount" or "volume", for a unit written like mg/kg or mol%

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(
            self.scale * other.scale, _add(self.dimension, other.dimension), _add(self.symbols, other.symbols)
        )

    def __pow__(self, power: Fraction | int) -> "Unit":
        dimension, symbols = (
            {name: n * power for name, n in each.items() if power} for each in (self.dimension, self.symbols)
        )
        return Unit(self.scale ** float(power), dimension, symbols)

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
    def angles(self) -> Fraction:
        """The power to which the unit holds an angle, such as rad or deg."""
        return sum((n for name, n in self.symbols.items() if _ANGLE.fullmatch(name)), Fraction())

    @property
    def cycles(self) -> Fraction:
        """The power to which the unit counts turns or cycles, as rpm and Hz do."""
        return sum((n for name, n in self.symbols.items() if _CYCLES.fullmatch(name)), Fraction())

    def turns_to(self, other: "Unit") -> Fraction:
        """Return the power of 2π between this unit and `other`: 1 from Hz to rad/s, and -1 back."""
        gained = other.angles - self.angles
        return gained if gained == self.cycles - other.cycles else Fraction()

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
DECIBEL = Unit(1.0, {"dB": Fraction(1)}, {"dB": Fraction(1)})  # adds to dB, but converts to no other unit


@functools.lru_cache(512)
def parse_unit(text: str) -> Unit:
    """Parse a unit such as "kg/m3", or raise `AnalysisError`. An empty text or "-" is a pure number."""
    spelt = unicodedata.normalize("NFKC", text[:100]).strip()
    ratio = re.sub(r"[ .*·⋅]+(\w+)(?:\^|\*\*)?[-−]1$", r"/\1", spelt)
    fraction_of = next((kind for kind, pattern in _FRACTIONS.items() if re.fullmatch(pattern, ratio)), "")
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
    if unit.symbols == {"rev": 1}:
        raise AnalysisError(
            "the unit 'rev' has more than one meaning; use turn for an angle, or none for a count"
        )
    if unit.angles > 0 and unit.dimension.get("[temperature]", 0) > 0:
        raise AnalysisError(f"{text[:40]!r} reads as an angle times a temperature; write K, °C or °F")
    return replace(unit, fraction_of=fraction_of)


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
    if symbol == "dB":
        return DECIBEL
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
