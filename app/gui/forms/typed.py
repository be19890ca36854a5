"""Reads and formats numbers as people type them, and refuses ambiguous ones."""

import re
from decimal import Decimal

from drivers.tables import parse_number

MAX_EXACT = 2**53
TIME_UNITS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


def read_number(text: str, whole: bool = False) -> int | float:
    """Return the number in a text, with a decimal point or a decimal comma, or raise ValueError.

    1,000 is refused as ambiguous, and so is 1.000 where a `whole` number is wanted.
    """
    value = parse_number(text.strip(), "" if whole else None)
    if value == 0 and re.search("[1-9]", text.lower().partition("e")[0]):
        raise ValueError(f"{text} is too small")
    exact = value.is_integer() and abs(value) < MAX_EXACT
    if whole and not exact:
        raise ValueError("should be a whole number" if abs(value) < MAX_EXACT else "is too large")
    return int(value) if exact else value


def read_numbers(text: str, whole: bool = False) -> list[int | float]:
    """Return the numbers in a text, separated by semicolons, or else by spaces or commas with spaces."""
    if ";" in text:
        parts = [part for part in text.split(";") if part.strip()]
    else:
        parts = re.sub(r",(\s|$)", " ", text).split()
        if any("," in part for part in parts):
            raise ValueError(
                "a comma here could be a decimal comma or a separator; put ; between the numbers"
            )
    return [read_number(part, whole) for part in parts]


def read_fraction(text: str) -> int | float | str:
    """Return the number in a text; or the text, for the model to convert, if it ends in % or the like."""
    return text if text.endswith(("%", "‰", "ppm", "ppb")) else read_number(text)


def in_best_unit(seconds: float | None) -> tuple[float | None, int]:
    """Return a time as a number of the largest unit that gives a whole or a half, with that unit in seconds.

    No time is given the unit of minutes.
    """
    if not seconds:
        return seconds, TIME_UNITS["min"]
    fitting = (size for size in reversed(TIME_UNITS.values()) if seconds >= 2 * size or seconds == size)
    size = next((size for size in fitting if 2 * seconds % size == 0), 1)
    return (seconds / size if size > 1 else seconds), size


def number_text(value: float) -> str:
    """Return the shortest text that reads back as the same number, with no exponent from 1e-6 to 1e16."""
    if isinstance(value, float) and 1e-6 <= abs(value) < 1e-4:
        return f"{Decimal(repr(value)):f}"
    return repr(value).removesuffix(".0")
