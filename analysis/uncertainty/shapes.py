"""The shapes of inputs other than normal and t, each scaled to a mean of 0 and a variance of 1."""

import math

import numpy as np
from scipy.special import ndtri

BOUNDED = ("rectangular", "triangular", "arcsine", "trapezoid", "curvilinear trapezoid")
POSITIVE = ("lognormal", "poisson")


def half_width_ratio(distribution: str, shape: float = 0.0) -> float:
    """Return a bounded distribution's half-width over its standard deviation (JCGM 101 6.4.2 to 6.4.6)."""
    variance = {
        "rectangular": 1 / 3,
        "triangular": 1 / 6,
        "arcsine": 1 / 2,
        "trapezoid": (1 + shape**2) / 6,
        "curvilinear trapezoid": 1 / 3 + shape**2 / 9,
    }
    return math.sqrt(1 / variance[distribution])


def quantile(distribution: str, shape: float, p: np.ndarray) -> np.ndarray:
    """Return the quantiles at the probabilities `p`. For a `POSITIVE` distribution, `shape` is u/value."""
    if distribution in BOUNDED:
        return _bounded(distribution, shape, p) * half_width_ratio(distribution, shape)
    p = np.clip(p, 1e-16, 1 - 1e-16)
    if distribution == "lognormal":
        variance = math.log1p(shape**2)
        return np.expm1(math.sqrt(variance) * ndtri(p) - variance / 2) / shape
    from scipy.stats import poisson  # slow to import

    return poisson.ppf(p, shape**-2) * shape - 1 / shape


def _bounded(distribution: str, shape: float, p: np.ndarray) -> np.ndarray:
    """Return the quantiles for a half-width of 1."""
    if distribution == "arcsine":
        return -np.cos(np.pi * p)
    signed = 2 * p - 1
    if distribution == "rectangular" or (distribution == "curvilinear trapezoid" and not shape):
        return signed
    within = np.abs(signed)  # the probability of a smaller magnitude
    if distribution == "curvilinear trapezoid":  # a rectangle whose half-width is itself rectangular
        sizes = np.linspace(0, 1 + shape, 4097)
        edge = sizes.clip(max(1 - shape, 1e-12))
        cumulative = (edge - (1 - shape) + sizes * np.log((1 + shape) / edge)) / (2 * shape)
        return np.copysign(np.interp(within, cumulative, sizes), signed)
    top = shape if distribution == "trapezoid" else 0.0
    flat = within * (1 + top) / 2
    return np.copysign(np.where(flat <= top, flat, 1 - np.sqrt((1 - within) * (1 - top**2))), signed)
