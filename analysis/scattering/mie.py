"""Mie's series for a homogeneous sphere, for many sizes at once.

The notation is Bohren and Huffman's (1983, chapter 4): x = πD·n_medium/λ_vacuum and m = n + ik, relative
to the medium. Wiscombe and miepython write n − ik, and get the complex conjugates.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import AnalysisError

SMALLEST_X, LARGEST_X = 1e-3, 2e4


class Efficiencies(NamedTuple):
    """The efficiency factors and the asymmetry parameter of a sphere, each by size."""

    extinction: np.ndarray
    scattering: np.ndarray
    backscattering: np.ndarray
    asymmetry: np.ndarray


def amplitudes(x: ArrayLike, m: complex, angles_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the scattering amplitudes S1 and S2, each indexed by size and angle.

    S1 is for light polarised perpendicular to the scattering plane, and S2 for parallel.
    """
    return summed(coefficients(x, m), angles_deg)


def summed(a_and_b: np.ndarray, angles_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return S1 and S2 from `coefficients`, which can thus be computed once for many sets of angles."""
    angles = np.atleast_1d(np.asarray(angles_deg, float))
    table = _angular_table(angles.tobytes(), a_and_b.shape[0])
    # The table is real, so one real product gives the real and imaginary parts of both amplitudes.
    both = (table @ a_and_b.reshape(table.shape[1], -1).view(float)).view(complex)
    return both[: len(angles)].T, both[len(angles) :].T


def efficiencies(x: ArrayLike, m: complex) -> Efficiencies:
    """Return the efficiencies for size parameters `x` and relative refractive index `m`."""
    a, b = coefficients(x, m).transpose(1, 0, 2)
    n, area = np.arange(1.0, len(a) + 1), np.asarray(x, float) ** 2
    scattering = 2 * (2 * n + 1) @ (abs(a) ** 2 + abs(b) ** 2) / area
    neighbours = (n * (n + 2) / (n + 1))[:-1] @ (a[:-1] * a[1:].conj() + b[:-1] * b[1:].conj()).real
    mixed = ((2 * n + 1) / (n * (n + 1))) @ (a * b.conj()).real
    return Efficiencies(
        2 * (2 * n + 1) @ (a + b).real / area,
        scattering,
        abs(((2 * n + 1) * (-1) ** n) @ (a - b)) ** 2 / area,
        4 * (neighbours + mixed) / area / scattering,
    )


def coefficients(x: ArrayLike, m: complex) -> np.ndarray:
    """Return the Mie coefficients, indexed by order (from 1), then a or b, then size.

    Orders that a size does not need are zero.
    """
    sizes = np.atleast_1d(np.asarray(x, float))
    if not (sizes.min() >= SMALLEST_X and sizes.max() <= LARGEST_X):
        raise AnalysisError(f"the size parameter must be from {SMALLEST_X:g} to {LARGEST_X:g}")
    if not (m.real > 0 and m.imag >= 0):
        raise AnalysisError("the refractive index must be n + ik, with n above zero and k not below")
    index = m if m.imag else m.real  # real arithmetic is several times as fast
    needed = np.floor(sizes + 4.05 * np.cbrt(sizes) + 2)
    orders = np.arange(1.0, needed.max() + 1)[:, None]
    # Upward recurrence blows up beyond a size's own last order; those terms are dropped below.
    with np.errstate(all="ignore"):
        psi, chi = _riccati_bessel(sizes, len(orders))
        derivative, n_over_x = _log_derivative(index * sizes, len(orders)), orders / sizes
        result = np.empty((len(orders), 2, len(sizes)), complex)
        for kind, factor in enumerate((derivative / index + n_over_x, derivative * index + n_over_x)):
            ratio = (factor * chi[1:] - chi[:-1]) / (factor * psi[1:] - psi[:-1])
            dropped = (orders > needed) | np.isinf(ratio)
            if m.imag:
                result[:, kind] = np.where(dropped, 0, 1 / (1 - 1j * ratio))
            else:
                ratio[dropped] = 0
                result[:, kind].real = real = ~dropped / (1 + ratio * ratio)
                result[:, kind].imag = real * ratio
    return result


def _riccati_bessel(x: np.ndarray, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the Riccati-Bessel functions ψ and χ for orders 0 to `last`."""
    both = np.empty((last + 2, 2, len(x)))
    sine, cosine = np.sin(x), np.cos(x)
    both[0], both[1] = (cosine, -sine), (sine, cosine)
    steps = np.arange(1.0, 2 * last, 2)[:, None] / x
    for n, step in enumerate(steps):
        both[n + 2] = step * both[n + 1] - both[n]
    return both[1:, 0], both[1:, 1]


def _log_derivative(z: np.ndarray, last: int) -> np.ndarray:
    """Return the logarithmic derivative D_n(z) for orders 1 to `last`.

    The recurrence runs downward, from an order so high that its starting value has no effect.
    """
    largest = float(abs(z).max())
    start = int(max(last, largest + 8 * largest ** (1 / 3))) + 15
    result, value, inverse = np.empty((last, len(z)), z.dtype), np.zeros_like(z), 1 / z
    for n in range(start, 1, -1):
        n_over_z = n * inverse
        value = n_over_z - 1 / (value + n_over_z)
        if n - 1 <= last:
            result[n - 2] = value
    return result


@functools.lru_cache(maxsize=8)  # a fit asks for the same angles again and again
def _angular_table(angles_deg: bytes, last: int) -> np.ndarray:
    """Return the matrix that turns a_1, b_1, a_2... into S1 at each angle, followed by S2 at each."""
    mu = np.cos(np.radians(np.frombuffer(angles_deg)))
    pi = np.zeros((last + 1, len(mu)))
    pi[1] = 1
    for order in range(2, last + 1):
        pi[order] = ((2 * order - 1) * mu * pi[order - 1] - order * pi[order - 2]) / (order - 1)
    n = np.arange(1.0, last + 1)[:, None]
    tau = n * mu * pi[1:] - (n + 1) * pi[:-1]
    weight = (2 * n + 1) / (n * (n + 1))
    table = np.empty((last, 2, 2, len(mu)))
    table[:, 0, 0] = table[:, 1, 1] = weight * pi[1:]
    table[:, 0, 1] = table[:, 1, 0] = weight * tau
    return table.reshape(2 * last, -1).T
