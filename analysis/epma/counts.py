"""Corrects counts for dead time and background, and gives the net rates with their counting noise."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from analysis.errors import AnalysisError

DeadTimeForm = Literal["single", "two-term", "logarithmic"]
BackgroundModel = Literal["auto", "linear", "exponential"]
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
    more: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]] = ()  # backgrounds: counts, seconds, weight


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
    # With three or more positions, the background from the rates less that from their logarithms.
    background_doubt: np.ndarray = field(default_factory=lambda: np.empty(0))
    # The low background less the high one, where the straight line through those two is used.
    side_difference: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        for name in ("background_doubt", "side_difference"):
            if len(getattr(self, name)) != len(self.net):
                object.__setattr__(self, name, np.zeros(len(self.net)))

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
            background_doubt=self.background_doubt * scale,
            side_difference=self.side_difference * scale,
            current_na=np.full(len(scale), current_na),
        )


def background_weights(low_offset: float, high_offset: float) -> tuple[float, float]:
    """Return the weights of the low and high backgrounds, for linear interpolation to the peak.

    An offset of zero means that side was not counted.
    """
    low, high = interpolation_weights((-low_offset, high_offset))
    return low, high


@functools.lru_cache(maxsize=1024)
def interpolation_weights(offsets: tuple[float, ...], model: BackgroundModel = "auto") -> tuple[float, ...]:
    """Return the weight of each background in the least-squares curve's value under the peak.

    Offsets are negative below the peak, and zero for a position that was not counted. The curve is a straight
    line; for "auto" with three or more positions, a parabola.
    """
    x, weights = np.array(offsets, dtype=float), np.zeros(len(offsets))
    if counted := set(offsets) - {0}:
        terms = min(len(counted), 3 if model == "auto" else 2)
        weights[x != 0] = np.linalg.pinv(np.vander(x[x != 0] / np.abs(x).max(), terms))[-1]
    return tuple(weights.tolist())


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


def net_rates(counts: Counts, form: DeadTimeForm = "single", model: BackgroundModel = "auto") -> Signal:
    """Correct peak and backgrounds for dead time, and subtract the interpolated background.

    For "exponential", the weights act on the backgrounds' logarithms, unless one of them is zero.
    A net rate below zero is kept: setting it to zero would bias the mean of a trace element.
    """

    def part(number: np.ndarray, seconds: np.ndarray, weight: Any) -> np.ndarray:
        seconds = np.where(weight != 0, seconds, 1.0)
        observed, tau = np.where(weight != 0, number, 0.0) / seconds, counts.dead_time_us
        rate, variance = true_rate(observed, tau, form), true_rate_variance(observed, seconds, tau, form)
        slope = true_rate_slope(observed, tau, form)
        return np.array([rate, variance, rate / seconds, slope])

    peak = part(counts.peak, counts.peak_s, 1.0)
    sides = [(counts.low, counts.low_s, counts.low_weight), (counts.high, counts.high_s, counts.high_weight)]
    rates, variances, poisson, slopes = np.stack([part(*each) for each in (*sides, *counts.more)], axis=1)
    weights = np.array(
        [np.broadcast_to(each[2], peak[0].shape) for each in (*sides, *counts.more)], dtype=float
    )
    used, positive = weights != 0, np.where(rates > 0, rates, 1.0)
    has_logs = used.any(axis=0) & ((rates > 0) | ~used).all(axis=0)
    straight = (weights * rates).sum(axis=0)
    bent = np.where(has_logs, np.exp((weights * np.log(positive)).sum(axis=0)), straight)
    is_chord = used[0] & used[1] & (used.sum(axis=0) == 2) & (model != "exponential")
    if model == "exponential":
        weights = np.where(has_logs, weights * bent / positive, weights)  # the derivatives of `bent`
    under = (weights * rates).sum(axis=0)
    return Signal(
        peak[0] - under,
        under,
        peak[1],
        (weights**2 * variances).sum(axis=0),
        np.sqrt(peak[2] + (weights**2 * poisson).sum(axis=0)),
        peak[3] - (weights * slopes).sum(axis=0),
        counts.current_na,
        counts.peak_s,
        counts.peak,
        np.where(used.sum(axis=0) > 2, straight - bent, 0.0),
        np.where(is_chord, rates[0] - rates[1], 0.0),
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
