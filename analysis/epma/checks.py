"""Checks and warnings on a composition."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.epma.budget import Allowances, meter_range
from analysis.epma.counts import Signal
from analysis.epma.interference import overlaps
from analysis.epma.matrix_uncertainty import SOFT_KEV, U_MODEL, relative_uncertainty, table_effect
from analysis.epma.stability import MIN_P, slope_test
from analysis.epma.study import Analysis, Channel
from analysis.outcome import Check, Result

HIGH_BACKGROUNDS = (
    "the backgrounds lie above the peak, so one is on another line or the background is curved; "
    "move them, count a third, or use an exponential background or a blank"
)
_MAX_Z = 3.9  # one valid comparison in 10 000 exceeds it
_LEAST_CURRENT_RATIO = 1.5
_STEEP = 0.25  # the difference between two backgrounds, over the value between them
_LEAST_DRIFT_WT_PCT = 0.5
_LEAST_OVERLAP_SHARE = 0.1  # of a neighbouring line that a spectrometer passes
_LOW_OVERVOLTAGE = 1.25
_MUCH_DEAD_TIME = 0.2
_MAX_EXCESS = 0.02  # how far the other elements' total may exceed 1 when one is by difference


def total_check(analysis: Analysis, tolerance_pct: float) -> Check:
    """Check that the mean analytical total is within `tolerance_pct` of 100 wt%."""
    total = 100 * float(analysis.fractions.sum(axis=1).mean())
    detail, passed = f"{total:.2f} wt%; limits 100 ± {tolerance_pct:g}", abs(total - 100) <= tolerance_pct
    remedy = "; look for an element left out, charging, poor focus or a faulty standard"
    return Check("Analytical total", passed, detail + remedy * (not passed))


def possibility_checks(analysis: Analysis, results: Sequence[Result]) -> list[Check]:
    """Return a failed check for each element that is below zero, or above 100 wt%, by more than its U."""
    measured, checks = {each.line.element for each in analysis.study.channels}, []
    for each in (each for each in results if each.name in analysis.elements):
        value = f"{each.value:.3g} ± {each.U:.2g} wt%"
        if each.value < -each.U:
            rest = "the other elements exceed 100 wt%; check their standards"
            cause = HIGH_BACKGROUNDS if each.name in measured else rest
            checks.append(Check(f"{each.name} is not negative", False, f"{value}: {cause}"))
        elif each.value > 100 + each.U:
            cause = "check the standard, the beam currents and the dead time"
            checks.append(Check(f"{each.name} is not over 100 wt%", False, f"{value}: {cause}"))
    return checks


def dead_time_checks(analysis: Analysis, allowances: Allowances) -> list[Check]:
    """Check that rates per nA do not depend on the current, wherever a standard was counted at two."""
    found = [each for channel in analysis.study.channels if (each := _nonlinearity(channel, allowances))]
    if not found:
        return []
    z, detail = max(found)
    remedy = "; the dead time is wrong or the picoammeter is not linear: run epma-dead-time"
    return [Check("Corrected rates follow the current", z <= _MAX_Z, detail + remedy * (z > _MAX_Z))]


def _nonlinearity(channel: Channel, allowances: Allowances) -> tuple[float, str] | None:
    signal = Signal.joined([*channel.visits, *channel.at_other_current])
    least, most = signal.current_na.min(), signal.current_na.max()
    if not most >= _LEAST_CURRENT_RATIO * least:
        return None
    is_high = signal.current_na > math.sqrt(least * most)
    low, high = (signal.take(np.flatnonzero(each)).at_current() for each in (~is_high, is_high))
    rate = float(high.net.mean())
    u = math.hypot(
        *(math.sqrt(np.nansum(each.variance)) / len(each.net) / rate for each in (low, high)),
        channel.u_dead_time_us * float(high.dead_time_slope.mean() - low.dead_time_slope.mean()) / rate,
        math.sqrt(2) * allowances.u_range_gain * (meter_range(least) != meter_range(most)),
        math.sqrt(2) * allowances.u_current,
        float(np.ptp([each.at_current().net.mean() for each in channel.visits])) / rate / 2
        if channel.at_other_current  # then drift is seen apart from the current
        else 0.0,
    )
    change = 1 - float(low.net.mean()) / rate
    detail = (
        f"{channel.line} per nA changes by {100 * change:+.2f} % from {least:.3g} to {most:.3g} nA; "
        f"limit {100 * _MAX_Z * u:.2f} %"
    )
    return abs(change) / max(u, 1e-12), detail


def bias_warnings(analysis: Analysis, results: Sequence[Result]) -> list[str]:
    """Return warnings of steep backgrounds, overlapping lines and drift, where they could exceed U."""
    expanded, warnings = {each.name: each.U / 100 for each in results}, []
    for at, channel in enumerate(analysis.study.channels):
        if (limit := expanded.get(channel.line.element)) is not None:
            per_rate = float(analysis.k_per_rate[at] / analysis.efficiencies[at])
            warnings += [*_steep_background(channel, limit / per_rate), *_overlaps(analysis, channel, limit)]
    return [*warnings, *_drift(analysis)]


def _steep_background(channel: Channel, limit_cps: float) -> Iterator[str]:
    signal = channel.on_specimen
    difference, under = abs(signal.side_difference.mean()), np.nan_to_num(signal.background).mean()
    noise = 2 * math.sqrt(signal.background_variance.sum()) / len(signal.net)
    has_blank = any(each.background for each in channel.interferences)
    if difference > max(_STEEP * under + 2 * noise, 2 * limit_cps) and not has_blank:
        yield (
            f"The two backgrounds of {channel.line} differ by {100 * difference / under:.0f} %, so the "
            "background may be curved, or one may lie on another line; count a third position or a blank."
        )


def _overlaps(analysis: Analysis, channel: Channel, limit: float) -> Iterator[str]:
    line, beam_kv = channel.line, analysis.study.conditions.beam_kv
    corrected = {each.source for each in channel.interferences}
    for element, name, strength in overlaps(line, analysis.mean_composition, beam_kv):
        if element not in corrected and _LEAST_OVERLAP_SHARE * strength > limit:
            yield (
                f"{element} {name} may overlap {line}, raising it by more than U; count {line.element} "
                f'on the standard for {element}, and set overlaps to "{element} on {line.element}".'
            )


def _drift(analysis: Analysis) -> Iterator[str]:
    """Warn if the totals change steadily from point to point, which heterogeneity does not bring about."""
    totals = 100 * analysis.fractions.sum(axis=1)
    means = np.array([totals[indices].mean() for indices in analysis.samples()[0].spots.values()])
    slope, p = slope_test(np.arange(len(means)) - (len(means) - 1) / 2, means - means.mean(), len(means) - 2)
    if p < MIN_P and abs(change := slope * (len(means) - 1)) > _LEAST_DRIFT_WT_PCT:
        yield (
            f"The total drifts by {change:+.1f} wt% from the first point to the last, so the beam or a "
            "spectrometer may have drifted; count the standards before and after, and more often."
        )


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
            taken_off = sum(each.rate for each in channel.interferences) * (signal is channel.specimen)
            whole = signal.net + signal.background + taken_off * signal.current_na
            if np.any(signal.peak_counts / signal.peak_s < (1 - _MUCH_DEAD_TIME) * whole):
                warnings.append(f"{line} loses over {100 * _MUCH_DEAD_TIME:.0f} % to dead time.")
    if (table := analysis.study.conditions.table) != "mac30":
        warnings.append(
            f"With {table.capitalize()}'s table, U of the matrix correction is too small for about "
            "one material in five; set absorption to mac30."
        )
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
                f"Chantler's and Elam's absorption tables differ by {100 * effect:.0f} % "
                f"in the correction of {channel.line}, more than its uncertainty allows for; "
                "use another line or a similar standard."
            )
    return warnings
