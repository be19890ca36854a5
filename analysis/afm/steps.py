"""Step heights by ISO 5436-1 type A1: one fit of two parallel lines for each crossing of a feature."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from analysis.afm.background import Levelling, filled, fit_background, missing_pixels, remove_trend, robust_sd
from analysis.afm.edges import MIN_WIDTH, Edges, Features, find_edge, find_features
from analysis.errors import AnalysisError

# Within the windows, as fractions of the step. A sine varies by 0.07 on both levels; a V's floor by 0.18.
FLAT = 0.03  # one level must be as flat as this
_NARROW = 0.12  # and the other as this
_MAX_SCATTER = 0.15  # of the step
_MIN_FITS, _CONVINCING = 3, 10
_CUBIC = 3
_OUTLYING = 5.0  # robust standard deviations


@dataclass(frozen=True)
class Steps:
    """The step heights measured in one image of a grating, with the profiles that they come from."""

    heights: np.ndarray  # one for each of `features`
    features: Features
    sign: int  # 1 for ridges, -1 for grooves
    lines: np.ndarray  # the profiles, levelled on their reference windows; NaN where missing
    across: bool  # whether they are the image's columns
    rejected: int  # fits invalidated by dust, scars or missing pixels
    unevenness: float  # peak to valley of the mean profile within the windows, over the step
    # Limits of the mean: how it changes with a halved window, and with a cubic bow taken out.
    window_effect: float

    @property
    def single_edge(self) -> bool:
        return isinstance(self.features, Edges)


def measure_steps(raw: np.ndarray, levelling: Levelling, single_edge: bool = False) -> Steps:
    """Measure a grating's step height at each crossing of a groove or ridge.

    Profiles run along the scan lines, whatever the grating's rotation, and across them only if that fails.
    With `single_edge`, one edge will do where there is no groove or ridge.
    Raises `AnalysisError` if neither direction shows a usable step.
    """
    missing = missing_pixels(raw)
    if min(raw.shape[1], np.count_nonzero(~missing.all(axis=1))) < 2 * _MIN_FITS:
        raise AnalysisError("it has too few measured lines or columns")
    refusals = []
    measured = ~missing.all(axis=1)
    views = (False, raw, missing), (True, raw[measured].T, missing[measured].T)
    for measure, (across, image, gaps) in product([_along, *[_at_edge] * single_edge], views):
        try:
            if steps := measure(filled(image, gaps), gaps, levelling, across):
                return steps
        except AnalysisError as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]
    raise AnalysisError(
        f"no groove or ridge was found: a line must cross both edges of one that is at least {MIN_WIDTH} "
        "pixels wide, with a flat surface on each side"
    )


def _along(image: np.ndarray, missing: np.ndarray, levelling: Levelling, across: bool) -> Steps | None:
    measured = ~missing.all(axis=1)
    lines = np.zeros_like(image)
    lines[measured] = remove_trend(image[measured], levelling.surface_order)
    # The second time, the lines are level enough for their half heights to be right.
    for first in (True, False):
        found, sign = find_features(lines)
        if len(found) < _MIN_FITS:
            return None
        fitter = _Fitter(lines, sign)
        features = _valid(fitter, missing, found)
        if first:
            lines = _levelled(lines, features, levelling.surface_order)
    heights, scatter = fitter.fit(features)
    unevenness = _require_plateaus(lines, features, heights, scatter)
    wide = features.only(features.width >= 2 * MIN_WIDTH)
    effect = np.mean(fitter.fit(wide, 1 / 12)[0] - fitter.fit(wide)[0]) if len(wide) else 0.0
    # A bow of higher order than was levelled shifts every fit alike, so it does not show in the scatter.
    unbowed = _Fitter(_levelled(lines, features, _CUBIC), sign).fit(features)[0]
    effect = np.hypot(effect, np.mean(unbowed - heights))
    if across:  # every column crosses the same offsets between lines, so their scatter never averages out
        crossings = len(features) / len(np.unique(features.line))
        effect = np.hypot(effect, np.median(scatter) * np.sqrt(3 / crossings))
    unlevelled = ~_has(features, lines)
    lines[unlevelled] -= np.median(lines[unlevelled], axis=1, keepdims=True)
    lines[missing] = np.nan
    return Steps(
        heights, features, sign, lines, across, len(found) - len(features), unevenness, float(effect)
    )


def _at_edge(image: np.ndarray, missing: np.ndarray, levelling: Levelling, across: bool) -> Steps | None:
    """Measure a single edge. Its windows are symmetric about it, so a quadratic bow does not enter."""
    measured = ~missing.all(axis=1)
    lines = np.zeros_like(image)
    lines[measured] = remove_trend(image[measured], levelling.surface_order)
    found, sign = find_edge(lines)
    if len(found) < _CONVINCING:
        return None
    fitter = _Fitter(lines, sign)
    edges = _valid(fitter, missing, found)
    heights, scatter = fitter.fit(edges)
    step = float(np.median(heights))
    # An uneven level shifts every fit alike, and windows half as far out show by how much.
    effect = abs(float(np.mean(fitter.fit(replace(edges, width=edges.width / 2))[0] - heights)))
    if max(robust_sd(heights), float(np.median(scatter)), effect) >= _MAX_SCATTER * step:
        raise AnalysisError("its one edge has no flat level on each side")
    if across:  # as for a grating
        effect = float(np.hypot(effect, np.median(scatter) * np.sqrt(3)))
    lines[measured] -= np.quantile(lines[measured], 0.05, axis=1, keepdims=True)
    lines[missing] = np.nan
    return Steps(heights, edges, sign, lines, across, len(found) - len(edges), 0.0, effect)


def _require_plateaus(
    lines: np.ndarray, features: Features, heights: np.ndarray, scatter: np.ndarray
) -> float:
    """Return the unevenness of the worse level, or raise `AnalysisError` if there are no flat plateaus."""
    step = float(np.median(heights))
    few = len(features) < min(_CONVINCING, len(lines) / 2)  # as over the top of one particle
    if few or max(robust_sd(heights), float(np.median(scatter))) >= _MAX_SCATTER * step:
        raise AnalysisError("its features are too few or irregular: it shows no grating with plateaus")
    flatter, worse = sorted(each / step for each in _unevenness(lines, features))
    # A narrow groove still has one depth, whereas the sections of a dome differ in height.
    if flatter > FLAT or worse > (_NARROW if robust_sd(heights) < FLAT * step else FLAT):
        raise AnalysisError(
            f"its profile has no plateau: within the windows, its two levels vary by {flatter:.1%} "
            f"and {worse:.1%} of the step"
        )
    return worse


def _has(features: Features, lines: np.ndarray) -> np.ndarray:
    return np.bincount(features.line, minlength=len(lines)) > 0


def _levelled(lines: np.ndarray, features: Features, order: int) -> np.ndarray:
    """Return the lines levelled on their reference windows alone.

    Each fit has its own offset and slope, so only the bow matters.
    """
    marks = np.zeros((len(lines), lines.shape[1] + 1), np.int32)
    for first, stop in features.windows()[1:]:
        np.add.at(marks, (features.line, first), 1)
        np.add.at(marks, (features.line, stop), -1)
    free = marks.cumsum(axis=1)[:, :-1] > 0
    return lines - fit_background(lines, free, Levelling(order, 1))


class _Fitter:
    """Fits steps from running sums along the lines, which give any window's sums in two look-ups."""

    def __init__(self, lines: np.ndarray, sign: int) -> None:
        x, z = np.arange(lines.shape[1], dtype=float)[None], lines - lines.mean(axis=1, keepdims=True)
        self._running = [_running(values) for values in (np.ones_like(x), x, x * x, z, x * z, z * z)]
        self._sign = sign

    def fit(self, features: Features, inner: float = 1 / 6) -> tuple[np.ndarray, np.ndarray]:
        """Return each feature's step height 2h, and the rms residual of its fit.

        The model is z = a x + b + h d with d = ±1, solved as an analysis of covariance.
        """
        n, sx, sxx, sz, sxz, szz = (_sums(running, features, inner) for running in self._running)
        xx, xz, zz = (
            (ab - a * b / n).sum(axis=0) for ab, a, b in ((sxx, sx, sx), (sxz, sx, sz), (szz, sz, sz))
        )
        slope = xz / xx
        level = (sz - slope * sx) / n
        return self._sign * (level[0] - level[1]), np.sqrt((zz - slope * xz).clip(0) / (n.sum(axis=0) - 3))


def _running(values: np.ndarray) -> np.ndarray:
    running = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=running[:, 1:])
    return running


def _sums(running: np.ndarray, features: Features, inner: float = 1 / 6) -> np.ndarray:
    """Return the sums over each feature's window, and over its two reference windows together."""
    line = features.line if len(running) > 1 else 0
    feature, before, after = (
        running[line, stop] - running[line, first] for first, stop in features.windows(inner)
    )
    return np.array([feature, before + after])


def _valid(fitter: _Fitter, missing: np.ndarray, features: Features) -> Features:
    """Return the features whose fits are not disturbed by dust, scars or missing pixels."""
    heights, scatter = fitter.fit(features)
    step = float(np.median(heights))
    valid = scatter <= max(3 * float(np.median(scatter)), 0.002 * abs(step))
    valid &= np.abs(heights - step) <= max(_OUTLYING * robust_sd(heights), 0.02 * abs(step))
    if missing.any():
        valid &= ~_sums(_running(missing), features).any(axis=0)
    if valid.sum() < _MIN_FITS:
        raise AnalysisError("too few of its steps are free of dust, scars and missing pixels")
    return features.only(valid)


def _unevenness(lines: np.ndarray, features: Features) -> tuple[float, float]:
    """Return the mean profile's peak-to-valley height within the feature and the reference windows.

    The profile is folded about the features' centres, so that tilt and noise do not show.
    """
    some = features.only(np.arange(0, len(features), len(features) // 500 + 1))
    reach = np.minimum(some.reach_before, some.reach_after)[:, None]
    width, steps = some.width[:, None], np.linspace(0, 1, 5)

    def spread(offsets: np.ndarray) -> float:
        sides = []
        for x in (some.centre[:, None] - offsets, some.centre[:, None] + offsets):
            left = np.floor(x).astype(int).clip(0, lines.shape[1] - 2)
            first, second = lines[some.line[:, None], left], lines[some.line[:, None], left + 1]
            sides.append(first + (x - left) * (second - first))
        return float(np.ptp(np.mean(sides, axis=(0, 1))))

    return spread(steps * width / 6), spread(5 * width / 6 + steps * (reach - 5 * width / 6))
