"""Evaluates patterns with the entered optics and fit settings, for both runs and files."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from analysis.outcome import Outcome
from analysis.scattering.alternatives import Alternative
from analysis.scattering.budget import Uncertainties
from analysis.scattering.checks import Tolerances, effect_text
from analysis.scattering.estimator import BACKGROUNDS, Estimator
from analysis.scattering.pattern import Pattern
from analysis.scattering.sizing import size_spheres
from app.methods.scattering.options import FitEntry, OpticsEntry

METHOD_TEXT = "Angular light scattering, fitted by Mie's theory"


def evaluate_patterns(
    patterns: Sequence[Pattern],
    optics: OpticsEntry,
    fit: FitEntry,
    title: str,
    coverage: float,
    alternatives: Sequence[Alternative] = (),
    trials: int = 0,
) -> Outcome:
    """Fit the patterns as the settings ask, and return the outcome with its conditions.

    A background that has been measured and subtracted from every pattern is not also taken as entered.
    """
    measured = {}
    if all(pattern.blank_variance.any() for pattern in patterns):
        measured = {"background_pct": "a blank", "dark_pct": "a blank"}
    elif all(pattern.dark_subtracted for pattern in patterns):
        measured = {"dark_pct": "a dark count"}
    unused = [
        f"{name} is not used, since {what} was subtracted."
        for name, what in measured.items()
        if getattr(optics, name)
    ]
    optics = optics.model_copy(update={key: 0.0 for name in measured for key in (name, f"u_{name}")})
    estimator = fit.estimator(optics)
    uncertainties = Uncertainties(
        {name: u for name, (_, u) in optics.effects().items()},
        (optics.dead_time_ns, optics.u_dead_time_ns),
        optics.unmodelled(),
    )
    tolerances = Tolerances(fit.scatter_limit_pct / 100, fit.systematic_limit_pct / 100)
    outcome = size_spheres(
        patterns,
        estimator,
        uncertainties,
        tolerances,
        title,
        coverage,
        fit.refine_index,
        alternatives,
        trials,
        fit.held,
    )
    return replace(
        outcome,
        conditions=_conditions(patterns, optics, estimator),
        method=METHOD_TEXT,
        warnings=[*outcome.warnings, *unused],
        assumed=[*outcome.assumed, *_backgrounds(measured, estimator)],
    )


def _backgrounds(measured: Collection[str], estimator: Estimator) -> list[str]:
    """Return what is assumed of the light that does not come from the spheres."""
    if "background_pct" in measured:
        return [
            "The blank's light is that of the samples' medium, as far as the pattern cannot show otherwise."
        ]
    priors = [
        f"{effect_text(name, getattr(estimator.optics, name))} (u = {100 * estimator.refined[name]:g} %)"
        for name in BACKGROUNDS
        if name in estimator.refined
    ]
    if not priors:
        return ["With no blank, stray light is as entered."]
    lacking = "blank" if measured else "dark or blank"
    return [f"With no {lacking}, stray light is fitted, from a prior of {' and '.join(priors)}."]


def _conditions(patterns: Sequence[Pattern], entry: OpticsEntry, estimator: Estimator) -> dict[str, str]:
    optics = estimator.optics
    medium = f"{entry.medium}{f' at {entry.temperature_c:g} °C' * (entry.medium == 'water')}, by formula"
    sphere = f"{optics.sphere_index:.5f} ({'entered' if entry.sphere_index else 'polystyrene, by formula'})"
    polarisations = dict.fromkeys(name for pattern in patterns for name in pattern.polarisations())
    low, high = (
        min(each.angles_deg.min() for each in patterns),
        max(each.angles_deg.max() for each in patterns),
    )
    effects = [
        effect_text(name, getattr(optics, name)) + " (refined)" * (name in estimator.refined)
        for name in ("reflection", "acceptance_deg", "spread", "offset_deg", *BACKGROUNDS)
        if getattr(optics, name) or name in estimator.refined
    ]
    return {
        "Wavelength": f"{optics.wavelength_nm:.3f} nm in vacuum",
        "Sphere's index": "fitted" if estimator.indices else sphere,
        "Medium's index": f"{optics.medium_index:.5f} ({'entered' if entry.medium_index else medium})",
        "Scans": f"{len(patterns)} sample(s), {low:.4g}° to {high:.4g}°, {' and '.join(polarisations)}",
        "Entered effects": ", ".join(effects) or "none",
        "Weighting": estimator.weighting,
    }
