"""Fits the curve from measured to certified height, and propagates PDFs through it by Monte Carlo.

Each trial draws every grating's certified and measured height, fits by least squares, and adds a normal
error for the curve's form. Its variance is the excess of the mean squared residual over what the gratings'
uncertainties explain, or, as Petry et al. have it, each trial's whole mean squared residual.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.special import chdtrc

from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Result, Row, Series
from analysis.statistics.mixed.pool import Pdf, with_draws
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model, Number
from analysis.uncertainty.sampling import Sampler

Curve = Literal["quadratic", "line", "proportional"]
Residual = Literal["excess", "paper"]
POWERS: dict[Curve, tuple[int, ...]] = {"quadratic": (0, 1, 2), "line": (0, 1), "proportional": (1,)}
CERTIFICATES, MEASURED, RESIDUAL = (
    f"calibration: {part}" for part in ("certificates", "gratings as measured", "residual")
)
_MIN_P, _GOOD_FIT_P = 0.001, 0.05
_NOTABLE = 1.1  # the ratio of U with the residual to U without
_MAX_SCALE_ERROR = 0.25
_MIN_SPACING = 1.1  # the ratio of two heights that count as different


@dataclass(frozen=True)
class Grating:
    """A calibration grating's certified step height and the PDF of its measured one, in nm."""

    id: str
    certified: Input
    measured: Pdf


def least_squares(
    powers: Sequence[int], measured: Sequence[Number], certified: Sequence[Number], at: Sequence[Number]
) -> tuple[list[Number], list[Number]]:
    """Fit a polynomial with the given `powers`, and return its values at `at` and its residuals.

    The fit is by Gram-Schmidt, which works on any kind of `Number`.
    """
    count = len(measured)

    def dot(first: Sequence[Number], second: Sequence[Number]) -> Number:
        return sum(a * b for a, b in zip(first[:count], second[:count], strict=True))

    def without(column: list[Number], basis: Sequence[Number]) -> list[Number]:
        share = dot(column, basis) / dot(basis, basis)
        return [a - share * b for a, b in zip(column, basis, strict=True)]

    bases: list[list[Number]] = []
    left: list[Number] = [*certified, *[0.0] * len(at)]
    for power in powers:
        column: list[Number] = [math.prod([x] * power) for x in (*measured, *at)]
        for basis in bases:
            column = without(column, basis)
        bases.append(column)
        left = without(left, column)
    return [-value for value in left[count:]], left[:count]


def check_enough(curve: Curve, heights: Sequence[float]) -> None:
    """Raise `AnalysisError` unless there are as many distinct heights as the curve has coefficients."""
    ordered = sorted(heights)
    distinct = len(ordered[:1]) + sum(b > _MIN_SPACING * a for a, b in pairwise(ordered))
    if distinct < len(POWERS[curve]):
        raise AnalysisError(
            f"a {curve} curve needs {len(POWERS[curve])} gratings of different heights, not {distinct}"
        )


class Calibration:
    """The curve from measured to certified height, fitted to the gratings in each Monte Carlo trial."""

    def __init__(
        self,
        gratings: Sequence[Grating],
        curve: Curve,
        with_residual: bool,
        trials: int,
        form: Residual = "paper",
    ) -> None:
        check_enough(curve, [each.certified.value for each in gratings])
        for each in gratings:
            if abs(each.measured.value / each.certified.value - 1) > _MAX_SCALE_ERROR:
                raise AnalysisError(
                    f"{each.id} measures {each.measured.value:.4g} nm and is certified as "
                    f"{each.certified.value:.4g} nm; check which images are of which grating"
                )
        self.gratings, self.curve, self._powers, self._form = gratings, curve, POWERS[curve], form
        self.dof = len(gratings) - len(self._powers)
        rng = np.random.default_rng(0)
        certified = Sampler(Model([each.certified for each in gratings], dict)).draw(rng, trials)
        self._points = (
            [rng.choice(each.measured.draws, trials) for each in gratings],
            list(certified.values()),
        )
        self._values = [each.measured.value for each in gratings], [each.certified.value for each in gratings]
        squares = sum(each**2 for each in least_squares(self._powers, *self._points, [])[1])
        if form == "excess":
            # The trials add to the observed sum of squares just what the points' uncertainties explain.
            observed = sum(each**2 for each in least_squares(self._powers, *self._values, [])[1])
            squares = np.full(trials, max(0.0, observed - (np.mean(squares) - observed)))
        variances = squares / self.dof if self.dof and with_residual else np.zeros(trials)
        self._errors = np.sqrt(variances) * rng.standard_normal(trials)
        self._u_residual = math.sqrt(np.mean(variances))

    @property
    def span(self) -> tuple[float, float]:
        """Return the range of measured heights that the gratings cover.

        The range of a curve through the origin starts at zero.
        """
        return min(self._values[0]) * (self._powers[0] == 0), max(self._values[0])

    def apply(self, measured: np.ndarray) -> np.ndarray:
        """Return the calibrated values of measured heights."""
        return np.asarray(least_squares(self._powers, *self._values, [measured])[0][0])

    def carry(self, name: str, pdf: Pdf, coverage: float) -> Result:
        """Propagate the PDF of a measured height through the curve, and return the calibrated result.

        The budget has the PDF's own components, and those of the calibration, which all results share.
        """
        own = pdf.inputs("nm")
        certified = [
            replace(each.certified, name=f"certified {each.id}", group=CERTIFICATES) for each in self.gratings
        ]
        measured = [
            Input(f"measured {each.id}", seen.value, seen.u, seen.dof, unit="nm", group=MEASURED)
            for each in self.gratings
            for seen in [each.measured]
        ]

        def height(x: Mapping[str, Number]) -> dict[str, Number]:
            points = ([x[each.name] for each in inputs] for inputs in (measured, certified))
            at = pdf.value + sum(x[each.name] for each in own)
            return {name: least_squares(self._powers, next(points), next(points), [at])[0][0] + x[RESIDUAL]}

        inputs = [
            *own,
            *certified,
            *measured,
            Input(RESIDUAL, 0.0, self._u_residual, self.dof or math.inf, unit="nm"),
        ]
        (result,) = evaluate(Model(inputs, height, {name: "nm"}), coverage)
        return with_draws(result, self._through(pdf) + self._errors)

    def _through(self, pdf: Pdf) -> np.ndarray:
        return least_squares(self._powers, *self._points, [np.resize(pdf.draws, len(self._errors))])[0][0]

    def residual_warnings(self, pdf: Pdf, result: Result) -> list[str]:
        """Return a warning if the paper's residual adds much to U although the curve fits the gratings."""
        if self._form != "paper":
            return []
        without = with_draws(result, self._through(pdf)).U
        if not self._u_residual or _NOTABLE * without > result.U or self._misfit()[1] < _GOOD_FIT_P:
            return []
        return [
            f"U is conservative. The curve's residual ({self._u_residual:.2g} nm, added as Petry et al. do) "
            "is no more than the gratings' uncertainties explain, and the budget has those already. "
            f"Without it, U of the {result.name} is {without:.2g} nm and not {result.U:.2g} nm; "
            'residual_form = "excess" keeps only what they do not explain.'
        ]

    def checks(self) -> list[Check]:
        """Return the χ² check of the fit, or no check if the curve has no degrees of freedom."""
        if not self.dof:
            return []
        chi2, p = self._misfit()
        detail = f"χ² = {chi2:.2f}, {self.dof} dof, p = {p:.2g}"
        if p < _MIN_P:
            detail += "; check the gratings' certificates and images, or choose a curve with more terms"
        return [Check("The curve fits the gratings", p >= _MIN_P, detail)]

    def _misfit(self) -> tuple[float, float]:
        """Return χ² of a weighted fit and its p value.

        They test whether the points' uncertainties explain the residuals.
        """
        u = np.array([math.hypot(each.certified.u, each.measured.u) for each in self.gratings])
        columns = np.array(self._values[0])[:, None] ** np.array(self._powers) / u[:, None]
        target = np.array(self._values[1]) / u
        chi2 = float(np.sum((target - columns @ np.linalg.lstsq(columns, target)[0]) ** 2))
        return chi2, float(chdtrc(self.dof, chi2))

    def tables(self, channel: str) -> dict[str, list[Row]]:
        """Return the tables `calibration`, of the gratings, and `curve`, of the coefficients."""
        residuals = least_squares(self._powers, *self._values, [])[1]
        points: list[Row] = [
            {
                "grating": each.id,
                "certified_nm": each.certified.value,
                "u_certified_nm": each.certified.u,
                "measured_nm": each.measured.value,
                "u_measured_nm": each.measured.u,
                "residual_nm": residual,
            }
            for each, residual in zip(self.gratings, residuals, strict=True)
        ]
        a, b, c = self._coefficients(*self._values)
        trials = np.array(
            [np.broadcast_to(each, len(self._errors)) for each in self._coefficients(*self._points)]
        )
        u = trials.std(axis=1, ddof=1)
        coefficients = {
            "a_nm": a + 0.0,
            "b": b,
            "c": c,
            "u_a_nm": float(u[0]),
            "u_b": float(u[1]),
            "u_c": float(u[2]),
        }
        for name, i, j in (("r_ab", 0, 1), ("r_ac", 0, 2), ("r_bc", 1, 2)):
            coefficients[name] = float(np.corrcoef(trials[[i, j]])[0, 1]) if u[i] and u[j] else None
        coefficients["u_residual_nm"] = self._u_residual
        return {
            "calibration": points,
            "curve": [{"curve": self.curve, **coefficients, "dof": self.dof, "channel": channel}],
        }

    def _coefficients(self, measured: Sequence[Number], certified: Sequence[Number]) -> list[Number]:
        """Return a, b and c, from the curve's values at three heights."""
        scale = self.span[1]
        below, a, above = least_squares(self._powers, measured, certified, [-scale, 0.0, scale])[0]
        curved = ((above + below) / 2 - a) / scale**2 if 2 in self._powers else 0.0
        return [a, (above - below) / 2 / scale, curved]

    def figure(self) -> Figure:
        """Plot the correction, certified minus measured height, of the gratings and of the curve."""
        measured, certified = map(np.array, self._values)
        x = np.linspace(0.9 * self.span[0], 1.03 * self.span[1], 40)
        curve = least_squares(self._powers, *self._values, [x])[0][0] - x
        errors = [2 * math.hypot(each.certified.u, each.measured.u) for each in self.gratings]
        series = [
            Series("gratings, ± 2u", measured.tolist(), (certified - measured).tolist(), error=errors),
            Series(self.curve, x.tolist(), curve.tolist(), "line"),
        ]
        return Figure("Calibration", "measured height / nm", "correction / nm", series)
