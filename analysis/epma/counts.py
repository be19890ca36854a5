"""Corrects counts for dead time and background, and gives the net rates with their counting noise."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from analysis.errors import AnalysisError

DeadTimeForm = Literal["single", "two-term", "logarithmic"]
MIN_LIVE_FRACTION = 0.3


@dataclass(frozen=True)
class Counts:
    """Raw counts and counting times in seconds, with an entry for each reading.

    A background that was not counted has a weight of zero.
    """

    peak: np.ndarray
    peak_s: np.ndarray
    low: np.ndarray
    low_s: np.ndarray
    high: np.ndarray
    high_s: np.ndarray
    low_weight: np.ndarray
    high_weight: np.ndarray
    current_na: np.ndarray
    dead_time_us: np.ndarray


@dataclass(frozen=True)
class Signal:
    """Count rates corrected for dead time, in counts per second, with an entry for each reading.

    NaN marks a value that is not known.
    """

    net: np.ndarray
    background: np.ndarray
    peak_variance: np.ndarray
    background_variance: np.ndarray
    poisson_sigma: np.ndarray  # of the net rate, taking corrected counts as Poisson, as vendors do
    dead_time_slope: np.ndarray  # of the net rate, per µs
    current_na: np.ndarray
    peak_s: np.ndarray
    peak_counts: np.ndarray  # raw

    @classmethod
    def printed(cls, net: Any, sigma: Any, background: Any, current_na: Any) -> "Signal":
        """Build a signal from rates that the vendor's software has already reduced.

        None marks a value that is not known.
        """
        net, sigma, background, current_na = (
            np.atleast_1d(np.array(each, dtype=float)) for each in (net, sigma, background, current_na)
        )
        unknown, slope = np.full(len(net), np.nan), 1e-6 * net * (net + 2 * np.nan_to_num(background))
        return cls(net, background, sigma**2, np.zeros(len(net)), sigma, slope, current_na, unknown, unknown)

    @classmethod
    def joined(cls, parts: Sequence["Signal"]) -> "Signal":
        """Return the readings of several signals as one signal."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def take(self, indices: Sequence[int] | np.ndarray) -> "Signal":
        """Return the readings at the given indices."""
        return Signal(*(getattr(self, each.name)[indices] for each in fields(self)))

    @property
    def variance(self) -> np.ndarray:
        """Return the counting variance of each net rate."""
        return self.peak_variance + self.background_variance

    def at_current(self, current_na: float = 1.0) -> "Signal":
        """Return the signal normalised to the given beam current."""
        scale = current_na / self.current_na
        return replace(
            self,
            net=self.net * scale,
            background=self.background * scale,
            peak_variance=self.peak_variance * scale**2,
            background_variance=self.background_variance * scale**2,
            poisson_sigma=self.poisson_sigma * scale,
            dead_time_slope=self.dead_time_slope * scale,
            current_na=np.full(len(scale), current_na),
        )


def background_weights(low_offset: float, high_offset: float) -> tuple[float, float]:
    """Return the weights of the low and high backgrounds, for linear interpolation to the peak.

    An offset of zero means that side was not counted.
    """
    if low_offset and high_offset:
        return high_offset / (low_offset + high_offset), low_offset / (low_offset + high_offset)
    return float(bool(low_offset)), float(bool(high_offset))


def true_rate(observed: Any, dead_time_us: Any, form: DeadTimeForm = "single") -> np.ndarray:
    """Correct an observed rate, in counts per second, for dead time."""
    return observed * _gain(observed * dead_time_us * 1e-6, form)[0]


def true_rate_variance(observed: Any, seconds: Any, dead_time_us: Any, form: DeadTimeForm) -> np.ndarray:
    """Return the counting variance of a rate that is corrected for dead time.

    A dead time spaces the pulses out, so the variance of raw counts is (1 − x)² times Poisson's, with x the
    observed rate times the dead time (Müller, Nucl. Instrum. Methods 117 (1974) 401). The correction then
    magnifies what is left.
    """
    x = observed * dead_time_us * 1e-6
    gain, slope = _gain(x, form)
    return observed / seconds * ((1 - x) * (gain + x * slope)) ** 2


def true_rate_slope(observed: Any, dead_time_us: Any, form: DeadTimeForm) -> np.ndarray:
    """Return the derivative of the corrected rate with respect to the dead time, per µs."""
    return 1e-6 * observed**2 * _gain(observed * dead_time_us * 1e-6, form)[1]


def net_rates(counts: Counts, form: DeadTimeForm = "single") -> Signal:
    """Correct peak and backgrounds for dead time, and subtract the interpolated background.

    A net rate below zero is kept: setting it to zero would bias the mean of a trace element.
    """

    def part(number: np.ndarray, seconds: np.ndarray, weight: Any) -> np.ndarray:
        seconds = np.where(weight != 0, seconds, 1.0)
        observed, tau = np.where(weight != 0, number, 0.0) / seconds, counts.dead_time_us
        rate, variance = true_rate(observed, tau, form), true_rate_variance(observed, seconds, tau, form)
        slope = true_rate_slope(observed, tau, form)
        return np.array([weight * rate, weight**2 * variance, weight**2 * rate / seconds, weight * slope])

    peak = part(counts.peak, counts.peak_s, 1.0)
    under = part(counts.low, counts.low_s, counts.low_weight) + part(
        counts.high, counts.high_s, counts.high_weight
    )
    return Signal(
        peak[0] - under[0],
        under[0],
        peak[1],
        under[1],
        np.sqrt(peak[2] + under[2]),
        peak[3] - under[3],
        counts.current_na,
        counts.peak_s,
        counts.peak,
    )


def limit_1sigma(signal: Signal) -> np.ndarray:
    """Return the net rate at the detection limit as JEOL prints it, √(2B/t)."""
    return np.sqrt(2 * signal.background / signal.peak_s)


def limit_3sigma(signal: Signal) -> np.ndarray:
    """Return the net rate at the detection limit as CalcZAF prints it, 3√(B/t)."""
    return 3 * np.sqrt(signal.background / signal.peak_s)


def _gain(x: Any, form: DeadTimeForm) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratio of true to observed rate, and its derivative with respect to x.

    `x` is the observed rate times the dead time.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        live, fall = {
            "single": (1 - x, 1.0),
            "two-term": (1 - x - x**2 / 2, 1 + x),
            "logarithmic": (1 + np.log1p(-x), np.divide(1, 1 - x)),
        }[form]
    if not np.all(live >= MIN_LIVE_FRACTION):
        raise AnalysisError(
            f"the counter would be dead for over {100 * (1 - MIN_LIVE_FRACTION):.0f} % of the time; "
            "check that the dead time is in µs and the counting time in s"
        )
    return 1 / live, fall / live**2
