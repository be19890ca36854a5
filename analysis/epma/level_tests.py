"""Tests each level of a nested design for heterogeneity, and says how much the test could have found."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc, fdtri

from analysis.epma.anova import Components, Level
from analysis.epma.heterogeneity import Sample

POWER = 0.8
# Where both levels are tested, the specimens get this share of the significance: they have the fewer degrees
# of freedom, and their differences matter more to whoever is sent one of them.
SPECIMENS_SHARE = 0.8


@dataclass(frozen=True)
class LevelTest:
    """A test of whether specimens, or points within them, differ by more than the level below explains."""

    level: str
    by_counting: bool  # there is no level below, so counting noise stands in for it
    f: float
    p: float
    share: float  # of the significance
    detectable: float  # the standard deviation among this level's groups that is found with `POWER`

    @property
    def adjusted_p(self) -> float:
        """Return the least significance at which this test calls the element heterogeneous."""
        return min(1.0, self.p / self.share)


def level_tests(sample: Sample, components: Components, significance: float) -> list[LevelTest]:
    """Test each level's mean square against the next one's, by F.

    Points without replicates are tested against counting noise if it is known, and otherwise not at all.
    """
    levels = components.levels
    pairs = [(name, levels[below].mean_square, float(levels[below].dof)) for name, below in pairwise(levels)]
    lowest, noise = list(levels)[-1], sample.counting_sigma
    if lowest != "replicate" and noise is not None and np.mean(noise) > 0:
        pairs.append((lowest, float(np.mean(noise**2)), math.inf))
    shares = (SPECIMENS_SHARE, 1 - SPECIMENS_SHARE) if len(pairs) == 2 else (1.0,)
    return [
        _test(name, levels[name], max(square, sample.rounding_variance), dof, share, significance)
        for (name, square, dof), share in zip(pairs, shares, strict=False)
    ]


def _test(name: str, level: Level, below: float, dof: float, share: float, significance: float) -> LevelTest:
    def exceeded(probability: float) -> float:
        if math.isinf(dof):
            return float(chdtri(level.dof, probability)) / level.dof
        return float(fdtri(level.dof, dof, 1 - probability))

    f = level.mean_square / below
    p = chdtrc(level.dof, level.dof * f) if math.isinf(dof) else fdtrc(level.dof, dof, f)
    # A variance σ² among the groups multiplies F by 1 + size·σ²/below.
    factor = exceeded(share * significance) / exceeded(POWER)
    detectable = math.sqrt(below * (factor - 1) / level.size)
    return LevelTest(name, math.isinf(dof), f, float(p), share, detectable)
