"""The model of the pattern that a goniometer measures from a population of spheres."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from analysis.scattering.mie import SMALLEST_X, amplitudes

_MAX_AMPLITUDES = 1_000_000  # held at once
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
    phase = 2 * x.max() * math.radians(optics.acceptance_deg)
    nodes, weights = _legendre(3 + int(phase) if phase else 1)
    centres = angles_deg + optics.offset_deg
    distinct, at = np.unique(np.concatenate([centres, 180 - centres]), return_inverse=True)
    seen = (distinct[:, None] + optics.acceptance_deg * nodes).ravel()
    share = np.tile(np.where(parallel, 1 - optics.leak, optics.leak), 2)[:, None]
    parts = []
    for sizes in np.array_split(x, min(len(x), math.ceil(len(x) * len(seen) / _MAX_AMPLITUDES))):
        pairs = 1.0
        if optics.doublets:  # Debye's interference of two touching spheres, over all orientations
            pairs += optics.doublets * np.sinc(4 / np.pi * np.outer(np.sin(np.radians(seen / 2)), sizes))
        first, second = (
            weights @ (pairs * (s.T.real**2 + s.T.imag**2)).reshape(len(distinct), len(nodes), -1)
            for s in amplitudes(sizes, optics.m, seen)
        )
        parts.append((1 - share) * first[at] + share * second[at])
    direct, mirrored = np.split(np.hstack(parts), 2)
    return direct.T, mirrored.T


def _size_distribution(x: float, sigma: float, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the size parameters and weights that average over a Gaussian size distribution."""
    if sigma == 0:
        return np.array([x]), np.ones(1)
    if sigma < step:
        nodes, weights = _hermite(9)
        return np.maximum(x + sigma * nodes, SMALLEST_X), weights
    # The grid is fixed as the mean moves, so that a resonance between nodes cannot make the cost jagged.
    sizes = step * np.arange(max(1, (x - _TAILS * sigma) // step), (x + _TAILS * sigma) // step + 2)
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
