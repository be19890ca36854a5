"""The model of the pattern that a goniometer measures from a population of spheres."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.scattering.mie import SMALLEST_X, coefficients, summed

_MAX_AMPLITUDES = 1_000_000  # held at once
_FEW_SIZES, _FEW_VALUES = 300, 20_000  # sizes, and sizes × points, up to which many results are cached
_TAILS = 6.0  # of the size distribution, in standard deviations


@dataclass(frozen=True)
class Optics:
    """Every quantity that shapes a pattern, other than the diameter."""

    wavelength_nm: float  # in vacuum
    sphere_index: float
    medium_index: float
    absorption: float = 0.0  # k of the sphere's n + ik
    reflection: float = 0.0  # the fraction of the beam that the cell sends back
    acceptance_deg: float = 0.0  # the detector sees θ ± this, evenly
    spread: float = 0.0  # the relative standard deviation of a Gaussian number distribution
    doublets: float = 0.0  # the fraction of spheres that are in touching pairs
    leak: float = 0.0  # the fraction of the light that has the other polarisation
    offset_deg: float = 0.0  # the true angle less the stated one
    background: float = 0.0  # uniform light that no blank has removed, as a fraction of the brightest point
    # These three depend on how each point was counted, so `estimator.model_at` applies them.
    dark: float = 0.0  # a constant count rate that was not subtracted, as a fraction of the highest rate
    drift: float = 0.0  # the change in the logarithm of the signal from the scan's start to its end
    saturation: float = 0.0  # the fraction of the highest rate that is lost, beyond the entered dead time
    suspension: bool = False  # whether the pattern holds the factor sin θ, for the viewed volume

    def changed(self, values: Mapping[str, Any]) -> "Optics":
        """Return the optics with other values in some fields."""
        return replace(self, **values)

    @property
    def x_per_nm(self) -> float:
        """Return the size parameter per nm of diameter."""
        return math.pi * self.medium_index / self.wavelength_nm

    @property
    def m(self) -> complex:
        """Return the sphere's complex refractive index relative to the medium."""
        return complex(self.sphere_index, self.absorption) / self.medium_index

    @property
    def x_step(self) -> float:
        """Return a step in size parameter that is fine enough to follow the pattern.

        A higher index contrast has sharper resonances, and so needs a finer step.
        """
        return 0.05 if self.m.real < 1.3 else 0.0125


def predict(optics: Optics, diameter_nm: float, angles_deg: np.ndarray, parallel: np.ndarray) -> np.ndarray:
    """Return the model pattern: the mean |S1|² or |S2|² per sphere at each point, with stray light."""
    x = optics.x_per_nm * diameter_nm
    sizes, weights = _size_distribution(x, optics.spread * x, optics.x_step)
    direct, mirrored = beams(optics, sizes, angles_deg, parallel)
    return combined(weights @ direct, weights @ mirrored, optics.reflection, optics.background)


def combined(direct: np.ndarray, mirrored: np.ndarray, reflection: float, background: float) -> np.ndarray:
    """Return the direct pattern with the cell's reflection and a uniform background added."""
    return direct + reflection * mirrored + background * direct.max(axis=-1, keepdims=True)


def beams(
    optics: Optics, x: np.ndarray, angles_deg: np.ndarray, parallel: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the light scattered from the direct beam, and from a total reflection of it.

    Both are indexed by size and point.
    """
    compute = _small_beams if len(x) * len(angles_deg) <= _FEW_VALUES else _large_beams
    return compute(
        (optics.m, optics.acceptance_deg, optics.doublets, optics.leak),
        (optics.offset_deg, optics.suspension),
        np.asarray(x, float).tobytes(),
        np.asarray(angles_deg, float).tobytes(),
        np.asarray(parallel, bool).tobytes(),
    )


def _beams(
    effects: tuple[complex, float, float, float],
    alignment: tuple[float, bool],
    sizes: bytes,
    angles: bytes,
    parallel: bytes,
) -> tuple[np.ndarray, np.ndarray]:
    (m, acceptance_deg, doublets, leak), x = effects, np.frombuffer(sizes)
    distinct, at, volume = _directions(angles, *alignment)
    phase = 2 * x.max() * math.radians(acceptance_deg)
    nodes, weights = _legendre(3 + int(phase) if phase else 1)
    seen = (distinct[:, None] + acceptance_deg * nodes).ravel()
    share = np.where(np.frombuffer(parallel, bool), 1 - leak, leak)[:, None]
    both, block = np.empty((*at.shape, len(x))), max(1, _MAX_AMPLITUDES // len(seen))
    for start in range(0, len(x), block):
        some, pairs = x[start : start + block], 1.0
        if doublets:  # Debye's interference of two touching spheres, over all orientations
            pairs += doublets * np.sinc(4 / np.pi * np.sin(np.radians(seen / 2))[:, None] * some)
        a_and_b = _coefficients(sizes, m) if len(x) <= min(block, _FEW_SIZES) else coefficients(some, m)
        first, second = (
            weights @ (pairs * (s.T.real**2 + s.T.imag**2)).reshape(len(distinct), len(nodes), -1)
            for s in summed(a_and_b, seen)
        )
        both[..., start : start + block] = volume * ((1 - share) * first[at] + share * second[at])
    both.flags.writeable = False
    return both[0].T, both[1].T


# A fit's trials mostly differ in effects that need no new beams, and its samples share one grid.
_small_beams, _large_beams = (functools.lru_cache(maxsize)(_beams) for maxsize in (64, 1))


@functools.lru_cache(maxsize=8)
def _coefficients(sizes: bytes, m: complex) -> np.ndarray:
    return coefficients(np.frombuffer(sizes), m)


@functools.lru_cache(maxsize=8)
def _directions(angles: bytes, offset_deg: float, suspension: bool) -> tuple[np.ndarray, ...]:
    """Return the distinct true angles, each point's direct and mirrored one, and its viewed volume.

    The volume is relative to that at the stated angle, by whose sine the counts were multiplied.
    """
    stated = np.frombuffer(angles)
    true = stated + offset_deg
    distinct, at = np.unique(np.concatenate([true, 180 - true]), return_inverse=True)
    volume = np.ones(len(true))
    if suspension and offset_deg:
        volume = np.sin(np.radians(stated)) / np.sin(np.radians(true)).clip(1e-3)
    return distinct, at.reshape(2, -1), volume[:, None]


def _size_distribution(x: float, sigma: float, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the size parameters and weights that average over a Gaussian size distribution."""
    if sigma == 0:
        return np.array([x]), np.ones(1)
    if sigma < step / 16:
        nodes, weights = _hermite(5)
        return np.maximum(x + sigma * nodes, SMALLEST_X), weights
    # The grid is fixed as the mean moves, so that a resonance between nodes cannot make the cost jagged.
    # Its ends move four steps at a time, so that most trials of a fit share their beams.
    step /= 2 ** max(0, math.ceil(math.log2(step / sigma)))
    low, high = ((x + side * _TAILS * sigma) // (4 * step) for side in (-1, 1))
    sizes = step * np.arange(max(1, 4 * low), 4 * high + 5)
    weights = np.exp(-0.5 * ((sizes - x) / sigma) ** 2)
    return sizes, weights / weights.sum()


@functools.cache
def _legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes, weights / 2


@functools.cache
def _hermite(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()
