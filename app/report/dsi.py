"""Converts units to D-SI strings.

The DCC schema accepts any text as a unit, so validating against it would not catch a wrong one.
"""

import re
import unicodedata

PREFIXES = {
    "G": "giga", "M": "mega", "k": "kilo", "h": "hecto", "d": "deci", "c": "centi", "m": "milli",
    "u": "micro", "μ": "micro", "n": "nano", "p": "pico", "f": "femto",
}  # fmt: skip
PREFIXABLE = {
    "m": "metre", "g": "gram", "s": "second", "A": "ampere", "K": "kelvin", "mol": "mole", "rad": "radian",
    "sr": "steradian", "Hz": "hertz", "N": "newton", "Pa": "pascal", "J": "joule", "W": "watt", "V": "volt",
    "ohm": "ohm", "Ω": "ohm", "L": "litre", "l": "litre", "eV": "electronvolt",
}  # fmt: skip
WHOLE = {
    "kg": r"\kilogram", "degC": r"\degreecelsius", "°C": r"\degreecelsius", "deg": r"\degree",
    "°": r"\degree", "min": r"\minute", "h": r"\hour", "%": r"\percent", "ppm": r"\ppm", "1": r"\one",
    "counts": r"\one",
}  # fmt: skip
# Names that say what kind of ratio or rate it is; in D-SI the quantity's name carries that.
ALIASES = {
    "": "1", "wt%": "%", "wt %": "%", "at%": "%", "%RH": "%", "% RH": "%", "cps": "1/s", "ppmv": "umol/mol",
    "ppbv": "nmol/mol",
}  # fmt: skip
_FACTOR = re.compile(r"(1|[^\d^-]+)(?:\^?(-?[1-9]))?")


def dsi_unit(unit: str) -> str | None:
    """Return a unit's D-SI string, or None if it has none. `kg/m3` gives `\\kilogram\\metre\\tothe{-3}`."""
    unit = unicodedata.normalize("NFKC", unit.strip()).replace("−", "-").replace("**", "^")
    above, *below = (re.split(r"\s*[*·]\s*|\s+", part.strip()) for part in ALIASES.get(unit, unit).split("/"))
    if any(len(part) > 1 for part in below):  # J/kg K can be read in two ways
        return None
    factors = [_factor(each, 1) for each in above] + [_factor(each, -1) for (each,) in below]
    if None in factors:
        return None
    return "".join(each for each in factors if each and each != r"\one") or r"\one"


def _factor(text: str, sign: int) -> str | None:
    found = _FACTOR.fullmatch(text)
    name = _name(found[1]) if found else None
    if found is None or name is None:
        return None
    power = sign * int(found[2] or 1)
    return name if power == 1 or name == r"\one" else f"{name}\\tothe{{{power}}}"


def _name(symbol: str) -> str | None:
    if symbol in WHOLE:
        return WHOLE[symbol]
    if symbol in PREFIXABLE:
        return f"\\{PREFIXABLE[symbol]}"
    if symbol[0] in PREFIXES and symbol[1:] in PREFIXABLE:
        return f"\\{PREFIXES[symbol[0]]}\\{PREFIXABLE[symbol[1:]]}"
    return None
