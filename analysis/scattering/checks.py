"""Checks of whether a fit gives a diameter that can be certified."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from analysis.outcome import Check
from analysis.scattering.estimator import BACKGROUNDS, DIAMETER, INDEX
from analysis.scattering.fit import Fit

MIN_MARGIN = 25.0  # in χ², of the best minimum over the next
MAX_DEPARTURE = 4.0  # of a refined effect from its entered value, in standard uncertainties
MAX_LOSS = 0.1  # to dead time; beyond it, the kind of dead time matters
MAX_DISAGREEMENT = 0.02  # of a sample from the median, unless its own fit is that uncertain
# Of both backgrounds beyond what was entered. More cannot be told from the light of smaller particles.
MAX_STRAY_LIGHT = 0.05
MAX_PRIOR_SHARE = 0.5  # the entered value's weight in a refined effect, above which it is not determined
FIT = "The model fits"
EFFECT_NAMES = {
    INDEX: "sphere's index",
    "reflection": "cell reflection",
    "spread": "size spread",
    "acceptance_deg": "acceptance",
    "offset_deg": "misalignment",
    "background": "background",
    "dark": "dark counts",
    "leak": "polarisation leak",
    "drift": "drift",
    "saturation": "saturation",
}


@dataclass(frozen=True)
class Tolerances:
    """The limits on a fit's relative residuals beyond counting noise."""

    scatter: float = 0.05
    systematic: float = 0.02

    def admit(self, fit: Fit) -> bool:
        """Return whether the fit's scatter and its systematic part are both acceptable."""
        # With few counts, chance alone can make the scatter seem large.
        small = fit.scatter <= self.scatter or fit.within_noise(min(fit.estimator.scatter, self.scatter / 2))
        return small and fit.systematic <= self.systematic


def effect_text(name: str, value: float) -> str:
    """Describe an effect and its value in words, such as "a size spread of 2 %"."""
    if name == INDEX:
        return f"a sphere's index of {value:.4f}"
    if name == "offset_deg":
        return f"a misalignment of {value:+.2f}°"
    if name == "acceptance_deg":
        return f"an acceptance of ±{value:.2f}°"
    if name == "drift":
        return f"a drift of {100 * math.expm1(value):+.1f} % over the scan"
    percent = f"{round(100 * value, 4) + 0.0:.2g}"
    return f"{'a ' * (name != 'dark')}{EFFECT_NAMES[name]} of {percent} %"


def undetermined(fits: Sequence[Fit]) -> list[str]:
    """Return the refined effects whose fitted values owe more to what was entered than to the patterns."""
    shares = [fit.prior_shares() for fit in fits]
    names = dict.fromkeys(name for each in shares for name in each)
    return [
        name for name in names if statistics.median(each.get(name, 1.0) for each in shares) > MAX_PRIOR_SHARE
    ]


def contradicted(fit: Fit) -> list[str]:
    """Return the refined effects that are far from their entered values, or have reached their bounds."""

    def at_bound(name: str) -> bool:
        return any(bound and fit.values[name] / bound >= 0.999 for bound in fit.estimator.bounds(name))

    stray = {
        name: fit.values[name] - getattr(fit.estimator.optics, name)
        for name in BACKGROUNDS
        if name in fit.estimator.refined
    }
    return [
        name
        for name, departure in fit.departures().items()
        if abs(departure) > MAX_DEPARTURE
        or (name != INDEX and at_bound(name))
        or (name in stray and sum(stray.values()) > MAX_STRAY_LIGHT)
    ]


def valid(fit: Fit, tolerances: Tolerances) -> bool:
    """Return whether the model fits, with no effect far from its entered value."""
    return tolerances.admit(fit) and not contradicted(fit)


def judge(fits: Sequence[Fit], tolerances: Tolerances) -> list[Check]:
    """Return the checks on a set of fits, each reporting the sample that does worst in it."""

    def worst(name: str, measure: Callable[[Fit], tuple[float, bool, str]]) -> Check:
        found = [(*measure(fit), fit.pattern.label) for fit in fits]
        _, passed, detail, label = max(found, key=lambda each: (not each[1], each[0]))
        return Check(name, passed, detail + (f" (sample {label})" if len(fits) > 1 else ""))

    checks = [
        worst(FIT, lambda fit: _residuals(fit, tolerances)),
        worst("One minimum stands out", _runner_up),
        worst("Inside the search range", _bounds),
    ]
    if any(fit.estimator.refined for fit in fits):
        unknown = undetermined(fits)
        checks.append(worst("The entered effects hold", lambda fit: _effects(fit, unknown)))
    if any(fit.pattern.dead_time_loss or "saturation" in fit.values for fit in fits):
        checks.append(worst("Dead time", _dead_time))
    if len(fits) > 1:
        median = statistics.median(fit.values[DIAMETER] for fit in fits)
        checks.append(worst("The samples agree", lambda fit: _agreement(fit, median)))
    return checks


def _residuals(fit: Fit, limits: Tolerances) -> tuple[float, bool, str]:
    detail = (
        f"residuals beyond counting noise are {100 * fit.scatter:.1f} % rms "
        f"(limit {100 * limits.scatter:g} %), and their systematic part is {100 * fit.systematic:.1f} % "
        f"(limit {100 * limits.systematic:g} %)"
    )
    if limits.admit(fit) and fit.scatter > limits.scatter:
        detail += "; with so few counts, that is within chance"
    return fit.scatter, limits.admit(fit), detail if limits.admit(fit) else f"poor fit: {detail}"


def _runner_up(fit: Fit) -> tuple[float, bool, str]:
    if len(fit.minima) < 2:
        return -float("inf"), True, "the search found no other"
    other, margin = fit.minima[1], fit.margin(fit.minima[1])
    detail = (
        f"the runner-up, {other.diameter_nm:.1f} nm, is worse by χ² = {margin:.0f} ({MIN_MARGIN:g} is needed)"
    )
    return -margin, margin >= MIN_MARGIN, detail if margin >= MIN_MARGIN else f"ambiguous: {detail}"


def _bounds(fit: Fit) -> tuple[float, bool, str]:
    for name, what, unit in ((DIAMETER, "diameter", " nm"), (INDEX, "index", "")):
        for bound in fit.estimator.bounds(name) if name in fit.estimator.measurands else ():
            if abs(fit.values[name] - bound) <= max(2 * fit.u(name), 1e-5 * bound):
                return 1, False, f"the {what} cannot be told from the bound of {bound:g}{unit}"
    low, high = fit.estimator.diameters_nm
    return 0, True, f"{fit.values[DIAMETER]:.1f} nm, in {low:g} to {high:g} nm"


def _effects(fit: Fit, unknown: Sequence[str]) -> tuple[float, bool, str]:
    departures, against = fit.departures(), contradicted(fit)
    found = against or [name for name in departures if name not in unknown]
    parts = [f"the pattern gives {', '.join(effect_text(name, fit.values[name]) for name in found)}"]
    if against:
        parts[0] += ", far from what was entered; if that is so, enter it"
    elif unknown:
        parts = [*parts[: len(found)], f"not determined: {', '.join(EFFECT_NAMES[name] for name in unknown)}"]
    return max(map(abs, departures.values()), default=0), not against, "; ".join(parts)


def _dead_time(fit: Fit) -> tuple[float, bool, str]:
    loss = 1 - (1 - fit.pattern.dead_time_loss) * (1 - fit.values.get("saturation", 0.0))
    detail = f"up to {100 * loss:.1f} % of counts were lost (limit {100 * MAX_LOSS:g} %)"
    return loss, loss <= MAX_LOSS, detail if loss <= MAX_LOSS else f"{detail}; dim the light"


def _agreement(fit: Fit, median: float) -> tuple[float, bool, str]:
    gap = abs(fit.values[DIAMETER] - median)
    limit = max(MAX_DISAGREEMENT * median, 5 * fit.u(DIAMETER))
    return gap, gap <= limit, f"the farthest is {gap:.2f} nm from the median (limit {limit:.3g} nm)"
