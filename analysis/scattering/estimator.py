"""The least-squares problem for one pattern, and its solution near a given start."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.errors import AnalysisError
from analysis.scattering.optics import Optics, predict
from analysis.scattering.pattern import Pattern

Weighting = Literal["noise", "log", "poisson", "none"]
DIAMETER, INDEX = "diameter_nm", "sphere_index"
BACKGROUNDS = ("dark", "background")
# Effects that a fit can refine, each with its upper bound.
MAX_EFFECTS = {
    "reflection": 0.1,
    "spread": 0.1,
    "acceptance_deg": 5.0,
    "offset_deg": 5.0,
    "background": 0.1,
    "dark": 0.1,
    "drift": 1.0,
    "saturation": 0.5,
    "leak": 1.0,
}
# The others stop at zero. A background that stopped there would be too high on average where there is none.
_MIN_EFFECTS = {"offset_deg": -5.0, "background": -0.03, "dark": -0.03, "drift": -1.0, "saturation": -0.5}
# These change the pattern in proportion to their squares, which therefore have a slope at zero.
_SQUARED = ("spread", "acceptance_deg")
_DIFFERENCE = 1e-3  # for slopes, as a part of an unknown's typical change
_TYPICAL = {
    INDEX: 1e-3,
    "reflection": 1e-3,
    "spread": 1e-4,
    "acceptance_deg": 0.3,
    "offset_deg": 0.05,
    "background": 1e-4,
    "dark": 1e-4,
    "drift": 1e-2,
    "saturation": 1e-2,
    "doublets": 1e-2,
    "leak": 1e-3,
}


@dataclass(frozen=True)
class Estimator:
    """The definition of a fit: the entered optics, the unknowns with their ranges, and the weighting."""

    optics: Optics  # as entered
    diameters_nm: tuple[float, float] = (100.0, 5000.0)
    indices: tuple[float, float] | None = None  # if given, the sphere's index is fitted within them
    # Effects that the fit adjusts, with the u of each entered value, which counts as one more observation.
    refined: Mapping[str, float] = field(default_factory=dict)
    weighting: Weighting = "noise"
    scatter: float = 0.01  # expected of each point beyond counting, relative

    @property
    def measurands(self) -> list[str]:
        """Return the names of the unknowns that are reported as results."""
        return [DIAMETER, INDEX] if self.indices else [DIAMETER]

    @property
    def unknowns(self) -> list[str]:
        """Return the names of all that the fit adjusts: the measurands, then the refined effects."""
        return [*self.measurands, *self.refined]

    def departure(self, name: str, value: float) -> float:
        """Return a refined effect's deviation from its entered value, scaled to be 1 at that value + u."""
        entered, power = getattr(self.optics, name), power_of(name)
        return (value**power - entered**power) / ((entered + self.refined[name]) ** power - entered**power)

    def bounds(self, name: str) -> tuple[float, float]:
        """Return the lowest and highest values that an unknown may take."""
        if name in MAX_EFFECTS:
            return _MIN_EFFECTS.get(name, 0.0), MAX_EFFECTS[name]
        return (self.indices or (1.0, 5.0)) if name == INDEX else self.diameters_nm

    def typical(self, name: str) -> float:
        """Return a small but noticeable change in a quantity, raised to `power_of` it."""
        return _TYPICAL.get(name, 0.01 / self.optics.x_per_nm)


def power_of(name: str) -> int:
    """Return the power of a quantity in which the pattern is nearly linear."""
    return 2 if name in _SQUARED else 1


@dataclass(frozen=True)
class Weights:
    """The weighting of a pattern's points, on a linear or a logarithmic scale."""

    sigma: np.ndarray  # of each intensity, or of its logarithm
    logarithmic: bool
    floor: np.ndarray | float = 0.0  # a logarithm takes any intensity below it as this

    def observed(self, pattern: Pattern) -> np.ndarray:
        """Return the pattern's intensities, or their logarithms."""
        return np.log(np.maximum(pattern.intensity, self.floor)) if self.logarithmic else pattern.intensity

    def compare(self, pattern: Pattern, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted residuals and each point's scale, for one shape or for each row of many.

        The best scale of each polarisation has a closed form, so it is not an unknown of the search.
        """
        observed, masks = self.observed(pattern), pattern.masks
        weights = (masks / self.sigma**2).T
        if self.logarithmic:
            gaps = observed - np.log(np.maximum(shapes, 1e-300))
            offsets = (gaps @ weights / weights.sum(axis=0)) @ masks
            return (gaps - offsets) / self.sigma, offsets
        scales = ((shapes * observed) @ weights / (shapes**2 @ weights)) @ masks
        return (observed - scales * shapes) / self.sigma, scales

    def scaled(self, pattern: Pattern, shape: np.ndarray) -> np.ndarray:
        """Return the shape scaled to fit the pattern, separately for each polarisation."""
        scales = self.compare(pattern, shape)[1]
        return shape * (np.exp(scales) if self.logarithmic else scales)


@dataclass(frozen=True)
class Minimum:
    """A local minimum of the weighted sum of squares."""

    values: Mapping[str, float]  # of the unknowns
    cost: float  # the weighted sum of squares
    weights: Weights
    jacobian: np.ndarray  # of the points' residuals and then the entered values', by the unknowns

    @property
    def diameter_nm(self) -> float:
        return self.values[DIAMETER]


def noise(pattern: Pattern, expected: np.ndarray, scatter: float) -> np.ndarray:
    """Return each point's standard deviation, from counting and from a relative `scatter`."""
    return np.sqrt(pattern.counting_variance(expected) + (scatter * expected) ** 2)


def search_weights(pattern: Pattern, scatter: float) -> Weights:
    """Return the logarithmic weights that the search uses.

    They do not depend on a model, so the costs of different minima can be compared.
    """
    floor = np.sqrt(pattern.counting_variance(np.zeros(len(pattern.intensity))))
    level = np.maximum(pattern.intensity, floor)
    return Weights(noise(pattern, level, scatter) / level, True, floor)


def final_weights(pattern: Pattern, expected: np.ndarray, estimator: Estimator) -> Weights:
    """Return the weights for the final fit, by the estimator's weighting.

    For "noise" they come from the model, since weights from the counts themselves favour points that happen
    to be low.
    """
    sigma = noise(pattern, expected, estimator.scatter)
    if estimator.weighting == "noise":
        return Weights(sigma, False)
    if estimator.weighting == "log":
        typical = math.sqrt(np.mean((sigma / expected) ** 2))
        return replace(search_weights(pattern, estimator.scatter), sigma=np.full(len(sigma), typical))
    level = np.maximum(pattern.intensity, search_weights(pattern, estimator.scatter).floor)
    form = np.sqrt(level) if estimator.weighting == "poisson" else np.ones(len(sigma))
    return Weights(form * math.sqrt(np.mean((sigma / form) ** 2)), False)


def shape_at(
    estimator: Estimator, values: Mapping[str, float], angles_deg: np.ndarray, parallel: np.ndarray
) -> np.ndarray:
    """Return the unscaled model pattern for the given values of the unknowns."""
    optics = estimator.optics.changed({name: value for name, value in values.items() if name != DIAMETER})
    return predict(optics, values[DIAMETER], angles_deg, parallel)


def model_at(pattern: Pattern, estimator: Estimator, values: Mapping[str, float]) -> np.ndarray:
    """Return the unscaled model of a pattern's points, with the effects of how they were counted."""
    model = shape_at(estimator, values, pattern.angles_deg, pattern.parallel)
    dark, drift, saturation = (
        values.get(name, getattr(estimator.optics, name)) for name in ("dark", "drift", "saturation")
    )
    if drift:
        model = model * np.exp(drift * pattern.elapsed)
    if dark or saturation:
        gain = pattern.gain(estimator.optics.suspension)
        rate = pattern.intensity / gain
        model = with_dark(model, dark, gain) * (1 - saturation * rate / rate.max())
    return np.where(model <= 0, 1e-12 * abs(model).max(), model)


def with_dark(shapes: np.ndarray, dark: float, gain: np.ndarray) -> np.ndarray:
    """Return one shape, or each row of many, with a constant count rate added."""
    return shapes + dark * gain * (shapes / gain).max(axis=-1, keepdims=True)


def expected_at(pattern: Pattern, estimator: Estimator, minimum: Minimum) -> np.ndarray:
    """Return the model's intensities at a minimum, scaled to the pattern."""
    return minimum.weights.scaled(pattern, model_at(pattern, estimator, minimum.values))


def descend(
    pattern: Pattern,
    estimator: Estimator,
    weights: Weights,
    start: Mapping[str, float],
    tolerance: float = 1e-8,
    most_steps: int = 40,
    robust_beyond: float | None = None,
) -> Minimum:
    """Return the local minimum that a bounded least-squares fit reaches from `start`.

    With `robust_beyond`, weighted residuals that are larger than it count for little (Cauchy's loss).
    """
    from scipy.optimize import least_squares

    names = estimator.unknowns
    power = np.array([power_of(name) for name in names], float)
    typical = np.array([estimator.typical(name) for name in names])
    low, high = np.array([estimator.bounds(name) for name in names]).T ** power / typical
    first = np.array([start[name] for name in names]) ** power / typical

    def values(point: np.ndarray) -> dict[str, float]:
        return dict(zip(names, (np.sign(point) * abs(point * typical) ** (1 / power)).tolist(), strict=True))

    @functools.lru_cache(maxsize=1)  # slopes are asked for at the point just tried
    def residuals(*point: float) -> np.ndarray:
        trial = values(np.array(point))
        shape = model_at(pattern, estimator, trial)
        departures = [estimator.departure(name, trial[name]) for name in estimator.refined]
        found = np.concatenate([weights.compare(pattern, shape)[0], departures])
        if not np.isfinite(found).all():
            raise AnalysisError("the model has no finite value here; check the intensities and the optics")
        return found

    def slopes(point: np.ndarray) -> np.ndarray:
        here = residuals(*point)
        nudged = [residuals(*(point + nudge)) for nudge in _DIFFERENCE * np.eye(len(point))]
        return (np.array(nudged) - here).T / _DIFFERENCE

    # Not "dogbox": it takes a step cut short by a bound for convergence, which makes a sensitivity vanish.
    found = least_squares(
        lambda point: residuals(*point),
        first.clip(low, high),
        slopes,
        (low, high),
        "trf",
        ftol=tolerance,
        xtol=1e-10,
        gtol=1e-6,
        loss="cauchy" if robust_beyond else "linear",
        f_scale=robust_beyond or 1.0,
        max_nfev=2 * most_steps,
    )
    return Minimum(values(found.x), 2 * found.cost, weights, found.jac / typical)
