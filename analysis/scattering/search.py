"""Finds the minima of a fit over the whole range, with no starting value."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.scattering.estimator import (
    BACKGROUNDS,
    DIAMETER,
    INDEX,
    MAX_EFFECTS,
    Estimator,
    Minimum,
    Weights,
    descend,
    search_weights,
    with_dark,
)
from analysis.scattering.optics import Optics, beams, combined
from analysis.scattering.pattern import Pattern

LARGEST_X = 200.0
MAX_GRID_POINTS = 10_000_000  # sizes × points, for one index
CANDIDATES = 4
# Tried on the grid beside the entered value, where the effect is refined: each can hide the right minimum.
_TRIALS = {"reflection": (0.004, 0.04), "spread": (0.01, 0.03)}
_BROAD = 0.07  # one more spread, tried if its u allows it
_FLOORS = (0.4, 0.85)  # the shares of the dimmest point that are tried as each background
_MAX_CACHED = 2000  # diameters
_INDEX_STEP = 0.01
_HOPELESS = 30  # times the cost of the first minimum
_Start = tuple[float, dict[str, float]]  # a cost, and the unknowns


def find_minima(pattern: Pattern, estimator: Estimator, to_beat: float = math.inf) -> list[Minimum]:
    """Return the best few distinct minima over the whole range, the best first.

    `to_beat` is the cost of a fit that is already known. Candidates that are far worse than it are refined
    only roughly.
    """
    weights = search_weights(pattern, estimator.scatter)
    low, high = estimator.diameters_nm
    require_reach(estimator, len(pattern.intensity))
    if estimator.indices is None:
        starts = _grid_minima(pattern, estimator, weights, estimator.optics, low, high)[:CANDIDATES]
    else:
        starts = _starts_with_index(pattern, estimator, weights, estimator.indices)
    found: list[Minimum] = []
    for cost, start in starts:
        alternative = estimator
        best_cost = min(to_beat, found[0].cost) if found else to_beat
        if cost > _HOPELESS * best_cost:  # only its diameter is reported, so hold the effects
            effects = {name: start[name] for name in estimator.refined}
            alternative = replace(estimator, optics=estimator.optics.changed(effects), refined={})
        found.append(descend(pattern, alternative, weights, start, 1e-3 if alternative.refined else 1e-6, 12))
    distinct: list[Minimum] = []
    for minimum in sorted(found, key=lambda each: each.cost):
        gaps = [abs(minimum.diameter_nm - each.diameter_nm) * estimator.optics.x_per_nm for each in distinct]
        if min(gaps, default=math.inf) > estimator.optics.x_step:
            distinct.append(minimum)
    return distinct


def require_reach(estimator: Estimator, points: int) -> None:
    """Raise `AnalysisError` if the search cannot work, or would take too much time or memory."""
    optics, (low, high) = estimator.optics, estimator.diameters_nm
    if estimator.indices:
        optics = replace(optics, sphere_index=estimator.indices[1])
    if abs(optics.m - 1) < 1e-3:
        raise AnalysisError("the sphere and the medium have the same index, so nothing would scatter")
    if high * optics.x_per_nm > LARGEST_X:
        most = LARGEST_X / optics.x_per_nm
        raise AnalysisError(f"at this wavelength the search can reach {most:.0f} nm, not {high:g} nm")
    if (high - low) * optics.x_per_nm / optics.x_step * points > MAX_GRID_POINTS:
        raise AnalysisError(
            f"{points} points are too many for so wide a search; narrow the range of diameters"
        )


def _starts_with_index(
    pattern: Pattern, estimator: Estimator, weights: Weights, indices: tuple[float, float]
) -> list[_Start]:
    """Return starting values for a fit of both the diameter and the index.

    A coarse grid of indices covers all sizes. Large spheres need a finer one, which is then searched near the
    best diameter.
    """

    def over(low: float, high: float, step: float, diameters: tuple[float, float]) -> list[_Start]:
        starts = []
        for index in np.linspace(low, high, math.ceil((high - low) / step) + 1):
            optics = replace(estimator.optics, sphere_index=float(index))
            if abs(optics.m - 1) > 1e-3:
                starts += _grid_minima(pattern, plain, weights, optics, *diameters)[:CANDIDATES]
        return sorted(starts, key=lambda start: start[0])

    plain = replace(estimator, refined={})
    starts = over(*indices, _INDEX_STEP * estimator.optics.medium_index, estimator.diameters_nm)
    best, (smallest, largest) = starts[0][1][DIAMETER], estimator.diameters_nm
    step = 0.03 / (best * estimator.optics.x_per_nm)
    if step < _INDEX_STEP:
        starts += over(*indices, step, (max(smallest, 0.94 * best), min(largest, 1.06 * best)))
    chosen: list[_Start] = []
    for cost, start in sorted(starts, key=lambda start: start[0]):
        gaps = [abs(start[DIAMETER] - other[DIAMETER]) * estimator.optics.x_per_nm for _, other in chosen]
        # The best few lie along one valley, in which size trades against index; the rest must leave it.
        apart = 2 * estimator.optics.x_step if len(chosen) < CANDIDATES else 1.0
        if len(chosen) < 2 * CANDIDATES and min(gaps, default=math.inf) > apart:
            chosen.append((cost, start))
    return chosen


def _grid_minima(
    pattern: Pattern, estimator: Estimator, weights: Weights, optics: Optics, low_nm: float, high_nm: float
) -> list[_Start]:
    """Return the local minima of the cost on a grid of diameters, the best first."""
    count = max(50, math.ceil((high_nm - low_nm) * optics.x_per_nm / optics.x_step))
    diameters = np.linspace(low_nm, high_nm, count)
    trials, costs = [], []
    for trial, shapes in _shapes(pattern, estimator, optics, diameters):
        residuals = weights.compare(pattern, shapes)[0]
        trials.append(trial)
        priors = [estimator.departure(name, trial[name]) for name in BACKGROUNDS if name in estimator.refined]
        costs.append(np.einsum("ij,ij->i", residuals, residuals) + sum(each**2 for each in priors))
    best_trial, profile = np.argmin(costs, axis=0), np.min(costs, axis=0)
    walls = np.concatenate([[np.inf], profile, [np.inf]])
    dips = np.flatnonzero((profile < walls[:-2]) & (profile <= walls[2:]))
    entered = {name: getattr(optics, name) for name in (INDEX, *MAX_EFFECTS)}
    return [
        (float(profile[at]), {DIAMETER: float(diameters[at]), **entered, **trials[best_trial[at]]})
        for at in dips[np.argsort(profile[dips])]
    ]


def _shapes(
    pattern: Pattern, estimator: Estimator, optics: Optics, diameters: np.ndarray
) -> Iterator[tuple[dict[str, float], np.ndarray]]:
    """Yield each trial set of effects, with the model pattern that it gives at every diameter."""

    def tried(name: str) -> list[float]:
        return [getattr(optics, name), *(_TRIALS[name] if name in estimator.refined else ())]

    gain = pattern.gain(optics.suspension)
    entered = {name: getattr(optics, name) for name in ("reflection", *BACKGROUNDS)}
    strays = [{**entered, "reflection": reflection} for reflection in tried("reflection")]
    for name, light in (("background", pattern.intensity), ("dark", pattern.intensity / gain)):
        floor = min(float(max(light.min(), 0) / light.max()), MAX_EFFECTS[name])
        strays += [{**entered, name: share * floor} for share in _FLOORS if name in estimator.refined]
    both = np.hstack(beams(optics, diameters * optics.x_per_nm, pattern.angles_deg, pattern.parallel))
    for spread in tried("spread") + [_BROAD] * (estimator.refined.get("spread", 0) > _BROAD / 2):
        direct, mirrored = np.hsplit(_blurred(both, diameters, spread), 2)
        for stray in strays:
            shapes = combined(direct, mirrored, stray["reflection"], stray["background"])
            yield (
                {"spread": spread, **stray},
                with_dark(shapes, stray["dark"], gain) if stray["dark"] else shapes,
            )


def _blurred(shapes: np.ndarray, diameters: np.ndarray, spread: float) -> np.ndarray:
    """Return each row averaged over the neighbouring sizes, with a Gaussian of relative width `spread`."""
    if not spread:
        return shapes
    kernels = _cached_kernels if len(diameters) <= _MAX_CACHED else _kernels
    return np.vstack([kernel @ shapes[near] for near, kernel in kernels(diameters.tobytes(), spread)])


def _kernels(grid: bytes, spread: float) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield for each block of diameters the rows that it is averaged over, and their weights."""
    diameters = np.frombuffer(grid)
    for means in np.array_split(diameters, math.ceil(len(diameters) / 64)):
        reach = means[0] * (1 - 4 * spread), means[-1] * (1 + 4 * spread)
        near = slice(np.searchsorted(diameters, reach[0]), np.searchsorted(diameters, reach[1], "right"))
        kernel = np.exp(-0.5 * ((diameters[near] / means[:, None] - 1) / spread).clip(-8, 8) ** 2)
        yield near, kernel / kernel.sum(axis=1, keepdims=True)


@functools.lru_cache(maxsize=4)  # every sample has the same
def _cached_kernels(grid: bytes, spread: float) -> list[tuple[slice, np.ndarray]]:
    return list(_kernels(grid, spread))
