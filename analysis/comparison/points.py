"""The points of a comparison: their readings, directions and names, and the hysteresis between them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, stdev
from typing import NamedTuple

from analysis.errors import AnalysisError
from analysis.statistics.resolution import Digits, coarser_steps, digits_of
from analysis.uncertainty.units import parse_unit
from analysis.units import spell_unit, unit_text

UP, DOWN = "up", "down"
_SPELLINGS = {
    **dict.fromkeys(("°c", "degc", "'c"), "degC"),
    **dict.fromkeys(("°f", "degf", "'f"), "degF"),
    **dict.fromkeys(("%rh", "%r.h.", "%rf", "%r.f.", "%hr"), "%RH"),
}


@dataclass(frozen=True)
class Point:
    """One visit to a nominal value. The readings of the reference and of the unit are in pairs."""

    name: str  # of its result
    nominal: float
    direction: str  # UP, DOWN, or empty if there is only one nominal value
    reference: Sequence[float]
    indicated: Sequence[float]
    settled: bool | None = None  # None if stability was not tested
    stated: tuple[float, float] | None = None  # U and k, where a table gives them
    resolution: float = 0.0  # of the unit here, if a change of range has made it coarser than its usual one

    @property
    def differences(self) -> list[float]:
        return [shown - true for true, shown in zip(self.reference, self.indicated, strict=True)]


@dataclass(frozen=True)
class Calibration:
    """The points of one unit under test."""

    name: str
    unit: str  # of the nominal values and the reference
    indicated_unit: str  # the same, unless it indicates another quantity, such as a current
    resolution: float
    points: Sequence[Point]
    item: str = ""
    reference_resolution: float = 0.0  # known only of a reference on a wire
    digits: Digits | None = None  # of its readings, if its resolution is taken from them

    @property
    def is_direct(self) -> bool:
        """Whether it indicates the reference's quantity."""
        return self.unit == self.indicated_unit


class Hysteresis(NamedTuple):
    """The mean errors at one nominal value, going up and going down."""

    up: float
    down: float

    @property
    def width(self) -> float:
        return abs(self.up - self.down)


def tidy_unit(unit: str) -> str:
    """Return a unit with the usual spellings of degrees and of relative humidity made one."""
    unit = spell_unit(unit)
    return _SPELLINGS.get(unit.replace(" ", "").lower(), unit)


def conversion(unit: str, to: str) -> tuple[float, float] | None:
    """Return the factor and then the offset that convert a reading, or None for another quantity."""
    if tidy_unit(unit) == tidy_unit(to):
        return 1.0, 0.0
    old, new = parse_unit(tidy_unit(unit)), parse_unit(tidy_unit(to))
    return (old.factor_to(new), (old.zero - new.zero) / new.scale) if old.dimension == new.dimension else None


def converted(values: Sequence[float], unit: str, to: str, what: str) -> list[float]:
    """Return readings in another unit, or raise `AnalysisError`, in which `what` names them."""
    if (found := conversion(unit, to)) is None:
        raise AnalysisError(f"{what} is in {unit or 'no unit'}, which does not convert to {to or 'a number'}")
    factor, offset = found  # rounded, so that 32 °F is 0 °C and not 2e-14
    return [round(factor * value + offset, 10) if offset else factor * value for value in values]


def with_digits(
    calibration: Calibration, shown: Sequence[Sequence[tuple[float, str]]], factor: float
) -> Calibration:
    """Return a calibration with the resolution that its digits show.

    `shown` holds each point's readings with their text, and `factor` brings them to its `indicated_unit`.
    """
    digits = digits_of(each for its in shown for each in its)
    steps = zip(calibration.points, coarser_steps(shown), strict=True)
    points = [replace(point, resolution=factor * step) for point, step in steps]
    return replace(calibration, resolution=factor * digits.step, points=points, digits=digits)


def directions(nominals: Sequence[float]) -> list[str]:
    """Return the way in which each point is approached. The first goes the way of the first move."""
    moves = ["" if a == b else UP if b > a else DOWN for a, b in pairwise(nominals)]
    found = [next(filter(None, moves), "")]
    for move in moves:
        found.append(move or found[-1])
    return found


def result_names(nominals: Sequence[float], ways: Sequence[str], unit: str, of: str = "") -> list[str]:
    """Return a distinct name for each point's result. `of` names the unit under test, among several."""
    names, seen = [], Counter[str]()
    for nominal, way in zip(nominals, ways, strict=True):
        name = f"error{f' of {of}' * bool(of)} at {nominal:.12g} {unit_text(unit)}".strip()
        name += f", {way}" * bool(way)
        seen[name] += 1
        names.append(name + f" ({seen[name]})" * (seen[name] > 1))
    return names


def _grouped(points: Sequence[Point], errors: Sequence[float]) -> dict[tuple[float, str], list[float]]:
    groups: dict[tuple[float, str], list[float]] = {}
    for point, error in zip(points, errors, strict=True):
        groups.setdefault((point.nominal, point.direction), []).append(error)
    return groups


def hysteresis(points: Sequence[Point], errors: Sequence[float]) -> dict[float, Hysteresis]:
    """Return the hysteresis at each nominal value that was approached from both sides."""
    groups = _grouped(points, errors)
    return {
        nominal: Hysteresis(fmean(up), fmean(groups[nominal, DOWN]))
        for (nominal, way), up in groups.items()
        if way == UP and (nominal, DOWN) in groups
    }


def reproducibility(
    points: Sequence[Point], errors: Sequence[float]
) -> dict[tuple[float, str], tuple[float, int]]:
    """Return s and its degrees of freedom for each nominal value and direction that was repeated."""
    return {key: (stdev(each), len(each) - 1) for key, each in _grouped(points, errors).items() if each[1:]}


def u_of_mean(values: Sequence[float]) -> float:
    """Return s/√n, or 0 for a single value."""
    return stdev(values) / math.sqrt(len(values)) if values[1:] else 0.0
