"""Summarises Monte Carlo trials batch by batch, keeping only the tails for the intervals (JCGM 101 7.7)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

BINS = 60
FEWEST_BATCHES = 4  # needed to estimate the scatter


@dataclass(frozen=True)
class Batch:
    """The moments, tails and histogram counts of one batch of trials of one output."""

    size: int
    mean: float
    squares: float  # Σ (y − mean)²
    lowest: np.ndarray  # sorted
    highest: np.ndarray
    ends: tuple[float, float]  # of its own symmetric interval
    counts: np.ndarray

    @property
    def u(self) -> float:
        return math.sqrt(self.squares / max(self.size - 1, 1))


def histogram_edges(ordered: np.ndarray) -> np.ndarray:
    """Return the edges of equal bins that span the central 99.9 % of the sorted trials."""
    tail = len(ordered) // 2000
    return np.linspace(ordered[tail], ordered[-1 - tail], BINS + 1)


def condense(ordered: np.ndarray, coverage: float, edges: np.ndarray) -> Batch:
    """Reduce sorted trials to a `Batch`, overwriting `ordered`."""
    size = len(ordered)
    outside = (1 - coverage) * size
    # The chance that a batch gives the pooled tail more than this is below 1e-15.
    kept = min(size, int(outside + 8 * math.sqrt(outside)) + 30)
    tails = ordered[:kept].copy(), ordered[-kept:].copy()
    ends = float(ordered[int(outside / 2)]), float(ordered[-1 - int(outside / 2)])
    counts = np.diff(ordered.searchsorted(edges))
    middle = float(ordered[size // 2])
    ordered -= middle  # so that a small spread about a large value keeps its digits
    total = float(ordered.sum())
    squares = float(np.square(ordered, out=ordered).sum()) - total * total / size
    return Batch(size, middle + total / size, max(squares, 0.0), *tails, ends, counts)


def moments(batches: Sequence[Batch]) -> tuple[float, float]:
    """Return the mean and standard deviation of all the trials."""
    trials, origin = sum(each.size for each in batches), batches[0].mean
    mean = origin + math.fsum(each.size * (each.mean - origin) for each in batches) / trials
    squares = sum(each.squares + each.size * (each.mean - mean) * (each.mean - mean) for each in batches)
    return mean, math.sqrt(squares / (trials - 1))


def intervals(batches: Sequence[Batch], coverage: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the symmetric and shortest coverage intervals, exactly as a sort of all trials gives them."""
    trials = sum(each.size for each in batches)
    outside = trials - round(coverage * trials)
    starts = np.concatenate([each.lowest for each in batches])
    stops = np.concatenate([each.highest for each in batches])
    starts.sort()
    stops.sort()
    starts, stops = starts[:outside], stops[-outside:]
    middle, narrowest = (outside - 1) // 2, int(np.argmin(stops - starts))
    return (float(starts[middle]), float(stops[middle])), (float(starts[narrowest]), float(stops[narrowest]))


def scatter(batches: Sequence[Batch]) -> tuple[float, float]:
    """Return the numerical uncertainty of the moments, and of the symmetric interval's ends.

    Each is the 2s of JCGM 101 7.9.4, and is infinite with fewer than `FEWEST_BATCHES` full batches.
    """
    whole = [(each.mean, each.u, *each.ends) for each in batches if each.size == batches[0].size]
    if len(whole) < FEWEST_BATCHES:
        return math.inf, math.inf
    # Student's t in place of 2, so that a few batches that happen to agree do not end the trials.
    factor = stdtrit(len(whole) - 1, 0.97725) / math.sqrt(len(whole))
    spread = factor * np.std(np.subtract(whole, whole[0]), axis=0, ddof=1)
    return float(spread[:2].max()), float(spread[2:].max())
