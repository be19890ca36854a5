"""Builds a study's outcome: each element's mean with its budget, and its homogeneity."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from analysis.epma.budget import Allowances, budgets, standard_scatter
from analysis.epma.checks import cautions
from analysis.epma.counts import limit_3sigma
from analysis.epma.homogeneity import Criteria, assess
from analysis.epma.study import Analysis
from analysis.outcome import Check, Outcome, Row
from analysis.uncertainty.coverage import DEFAULT_COVERAGE

_CORRECTIONS = {"xpp": "XPP with Reed's fluorescence", "ziebold-ogilvie": "Ziebold-Ogilvie factors"}
_METHOD = "Wavelength-dispersive electron probe microanalysis against standards"
_UNSTEADY_STANDARD = 0.005


def composition_outcome(
    analysis: Analysis,
    title: str,
    allowances: Allowances,
    criteria: Criteria,
    coverage: float = DEFAULT_COVERAGE,
) -> Outcome:
    """Return the outcome of a quantified study, with its budgets, homogeneity tables and warnings."""
    if len(analysis.fractions) > 1:
        homogeneity = assess(analysis.samples(), criteria, title)
    else:
        unmet = [
            Check("The specimen is homogeneous", False, "one reading cannot show it")
        ] * criteria.required
        warning = "One reading shows no heterogeneity: U holds for that spot."
        homogeneity = Outcome(title, checks=unmet, warnings=[warning])
    return replace(
        homogeneity,
        method=_METHOD,
        results=budgets(analysis, allowances, coverage),
        tables={"elements": _element_rows(analysis), **homogeneity.tables},
        warnings=[*cautions(analysis), *_unbudgeted(analysis), *homogeneity.warnings],
        conditions={**conditions_of(analysis), **homogeneity.conditions},
    )


def conditions_of(analysis: Analysis) -> dict[str, str]:
    """Return the beam and the matrix correction, as conditions for a report."""
    conditions = analysis.study.conditions
    return {
        "Beam": f"{conditions.beam_kv:g} kV, take-off angle {conditions.take_off_deg:g}°",
        "Matrix correction": f"{_CORRECTIONS[analysis.study.correction]}; "
        f"absorption coefficients by {conditions.table.capitalize()}; not normalised",
    }


def point_rows(analysis: Analysis) -> list[Row]:
    """Return a table row for each point, with its mean composition over the replicates, in wt%."""
    readings: dict[tuple[Hashable, Hashable], list[int]] = {}
    for at, place in enumerate(zip(analysis.study.regions, analysis.study.points, strict=True)):
        readings.setdefault(place, []).append(at)
    rows: list[Row] = []
    for (region, point), indices in readings.items():
        means = (100 * analysis.fractions[indices].mean(axis=0)).tolist()
        cells = {f"{element}_wt_pct": mean for element, mean in zip(analysis.elements, means, strict=True)}
        rows.append({"region": region, "point": point, **cells, "total_wt_pct": sum(means)})
    return rows


def _unbudgeted(analysis: Analysis) -> list[str]:
    study, warnings = analysis.study, []
    for channel in study.channels:
        if (scatter := standard_scatter(channel)) > _UNSTEADY_STANDARD:
            warnings.append(
                f"{channel.line} on {channel.standard.name} drifts or scatters beyond counting noise, "
                f"which adds {100 * scatter:.1f} % (1σ)."
            )
    if fixed := [element for element, fraction in study.recipe.fixed.items() if fraction]:
        warnings.append(f"The budgets take the stated amounts of {', '.join(fixed)} as exact.")
    return warnings


def _element_rows(analysis: Analysis) -> list[Row]:
    rows: list[Row] = []
    for at, channel in enumerate(analysis.study.channels):
        rate = float(np.mean(limit_3sigma(channel.specimen) / channel.specimen.current_na))
        limit = 1e6 * rate * float(analysis.k_per_rate[at] / analysis.efficiencies[at])
        rows.append(
            {
                "element": channel.line.element,
                "line": channel.line.name,
                "standard": channel.standard.name,
                "k_ratio": float(channel.k.mean()),
                "xpp_wt_pct": 100 * float(analysis.by_xpp[:, at].mean()),
                "a_factor": float(analysis.a_factors[at]),
                "a_from": "given" if channel.a_factor else "XPP",
                "ziebold_wt_pct": 100 * float(analysis.by_a_factors[:, at].mean()),
                "limit_3sigma_ppm": None if math.isnan(limit) else limit,
            }
        )
    return rows
