"""Calibration lines and polynomials by least squares, as parts of a measurement model (GUM H.3)."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import chdtrc, fdtrc, stdtr

from analysis.errors import AnalysisError
from analysis.uncertainty.functions import estimate
from analysis.uncertainty.model import Input, Number

Values = Mapping[str, Number]
SIGNIFICANCE = 0.002  # of each test of a fit, so that few valid fits get a warning


class Fit:
    """A polynomial fitted to points whose x is exact.

    With `u_y`, the points have those standard uncertainties. Otherwise the residuals give the scatter, and
    `weights`, if any, are in proportion to 1/variance. `inputs` are the coefficients in an orthonormal basis:
    they are independent, and so carry the fit's covariance into any model.
    """

    def __init__(
        self,
        name: str,
        x: Sequence[float],
        y: Sequence[float],
        degree: int = 1,
        u_y: Sequence[float] | None = None,
        weights: Sequence[float] | None = None,
    ) -> None:
        self.name, self.degree, self.x, self.y = name, degree, np.array(x, float), np.array(y, float)
        self.spare, self.stated = len(x) - degree - 1, u_y is not None
        if len(set(x)) < max(degree + 1, 2) or self.spare < (0 if self.stated else 1):
            raise AnalysisError(
                f"a fit of degree {degree} needs {max(degree + 1, 2)} different x, and {degree + 2} points "
                "unless it has u_y"
            )
        self.range = min(x), max(x)
        self._middle, self._half = (max(x) + min(x)) / 2, (max(x) - min(x)) / 2
        self._root_weights = np.ones(len(x)) * (1 / np.array(u_y) if u_y else np.sqrt(weights or 1.0))
        self._basis, triangle = np.linalg.qr(self._design(degree))
        if np.linalg.cond(triangle) > 1e10:
            raise AnalysisError(f"these points cannot determine a polynomial of degree {degree}")
        self._to_powers = np.linalg.inv(triangle)
        projections = self._basis.T @ (self.y * self._root_weights)
        self._weighted = self.y * self._root_weights - self._basis @ projections
        self._weighted[np.abs(self._weighted) < 1e-14 * np.abs(projections).max()] = 0.0
        self.residuals = self._weighted / self._root_weights
        self.chi_squared = float(self._weighted @ self._weighted)
        self.dof = math.inf if self.stated else self.spare
        self._scale = 1.0 if self.stated else math.sqrt(self.chi_squared / self.spare)
        self.label = f"fit {name}"
        self.inputs = [
            Input(
                f"{self.label}, term {n}",
                float(value),
                self._scale,
                self.dof,
                "t",
                group=self.label,
                ensemble=self.label,
            )
            for n, value in enumerate(projections)
        ]
        self.values = {each.name: each.value for each in self.inputs}

    @property
    def s(self) -> float | None:
        """The standard deviation of one point, or None if the points are weighted unequally."""
        return None if np.ptp(self._root_weights) else self._scale / float(self._root_weights[0])

    def forward(self, values: Values, x: Number) -> Number:
        """Return the fitted y at `x`, given the values of `inputs` by name."""
        return _horner(self._powers(values), (x - self._middle) / self._half)

    def slope(self, values: Values, x: Number) -> Number:
        """Return the fitted dy/dx at `x`."""
        return _horner(_derivative(self._powers(values)), (x - self._middle) / self._half) / self._half

    def inverse(self, values: Values, y: Number) -> Number:
        """Return the x at which the fit gives `y`."""
        powers = self._powers(values)
        if self.degree == 1:
            return self._middle + self._half * (y - powers[0]) / powers[1]
        grid = np.linspace(-1, 1, 201)
        curve = _horner(self._powers(self.values), grid) + 0 * grid
        if not (np.all(np.diff(curve) > 0) or np.all(np.diff(curve) < 0)):
            raise AnalysisError(f"{self.name} does not rise or fall all along its range, so has no inverse")
        order = np.argsort(curve)
        start = np.interp(estimate(y), curve[order], grid[order])
        at: Number = start if np.ndim(start) else float(start)
        slopes = _derivative(powers)
        for _ in range(8):  # Newton's method, which carries the derivatives along
            step = (_horner(powers, at) - y) / _horner(slopes, at)
            at = at - step
        lost = np.abs(estimate(step)) > 1e-9
        if np.ndim(lost):
            at = np.where(lost, np.nan, at)
        elif lost:
            raise AnalysisError(f"{self.name} does not reach {estimate(y):g} in or near its range")
        return self._middle + self._half * at

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficients of 1, x, x²... and their covariance matrix."""
        shift = np.zeros((self.degree + 1,) * 2)
        for n in range(self.degree + 1):
            shift[: n + 1, n] = polynomial.polypow([-self._middle / self._half, 1 / self._half], n)
        mapping = shift @ self._to_powers
        return mapping @ list(self.values.values()), self._scale**2 * mapping @ mapping.T

    def scatter_probability(self) -> float:
        """Return the probability of so large a χ², if the points have the stated uncertainties."""
        return float(chdtrc(self.spare, self.chi_squared)) if self.stated and self.spare else 1.0

    def curvature_probability(self) -> float:
        """Return the probability that one more degree would fit so much better by chance (an F test)."""
        if self.spare < 2 or len(set(self.x)) < self.degree + 2 or not self.chi_squared:
            return 1.0
        gain = float(np.linalg.qr(self._design(self.degree + 1))[0][:, -1] @ self._weighted) ** 2
        rest = max(self.chi_squared - gain, 1e-300) / (self.spare - 1)
        return float(fdtrc(1, self.spare - 1, gain / rest))

    def outlier(self) -> int | None:
        """Return the index of a point that does not belong, by its studentised deleted residual."""
        if self.spare < 2 or not self.chi_squared:
            return None
        gains = self._weighted**2 / (1 - (self._basis**2).sum(axis=1)).clip(1e-9)
        worst = int(np.argmax(gains))
        t = math.sqrt(gains[worst] * (self.spare - 1) / max(self.chi_squared - gains[worst], 1e-200))
        return worst if 2 * len(gains) * stdtr(self.spare - 1, -t) < SIGNIFICANCE else None

    def _design(self, degree: int) -> np.ndarray:
        return (
            polynomial.polyvander((self.x - self._middle) / self._half, degree) * self._root_weights[:, None]
        )

    def _powers(self, values: Values) -> list[Number]:
        terms = [values[each.name] for each in self.inputs]
        return [sum(float(w) * z for w, z in zip(row, terms, strict=True) if w) for row in self._to_powers]


def _horner(coefficients: Sequence[Number], x: Number) -> Number:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _derivative(coefficients: Sequence[Number]) -> list[Number]:
    return [n * each for n, each in enumerate(coefficients) if n] or [0.0]
