"""Builds a study's outcome: each element's mean with its budget, and its homogeneity."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from analysis.epma.budget import Allowances, budgets, standard_scatter, undivided
from analysis.epma.checks import bias_warnings, cautions, dead_time_checks, possibility_checks
from analysis.epma.counts import limit_3sigma
from analysis.epma.homogeneity import BELOW_DETECTION, Criteria, assess, untestable
from analysis.epma.study import Analysis
from analysis.outcome import Outcome, Result, Row
from analysis.uncertainty.coverage import DEFAULT_COVERAGE

_CORRECTIONS = {"xpp": "XPP with Reed's fluorescence", "ziebold-ogilvie": "Ziebold-Ogilvie factors"}
_METHOD = "Wavelength-dispersive electron probe microanalysis against standards"
_TABLES = {"mac30": "MAC30, with Pouchou's measured values", "chantler": "Chantler", "elam": "Elam"}
_UNSTEADY_STANDARD = 0.005
_ASSUMED = (
    "Specimen and standards are flat, thick, conducting, coated alike and normal to the beam.",
    "Each standard has its stated composition, and each peak has the same shape and position on it as on the "
    "specimen.",
    "No line of a higher order, or of an element that was not named, lies on a peak or a background.",
    "The specimen does not change under the beam before its first count.",
)


def composition_outcome(
    analysis: Analysis,
    title: str,
    allowances: Allowances,
    criteria: Criteria,
    coverage: float = DEFAULT_COVERAGE,
    one_specimen: bool = False,
) -> Outcome:
    """Return the outcome of a quantified study, with its budgets, homogeneity tables, checks and warnings.

    The results' U is that of the mean, or with `one_specimen` that of any one specimen. The table `values`
    has both.
    """
    of_mean, of_one = (budgets(analysis, allowances, coverage, each, True) for each in (False, True))
    faint = _below_detection(analysis, of_mean)
    samples = [replace(each, is_below_detection=each.element in faint) for each in analysis.samples()]
    if len(analysis.fractions) > 1 and len(faint) < len(samples):
        homogeneity = assess(samples, criteria, title)
    else:
        warnings = [f"Below detection: {', '.join(faint)}."] * bool(faint)
        warnings += ["One reading shows no heterogeneity: U holds for that spot."] * (
            len(analysis.fractions) < 2
        )
        unmet = [untestable("it takes two readings of an element that is detected")] * criteria.required
        homogeneity = Outcome(title, checks=unmet, warnings=warnings)
    values = _value_rows(analysis, of_mean, of_one, faint)
    return replace(
        homogeneity,
        method=_METHOD,
        results=[
            replace(each, quantity=f"{each.quantity}, {BELOW_DETECTION}") if each.name in faint else each
            for each in (of_one if one_specimen else of_mean)
        ],
        tables={"values": values, "elements": _element_rows(analysis), **homogeneity.tables},
        checks=[
            *possibility_checks(analysis, of_mean),
            *dead_time_checks(analysis, allowances),
            *homogeneity.checks,
        ],
        warnings=[
            *cautions(analysis),
            *bias_warnings(analysis, of_mean),
            *_unbudgeted(analysis),
            *homogeneity.warnings,
        ],
        conditions={**conditions_of(analysis), **homogeneity.conditions},
        assumed=[*_measurand(values, one_specimen), *_assumed(analysis, allowances), *homogeneity.assumed],
    )


def _below_detection(analysis: Analysis, results: Sequence[Result]) -> list[str]:
    """Return the elements whose mean is under 3σ of its counting noise and background, but not under −U."""
    measured = {each.line.element for each in analysis.study.channels}

    def limit(result: Result) -> float:
        return 3 * math.hypot(*(each.u for each in result.budget if each.name in ("counting", "background")))

    return [each.name for each in results if each.name in measured and -each.U <= each.value < limit(each)]


def _value_rows(
    analysis: Analysis, of_mean: Sequence[Result], of_one: Sequence[Result], faint: Sequence[str]
) -> list[Row]:
    rows: list[Row] = []
    wider = {each.name: each.U for each in of_one}
    has_points = not analysis.samples()[0].is_one_spot
    for each in of_mean:
        spreads = (
            undivided(analysis, analysis.elements.index(each.name)) if each.name in analysis.elements else {}
        )
        sigmas = {level: 100 * math.sqrt(variance) for level, (variance, _) in spreads.items()}
        rows.append(
            {
                "element": each.name,
                "wt_pct": each.value,
                "U_of_mean": each.U,
                # Its degrees of freedom are pooled, so it could otherwise come out the smaller.
                "U_of_one_specimen": max(each.U, wider[each.name]) if has_points else None,
                "between_specimens_1sigma": sigmas.get("specimen"),
                "within_specimen_1sigma": sigmas.get("point"),
                "note": BELOW_DETECTION if each.name in faint else "",
            }
        )
    return rows


def _measurand(values: Sequence[Row], one_specimen: bool) -> list[str]:
    if not values or values[0]["U_of_one_specimen"] is None:
        return []
    names = {"U_of_mean": "the mean of the whole material", "U_of_one_specimen": "any one specimen or spot"}
    stated, other = reversed(names) if one_specimen else names
    figures = ", ".join(f"{row['element']} {row[other]:.2g}" for row in values)
    return [f"U is for {names[stated]}. For {names[other]} it is, in wt%: {figures}."]


def _assumed(analysis: Analysis, allowances: Allowances) -> list[str]:
    study, sentences = analysis.study, list(_ASSUMED)
    if fixed := [element for element, fraction in study.recipe.fixed.items() if fraction]:
        sentences.append(f"The stated amounts of {', '.join(fixed)} are exact.")
    if any(study.recipe.oxygen.values()):
        sentences.append("Oxygen is bound as in the stated oxides.")
    if own := [
        f"{name} {100 * u:.2g} %" for name, u in allowances.u_matrix_of.items() if name in analysis.elements
    ]:
        sentences.append(f"The laboratory's recoveries hold for this matrix, with 1σ of {', '.join(own)}.")
    for at, channel in enumerate(study.channels):
        per_rate = 100 * float(analysis.k_per_rate[at] / analysis.efficiencies[at])
        sentences += [
            f"{'The blank' if each.background else 'The standard for'} {each.source} holds no "
            f"{channel.line.element}; it accounts for {each.rate * per_rate:.2g} wt%, which is taken off."
            for each in channel.interferences
        ]
    return sentences


def conditions_of(analysis: Analysis) -> dict[str, str]:
    """Return the beam and the matrix correction, as conditions for a report."""
    conditions = analysis.study.conditions
    own = "".join(f", {line} in {absorber} {mu:g} cm²/g" for line, absorber, mu in conditions.coefficients)
    return {
        "Beam": f"{conditions.beam_kv:g} kV, take-off angle {conditions.take_off_deg:g}°",
        "Matrix correction": f"{_CORRECTIONS[analysis.study.correction]}; "
        f"absorption coefficients by {_TABLES[conditions.table]}{own}; not normalised",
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
    if bare := [each.line.element for each in study.channels if np.isnan(each.on_specimen.variance).any()]:
        warnings.append(
            f"There are no counts for {', '.join(bare)}, so U holds counting noise only as far as the "
            "readings scatter, and nothing for background or dead time."
        )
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
