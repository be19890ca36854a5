"""Checks and warnings that apply to a weighing whichever way it is solved."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, variance

from scipy.special import fdtrc, stdtr

from analysis.mass.gls import f_limit
from analysis.mass.observations import Observations, Values
from analysis.mass.oiml import limits_of
from analysis.mass.units import micrograms_per
from analysis.mass.weighing import Weighed, Weighing, pooled_variance
from analysis.mass.weights import STEEL_IN_AIR
from analysis.outcome import Check, Result
from analysis.uncertainty.rounding import rounded

MAX_FROM_NOMINAL = 0.1  # wider than the tolerance to which microgram wires are cut
MAX_SENSITIVITY_ERROR = 0.02


def nominal_check(nominals: Mapping[str, float], results: Sequence[Result]) -> Check:
    """Check that each mass is near its nominal value, to detect a wrong weight."""
    far = []
    for result in results:
        nominal = nominals[result.name] / micrograms_per(result.unit)
        coarsest = max(limits_of(nominals[result.name]).values(), default=0.0) / nominals[result.name]
        if abs(result.value - nominal) > max(MAX_FROM_NOMINAL, coarsest) * nominal + result.U:
            far.append(f"{result.name} is {rounded(result)[0]} {result.unit} for a nominal {nominal:g}")
    detail = (
        f"{'; '.join(far)}. Was a wrong weight loaded?"
        if far
        else f"all within {MAX_FROM_NOMINAL:.0%}, or a class's limit"
    )
    return Check("Masses are near their nominal values", not far, detail)


def sensitivity_checks(model: Observations, estimates: Values) -> list[Check]:
    """Check the balance's largest sensitivity error, if a sensitivity weight was weighed."""
    rows = [row for row in model.weighing.rows if row.sensitivity or model.weighing.sensitivity]
    if not rows:
        return []
    error = max((float(STEEL_IN_AIR / model.scale_factor(estimates, row)) - 1 for row in rows), key=abs)
    detail = (
        f"the balance reads {error:+.3%} from true, which is corrected; limit {MAX_SENSITIVITY_ERROR:.0%}"
    )
    return [Check("Sensitivity", abs(error) <= MAX_SENSITIVITY_ERROR, detail)]


def repeatability_checks(weighing: Weighing) -> list[Check]:
    """Test the observed scatter against each stated repeatability that is used in its place.

    Without this F test, at 99 %, the stated figure would hide an excessive scatter.
    """
    checks = []
    for balance in dict.fromkeys(map(weighing.balance_of, weighing.rows)):
        rows = [row for row in weighing.rows if weighing.balance_of(row) == balance]
        fits = {row.shared.key: row.shared for row in rows if row.shared}.values()
        own, own_dof = pooled_variance(rows)
        dof = own_dof + sum(each.dof for each in fits)
        if balance.trust_repeatability and balance.repeatability and dof:
            s = math.sqrt((own * own_dof + sum(each.s**2 * each.dof for each in fits)) / dof)
            most = balance.repeatability * math.sqrt(f_limit(dof, balance.repeatability_dof, 0.99))
            detail = f"s = {s:.3g} µg with {dof} degrees of freedom; the 99 % limit is {most:.3g} µg"
            checks.append(Check("Scatter agrees with the stated repeatability", s <= most, detail))
    return checks


def scatter_warnings(weighing: Weighing) -> list[str]:
    """Return warnings of air outside the range of CIPM-2007, unequal scatter and outlying cycles."""
    outside = [
        f"{row.comparison.name}: the air was outside the range of CIPM-2007 (15 to 27 °C, 600 to 1100 hPa)."
        for row in weighing.rows
        if not row.air.within_formula_range
    ]
    odd = [text for row in weighing.rows if (text := _odd_cycle(weighing, row))]
    return [*outside, *_pooling_warnings(weighing), *odd]


def _pooling_warnings(weighing: Weighing) -> list[str]:
    """Warn of each comparison that scatters far more than those it is pooled with.

    It is an F test of each comparison against the rest, at 1 % for the whole design.
    """
    warnings = []
    for row in weighing.rows:
        balance = weighing.balance_of(row)
        if not balance.pool_scatter:
            continue
        own, own_dof = pooled_variance([row])
        rest, rest_dof = pooled_variance(
            [other for other in weighing.rows if other is not row and weighing.balance_of(other) == balance]
        )
        rest = max(rest, balance.scale_interval**2 / 12)
        if own_dof and rest_dof and rest and fdtrc(own_dof, rest_dof, own / rest) < 0.01 / len(weighing.rows):
            warnings.append(
                f"{row.comparison.name} scatters far more than the rest, so pooling understates its "
                "uncertainty; look for a bad cycle, or turn pool_scatter off."
            )
    return warnings


def _odd_cycle(weighing: Weighing, row: Weighed) -> str:
    """Return a warning if the comparison's furthest cycle is an outlier, or else an empty string.

    It is Grubbs's test, at 0.1 % for the whole design.
    """
    count = len(row.differences)
    if count < 4:
        return ""
    centre = fmean(row.differences)
    at = max(range(count), key=lambda at: abs(row.differences[at] - centre))
    rest = [value for index, value in enumerate(row.differences) if index != at]
    spread = math.sqrt(
        max(variance(rest), weighing.balance_of(row).scale_interval ** 2) * count / (count - 1)
    )
    away = row.differences[at] - fmean(rest)
    if not spread or 2 * stdtr(count - 2, -abs(away) / spread) > 0.001 / count / len(weighing.rows):
        return ""
    name = row.cycle_names[at] if row.cycle_names else at + 1
    return f"{row.comparison.name}: cycle {name} lies {away:+.3g} µg from the others. Is it a gross error?"
