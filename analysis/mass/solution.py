"""Solves a weighing for its outcome: masses with budgets, checks, tables and figures."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from analysis.errors import AnalysisError
from analysis.mass import oiml, presentation
from analysis.mass.assumptions import assumed
from analysis.mass.checks import (
    few_cycles_warnings,
    instrument_warnings,
    nominal_check,
    repeatability_checks,
    scatter_warnings,
    sensitivity_checks,
)
from analysis.mass.design import Group, design_text, group_name
from analysis.mass.gls import redundancy_warnings
from analysis.mass.model import WeighingModel
from analysis.mass.observations import Values
from analysis.mass.process import judge_gls, judge_restrained
from analysis.mass.restrained import RestrainedModel
from analysis.mass.series import parts_of
from analysis.mass.units import micrograms_per
from analysis.mass.weighing import Weighing
from analysis.mass.weights import Basis
from analysis.outcome import Outcome, Result
from analysis.uncertainty.budget import evaluate, validation_warnings
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Model, Number
from analysis.uncertainty.montecarlo import MonteCarlo

Solution = Literal["gls", "restrained", "mass code"]
BASES: tuple[Basis, ...] = ("true", "conventional")
MASS_CODE_BUDGET = (
    "As in the NIST Mass Code, U holds only the standards and the accepted deviations: "
    "nothing for buoyancy, sensitivity or resolution."
)


def solve_weighing(
    weighing: Weighing,
    title: str = "Weighing design",
    basis: Basis = "true",
    unit: str = "ug",
    coverage: float = DEFAULT_COVERAGE,
    monte_carlo: MonteCarlo | None = None,
    solution: Solution = "gls",
    sums: Sequence[Group] = (),
    with_standards: bool = False,
) -> Outcome:
    """Solve a weighing, and return its masses with their budgets, checks, tables and figures.

    Results are on `basis`, for every weight and then for `sums`. The standards are left out unless
    `with_standards` is set. The table `masses` gives both bases.
    """
    model = (
        WeighingModel(weighing) if solution == "gls" else RestrainedModel(weighing, solution == "mass code")
    )
    found = list(model.solve(model.estimates))
    unknown = [group for group in found if not set(group) <= set(weighing.standards)]
    wanted = {
        group_name(group): _parts(group, found) for group in [*(found if with_standards else unknown), *sums]
    }
    both = {
        each: _masses(model, wanted, each, unit, coverage, monte_carlo if each == basis else None)
        for each in BASES
    }
    if solution == "mass code" and coverage == DEFAULT_COVERAGE:
        both = {each: [_with_k_of_two(result) for result in results] for each, results in both.items()}
    results = [replace(result, quantity=f"{basis} mass") for result in both[basis]]
    nominals = {
        name: sum(weighing.weights[x].nominal for part in parts for x in part)
        for name, parts in wanted.items()
    }
    singles = [result for result in both["conventional"] if (result.name,) in unknown]
    classes, claims = oiml.judge_classes(singles, weighing.weights, micrograms_per(unit))
    own = (
        _of_gls(model) if isinstance(model, WeighingModel) else _of_restrained(model, solution == "mass code")
    )
    tables = {
        "masses": [presentation.both_masses(*pair) for pair in zip(*both.values(), strict=True)],
        "weight_classes": classes,
        **presentation.reading_tables(weighing),
        **own.tables,
    }
    return Outcome(
        title,
        results,
        tables={name: rows for name, rows in tables.items() if rows},
        checks=[
            *own.checks,
            nominal_check(nominals, results),
            *sensitivity_checks(model, model.estimates),
            *repeatability_checks(weighing),
            *claims,
        ],
        warnings=[
            *own.warnings,
            *instrument_warnings(weighing),
            *scatter_warnings(weighing),
            *few_cycles_warnings(weighing, results),
            *validation_warnings(results),
        ],
        figures=[*presentation.cycle_figures(weighing.rows), *own.figures],
        conditions={**presentation.air_conditions(weighing), **own.conditions},
        decision_rule=oiml.decision_rule(weighing.weights[x.name] for x in singles)
        if classes or claims
        else "",
        assumed=[*([MASS_CODE_BUDGET] if solution == "mass code" else []), *assumed(weighing, solution)],
    )


def _parts(group: Group, found: Sequence[Group]) -> list[Group]:
    if parts := parts_of(group, found):
        return parts
    raise AnalysisError(f"the sum {group_name(group)} is not made of weights that the design finds")


def _masses(
    model: WeighingModel | RestrainedModel,
    wanted: dict[str, list[Group]],
    basis: Basis,
    unit: str,
    coverage: float,
    monte_carlo: MonteCarlo | None,
) -> list[Result]:
    scale = micrograms_per(unit)

    def masses(x: Values) -> dict[str, Number]:
        solved = model.solve(x)
        if basis == "conventional":
            solved = {group: model.conventional(group, mass, x) for group, mass in solved.items()}
        return {name: sum(solved[part] for part in parts) / scale for name, parts in wanted.items()}

    return evaluate(Model(model.inputs, masses, dict.fromkeys(wanted, unit)), coverage, monte_carlo)


def _with_k_of_two(result: Result) -> Result:
    """Return the result with k exactly 2, if its degrees of freedom are infinite.

    The default coverage gives 2.000002, which shows in the Mass Code's printed digits.
    """
    return replace(result, k=2.0, U=2 * result.u) if math.isinf(result.dof) else result


def _of_gls(model: WeighingModel) -> Outcome:
    findings, fit, design = judge_gls(model), model.fit, model.design
    return Outcome(
        "",
        tables={
            "residuals": fit.residual_table(),
            "series": findings.series,
            "control_points": findings.points,
        },
        checks=[*fit.checks(), *findings.checks],
        warnings=[*redundancy_warnings(design, design.dof), *fit.warnings(), *findings.warnings],
        figures=[fit.residual_figure()],
        conditions={"Design": design_text(len(design.comparisons), design.rank, design.dof)},
    )


def _of_restrained(model: RestrainedModel, mass_code: bool) -> Outcome:
    findings = judge_restrained(model, mass_code)
    residuals, figure = presentation.restrained_residuals(model)
    dof = sum(fit.dof for fit in model.fits)
    return Outcome(
        "",
        tables={
            "corrections": presentation.corrections(model),
            "residuals": residuals,
            "series": findings.series,
            "control_points": findings.points,
        },
        checks=findings.checks,
        warnings=findings.warnings,
        figures=[figure],
        conditions={
            "Design": f"{len(model.fits)} restrained series, {design_text(len(residuals), None, dof)}"
        },
    )
