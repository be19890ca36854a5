"""The uncertainty budget of each element's mean mass fraction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from analysis.epma.counts import Signal
from analysis.epma.matrix_uncertainty import relative_uncertainty
from analysis.epma.study import Analysis, Channel
from analysis.epma.xrays import atomic_mass
from analysis.outcome import BudgetLine, Result
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Input, Model, Number

LINES = ("counting", "background", "dead time", "current", "standard", "matrix correction", "heterogeneity")
U_BORROWED_CORRECTION = 0.01  # relative, where another program corrected the standard
TOTAL = "total"


@dataclass(frozen=True)
class Allowances:
    """Relative standard uncertainties that the counts cannot show."""

    u_background: float = 0.02  # of the background under the peak, from curvature
    u_current: float = 0.001  # of the specimen's current over the standard's
    u_range_gain: float = 0.002  # of each range of the picoammeter
    u_matrix: float | None = None  # None: from the size of the correction and of the absorption
    u_matrix_of: Mapping[str, float] = field(default_factory=dict)  # by element, ahead of `u_matrix`


def meter_range(current_na: float) -> int:
    """Return the index of the picoammeter's range for a current: 0 for 2 nA, 1 for 20 nA and so on.

    Each range reads to 105 %.
    """
    return max(0, math.ceil(math.log10(current_na / 2.1)))


def oxides_of(analysis: Analysis) -> dict[str, tuple[str, float]]:
    """Return the formula of each oxide that the recipe names, with its mass over that of its element."""
    found = {}
    for element, atoms in analysis.study.recipe.oxygen.items():
        if atoms and element != "O" and element in analysis.elements:
            ratio = Fraction(atoms).limit_denominator(12)
            cations, oxygens = ("" if each == 1 else each for each in (ratio.denominator, ratio.numerator))
            found[element] = (
                f"{element}{cations}O{oxygens}",
                1 + atoms * atomic_mass("O") / atomic_mass(element),
            )
    return found


def budgets(
    analysis: Analysis,
    allowances: Allowances,
    coverage: float = DEFAULT_COVERAGE,
    one_specimen: bool = False,
    with_oxides: bool = False,
) -> list[Result]:
    """Return each element's mean mass fraction in wt%, with its uncertainty budget.

    The matrix correction is linearised about the mean k-ratios. An element with no uncertainty, such as a
    fixed one, is left out. With `one_specimen`, u is that of any one spot on any one specimen: it also holds
    the variances among specimens and among points, undivided. `with_oxides` adds any oxides, and their total.
    """
    channels, centre = analysis.study.channels, analysis.k.mean(axis=0)
    inputs = {each.name: each for at in range(len(channels)) for each in _inputs(analysis, at, allowances)}
    means = []
    for at, element in enumerate(analysis.elements):
        mean, spread = _heterogeneity(analysis, at, one_specimen)
        means.append(mean)
        inputs[spread.name] = spread
        for name in (f"{element} peak", f"{element} background") if spread.u and at < len(channels) else ():
            # Counting noise and the excess over it are two parts of one observed variance.
            inputs[name] = replace(inputs[name], dof=spread.dof, ensemble=spread.ensemble)

    oxides = oxides_of(analysis) if with_oxides else {}
    names = [*analysis.elements, *(name for name, _ in oxides.values())]
    if oxides and not analysis.study.recipe.by_difference:
        names.append(TOTAL)
        inputs[f"{TOTAL} heterogeneity"] = _heterogeneity(analysis, None, one_specimen)[1]

    def function(x: Mapping[str, Number]) -> dict[str, Number]:
        shifts = [
            float(analysis.standard_k[at]) * _k_ratio(channel, x) - float(centre[at])
            for at, channel in enumerate(channels)
        ]
        smooth = [
            100 * (mean + sum(float(slope) * shift for slope, shift in zip(row, shifts, strict=True)))
            for mean, row in zip(means, analysis.slopes, strict=True)
        ]
        found = {
            element: each + x[f"{element} heterogeneity"]
            for element, each in zip(analysis.elements, smooth, strict=True)
        }
        found |= {name: factor * found[element] for element, (name, factor) in oxides.items()}
        if TOTAL in names:
            found[TOTAL] = sum(smooth) + x[f"{TOTAL} heterogeneity"]
        return found

    results = evaluate(Model(list(inputs.values()), function, dict.fromkeys(names, "wt%")), coverage)
    quantity = "mass fraction in any one specimen" if one_specimen else "mean mass fraction"
    return [_tidy(result, quantity) for result in results if result.u]


def _k_ratio(channel: Channel, x: Mapping[str, Number]) -> Number:
    element, specimen, standard = channel.line.element, channel.on_specimen, channel.on_standard
    curvature, dead_time = x[f"{element} curvature"], x[_dead_time_name(channel)]
    net, standard_net = (
        x[f"{name} peak"]
        - x[f"{name} background"] * (1 + curvature)
        + float(signal.dead_time_slope.mean()) * dead_time
        for name, signal in ((element, specimen), (f"{element} standard", standard))
    )
    for at, each in enumerate(channel.interferences):
        net = net + x[f"{element} interference {at}"] + each.background * curvature
    gains = [x[f"range {_range_of(signal.current_na)}"] for signal in (channel.specimen, channel.visits[0])]
    certified = x[f"{element} in {channel.standard.name}"] / channel.standard.fraction
    current = x["current"] * (gains[0] / gains[1])
    return (
        net / standard_net / current * certified * x[f"{element} standard scatter"] * x[f"{element} matrix"]
    )


def _inputs(analysis: Analysis, at: int, allowances: Allowances) -> list[Input]:
    channel = analysis.study.channels[at]
    element, standard, inputs = channel.line.element, channel.standard, []
    for name, signal in ((element, channel.on_specimen), (f"{element} standard", channel.on_standard)):
        background, n = float(np.nan_to_num(signal.background).mean()), len(signal.net)
        u_peak, u_under = (
            math.sqrt(np.nansum(each)) / n for each in (signal.peak_variance, signal.background_variance)
        )
        inputs += [
            Input(f"{name} peak", float(signal.net.mean()) + background, u_peak, group="counting"),
            Input(f"{name} background", background, u_under, group="background"),
        ]
    ranges = {_range_of(signal.current_na) for signal in (channel.specimen, channel.visits[0])}
    return [
        *inputs,
        Input(f"{element} curvature", 0.0, _u_curvature(channel.on_specimen, allowances), group="background"),
        *(
            Input(f"{element} interference {number}", 0.0, each.u, group="background")
            for number, each in enumerate(channel.interferences)
        ),
        Input(_dead_time_name(channel), 0.0, channel.u_dead_time_us, unit="us", group="dead time"),
        Input("current", 1.0, allowances.u_current, group="current"),
        *(Input(f"range {each}", 1.0, allowances.u_range_gain, group="current") for each in ranges),
        Input(
            f"{element} in {standard.name}",
            standard.fraction,
            standard.u_fraction,
            standard.dof,
            group="standard",
            sources=standard.sources,
        ),
        Input(f"{element} standard scatter", 1.0, standard_scatter(channel), group="standard"),
        Input(f"{element} matrix", 1.0, _u_matrix(analysis, channel, allowances), group="matrix correction"),
    ]


def _u_curvature(signal: Signal, allowances: Allowances) -> float:
    background = float(np.nan_to_num(signal.background).mean())
    doubt = float(signal.background_doubt.mean()) / background if background > 0 else 0.0
    return math.hypot(allowances.u_background, doubt)


def standard_scatter(channel: Channel) -> float:
    """Return the relative standard uncertainty of the standard's mean rate, beyond counting noise.

    It covers the scatter within visits to the standard, and the drift between them.
    """
    visits, whole = [each.at_current() for each in channel.visits], channel.on_standard
    n, dof = len(whole.net), len(whole.net) - len(visits)
    within = sum(len(each.net) * each.net.var() for each in visits) / dof if dof else 0.0
    counting = float(np.nan_to_num(whole.variance).mean())
    noise = max(within, counting)
    means = [each.net.mean() for each in visits]
    # While the specimen was counted, the rate lay anywhere between the visits' (GUM 4.3.7).
    drift = max(0.0, np.ptp(means) ** 2 - 2 * noise * len(visits) / n) / 12
    return math.sqrt((noise - counting) / n + drift) / float(whole.net.mean())


def _u_matrix(analysis: Analysis, channel: Channel, allowances: Allowances) -> float:
    if (given := allowances.u_matrix_of.get(channel.line.element, allowances.u_matrix)) is not None:
        return given
    standard = channel.standard.matrix(channel.line.element)
    u = relative_uncertainty(analysis.mean_composition, standard, channel.line, analysis.study.conditions)
    return math.hypot(u, U_BORROWED_CORRECTION if channel.standard.efficiency else 0.0)


def undivided(analysis: Analysis, at: int | None) -> dict[str, tuple[float, float]]:
    """Return an element's variances among specimens and among points, each with its degrees of freedom.

    They are of mass fractions, and free of counting noise. For `at`, None stands for the total.
    """
    if len(analysis.fractions) < 2:
        return {}
    found, noise = analysis.components(at), _counting_variance(analysis, at)
    lowest = list(found.levels)[-1]
    return {
        name: (max(0.0, found.variances[name] - noise * (name == lowest)), level.dof)
        for name, level in found.levels.items()
        if name != "replicate"
    }


def _counting_variance(analysis: Analysis, at: int | None) -> float:
    sigma = analysis.total_sigma if at is None else analysis.counting_sigma[:, at]
    return float(np.mean(np.nan_to_num(sigma) ** 2))


def _heterogeneity(analysis: Analysis, at: int | None, one_specimen: bool) -> tuple[float, Input]:
    """Return an element's mean mass fraction, and the input quantity for its heterogeneity.

    That input's variance is the nested ANOVA's variance of the mean, less counting noise.
    """
    name, n = f"{TOTAL if at is None else analysis.elements[at]} heterogeneity", len(analysis.fractions)
    if n < 2:
        return float(analysis.fractions[0, at].sum()), Input(name, 0.0)
    found = analysis.components(at)
    # The top mean square gives an exact t interval. A sum of components cut off at zero overstates it.
    observed = next(iter(found.mean_squares.values())) / n if found.mean_squares else found.u_mean**2
    variance, dof = max(0.0, observed - _counting_variance(analysis, at) / n), found.dof_mean
    if one_specimen and (levels := list(undivided(analysis, at).values())):
        levels[0] = levels[0][0] + variance, levels[0][1]  # both rest on the top level's mean square
        variance = sum(each for each, _ in levels)
        dof = variance**2 / sum(each**2 / its for each, its in levels) if variance > 1e-20 else dof
    u = 100 * math.sqrt(variance) if variance > 1e-20 else 0.0
    return found.mean, Input(name, 0.0, u, dof, unit="wt%", group="heterogeneity", ensemble=name)


def _dead_time_name(channel: Channel) -> str:
    return f"dead time {channel.spectrometer or channel.line.element}"


def _range_of(currents: np.ndarray) -> int:
    return meter_range(float(currents.mean()))


def _tidy(result: Result, quantity: str) -> Result:
    """Return the result with the budget lines of `LINES`, in that order, each in the result's unit."""
    found = {line.name: line for line in result.budget}
    lines = []
    for name in LINES:
        line = found.get(name)
        size, dof, share = (line.contribution, line.dof, line.share) if line else (0.0, math.inf, 0.0)
        lines.append(BudgetLine(name, size, 1.0, size, dof if size else math.inf, share, unit=result.unit))
    return replace(result, budget=lines, quantity=quantity)
