"""Estimates what a generator's points show of the bench: an oven's offset, a drift, a constant excess."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from scipy.special import stdtrit

from analysis.moisture.comparison import Generator, Point
from analysis.moisture.model import CellModel

SIGNIFICANCE = 0.01  # of the test for drift, and of each side of that for a constant excess
OVEN_K_FACTOR = 3


@dataclass(frozen=True)
class Estimate:
    """An effect that should be zero, and the largest size that chance or the budget would explain."""

    value: float
    limit: float

    @property
    def found(self) -> bool:
        return abs(self.value) > self.limit


@dataclass(frozen=True)
class Diagnosis:
    """What could be estimated for one generator."""

    oven: Estimate | None  # K: the thermometer less the oven's own reading, both corrected
    drift: Estimate | None  # of measured over calculated, from the first point to the last
    excess: Estimate | None  # nL/L: the part of measured less calculated that is the same at every level
    returned: bool  # whether any level was measured both early and late


def checked_oven(generator: Generator, points: Sequence[Point]) -> tuple[Generator, Estimate | None]:
    """Compare the oven with the thermometer, whose reading replaces the oven's if they disagree."""
    errors = [point.oven_error for point in points if point.oven_error is not None]
    if not errors or (thermometer := generator.thermometer) is None:
        return generator, None
    own, correction = generator.oven_correction, fmean(errors) + thermometer.value
    offset = Estimate(
        correction - own.value, OVEN_K_FACTOR * math.hypot(generator.u_oven_k, own.u, thermometer.u)
    )
    if offset.found:
        generator = replace(generator, oven_correction=replace(thermometer, value=correction))
    return generator, offset


def drift_of(cells: Sequence[CellModel], floor: float) -> Estimate | None:
    """Return the change of measured over calculated during the run, from the trend within each level.

    A bias can depend on the level, so only points at one level are compared. `floor` is the least limit.
    """
    times = [_hours(cell) for cell in cells]
    if any(len(own) < len(cell.points) for own, cell in zip(times, cells, strict=True)):
        return None
    if not (fit := _slope([(own, _excesses(cell)) for own, cell in zip(times, cells, strict=True)])):
        return None
    slope, u, dof = fit
    span = max(map(max, times)) - min(map(min, times))
    return Estimate(slope * span, max(float(stdtrit(dof, 1 - SIGNIFICANCE / 2)) * u * span, floor))


def excess_of(cells: Sequence[CellModel], floor: float) -> Estimate | None:
    """Return the moisture in nL/L that is measured at every level alike, beyond what is calculated.

    The errors of the tube, the oven, the flow and the frost point scale with the level, so they drop out.
    """
    x = [1 / each for cell in cells for each in cell.calculated]
    if len(cells) < 2 or not (fit := _slope([(x, [each for cell in cells for each in _excesses(cell)])])):
        return None
    excess, u, dof = fit
    return Estimate(excess, max(float(stdtrit(dof, 1 - SIGNIFICANCE)) * u, floor))


def has_returned(cells: Sequence[CellModel]) -> bool:
    """Return whether the points of some level span at least half of the run."""
    times = [own for cell in cells if (own := _hours(cell))]
    whole = max(map(max, times), default=0) - min(map(min, times), default=0)
    return any(max(own) - min(own) >= whole / 2 > 0 for own in times)


def _hours(cell: CellModel) -> list[float]:
    return [point.hours for point in cell.points if point.hours is not None]


def _excesses(cell: CellModel) -> list[float]:
    return [measured / each - 1 for each, measured in zip(cell.calculated, cell.measured, strict=True)]


def _slope(groups: Sequence[tuple[Sequence[float], Sequence[float]]]) -> tuple[float, float, int] | None:
    """Fit parallel lines to groups of (x, y), and return their slope, its u and its degrees of freedom."""
    pairs = [
        (x - x_mean, y - y_mean)
        for xs, ys in groups
        for x_mean, y_mean in [(fmean(xs), fmean(ys))]
        for x, y in zip(xs, ys, strict=True)
    ]
    spread, dof = sum(x * x for x, _ in pairs), len(pairs) - len(groups) - 1
    if dof < 1 or spread == 0:
        return None
    slope = sum(x * y for x, y in pairs) / spread
    return slope, math.sqrt(sum((y - slope * x) ** 2 for x, y in pairs) / dof / spread), dof
