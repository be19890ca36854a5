"""The highest pixel misses the apex, and noise raises it. Neither averages out, and gratings show neither."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

_OFFSETS = (np.arange(3) + 0.5) / 6  # of the apex from the nearest pixel; the other signs mirror these
_MAX_REACH = 12  # pixels on each side


@dataclass(frozen=True)
class PeakBias:
    sampling: float  # below zero
    noise: float  # above zero

    @property
    def value(self) -> float:
        return self.sampling + self.noise

    @property
    def u(self) -> float:
        """Rectangular limits: half of the first part, as an apex is no exact paraboloid; all of the second,
        which vanishes where the noise is shared by neighbouring pixels."""
        return math.hypot(self.sampling / 2, self.noise) / math.sqrt(3)


def peak_bias(pixel: tuple[float, float], apex_radius: float, noise: float) -> PeakBias:
    """The expected highest of a paraboloid's pixels under white noise, less the paraboloid's apex."""
    sampling = -(pixel[0] ** 2 + pixel[1] ** 2) / (24 * apex_radius)
    if noise < 0.01 * -sampling:
        return PeakBias(sampling, 0.0)
    drops, stand_for = [], 1
    for step in pixel:
        reach = math.ceil(math.sqrt(12 * noise * apex_radius) / step)  # further out, no pixel can win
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
