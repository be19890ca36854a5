"""Writes single numbers as people read them: with a prefix or a power of ten, and no idle digits."""

import math
import re
from decimal import Decimal

from analysis.uncertainty.rounding import with_power
from analysis.units import spell_unit, unit_text

_POWERS = {
    "T": 12,
    "G": 9,
    "M": 6,
    "k": 3,
    "h": 2,
    "": 0,
    "c": -2,
    "m": -3,
    "u": -6,
    "n": -9,
    "p": -12,
    "f": -15,
}
_PREFIXES = {power: prefix.replace("u", "µ") for prefix, power in _POWERS.items() if power % 3 == 0}
_PREFIXED = re.compile(rf"([{''.join(_POWERS)}]?)(g|m|s|L|K|Pa|V|A|Ω|ohm|Hz|W|N|J|F|rad|mol)")
_LARGEST_PREFIX = {"g": 3, "m": 3, "s": 0, "L": 0, "K": 0, "F": 0, "rad": 0}  # nobody writes Mg or ks
SMALLEST_PLAIN, LARGEST_PLAIN = -5, 8  # powers of ten


def number_text(value: float, digits: int = 3) -> str:
    """Format a number to `digits` significant digits, as 0.000025 or 2.5 × 10⁻⁷. NaN gives ""."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
    short = Decimal(f"{value + 0.0:.{digits}g}").normalize()
    power = short.adjusted()
    if SMALLEST_PLAIN <= power <= LARGEST_PLAIN:
        return f"{value:.0f}" if power >= digits else f"{short:f}"
    return with_power(f"{short:e}")


def at_place(value: float, spread: float, digits: int = 3) -> str:
    """Format a number to the place of the last of `digits` significant digits of `spread`."""
    place = Decimal(f"{spread:.{digits - 1}e}").adjusted() - digits + 1
    if SMALLEST_PLAIN - digits < place <= 0:
        return f"{round(value, -place) + 0.0:.{-place}f}"
    kept = Decimal(value).adjusted() - place + 1
    return number_text(value, kept) if kept > 0 else "0"


def suited_unit(size: float, unit: str) -> tuple[str, float]:
    """Return the unit in which a quantity of this size reads best, and the factor that converts to it.

    Only an SI unit that stands alone takes another prefix, and only for a size below 0.01 or from 10 000.
    """
    found = _PREFIXED.fullmatch(spell_unit(unit))
    if not found or not (0 < abs(size) < 0.01 or 1e4 <= abs(size) < math.inf):
        return unit_text(unit), 1.0
    power = _POWERS[found[1]]
    largest = _LARGEST_PREFIX.get(found[2], max(_PREFIXES))
    better = max(3 * math.floor((math.log10(abs(size)) + power + 1) / 3), min(_PREFIXES))
    better = min(better, largest)
    return _PREFIXES[better] + found[2], 10.0 ** (power - better)


def prefix_factor(unit: str, other: str) -> float | None:
    """Return the factor from `unit` to `other` if they are the same but for a prefix, or else None."""
    if unit_text(unit) == unit_text(other):
        return 1.0
    first, second = (_PREFIXED.fullmatch(spell_unit(each)) for each in (unit, other))
    if first and second and first[2] == second[2]:
        return 10.0 ** (_POWERS[first[1]] - _POWERS[second[1]])
    return None
