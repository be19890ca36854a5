"""Estimates the bias of a particle's highest pixel, which misses the apex and is raised by noise.

Neither effect averages out, and gratings show neither.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

_OFFSETS = (np.arange(3) + 0.5) / 6  # of the apex from the nearest pixel; the other signs mirror these
_MAX_REACH = 12  # pixels on each side


@dataclass(frozen=True)
class PeakBias:
    """The two parts of the highest pixel's bias, in nm."""

    sampling: float  # below zero
    noise: float  # above zero

    @property
    def value(self) -> float:
        return self.sampling + self.noise

    @property
    def u(self) -> float:
        """Return the standard uncertainty of the bias, from rectangular limits on its two parts.

        The limits are half of the sampling part, as an apex is not an exact paraboloid, and all of the noise
        part, which vanishes where neighbouring pixels share their noise.
        """
        return math.hypot(self.sampling / 2, self.noise) / math.sqrt(3)


def peak_bias(pixel: tuple[float, float], apex_radius: float, noise: float) -> PeakBias:
    """Return the expected height of a paraboloid's highest pixel under white noise, less that of its apex."""
    sampling = -(pixel[0] ** 2 + pixel[1] ** 2) / (24 * apex_radius)
    if noise < 0.01 * -sampling:
        return PeakBias(sampling, 0.0)
    drops, stand_for = [], 1
    for step in pixel:
        reach = math.ceil(
            math.sqrt(12 * noise * apex_radius) / step
        )  # further out, no pixel can be the highest
        every = math.ceil(reach / _MAX_REACH)  # on a finer grid, one pixel stands for several
        grid = every * np.arange(-(reach // every) - 1, reach // every + 2)
        drops.append((step * (grid - _OFFSETS[:, None])) ** 2 / (2 * apex_radius))
        stand_for *= every
    drop = (drops[0][:, None, :, None] + drops[1][None, :, None, :]).reshape(len(_OFFSETS) ** 2, -1)
    drop = (drop - drop.min(axis=1, keepdims=True)) / noise
    # E max = ∫ (1 - ∏ Φ) above the lower limit, by the midpoint rule.
    levels, width = np.arange(-4.8, 7, 0.4), 0.4
    below = np.exp(stand_for * log_ndtr(levels[:, None, None] + drop).sum(axis=2))
    return PeakBias(sampling, max(0.0, noise * (-5 + width * float((1 - below).sum(axis=0).mean()))))
