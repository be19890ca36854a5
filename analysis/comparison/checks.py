"""Tests the assumptions of a comparison against its readings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import fmean, median

import numpy as np
from scipy.special import stdtrit

from analysis.comparison.points import Calibration, Hysteresis, Point
from analysis.outcome import Check
from analysis.statistics.resolution import Digits

TREND_LEVEL = 0.001  # two-sided, since a run tests many points
OUTLIER = 8 * 1.4826  # standard deviations, in median absolute deviations
UNTESTED = "The readings were stable at each point; no window of readings tested it."
ASSUMED = (
    "The reference and the unit under test meet the same conditions, apart from what the budget allows. A "
    "leak or a gradient between the two would be taken for an error of the unit.",
    "The first point was approached in the direction that is stated for it.",
)


def _check(name: str, failures: Sequence[str], remedy: str) -> Check:
    return Check(name, not failures, f"{'; '.join(dict.fromkeys(failures))}. {remedy}" if failures else "")


def settling(points: Sequence[Point]) -> Check:
    """Check that no point was read only because the wait for stability had run out."""
    return _check(
        "Every point was stable",
        [f"not at {each.nominal:g}" for each in points if each.settled is False],
        "Steady the source, or allow a longer wait, and repeat those points",
    )


def set_points(points: Sequence[Point], within: float | None, corrected: Callable[[Point], float]) -> Check:
    """Check the reference against the nominal values. With no limit, it must be nearest to its own."""
    nominals, failures = {each.nominal for each in points}, []
    for point in points:
        found = corrected(point)
        limit = min(abs(found - each) for each in nominals) if within is None else within
        if abs(found - point.nominal) > limit:
            failures.append(f"{found:.6g} at {point.nominal:g}")
    return _check(
        "The reference agrees with the set points",
        failures,
        "The source missed its point, or the reference is wrong, as a mirror is with dirt or supercooled "
        "water on it; find which, and repeat those points",
    )


def certified_range(points: Sequence[Point], low: float, high: float) -> Check:
    """Check that the reference was used where its certificate holds."""
    return _check(
        "The points are within the reference's range",
        [f"not {each.nominal:g}" for each in points if not low - 1e-9 <= each.nominal <= high + 1e-9],
        "Leave those points out, or use another reference",
    )


def response(calibration: Calibration, expanded: Sequence[float]) -> Check:
    """Check that the indication moved whenever the reference did. `expanded` is U, in the readings' unit."""
    failures = []
    for (a, b), U in zip(pairwise(calibration.points), expanded[1:], strict=True):
        step = abs(fmean(b.reference) - fmean(a.reference))
        moved = abs(fmean(b.indicated) - fmean(a.indicated))
        stuck = step > 5 * U and moved < step / 5 if calibration.is_direct else not moved
        if stuck and a.nominal != b.nominal:
            failures.append(f"not from {a.nominal:g} to {b.nominal:g}")
    return _check(
        f"{calibration.name} follows the reference",
        failures,
        "Its output is frozen, at the end of its range, or not connected; see to it, and repeat those points",
    )


def about_readings(calibration: Calibration, expanded: Sequence[float]) -> Iterator[str]:
    """Yield a warning for each point whose readings have an outlier or a trend that matters beside U."""
    for point, U in zip(calibration.points, expanded, strict=True):
        values = np.array(point.differences if calibration.is_direct else point.indicated)
        if len(values) < 4:
            continue
        departures = np.abs(values - median(values))
        if departures.max() > max(OUTLIER * median(departures), U, 2 * calibration.resolution):
            yield (
                f"{point.name}: reading {departures.argmax() + 1} is an outlier, {departures.max():.3g} from "
                "the rest. It is used, and widens U; correct it, or repeat the point."
            )
        elif abs(change := _significant_change(values)) > U / 2:
            yield (
                f"{point.name}: the readings drift by {change:+.3g}, so the unit had not settled. Wait "
                "longer, and repeat the point."
            )


def _significant_change(values: np.ndarray) -> float:
    """Return the change along a straight line through the values, or 0 if noise could explain it."""
    n = len(values)
    x, y = np.arange(n) - (n - 1) / 2, values - values.mean()
    slope = x @ y / (x @ x)
    u = np.sqrt(np.sum((y - slope * x) ** 2) / (n - 2) / (x @ x))
    return float(slope * (n - 1)) if abs(slope) > stdtrit(n - 2, 1 - TREND_LEVEL / 2) * u else 0.0


def about_resolution(name: str, digits: Digits | None) -> list[str]:
    """Return a warning if the readings leave the resolution in doubt."""
    if digits is None or digits.step == digits.written:
        return []
    return [
        f"The readings of {name} are written to {digits.written:g}, but all are multiples of "
        f"{digits.step:g}, which is taken as its resolution. Give `resolution`."
    ]


def about_hysteresis(name: str, found: Mapping[float, Hysteresis], U: Mapping[float, float]) -> list[str]:
    """Return a warning if the hysteresis exceeds the U that the results would have without it."""
    large = [f"{each.width:.2g} at {at:g}" for at, each in found.items() if each.width > U[at]]
    warning = (
        f"The hysteresis of {name} exceeds the rest of U: {', '.join(large)}. A unit that drifts or has not "
        "settled looks the same, and is then wrong at the turning point too; a longer soak tells them apart."
    )
    return [warning] if large else []
