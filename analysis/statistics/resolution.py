"""Finds an instrument's resolution from the digits of its readings."""

from collections.abc import Iterable
from decimal import Decimal


def last_digit(values: Iterable[float]) -> float:
    """Return the step of the finest decimal place that any value uses, which is at most 1."""
    places = (int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent) for value in set(values))
    return 10.0 ** min([0, *places])
