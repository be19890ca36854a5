"""Turns the patterns of one or more samples into a diameter, with its budget and checks."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from analysis.errors import AnalysisError
from analysis.outcome import Outcome, Row
from analysis.scattering.alternatives import Alternative, judge_alternatives, remedies
from analysis.scattering.assumptions import assumptions, effect_rows
from analysis.scattering.budget import Uncertainties, results_of
from analysis.scattering.checks import FIT, Tolerances, contradicted, effect_text, judge
from analysis.scattering.diagnosis import Diagnosis
from analysis.scattering.dust import dust_rows, dust_warnings, without_dust
from analysis.scattering.estimator import DIAMETER, INDEX, Estimator
from analysis.scattering.figures import fit_figures, samples_figure
from analysis.scattering.fit import Fit, fit_pattern
from analysis.scattering.pattern import Pattern
from analysis.uncertainty.budget import validation_warnings

MAX_SAMPLES = 100
NOT_TO_CERTIFY = "best fit, not to certify"
_QUANTITIES = {"diameter": "mean diameter", "sphere_index": "refractive index"}
_EFFECT_COLUMNS = {
    "reflection": ("reflection_pct", 100),
    "spread": ("spread_pct", 100),
    "acceptance_deg": ("acceptance_deg", 1),
    "offset_deg": ("offset_deg", 1),
    "background": ("background_pct", 100),
    "dark": ("dark_pct", 100),
}


def size_spheres(
    patterns: Sequence[Pattern],
    estimator: Estimator,
    uncertainties: Uncertainties,
    tolerances: Tolerances,
    title: str,
    coverage: float,
    refine_index: bool = True,
    alternatives: Sequence[Alternative] = (),
    trials: int = 0,
    held: Collection[str] = (),
) -> Outcome:
    """Fit each sample's pattern, and return the mean diameter with its budget, checks and figures.

    Stray points are set aside, and an effect that the patterns contradict is fitted freely unless it is
    `held`; each draws a warning. With `refine_index`, a poor fit is tried again with the index and the
    misalignment refined. If any check fails, the results are marked as not to be certified.
    """
    if not 0 < len(patterns) <= MAX_SAMPLES:
        raise AnalysisError(f"there are {len(patterns)} samples; a fit takes from 1 to {MAX_SAMPLES}")
    diagnosis = Diagnosis(estimator, uncertainties, tolerances, refine_index, held)
    cleaned = [without_dust(fit_pattern(pattern, estimator), diagnosis) for pattern in patterns]
    strays = [stray for _, found in cleaned for stray in found]
    first, freed = diagnosis.explained([fit for fit, _ in cleaned])
    chosen = [_kept_or_undone(fit, tolerances) for fit in first]
    fits, hints = [fit for fit, _ in chosen], [hint for _, hint in chosen if hint]
    checks = judge(fits, tolerances)
    if hints:  # even if what was entered fits within the limits, the pattern contradicts it
        checks = [
            replace(each, passed=False, detail=f"{each.detail}; {hints[0]}") if each.name == FIT else each
            for each in checks
        ]
    results = results_of(fits, diagnosis.widened(first, freed), coverage, trials)
    if all(check.passed for check in checks):
        checks += judge_alternatives(fits[0], alternatives, results[0].u)
    failed = [check.name for check in checks if not check.passed]
    warnings = _warnings(fits, failed) + dust_warnings(strays)
    warnings += [] if hints else diagnosis.warnings(first, freed)  # a hint names what had to be undone
    warnings += remedies(alternatives, estimator, tolerances) if FIT in failed else []
    warnings += [] if failed else validation_warnings(results)
    results = [
        replace(result, quantity=NOT_TO_CERTIFY if failed else _QUANTITIES[result.name]) for result in results
    ]
    worst = max(fits, key=lambda fit: fit.scatter)
    figures = fit_figures(worst, len(fits) > 1)
    if len(fits) > 1:
        figures.append(samples_figure(fits, results[0]))
    tables = {"samples": [_sample_row(fit) for fit in fits], "minima": _minima_rows(worst)}
    further = {"effects": effect_rows(fits), "points_set_aside": dust_rows(strays)}
    tables |= {name: rows for name, rows in further.items() if rows}
    assumed = assumptions(fits, uncertainties)
    return Outcome(title, results, tables, checks, warnings, figures, assumed=assumed)


def _kept_or_undone(fit: Fit, tolerances: Tolerances) -> tuple[Fit, str]:
    """Return the fit, or a refit with all effects held and a note of what the free fit gave.

    The refit is used if an effect contradicts its entered value and the residuals are still poor or
    correlated, since effects that are free to move can hide a wrong model.
    """
    against = contradicted(fit)
    if not against or (tolerances.admit(fit) and not fit.correlation):
        return fit, ""
    effects = " and ".join(effect_text(name, fit.values[name]) for name in against)
    hint = (
        f"{effects}, far from what was entered, would give {fit.values[DIAMETER]:.1f} nm "
        f"and leave {100 * fit.scatter:.1f} %"
    )
    return fit_pattern(fit.pattern, replace(fit.estimator, refined={})), hint


def _warnings(fits: Sequence[Fit], failed: Sequence[str]) -> list[str]:
    warnings = []
    if failed:
        cause = "The fit is poor" if FIT in failed else "A check failed"
        warnings.append(f"{cause}: do not certify this diameter, nor trust its uncertainty.")
    if FIT in failed:
        warnings.append(
            "Common causes of a poor fit are a second size, a broad distribution, dust, too dense a sample, "
            "and a wrong index or wavelength. Filter and dilute the sample, and check what was entered."
        )
    if any(fit.estimator.indices and len(fit.pattern.polarisations()) == 1 for fit in fits):
        warnings.append("The index is fitted from one polarisation; both would tell it from the size better.")
    return warnings


def _sample_row(fit: Fit) -> Row:
    runner_up = fit.minima[1] if len(fit.minima) > 1 else None
    return {
        "sample": fit.pattern.label,
        "points": len(fit.expected),
        "diameter_nm": fit.values[DIAMETER],
        "u_fit_nm": fit.u(DIAMETER),
        **({INDEX: fit.values[INDEX]} if INDEX in fit.values else {}),
        **{
            column: scale * fit.values.get(name, getattr(fit.estimator.optics, name))
            for name, (column, scale) in _EFFECT_COLUMNS.items()
        },
        "residual_pct": 100 * fit.scatter,
        "runner_up_nm": runner_up.diameter_nm if runner_up else None,
    }


def _minima_rows(fit: Fit) -> list[Row]:
    return [
        {
            "sample": fit.pattern.label,
            "diameter_nm": each.diameter_nm,
            **({INDEX: each.values[INDEX]} if INDEX in each.values else {}),
            "chi_square_above_best": fit.margin(each),
        }
        for each in fit.minima
    ]
