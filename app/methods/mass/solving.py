"""Builds, checks and solves weighing series, for runs, jobs and previews alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.errors import AnalysisError
from analysis.mass.blocks import PAIR_SCHEMES
from analysis.mass.catalogue import CATALOGUE
from analysis.mass.design import Design, Group, combination_name, parse_group
from analysis.mass.series import CheckHistory, Process, WeighingSeries, parts_of, usual_restraint
from analysis.mass.weighing import Weighing
from analysis.mass.weights import Basis, Weight
from analysis.outcome import Outcome
from app.core.items import Item
from app.core.settings import Problem
from app.methods.mass.options import SeriesEntry, micrograms
from app.methods.mass.parameters import Evaluation
from app.methods.mass.states import in_state

SOLUTIONS = {
    "gls": "generalised least squares",
    "restrained": "restrained least squares",
    "mass code": "restrained least squares, with the budget of the NIST Mass Code",
}


def chart_name(entry: SeriesEntry, scheme: str, cycles: int, scale_interval: float) -> str:
    """Return the name of the series' control chart, or an empty string if it has no check standard.

    The name describes the process. A change of process thus starts a new chart, since the accepted deviations
    would no longer hold.
    """
    check = entry.check_combination
    design = (
        entry.design
        if entry.design in CATALOGUE and not entry.comparisons
        else f"{len(entry.rows)} comparisons"
    )
    process = entry.chart or f"{design}, {cycles} × {scheme}, d = {scale_interval:g} µg"
    return f"{combination_name(check)}: {process}" if check else ""


def series_of(
    entries: Sequence[SeriesEntry],
    charts: Sequence[str],
    standards: Sequence[str],
    items: Mapping[str, Item],
    basis: Basis,
) -> list[WeighingSeries]:
    """Convert series entries to series for the analysis, with their restraints and accepted values."""
    found: list[WeighingSeries] = []
    for entry, chart in zip(entries, charts, strict=True):
        check, earlier = entry.check_combination, [column for each in found for column in each.columns]
        restraint = (
            parse_group(entry.restraint)
            if entry.restraint
            else usual_restraint(entry.columns, standards, earlier, check)
        )
        named = parse_group(entry.restraint_from) if entry.restraint_from else ()
        process = _process(entry, chart, items[check.plus[0]] if check else None)
        process = replace(process, accepted=micrograms(entry.accepted), basis=basis)
        found.append(WeighingSeries(entry.columns, entry.rows, restraint, named, check, process))
    return found


def _process(entry: SeriesEntry, chart: str, item: Item | None) -> Process:
    """Return a series' accepted values, preferring those in the procedure to those from the chart."""
    process = Process(micrograms(entry.sigma_within), math.inf, micrograms(entry.sigma_between), name=chart)
    accepted = next((each for each in (item.control if item else ()) if each.chart == chart), None)
    if accepted is None:
        return process
    if process.within is None and accepted.s_within:
        process = replace(process, within=accepted.s_within, within_dof=accepted.dof_within)
    return replace(process, history=CheckHistory(accepted.mean, accepted.s, accepted.points))


def design_problems(
    settings: Evaluation,
    scheme: str,
    entries: Sequence[SeriesEntry],
    series: Sequence[WeighingSeries],
    design: Design,
    weights: Mapping[str, Weight],
) -> list[Problem]:
    """Return the reasons why the design cannot be solved, with places relative to the parameters."""
    problems = [
        each for at, entry in enumerate(entries) for each in _entry_problems(at, entry, settings, weights)
    ]
    columns = [column for each in series for column in each.columns]
    if settings.solution == "gls":
        columns = [(each,) for each in design.ids]
        listed = [
            each for one in series for column in one.columns for each in column if each not in design.ids
        ]
        if loose := design.undetermined() + listed:
            cause = f"cannot determine {', '.join(loose)} (rank {design.rank} for {len(design.ids)} weights)"
            problems.append((("comparisons",), f"{cause}; add comparisons that tie them to a standard"))
        problems += [
            (("series", at, "check"), "would be tested against itself; take it out of standards")
            for at, one in enumerate(series)
            if one.check and not one.check.minus and set(one.check.plus) <= set(design.standards)
        ]
    elif scheme not in PAIR_SCHEMES:
        problems.append((("solution",), f"takes its comparisons as independent; with {scheme}, use gls"))
    else:
        problems += _chain_problems(series, design.standards, weights)
    if len(design.ids) == len(design.standards):
        problems.append((("standards",), "names every weight; leave out those to be calibrated"))
    return problems + [
        (("sums", at), "is not made of weights that the design finds")
        for at, text in enumerate(settings.sums)
        if not parts_of(parse_group(text), columns)
    ]


def _entry_problems(
    at: int, entry: SeriesEntry, settings: Evaluation, weights: Mapping[str, Weight]
) -> list[Problem]:
    problems: list[Problem] = [
        (("series", at, key), 'belongs to solution = "restrained"')
        for key in ("accepted", "restraint", "restraint_from", "sigma_within", "sigma_between")
        if getattr(entry, key) and settings.solution == "gls"
    ]
    if pattern := CATALOGUE.get(entry.design):
        units = [
            _nominal(column, weights) / ratio
            for column, ratio in zip(entry.columns, pattern.ratios, strict=True)
        ]
        if max(units) > 1.01 * min(units):
            ratios = " : ".join(map(str, pattern.ratios))
            problems.append(
                (("series", at, "weights"), f"should have nominal masses as {ratios}, in that order")
            )
    return problems


def _chain_problems(
    every: Sequence[WeighingSeries], standards: Sequence[str], weights: Mapping[str, Weight]
) -> list[Problem]:
    from analysis.mass.restrained import restraint_parts

    problems: list[Problem] = []
    for at, series in enumerate(every):
        try:
            parts = restraint_parts(
                at + 1, series, standards, [x for each in every[:at] for x in each.columns]
            )
        except AnalysisError as error:
            problems.append((("series", at, "restraint"), str(error)))
            continue
        if not math.isclose(
            sum(_nominal(x, weights) for x in parts), _nominal(series.restraint, weights), rel_tol=1e-6
        ):
            problems.append((("series", at, "restraint_from"), "has another nominal mass than the restraint"))
        if loose := series.undetermined():
            problems.append((("series", at), f"cannot determine {', '.join(loose)}; add comparisons"))
    return problems


def _nominal(group: Group, weights: Mapping[str, Weight]) -> float:
    return sum(weights[each].nominal for each in group)


def imbalances(design: Design, weights: Mapping[str, Weight]) -> list[str]:
    """Return a warning for each comparison whose sides differ in nominal mass by over 10 %."""
    warnings = []
    for row in design.comparisons:
        plus, minus = _nominal(row.plus, weights), _nominal(row.minus, weights)
        if abs(plus - minus) > 0.1 * max(plus, minus):
            warnings.append(
                f"{row.name}: the nominal masses differ, and the budget has no term for linearity."
            )
    return list(dict.fromkeys(warnings))


def solve(
    settings: Evaluation, weighing: Weighing, title: str, scheme: str, with_standards: bool = False
) -> Outcome:
    """Solve a weighing as the settings ask, and describe the method in the outcome."""
    from analysis.mass.solution import solve_weighing
    from analysis.uncertainty.montecarlo import MonteCarlo

    checks = {each for series in weighing.series if series.check for each, _ in series.check.signs()}
    weights = {
        name: weight
        if weight.oiml_class or weight.tolerance or name in checks
        else replace(weight, oiml_class=settings.oiml_class or "")
        for name, weight in weighing.weights.items()
    }
    outcome = solve_weighing(
        replace(weighing, weights=weights),
        title,
        settings.basis,
        settings.unit,
        settings.coverage,
        # One digit of u is what a certificate's U rests on (as in JCGM 101, 9.3).
        MonteCarlo(settings.trials, digits=1) if settings.trials else None,
        settings.solution,
        [parse_group(each) for each in settings.sums],
        with_standards,
    )
    if settings.state:
        outcome = in_state(outcome, settings.state, {*weighing.standards, *checks})
    how = "circular weighing" if scheme == "circular" else f"{scheme} cycles" if scheme else "weighing"
    return replace(
        outcome, method=f"Comparison with standards by {how}, solved by {SOLUTIONS[settings.solution]}"
    )
