"""Generalised least squares for a design whose standards are observations too (MSL's MSLT.M.001)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri, fdtri

from analysis.errors import AnalysisError
from analysis.mass.design import Design
from analysis.outcome import Check, Figure, Result, Row, Series
from analysis.uncertainty.budget import covariance_matrix
from analysis.uncertainty.coverage import DEFAULT_COVERAGE, coverage_factor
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
    variance_dof: float = math.inf  # of the uncertainties that the residuals are tested against
    inflation: float = 1.0  # of χ², from estimating those uncertainties
    observed_dof: Sequence[float] = ()  # of each u_observed; infinite if left out

    def tested_against(self, observations: Sequence[Result]) -> "Fit":
        """Return the fit with χ² and its limit taken from the observations' own uncertainties.

        These may differ from the ones that weighted the fit. The limit allows for their few degrees of
        freedom by the Welch-James approximation (Johansen, Biometrika 67 (1980) 85).
        """
        covariance = covariance_matrix(observations) + np.diag(1e-9 * self.u_observed**2)  # none may be zero
        own = replace(
            self,
            u_observed=np.array([each.u for each in observations]),
            observed_dof=[each.dof for each in observations],
        )
        if not (dof := self.design.dof):
            return own
        best = fit(self.design, self.residuals.tolist(), covariance)
        metric = np.linalg.solve(covariance, np.eye(len(covariance)) - self.design.matrix @ best.gain)
        a = 0.0
        for (_, nu), sources in _estimated_sources(observations).items():
            share = sources @ metric @ sources.T
            a += float(np.sum(share**2) + np.trace(share) ** 2) / (2 * nu)
        return replace(
            own,
            chi_squared=best.chi_squared,
            variance_dof=dof * (dof + 2) / (3 * a) if a > 1e-6 else math.inf,
            inflation=1 + (2 * a - 6 * a / (dof + 2)) / dof,
        )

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
        limit = self.inflation * dof * f_limit(dof, self.variance_dof, 0.99)
        detail = f"χ² = {self.chi_squared:.2f} with {dof} degrees of freedom; the 99 % limit is {limit:.2f}"
        if self.chi_squared > limit:
            worst = self._names()[int(np.argmax(np.abs(self.residuals) / (self.u_observed + 1e-12)))]
            detail += f". Look for a gross error or a changed standard, beginning with {worst}"
        return [Check("Residuals agree with their uncertainties", self.chi_squared <= limit, detail)]

    def warnings(self) -> list[str]:
        """Return warnings of unused standards, and of residuals over twice their uncertainty.

        Where an uncertainty has few degrees of freedom, Student's factor takes the place of two.
        """
        factors = [coverage_factor(dof, DEFAULT_COVERAGE) for dof in self.observed_dof]
        rows = zip(
            self._names(), self.residuals, self.u_observed, factors or [2] * len(self.observed), strict=True
        )
        idle = self.design.idle_standards_text()
        return ([f"{idle}."] if idle else []) + [
            f"{name}: the residual of {residual:.3g} µg is over twice its uncertainty of {u:.3g} µg."
            for name, residual, u, k in rows
            if abs(residual) > k * u + 1e-6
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


def _estimated_sources(observations: Sequence[Result]) -> dict[tuple[str, float], np.ndarray]:
    """Return a matrix of sources by observations for each estimate of variance, keyed by its name and dof."""
    found: dict[tuple[str, float], dict[str, np.ndarray]] = defaultdict(dict)
    for at, each in enumerate(observations):
        for source in each.sources:
            if math.isfinite(source.dof):
                rows = found[source.ensemble or source.id, source.dof]
                rows.setdefault(source.id, np.zeros(len(observations)))[at] = source.contribution
    return {key: np.array(list(rows.values())) for key, rows in found.items()}


def redundancy_warnings(design: Design, dof: int) -> list[str]:
    """Return a warning if a design that is weighed in cycles has no redundancy.

    Plain substitution gets none: it is not meant as a design, and its cycles check one another.
    """
    return [] if dof or len(design.comparisons) == 1 or design.is_substitution else [NO_REDUNDANCY]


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
