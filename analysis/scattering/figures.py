"""Patterns, fits and residuals as figures."""

from collections.abc import Sequence

import numpy as np

from analysis.outcome import Figure, Result, Series
from analysis.scattering.estimator import DIAMETER, model_at, shape_at
from analysis.scattering.fit import Fit
from analysis.scattering.pattern import Pattern

ANGLE, INTENSITY = "scattering angle (°)", "intensity (arbitrary scale)"


def pattern_figure(patterns: Sequence[Pattern]) -> Figure:
    """Return a figure of the measured patterns, with a series for each sample and polarisation."""
    series = [
        _measured(pattern, mask, f"{pattern.label}, {name}")
        for pattern in patterns
        for name, mask in pattern.polarisations().items()
    ]
    return Figure("Pattern", ANGLE, INTENSITY, series, log_y=True)


def fit_figures(fit: Fit, of_several: bool) -> list[Figure]:
    """Return figures of a pattern with its fit, and of the residuals.

    With `of_several`, their titles name the sample as the worst.
    """
    pattern, which = fit.pattern, f" of sample {fit.pattern.label}, the worst" if of_several else ""
    shape = shape_at(fit.estimator, fit.values, pattern.angles_deg, pattern.parallel)
    model = model_at(pattern, fit.estimator, fit.values)
    curves, residuals = [], []
    for name, mask in pattern.polarisations().items():
        angles, expected = pattern.angles_deg[mask], fit.expected[mask]
        fine = np.linspace(angles.min(), angles.max(), 281)
        curve = shape_at(fit.estimator, fit.values, fine, np.full(len(fine), name == "parallel"))
        # What depends on how a point was counted is known only at the points, so it is interpolated.
        distinct, first = np.unique(angles, return_index=True)
        scale = (expected / model[mask])[0]
        curve = scale * (curve + np.interp(fine, distinct, (model - shape)[mask][first]))
        curves += [
            _measured(pattern, mask, name),
            Series(f"fit, {name}", fine.tolist(), curve.tolist(), "line"),
        ]
        relative = 100 * (pattern.intensity[mask] / expected - 1)
        bars = 100 * np.sqrt(pattern.counting_variance(fit.expected))[mask] / expected
        residuals.append(
            Series(name, angles.tolist(), relative.tolist(), error=bars.tolist() if bars.any() else ())
        )
    return [
        Figure(f"Pattern and fit{which}", ANGLE, INTENSITY, curves, log_y=True),
        Figure(f"Residuals{which}", ANGLE, "residual, with counting noise (%)", residuals),
    ]


def samples_figure(fits: Sequence[Fit], diameter: Result) -> Figure:
    """Return a figure of each sample's diameter, and of their mean."""
    numbers = list(range(len(fits)))
    series = [
        Series(
            "sample", numbers, [fit.values[DIAMETER] for fit in fits], error=[fit.u(DIAMETER) for fit in fits]
        ),
        Series("mean", [0, numbers[-1]], [diameter.value] * 2, "dashed"),
    ]
    labels = [fit.pattern.label for fit in fits]
    return Figure("Diameter of each sample", "sample", "diameter (nm)", series, categories=labels)


def _measured(pattern: Pattern, mask: np.ndarray, label: str) -> Series:
    shown = mask & (pattern.intensity > 0)  # the axis is logarithmic
    return Series(label, pattern.angles_deg[shown].tolist(), pattern.intensity[shown].tolist())
