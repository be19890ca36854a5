"""Generalised least squares for a design whose standards are observations too (MSL's MSLT.M.001)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri, fdtri

from analysis.errors import AnalysisError
from analysis.mass.design import Design
from analysis.outcome import Check, Figure, Row, Series
from analysis.uncertainty.model import Number

NO_REDUNDANCY = (
    "The design has no redundancy (0 degrees of freedom): no residual can expose a bad comparison, "
    "so a gross error goes straight into the masses."
)


@dataclass(frozen=True)
class Fit:
    """The generalised least-squares solution of a design, with its residuals."""

    design: Design
    gain: np.ndarray  # (XᵀΨ⁻¹X)⁻¹XᵀΨ⁻¹
    observed: np.ndarray
    u_observed: np.ndarray
    masses: np.ndarray
    residuals: np.ndarray
    chi_squared: float
    variance_dof: float = math.inf  # of the scatter that the observations were weighted by

    def masses_from(self, observations: Sequence[Number]) -> dict[str, Number]:
        """Return the masses as a linear function of the observations, for use in a measurement model."""
        shifts = [y - float(y0) for y, y0 in zip(observations, self.observed, strict=True)]
        return {
            each: float(mass) + sum(float(g) * shift for g, shift in zip(row, shifts, strict=True) if g)
            for each, mass, row in zip(self.design.ids, self.masses, self.gain, strict=True)
        }

    def checks(self) -> list[Check]:
        """Return the χ² test of the residuals, or no check if the design has no redundancy."""
        if not (dof := self.design.dof):
            return []
        # At 1 %, so that a valid weighing is seldom rejected.
        limit = dof * f_limit(dof, self.variance_dof, 0.99)
        detail = f"χ² = {self.chi_squared:.2f} with {dof} degrees of freedom; the 99 % limit is {limit:.2f}"
        return [Check("Residuals agree with their uncertainties", self.chi_squared <= limit, detail)]

    def warnings(self) -> list[str]:
        """Return warnings of unused standards, and of residuals over twice their uncertainty."""
        idle = self.design.idle_standards_text()
        return ([f"{idle}."] if idle else []) + [
            f"{name}: the residual of {residual:.3g} µg is over twice its uncertainty of {u:.3g} µg."
            for name, residual, u in zip(self._names(), self.residuals, self.u_observed, strict=True)
            if abs(residual) > 2 * u
        ]

    def residual_table(self) -> list[Row]:
        columns = zip(self._names(), self.u_observed.tolist(), self.residuals.tolist(), strict=True)
        return [{"observation": name, "u_ug": u, "residual_ug": residual} for name, u, residual in columns]

    def residual_figure(self) -> Figure:
        names = self._names()
        points = Series(
            "± u", list(range(len(names))), self.residuals.tolist(), error=self.u_observed.tolist()
        )
        return Figure("Residuals of the design", "", "residual / µg", [points], categories=names)

    def _names(self) -> list[str]:
        standards = [f"standard {each}" for each in self.design.standards]
        return [row.name for row in self.design.comparisons] + standards


def redundancy_warnings(design: Design, dof: int) -> list[str]:
    """Return a warning if a design that is weighed in cycles has no redundancy.

    A single comparison gets none: it is not meant as a design, and its cycles check one another.
    """
    return [] if dof or len(design.comparisons) == 1 else [NO_REDUNDANCY]


def f_limit(dof: float, other_dof: float, level: float) -> float:
    """Return the upper limit of the ratio of two variances at `level`, from the F distribution."""
    return float(chdtri(dof, 1 - level) / dof if math.isinf(other_dof) else fdtri(dof, other_dof, level))


def fit(design: Design, observed: Sequence[float], covariance: np.ndarray) -> Fit:
    """Solve a design for its masses by generalised least squares.

    `observed` holds the differences, then the standards' masses; `covariance` is their full covariance
    matrix.
    """
    design.require_solvable()
    y, matrix = np.array(observed, dtype=float), design.matrix
    try:
        whiten = solve_triangular(np.linalg.cholesky(covariance), np.eye(len(y)), lower=True)
    except np.linalg.LinAlgError:
        raise AnalysisError("every difference and standard needs an uncertainty above zero") from None
    q, r = np.linalg.qr(whiten @ matrix)
    gain = solve_triangular(r, q.T @ whiten)
    masses = gain @ y
    masses += gain @ (y - matrix @ masses)  # a second pass recovers precision lost at large loads
    residuals = y - matrix @ masses if design.dof else np.zeros_like(y)
    chi_squared = float(np.sum((whiten @ residuals) ** 2))
    gain[np.abs(gain) < 1e-13] = 0.0
    return Fit(design, gain, y, np.sqrt(np.diag(covariance)), masses, residuals, chi_squared)
