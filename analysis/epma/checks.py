"""Checks and warnings on a composition."""

import numpy as np

from analysis.epma.matrix import SOFT_KEV, U_MODEL, relative_uncertainty, table_effect
from analysis.epma.study import Analysis
from analysis.outcome import Check

_LOW_OVERVOLTAGE = 1.25
_MUCH_DEAD_TIME = 0.2
_MAX_EXCESS = 0.02  # how far the other elements' total may exceed 1 when one is by difference


def total_check(analysis: Analysis, tolerance_pct: float) -> Check:
    """Check that the mean analytical total is within `tolerance_pct` of 100 wt%."""
    total = 100 * float(analysis.fractions.sum(axis=1).mean())
    detail = f"{total:.2f} wt%; limits 100 ± {tolerance_pct:g}"
    return Check("Analytical total", abs(total - 100) <= tolerance_pct, detail)


def cautions(analysis: Analysis) -> list[str]:
    """Return warnings for conditions under which the corrections are unreliable.

    These are soft lines, low overvoltage, high dead-time losses, a negative element by difference, and
    absorption tables that disagree.
    """
    warnings, beam_kv = [], analysis.study.conditions.beam_kv
    for channel in analysis.study.channels:
        line = channel.line
        if line.energy < SOFT_KEV:
            warnings.append(f"{line} is a soft line: its absorption and its peak's shape are poorly known.")
        if beam_kv < _LOW_OVERVOLTAGE * line.edge:
            warnings.append(f"{beam_kv:g} kV barely excites {line}, so the correction is unreliable.")
        for signal in (channel.specimen, *channel.visits):
            raw = signal.peak_counts / signal.peak_s
            if np.any(raw < (1 - _MUCH_DEAD_TIME) * (signal.net + signal.background)):
                warnings.append(f"{line} loses over {100 * _MUCH_DEAD_TIME:.0f} % to dead time.")
    rest = analysis.study.recipe.by_difference
    if rest and (fraction := analysis.mean_composition[rest]) < -_MAX_EXCESS:
        warnings.append(f"{rest} by difference is {100 * fraction:.1f} wt%: the others exceed 100 wt%.")
    return list(dict.fromkeys([*warnings, *_disputed_absorption(analysis)]))


def _disputed_absorption(analysis: Analysis) -> list[str]:
    specimen, warnings = analysis.mean_composition, []
    for channel in analysis.study.channels if max(specimen.values()) > 0 else ():
        case = (
            specimen,
            channel.standard.matrix(channel.line.element),
            channel.line,
            analysis.study.conditions,
        )
        effect = table_effect(*case)
        if effect > 2 * U_MODEL and effect > 2 * relative_uncertainty(*case):  # the first test is quick
            warnings.append(
                f"The two absorption tables differ by {100 * effect:.0f} % in the correction of "
                f"{channel.line}, more than its uncertainty allows for; "
                "use another line or a similar standard."
            )
    return warnings
