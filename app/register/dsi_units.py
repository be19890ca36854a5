"""Converts the D-SI units of a DCC to those of the register."""

import re

_PREFIXES = {"": 1.0, "kilo": 1e3, "hecto": 1e2, "deci": 0.1, "centi": 1e-2, "milli": 1e-3, "micro": 1e-6}
# Each unit in g, m, K or Pa, and the power of that.
_UNITS = {
    "gram": (1.0, "g", 1),
    "kilogram": (1e3, "g", 1),
    "tonne": (1e6, "g", 1),
    "metre": (1.0, "m", 1),
    "litre": (1e-3, "m", 3),
    "kelvin": (1.0, "K", 1),
    "degreecelsius": (1.0, "K", 1),
    "pascal": (1.0, "Pa", 1),
    "bar": (1e5, "Pa", 1),
    "one": (1.0, "", 0),
    "percent": (0.01, "", 0),
}
_FACTOR = re.compile(
    rf"(\\per)?(?:\\({'|'.join(filter(None, _PREFIXES))}))?\\({'|'.join(_UNITS)})(?:\\tothe\{{(-?\d)\}})?"
)
# By the powers of its base units: a quantity, and our unit for it in those.
_QUANTITIES = {
    (("g", 1),): ("mass", 1.0),  # g
    (("m", 3),): ("volume", 1e-6),  # cm³
    (("g", 1), ("m", -3)): ("density", 1e3),  # kg/m³
    (("K", 1),): ("temperature", 1.0),
    (("Pa", 1),): ("pressure", 100.0),  # hPa
    (): ("ratio", 0.01),  # %
}


def quantity_of(unit: str) -> tuple[str, float]:
    """Return what a lower-case D-SI unit measures, or "", and its size in g, cm³, kg/m³, K, hPa or %."""
    if not unit or len(unit) > 100 or _FACTOR.sub("", unit):
        return "", 1.0
    size = 1.0
    powers: dict[str, int] = {}
    for per, prefix, name, exponent in _FACTOR.findall(unit):
        (factor, base, own), power = _UNITS[name], int(exponent or 1) * (-1 if per else 1)
        size *= (_PREFIXES[prefix] * factor) ** power
        powers[base] = powers.get(base, 0) + own * power
    name, ours = _QUANTITIES.get(tuple(sorted(each for each in powers.items() if each[1])), ("", 1.0))
    return name, size / ours
