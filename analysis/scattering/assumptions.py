"""What a diameter takes for granted, and which of the refined effects the patterns determine."""

from collections.abc import Sequence
from statistics import fmean

from analysis.outcome import Row
from analysis.scattering.budget import LINES, Uncertainties, one_sided
from analysis.scattering.checks import EFFECT_NAMES, effect_text, undetermined
from analysis.scattering.estimator import DIAMETER, INDEX
from analysis.scattering.fit import Fit
from analysis.scattering.pattern import Pattern

NOT_DETERMINED = "not determined"
_BROAD = 0.08  # the spread whose effect on the mean is quoted


def effect_rows(fits: Sequence[Fit]) -> list[Row]:
    """Return a row for each refined effect; one that is not determined has no fitted value."""
    estimator, unknown = fits[0].estimator, undetermined(fits)
    rows: list[Row] = []
    for name, u in estimator.refined.items():
        unit, scale = ("", 1) if name == INDEX else ("deg", 1) if name.endswith("_deg") else ("%", 100)
        fitted = fmean(fit.values[name] for fit in fits if name in fit.values)
        rows.append(
            {
                "effect": EFFECT_NAMES[name],
                "unit": unit,
                "prior": scale * getattr(estimator.optics, name),
                "u_prior": scale * u,
                "fitted": None if name in unknown else scale * fitted,
                "by_the_pattern": NOT_DETERMINED if name in unknown else "determined",
            }
        )
    return rows


def assumptions(fits: Sequence[Fit], uncertainties: Uncertainties) -> list[str]:
    """Return sentences on what the result assumes and the patterns cannot show."""
    estimator, suspension = fits[0].estimator, fits[0].estimator.optics.suspension
    found = [
        "The particles are homogeneous spheres" + ", with a Gaussian number distribution" * suspension + "."
    ]
    if unknown := undetermined(fits):
        entered = ", ".join(effect_text(name, getattr(estimator.optics, name)) for name in unknown)
        found.append(
            f"{', '.join(EFFECT_NAMES[name] for name in unknown).capitalize()}: {NOT_DETERMINED} by the "
            f"pattern. The mean assumes what was entered, within its u: {entered}."
            + (_if_broad(fits[0]) if "spread" in unknown else "")
        )
    if lopsided := [
        LINES[name][0]
        for name, u in uncertainties.optics.items()
        if name in LINES and name not in {*estimator.refined} - {*unknown}
        if one_sided(name, getattr(estimator.optics, name), u)
    ]:
        found.append(
            "The budget takes these errors as symmetric, though none can fall by its u: "
            f"{', '.join(lopsided)}."
        )
    if refined := [fit.values[INDEX] for fit in fits if INDEX in fit.estimator.refined]:
        found.append(
            f"The entered index did not fit, so the pattern has refined it, to {fmean(refined):.4f}; "
            "the budget allows for that."
        )
    elif INDEX not in estimator.unknowns:
        found.append("The spheres' refractive index is as entered, within its u.")
    if any(name == "multiple scattering" for name, _ in uncertainties.entered):
        found.append("The suspension is so dilute that multiple scattering stays within its entered u.")
    if not all(_returns(fit.pattern) for fit in fits):
        found.append(
            "The signal is steady over each scan. Unless a scan ends at its first angle again, drift or "
            "settling can pass for size in the smooth pattern of small spheres."
        )
    if len(fits) == 1:
        found.append(
            "With one sample, the repeatability comes from the residuals, "
            "and leaves out sampling and resetting the cell."
        )
    return found


def _if_broad(fit: Fit) -> str:
    """Return how much a broad distribution would matter, since small spheres show no sign of one."""
    if fit.estimator.optics.spread >= _BROAD / 2:
        return ""
    shift = fit.held_at(spread=_BROAD)[DIAMETER] - fit.values[DIAMETER]
    return f" With a spread of {100 * _BROAD:g} %, the mean would differ by {shift:+.1f} nm."


def _returns(pattern: Pattern) -> bool:
    """Return whether each polarisation's scan ends at the angle at which it began."""
    scans = (pattern.angles_deg[mask] for mask in pattern.polarisations().values())
    return all(abs(angles[0] - angles[-1]) < 0.1 for angles in scans)
