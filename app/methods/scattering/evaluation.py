"""Evaluates patterns with the entered optics and fit settings, for both runs and files."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.outcome import Outcome
from analysis.scattering.alternatives import Alternative
from analysis.scattering.budget import Uncertainties
from analysis.scattering.checks import Tolerances, effect_text
from analysis.scattering.estimator import Estimator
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
) -> Outcome:
    """Fit the patterns as the settings ask, and return the outcome with its conditions.

    If a blank has been subtracted from every pattern, the entered background is ignored.
    """
    if all(pattern.blank_variance.any() for pattern in patterns):
        optics = optics.model_copy(update={"background_pct": 0.0, "u_background_pct": 0.0})
    estimator = fit.estimator(optics)
    uncertainties = Uncertainties(
        {name: u for name, (_, u) in optics.effects().items()},
        (optics.dead_time_ns, optics.u_dead_time_ns),
        optics.unmodelled(),
    )
    tolerances = Tolerances(fit.scatter_limit_pct / 100, fit.systematic_limit_pct / 100)
    outcome = size_spheres(
        patterns, estimator, uncertainties, tolerances, title, coverage, fit.refine_index, alternatives
    )
    return replace(outcome, conditions=_conditions(patterns, optics, estimator), method=METHOD_TEXT)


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
        for name in ("reflection", "acceptance_deg", "spread", "offset_deg", "background")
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
