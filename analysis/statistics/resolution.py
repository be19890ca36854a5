"""Finds an instrument's resolution from the digits of its readings."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

MAX_CHANCE_ZEROS = 2  # final zeros in all the distinct values together; more have a chance of under 1 %
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?")


class Digits(NamedTuple):
    """The step of an instrument's last digit, and that of the last digit written, which may be padding."""

    step: float
    written: float


def last_digit(values: Iterable[float]) -> float:
    """Return the step of the finest decimal place that any value uses, which is at most 1."""
    places = (int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent) for value in set(values))
    return 10.0 ** min([0, *places])


def digits_of(readings: Iterable[tuple[float, str]]) -> Digits:
    """Return the last digit of values that come with their text. Final zeros count if chance explains them.

    >>> digits_of([(20.3, "T= 20,30 C")])
    Digits(step=0.01, written=0.01)
    >>> digits_of([(20.3, "20.300"), (20.4, "20.400")])
    Digits(step=0.1, written=0.001)
    """
    texts = dict(readings)
    written = used = last_digit(texts)
    for value, text in texts.items():
        numbers = map(Decimal, _NUMBER.findall(text if "." in text else text.replace(",", ".")))
        # The line may hold the same number for another quantity, so take the coarser.
        if places := [int(each.as_tuple().exponent) for each in numbers if float(each) == abs(value)]:
            written = min(written, 10.0 ** max(places))
    zeros = round(math.log10(used / written)) * len(texts)
    return Digits(written if zeros <= MAX_CHANCE_ZEROS else used, written)


def coarser_steps(groups: Sequence[Sequence[tuple[float, str]]]) -> list[float]:
    """Return the last digit of each group of readings that an instrument took in a higher range, or else 0.

    Such a group is written with fewer decimals, and only smaller values are written with more.

    >>> coarser_steps([[(1.002, "1.002")], [(5.0, "5")], [(10.01, "10.01")]])
    [0.0, 0.0, 0.01]
    """
    found = [(max(abs(value) for value, _ in each), digits_of(each).written) for each in groups]
    steps = []
    for size, step in found:
        finer = [other for other, its in found if its < step]
        steps.append(step if finer and max(finer) < size else 0.0)
    return steps
