"""Finds a spectrometer's dead time: the value that makes its rate proportional to the beam current."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from analysis.epma.budget import meter_range
from analysis.epma.counts import DeadTimeForm, true_rate, true_rate_slope, true_rate_variance
from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Row, Series
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Input, Model, Number

FEWEST_CURRENTS = 3
_MIN_P = 0.001


@dataclass(frozen=True)
class CurrentSeries:
    """One spectrometer's counts at a series of beam currents, with an entry for each current."""

    name: str  # of the result
    current_na: np.ndarray
    counts: np.ndarray
    seconds: np.ndarray

    @property
    def observed(self) -> np.ndarray:
        """Return the uncorrected rates, in counts per second."""
        return self.counts / self.seconds


@dataclass(frozen=True)
class _Fit:
    dead_time_us: float
    residuals: np.ndarray  # relative, of the rate per nA
    sigmas: np.ndarray  # of those, from counting and the current's reading
    counting: np.ndarray
    influence: np.ndarray  # µs for each relative error in a rate per nA
    chi_squared: float  # with each range's gain free to move within its uncertainty


def calibrate(
    every: Sequence[CurrentSeries],
    title: str,
    form: DeadTimeForm,
    u_current: float,
    u_range_gain: float,
    coverage: float = DEFAULT_COVERAGE,
) -> Outcome:
    """Fit each series' dead time, in µs, and return the outcome with its budgets and χ² checks.

    `u_current` and `u_range_gain` are relative standard uncertainties: of one reading of the current, and of
    the gain of each of the picoammeter's ranges.
    """
    fits = {series.name: _fit(series, form, u_current, u_range_gain) for series in every}
    results, checks = [], []
    for series in every:
        fit, dof = fits[series.name], len(series.counts) - 2
        (result,) = evaluate(_model(series, fit, u_current, u_range_gain), coverage)
        results.append(replace(result, quantity="dead time"))
        p = float(chdtrc(dof, fit.chi_squared))
        detail = f"χ² = {fit.chi_squared:.1f} for ν = {dof}, p = {p:.2g}"
        checks.append(Check(f"{series.name}: corrected rates follow the current", p >= _MIN_P, detail))
    return Outcome(
        title,
        results,
        {"series": [row for series in every for row in _rows(series, fits[series.name], form)]},
        checks,
        figures=[_figure(series, fits[series.name], form) for series in every],
        conditions={"Dead-time form": f"{form}; these values hold for that form only"},
    )


def _fit(series: CurrentSeries, form: DeadTimeForm, u_current: float, u_range_gain: float) -> _Fit:
    """Fit the dead time by Gauss-Newton iteration on ln(rate/current) = constant.

    The weights include the covariance of currents that were read on the same range.
    """
    observed, currents = series.observed, series.current_na
    if len(currents) < FEWEST_CURRENTS or currents.max() < 2 * currents.min() or observed.min() <= 0:
        raise AnalysisError(f"{series.name}: needs counts at three or more currents that span a factor of 2")
    ranges = np.array([meter_range(each) for each in currents])
    tau = 0.0
    for _ in range(50):
        rate = true_rate(observed, tau, form)
        counting = np.sqrt(true_rate_variance(observed, series.seconds, tau, form)) / rate
        sigmas = np.hypot(counting, u_current)
        weights = np.linalg.inv(np.diag(sigmas**2) + u_range_gain**2 * (ranges[:, None] == ranges))
        design = np.column_stack([np.ones(len(rate)), -true_rate_slope(observed, tau, form) / rate])
        estimator = np.linalg.solve(design.T @ weights @ design, design.T @ weights)
        level, step = estimator @ np.log(rate / currents)
        if abs(step) < 1e-8:
            residuals = np.log(rate / currents) - level
            return _Fit(
                tau, residuals, sigmas, counting, estimator[1], float(residuals @ weights @ residuals)
            )
        tau += float(np.clip(step, -0.1e6 / observed.max(), 0.1e6 / observed.max()))
    raise AnalysisError(f"{series.name}: no dead time makes these rates follow the current")


def _model(series: CurrentSeries, fit: _Fit, u_current: float, u_range_gain: float) -> Model:
    dof = len(series.counts) - 2
    u_fit = math.hypot(*(fit.influence * fit.sigmas))
    excess = u_fit * math.sqrt(max(0.0, fit.chi_squared / dof - 1))
    terms = [(Input(f"{series.name} misfit", 0.0, excess, dof, unit="us", group="lack of fit"), 1.0)]
    for at, influence in enumerate(fit.influence.tolist()):
        gain = f"range {meter_range(series.current_na[at])}"
        terms += [
            (Input(f"{series.name} counts {at}", 0.0, float(fit.counting[at]), group="counting"), influence),
            (Input(f"current {at}", 0.0, u_current, group="current"), -influence),
            (Input(gain, 0.0, u_range_gain, group="picoammeter ranges"), -influence),
        ]

    def function(x: Mapping[str, Number]) -> dict[str, Number]:
        return {series.name: fit.dead_time_us + sum(slope * x[each.name] for each, slope in terms)}

    return Model(list({each.name: each for each, _ in terms}.values()), function, {series.name: "us"})


def _rows(series: CurrentSeries, fit: _Fit, form: DeadTimeForm) -> list[Row]:
    corrected = true_rate(series.observed, fit.dead_time_us, form)
    columns = (series.current_na, series.observed, corrected, 100 * fit.residuals, 100 * fit.sigmas)
    names = ("current_na", "observed_cps", "corrected_cps", "residual_pct", "residual_1sigma_pct")
    return [
        {"name": series.name, **dict(zip(names, row, strict=True))}
        for row in np.column_stack(columns).tolist()
    ]


def _figure(series: CurrentSeries, fit: _Fit, form: DeadTimeForm) -> Figure:
    currents = series.current_na.tolist()
    corrected = true_rate(series.observed, fit.dead_time_us, form) / series.current_na
    level = float(corrected[0] / np.exp(fit.residuals[0]))
    curves = [
        Series("observed", currents, (series.observed / series.current_na).tolist()),
        Series("corrected, with 1σ", currents, corrected.tolist(), error=(corrected * fit.sigmas).tolist()),
        Series("fit", [min(currents), max(currents)], [level, level], "dashed"),
    ]
    return Figure(series.name.capitalize(), "beam current / nA", "rate / (cps/nA)", curves)
