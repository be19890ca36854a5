"""Finds the step in which a balance really indicated, which a coarse range makes larger than d."""

from collections.abc import Iterable

CHANCE = 1e-3


def evident_step(indications: Iterable[float], scale_interval: float) -> float:
    """Return the largest step that the indications prove, or 0 if they prove none above the scale interval.

    Of indications in steps of d, one in n is a multiple of n·d by chance. So it takes three different
    values to prove a step of 10 d, and ten to prove one of 2 d. Zero proves nothing, being set by the tare.
    """
    counts = {round(each / scale_interval) for each in indications} - {0} if scale_interval else set()
    proven = [
        ratio
        for ratio in (2, 5, 10, 20, 50, 100, 1000)
        if len(counts) > 2 and ratio ** -len(counts) <= CHANCE and not any(each % ratio for each in counts)
    ]
    return scale_interval * max(proven, default=0)
