"""Checks and warnings that apply to a weighing whichever way it is solved."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, variance

import numpy as np
from scipy.special import fdtrc, stdtr

from analysis.mass.air import Air
from analysis.mass.gls import f_limit
from analysis.mass.observations import Observations, Values
from analysis.mass.oiml import limits_of
from analysis.mass.restrained import WITHIN
from analysis.mass.units import mass_text, micrograms_per
from analysis.mass.weighing import Weighed, Weighing, pooled_variance
from analysis.mass.weights import STEEL_IN_AIR
from analysis.outcome import Check, Result
from analysis.uncertainty.rounding import printed

MAX_FROM_NOMINAL = 0.1  # wider than the tolerance to which microgram wires are cut
MAX_SENSITIVITY_ERROR = 0.02
TREND_LEVEL = 0.02  # for the whole design


def nominal_check(nominals: Mapping[str, float], results: Sequence[Result]) -> Check:
    """Check that each mass is near its nominal value, to detect a wrong weight."""
    far = []
    for result in results:
        nominal = nominals[result.name] / micrograms_per(result.unit)
        coarsest = max(limits_of(nominals[result.name]).values(), default=0.0) / nominals[result.name]
        if abs(result.value - nominal) > max(MAX_FROM_NOMINAL, coarsest) * nominal + result.U:
            far.append(f"{result.name} is {printed(result)[0]} {result.unit} for a nominal {nominal:g}")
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
    """Return warnings of air outside the range of CIPM-2007, and of cycles that do not scatter at random."""
    outside = [
        f"{row.comparison.name}: the air was outside the range of CIPM-2007 (15 to 27 °C, 600 to 1100 hPa)."
        for row in weighing.rows
        if not row.air.within_formula_range
    ]
    tests = (_odd_cycle, _trend, _no_scatter)
    odd = [text for row in weighing.rows for test in tests if (text := test(weighing, row))]
    return [*outside, *_pooling_warnings(weighing), *odd]


def few_cycles_warnings(weighing: Weighing, results: Sequence[Result]) -> list[str]:
    """Warn of the results whose scatter has one degree of freedom, with no stated repeatability behind it.

    Two cycles often agree by chance. Their term then seems negligible, the Welch-Satterthwaite formula gives
    a k near 2, and U covers under 90 %. So the warning cannot depend on how small the scatter seems.
    """
    names = [
        result.name
        for result in results
        for line in result.budget
        if line.name in ("weighing process", WITHIN) and line.contribution and line.dof < 1.001
    ]
    if not names or all(weighing.balance_of(row).repeatability for row in weighing.rows):
        return []
    return [
        f"{', '.join(names)}: the scatter has only one degree of freedom, as from two cycles, so U may cover "
        "under 90 %. State balance.repeatability, or weigh three cycles or more."
    ]


def instrument_warnings(weighing: Weighing) -> list[str]:
    """Return warnings of a balance in a coarse range, and of climate corrections that do not apply."""
    coarse: dict[tuple[float, float], list[str]] = {}
    for row in filter(None, [*weighing.rows, weighing.sensitivity]):
        if row.step > 1.001 * (stated := weighing.balance_of(row).scale_interval) > 0:
            coarse.setdefault((row.step, stated), []).append(row.comparison.name)
    airs = [row.air for row in weighing.rows if isinstance(row.air, Air)]
    return [
        f"The balance indicated in steps of {step / 1e3:g} mg, not the stated {stated / 1e3:g} mg, for "
        f"{'; '.join(dict.fromkeys(names))}. The larger step is taken as its resolution. If it was in a "
        "coarse range, select the fine one and weigh again; if not, correct scale_interval."
        for (step, stated), names in coarse.items()
    ] + weighing.sensors.corrections.warnings(airs)


def _trend(weighing: Weighing, row: Weighed) -> str:
    """Return a warning if the difference moves steadily from cycle to cycle, or else an empty string.

    It is Student's test of the slope. The cycles cancel a drift of the balance, but not one of a weight.
    """
    count = len(row.differences)
    if count < 3:
        return ""
    x, y = np.arange(count) - (count - 1) / 2, np.array(row.differences) - fmean(row.differences)
    slope, d = float(x @ y / (x @ x)), weighing.interval_of(row)
    change = slope * (count - 1)
    u = math.sqrt(max(float(np.sum((y - slope * x) ** 2)) / (count - 2), d**2 / 12) / (x @ x))
    chance = 2 * stdtr(count - 2, -abs(slope) / u) if u > 1e-6 * abs(slope) else float(count < 4)
    if abs(change) <= 2 * d or chance > TREND_LEVEL / len(weighing.rows):
        return ""
    return (
        f"{row.comparison.name}: the difference moves steadily, by {mass_text(change)} from the first cycle "
        "to the last. If a weight is still settling to the room's temperature, U does not cover the error: "
        "let it stand, and weigh again."
    )


def _no_scatter(weighing: Weighing, row: Weighed) -> str:
    """Return a warning if a few equal cycles are all that is known of the scatter, or an empty string."""
    balance, count = weighing.balance_of(row), len(row.differences)
    if count < 2 or row.u or balance.repeatability or np.ptp(row.differences) > 1e-4:
        return ""
    accepted = weighing.series and weighing.series[row.series].process.within
    pooled = balance.pool_scatter and pooled_variance(weighing.rows)[0]
    if accepted or pooled or (count > 3 and weighing.interval_of(row)):
        return ""
    return (
        f"{row.comparison.name}: its {count} cycles are equal, so they add no scatter to U. "
        "State balance.repeatability, or weigh more cycles."
    )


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
        rest = max(rest, weighing.interval_of(row) ** 2 / 12)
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
    spread = math.sqrt(max(variance(rest), weighing.interval_of(row) ** 2) * count / (count - 1))
    away = row.differences[at] - fmean(rest)
    if not spread or 2 * stdtr(count - 2, -abs(away) / spread) > 0.001 / count / len(weighing.rows):
        return ""
    name = row.cycle_names[at] if row.cycle_names else at + 1
    return f"{row.comparison.name}: cycle {name} lies {mass_text(away)} from the others. Is it a gross error?"
