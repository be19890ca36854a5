"""Converts readings between the units that instruments show."""

from decimal import Decimal

from analysis.units import MASS_UG, PRESSURE_PA, spell_unit

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_SCALES = (
    MASS_UG.only("ug", "mg", "g", "kg"),
    PRESSURE_PA | {"inHg": 3386.389},
    {"nL/L": 1.0, "ppb": 1.0, "ppbv": 1.0, "uL/L": 1e3, "ppm": 1e3, "ppmv": 1e3},
    {"%RH": 1.0, "%rh": 1.0, "%": 1.0},
    *({prefix + unit: factor for prefix, factor in _PREFIXES.items()} for unit in "AVW"),
)
# Per unit: what it reads at 0 °C, and its degrees in one kelvin.
_TEMPERATURES = {
    **dict.fromkeys(("degC", "°C", "'C", "C"), (Decimal(0), Decimal(1))),
    **dict.fromkeys(("degF", "°F", "'F", "F"), (Decimal(32), Decimal("1.8"))),
    "K": (Decimal("273.15"), Decimal(1)),
}


def convert(number: str, unit: str, wanted: str) -> float | None:
    """Return a number in the unit `wanted`, without binary rounding; None if the units differ in kind."""
    value, unit, wanted = Decimal(number), spell_unit(unit), spell_unit(wanted)
    if unit == wanted:
        return float(value)
    if unit in _TEMPERATURES and wanted in _TEMPERATURES:
        (zero, degrees), (new_zero, new_degrees) = _TEMPERATURES[unit], _TEMPERATURES[wanted]
        return float((value - zero) / degrees * new_degrees + new_zero)
    for scale in _SCALES:
        if unit in scale and wanted in scale:
            return float(value * Decimal(repr(scale[unit])) / Decimal(repr(scale[wanted])))
    return None
