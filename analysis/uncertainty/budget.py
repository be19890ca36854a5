"""The law of propagation of uncertainty (GUM §5), with a budget for every output."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import BudgetLine, Result, Source
from analysis.uncertainty.coverage import DEFAULT_COVERAGE, coverage_factor
from analysis.uncertainty.derivatives import linearise
from analysis.uncertainty.model import Input, Model
from analysis.uncertainty.montecarlo import MonteCarlo, simulate
from analysis.uncertainty.rounding import printed_pair
from analysis.uncertainty.sources import (
    combine,
    covariance,
    decompose,
    effective_dof,
    standard_uncertainty,
    with_correlated_dof,
)
from analysis.units import unit_text


def evaluate(
    model: Model,
    coverage: float = DEFAULT_COVERAGE,
    monte_carlo: MonteCarlo | None = None,
    round_dof_down: bool = True,
) -> list[Result]:
    """Propagate the uncertainties of a model's inputs to its outputs (GUM §5).

    Args:
        model: The inputs, their correlations and the measurement function.
        coverage: The coverage probability of U, between 0 and 1. The default gives k = 2 at infinite dof.
        monte_carlo: Settings for a Monte Carlo check (JCGM 101), which goes into each result's `mc`.
        round_dof_down: Whether to truncate the effective degrees of freedom before finding k (GUM G.6.4).

    Returns a `Result` with its budget for each output, in the model's order. The sensitivity coefficients are
    exact, and the effective degrees of freedom come from the Welch-Satterthwaite formula (GUM G.4.1).
    Raises `AnalysisError` if the correlations are invalid, or the model has no finite value or derivative.

    >>> from metrobench import Input, Model, evaluate, rounded
    >>> inputs = [Input("V", 5.0, u=0.003, unit="V"), Input("I", 0.02, u=1.6e-5, unit="A")]
    >>> (r,) = evaluate(Model(inputs, lambda x: {"R": x["V"] / x["I"]}, {"R": "ohm"}))
    >>> rounded(r), r.unit
    (('250.00', '0.50'), 'ohm')
    >>> [(line.name, round(line.contribution, 2)) for line in r.budget]
    [('V', 0.15), ('I', 0.2)]
    """
    sources = decompose(model)
    results = []
    for name, (value, slopes) in linearise(model).items():
        total = combine((slope, sources[each]) for each, slope in slopes.items())
        if model.correlations:
            total = with_correlated_dof(model, slopes, total)
        u, dof = standard_uncertainty(total), effective_dof(total)
        if not (math.isfinite(value) and math.isfinite(u)):
            raise AnalysisError(f"{name}: the model has no finite value or slope at these inputs")
        k = coverage_factor(dof, coverage, round_dof_down)
        lines = _budget(model.inputs, sources, slopes, total)
        unit = model.units.get(name, "")
        results.append(Result(name, value, unit, u, dof, k, k * u, coverage, lines, sources=total))
    if monte_carlo is None:
        return results
    summaries = simulate(model, results, monte_carlo)
    return [replace(result, mc=mc) for result, mc in zip(results, summaries, strict=True)]


def covariance_matrix(results: Sequence[Result]) -> np.ndarray:
    """Return the covariance matrix of the results, from the sources that they share."""
    return np.array([[covariance(row.sources, column.sources) for column in results] for row in results])


def validation_warnings(results: Sequence[Result]) -> list[str]:
    """Return a warning for each result whose interval Monte Carlo did not confirm."""
    warnings = []
    for result in results:
        if result.mc and not result.mc.validated:
            low, high = (
                printed_pair(end, result.mc.tolerance * 20 or result.mc.u)[0] for end in result.mc.symmetric
            )
            warnings.append(
                f"{result.name}: Monte Carlo does not confirm value ± U; "
                f"its interval is {low} to {high} {unit_text(result.unit)}".strip()
            )
    return warnings


def _budget(
    inputs: Sequence[Input],
    sources: Mapping[str, Sequence[Source]],
    slopes: Mapping[str, float],
    total: Sequence[Source],
) -> list[BudgetLine]:
    groups: dict[str, list[Input]] = defaultdict(list)
    for each in inputs:
        if each.name in slopes:
            groups[each.group or each.name].append(each)
    u = standard_uncertainty(total)
    direction = {source.id: source.contribution / u for source in total}
    lines = []
    for name, members in groups.items():
        part = combine((slopes[each.name], sources[each.name]) for each in members)
        size = standard_uncertainty(part)
        share = math.fsum(each.contribution * direction.get(each.id, 0.0) for each in part) / u if u else 0.0
        if len(members) == 1:
            (x,) = members
            slope = slopes[x.name]
            lines.append(BudgetLine(name, x.u, slope, size, x.dof, share, x.value, x.unit, x.distribution))
        else:
            lines.append(BudgetLine(name, size, 1.0, size, effective_dof(part), share))
    return lines
