"""Looks in an element's readings for change under the beam, and for points on another phase."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr

from analysis.epma.heterogeneity import Sample

MIN_P = 0.001  # for all the elements together
_LEAST_P_OF_NOISE = 0.05  # for the scatter to be taken as counting noise
# A fall is the usual damage, and most of it can be over before a late element is counted, so it takes less
# evidence: one stable specimen in 100 gets the warning.
_FALLING = 20
_FEWEST_POINTS = 6
_OUTLYING = 8.0  # robust standard deviations; twice as many for under `_MANY_POINTS`
_MANY_POINTS = 15
_SIGMA_PER_MAD = 1.4826
_OTHER_PHASE_WT_PCT = 15.0


def stability_warnings(samples: Sequence[Sample]) -> list[str]:
    """Return a warning if intensities change from replicate to replicate, and one if points lie far out."""
    changes = [text for each in samples if (text := _change(each, MIN_P / len(samples)))]
    outliers = [text for each in samples if (text := _outliers(each))]
    warnings = []
    if changes:
        warnings.append(
            f"From the first replicate at a point to the last, {', '.join(changes)}. That suggests beam "
            "damage or migration, which biases the mean; use a wider beam, less current or less time."
        )
    if outliers:
        warnings.append(
            f"Far from the other points: {'; '.join(outliers)}. An inclusion, a hole or another material may "
            "have been hit. They are in the mean; exclude them if they are not of this material."
        )
    return warnings


def slope_test(x: np.ndarray, y: np.ndarray, dof: int, least_variance: float = 0.0) -> tuple[float, float]:
    """Return the slope of y on x, both centred already, and the two-sided p of there being none."""
    if dof < 1 or not x.any():
        return 0.0, 1.0
    slope = float(x @ y / (x @ x))
    variance = max(float(np.sum((y - slope * x) ** 2)) / dof, least_variance, 1e-24)
    return slope, float(2 * stdtr(dof, -abs(slope) * math.sqrt(x @ x / variance)))


def _change(sample: Sample, least_p: float) -> str:
    x, y = np.zeros((2, len(sample.values)))
    for indices in sample.spots.values():
        x[indices] = np.arange(len(indices)) - (len(indices) - 1) / 2
        y[indices] = sample.values[indices] - sample.values[indices].mean()
    slope, p = slope_test(x, y, len(x) - len(sample.spots) - 1, sample.rounding_variance)
    if sample.counting_sigma is not None and p < 1:
        # Counting noise is known exactly, which gives a small design the power that its own scatter lacks.
        noise, dof = float(np.mean(sample.counting_sigma**2)), len(x) - len(sample.spots) - 1
        scatter = float(np.sum((y - slope * x) ** 2)) / dof
        if noise and chdtrc(dof, dof * scatter / noise) > _LEAST_P_OF_NOISE:
            p = min(p, float(2 * ndtr(-abs(slope) * math.sqrt(x @ x / max(noise, scatter)))))
    if p >= least_p * (_FALLING if slope < 0 else 1):
        return ""
    return (
        f"{sample.element} {'falls' if slope < 0 else 'rises'} by {abs(slope) * np.ptp(x):.2g} {sample.unit}"
    )


def _outliers(sample: Sample) -> str:
    means = np.array([sample.values[indices].mean() for indices in sample.spots.values()])
    distances = np.abs(means - np.median(means))
    limit = _OTHER_PHASE_WT_PCT if sample.unit == "wt%" else math.inf
    if len(means) >= _FEWEST_POINTS:
        noise = 0.0 if sample.counting_sigma is None else float(np.median(sample.counting_sigma))
        least = max(noise * math.sqrt(len(means) / len(sample.values)), math.sqrt(sample.rounding_variance))
        sigma = max(_SIGMA_PER_MAD * float(np.median(distances)), least)
        if np.median(means):  # where most are zero, negative values were cut off, and the scatter with them
            limit = min(limit, sigma * _OUTLYING * (1 if len(means) >= _MANY_POINTS else 2))
    far = [
        f"{region}/{point}" if region != "" else str(point)
        for (region, point), distance in zip(sample.spots, distances, strict=True)
        if distance > limit
    ]
    more = f" and {len(far) - 4} more" if len(far) > 4 else ""
    return f"{sample.element} at {', '.join(far[:4])}{more}" if far else ""
