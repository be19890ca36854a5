"""Judges whether a signal is stable, from the slope and the scatter of its latest readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, linear_regression


@dataclass(frozen=True)
class Trend:
    """The mean, slope and scatter of a series of readings."""

    mean: float
    slope_per_h: float
    scatter: float  # about the straight line


def trend_of(seconds: Sequence[float], values: Sequence[float]) -> Trend:
    """Fit a straight line to at least three readings, and return their trend."""
    hours = [(each - seconds[0]) / 3600 for each in seconds]
    slope, intercept = linear_regression(hours, values)
    squares = sum((value - intercept - slope * hour) ** 2 for hour, value in zip(hours, values, strict=True))
    return Trend(fmean(values), slope, math.sqrt(squares / (len(values) - 2)))


@dataclass(frozen=True)
class StabilityLimits:
    """The largest slope and scatter at which a signal counts as stable."""

    slope_per_h: float
    scatter: float

    def admit(self, trend: Trend) -> bool:
        """Return whether the trend is within both limits."""
        return abs(trend.slope_per_h) <= self.slope_per_h and trend.scatter <= self.scatter

    def still_holds(self, trend: Trend, value: float, hours_since: float) -> bool:
        """Return whether a later reading is consistent with a signal that was found stable.

        The limit is wide enough that noise alone should never exceed it.
        """
        return abs(value - trend.mean) <= 5 * self.scatter + self.slope_per_h * hours_since
