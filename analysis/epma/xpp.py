"""The XPP depth distribution (Pouchou and Pichoir, in Electron Probe Quantitation, 1991).

Every array has one entry for each composition, so that thousands of points cost one pass.
"""

from dataclasses import dataclass

import numpy as np

from analysis.epma.xrays import Line, atomic_number


@dataclass(frozen=True)
class DepthDistribution:
    """The parameters of the distribution of ionisations with mass depth.

    φ(ρz) = k1·exp(−α·ρz) + (k2·ρz + φ₀ − k1)·exp(−β·ρz), with ρz in g/cm².
    """

    surface: np.ndarray  # φ₀
    area: np.ndarray  # Φ
    alpha: np.ndarray
    beta: np.ndarray
    k1: np.ndarray
    k2: np.ndarray

    def emitted(self, chi: np.ndarray) -> np.ndarray:
        """Return the emitted intensity, the integral of φ(ρz)·exp(−χ·ρz)."""
        slow, fast = self.beta + chi, self.alpha + chi
        return (self.surface + self.k2 / slow - self.k1 * (self.alpha - self.beta) / fast) / slow


def depth_distribution(
    fractions: np.ndarray, numbers: np.ndarray, masses: np.ndarray, line: Line, beam_kv: float
) -> DepthDistribution:
    """Return a line's depth distribution in each composition.

    `fractions` has a row for each composition, summing to 1, and a column for each atomic number.
    """
    u = beam_kv / line.edge
    m = {"K": 0.86 + 0.12 * np.exp(-((atomic_number(line.element) / 5) ** 2)), "L": 0.82, "M": 0.78}[
        line.shell
    ]
    z = (fractions @ np.sqrt(numbers)) ** 2
    eta = 1.75e-3 * z + 0.37 * (1 - np.exp(-0.015 * z**1.3))
    cross_section = np.log(u) / (u**m * line.edge**2)
    area = _retained(eta, u) * _deceleration(fractions, numbers, masses, beam_kv, u, m) / cross_section
    surface = 1 + 3.3 * (1 - u ** (2.3 * eta - 2)) * eta**1.2

    y = 0.2 + z / 200
    peaking = 1 + (1 + 1.3 * np.log(z)) * np.log(1 + y * (1 - u**-0.42)) / np.log(1 + y)
    depth = area / np.maximum(surface, peaking)
    beta = np.sqrt(2) * (1 + np.sqrt(np.maximum(1 - depth * surface / area, 0))) / depth
    g = 0.22 * np.log(4 * z) * (1 - 2 * np.exp(-z * (u - 1) / 15))
    h = 1 - 10 * (1 - 1 / (1 + u / 10)) / z**2
    slope = area / depth**2 * np.minimum(g * h**4, 0.9 * beta * depth**2 * (beta - 2 * surface / area))

    alpha = (slope + beta * (2 * surface - beta * area)) / (beta * area * (2 - beta * depth) - surface)
    gap = (alpha - beta) / beta
    gap = np.copysign(np.maximum(np.abs(gap), 1e-6), gap)
    k2 = (beta**2 * area * (1 + gap) - slope - surface * beta * (2 + gap)) / gap
    k1 = (k2 / beta + surface - beta * area) * (1 + gap) / gap
    return DepthDistribution(surface, area, beta * (1 + gap), beta, k1, k2)


def _deceleration(
    fractions: np.ndarray, numbers: np.ndarray, masses: np.ndarray, beam_kv: float, u: float, m: float
) -> np.ndarray:
    """Return the deceleration (stopping-power) factor 1/S."""
    electrons = fractions @ (numbers / masses)
    potentials = 1e-3 * numbers * (10.04 + 8.25 * np.exp(-numbers / 11.22))
    j = np.exp(fractions @ (numbers / masses * np.log(potentials)) / electrons)
    v, total = beam_kv / j, 0.0
    for d, p in ((6.6e-6, 0.78), (1.12e-5 * (1.35 - 0.45 * j**2), 0.1), (2.2e-6 / j, 0.25 * j - 0.5)):
        t = 1 + p - m
        total += d * (v / u) ** p * (t * u**t * np.log(u) - u**t + 1) / t**2
    return u / (v * electrons) * total


def _retained(eta: np.ndarray, u: float) -> np.ndarray:
    """Return the backscatter factor R, the fraction of ionisations that is not lost to backscattering."""
    w = 0.595 + eta / 3.7 + eta**4.55
    q = (2 * w - 1) / (1 - w)
    g = (u - 1 - (1 - u ** (-1 - q)) / (1 + q)) / ((2 + q) * (1 + u * (np.log(u) - 1)))
    return 1 - eta * w * (1 - g)
