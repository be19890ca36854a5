"""Builds the outcome of a comparison: each level's consensus values, degrees of equivalence and plots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Result, Row, Series
from analysis.statistics.consensus import EQUIVALENCE_K, Consensus, LabResult, Mean, consensus
from analysis.statistics.precision_figures import axis_label
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Input, Model

Reference = Literal["weighted mean", "DerSimonian-Laird"]
WEIGHTED: Reference = "weighted mean"
RANDOM: Reference = "DerSimonian-Laird"
MAX_LABS, MAX_LEVELS = 200, 50
MIN_P = 0.05  # of χ², as in Cox's procedure A
_ASSUMED = (
    "The laboratories measured the same stable quantity, and their errors are independent and normal. "
    "Where they share a standard, or the travelling one drifted, u of the consensus is too small.",
    "Each u is taken as exactly known. U(D) has k = 2.",
)


def consensus_study(
    levels: Mapping[str, Sequence[LabResult]],
    unit: str = "",
    reference: Reference = WEIGHTED,
    coverage: float = DEFAULT_COVERAGE,
) -> Outcome:
    """Return the consensus of the results at each level, and their degrees of equivalence with `reference`.

    A comparison of one quantity has one level, whose name may be empty.
    """
    if len(levels) > MAX_LEVELS or any(len(each) > MAX_LABS for each in levels.values()):
        raise AnalysisError(f"a comparison can have {MAX_LEVELS} levels, each with {MAX_LABS} laboratories")
    parts = []
    for level, results in levels.items():
        where = f" at {level}" if len(levels) > 1 else ""
        try:
            parts.append(_one_level(results, where, unit, reference, coverage))
        except AnalysisError as error:
            raise AnalysisError(f"{error}{where}") from None
    tables = {
        name: [
            {"level": level, **row} if level else row
            for level, part in zip(levels, parts, strict=True)
            for row in part.tables[name]
        ]
        for name in ("labs", "consistency")
    }
    return Outcome(
        "Consensus of a comparison",
        [each for part in parts for each in part.results],
        tables,
        [each for part in parts for each in part.checks],
        [each for part in parts for each in part.warnings],
        [each for part in parts for each in part.figures],
        {"Reference value": reference, **({"Unit of the values": unit} if unit else {})},
        decision_rule="A laboratory is equivalent to the reference value if |E_n| = |D|/U(D) is at most 1.",
        method="Weighted mean with its χ² test (Cox, procedure A), and DerSimonian and Laird's mean",
        assumed=[*_ASSUMED, *(each for part in parts for each in part.assumed)],
    )


def _one_level(
    results: Sequence[LabResult], where: str, unit: str, reference: Reference, coverage: float
) -> Outcome:
    found = consensus(results)
    means = [
        _result(WEIGHTED + where, found.weighted, results, math.inf, unit, coverage),
        _result(RANDOM + where, found.random, results, found.dof, unit, coverage),
    ]
    assumed, factor = [], found.random.excess_scatter(results)
    means[1] = replace(means[1], k=factor * means[1].k, U=factor * means[1].U)
    if factor >= 1.005:
        assumed.append(
            f"k of {RANDOM}{where} is Student's for ν, times Knapp and Hartung's factor of {factor:.2f} "
            "for the scatter that τ leaves unexplained."
        )
    chosen, shown = (found.weighted, means[0]) if reference == WEIGHTED else (found.random, means[1])
    labs: list[Row] = []
    for at, each in enumerate(results):
        difference, expanded = chosen.equivalence(at, each)
        labs.append(
            {"lab": each.lab, "value": each.value, "u": each.u, "included": each.include}
            | {"weight": chosen.weights[at], "D": difference, "U_D": expanded, "E_n": difference / expanded}
        )
    summary = {"labs": found.dof + 1, "chi2": found.chi2, "dof": found.dof, "p": found.p}
    summary |= {"Birge_ratio": math.sqrt(found.chi2 / found.dof), "tau": found.random.tau}
    checks, warnings = [_equivalence(labs, where)], []
    test = _consistency(found, labs, where)
    if reference == WEIGHTED:
        checks.insert(0, test)
    elif not test.passed:
        warnings.append(
            f"The results{where} scatter by more than their uncertainties, so the weighted mean's U is too "
            f"small. Each U(D) includes τ = {chosen.tau:.3g}, and does not confirm a laboratory's own u."
        )
    tables: dict[str, Sequence[Row]] = {"labs": labs, "consistency": [summary]}
    return Outcome("", means, tables, checks, warnings, _figures(labs, shown, where), assumed=assumed)


def _result(
    name: str, mean: Mean, results: Sequence[LabResult], dof: float, unit: str, coverage: float
) -> Result:
    """Return a mean with a budget line for each laboratory.

    DerSimonian and Laird's weights rest on one estimate of τ, so their lines share its degrees of freedom.
    """
    shared = "τ" if math.isfinite(dof) else ""
    inputs = [
        Input(each.lab, each.value, math.hypot(each.u, mean.tau), dof, unit=unit, ensemble=shared)
        for each in results
        if each.include
    ]
    weights = {each.lab: weight for each, weight in zip(results, mean.weights, strict=True)}
    model = Model(inputs, lambda x: {name: sum(weights[lab] * x[lab] for lab in x)}, {name: unit})
    return replace(evaluate(model, coverage)[0], value=mean.value)


def _consistency(found: Consensus, labs: Sequence[Row], where: str) -> Check:
    detail = f"χ² = {found.chi2:.1f} on {found.dof} dof, p = {found.p:.2g}"
    if found.p < MIN_P:
        worst = max((row for row in labs if row["included"]), key=lambda row: abs(row["E_n"]))["lab"]
        detail += (
            f"; the weighted mean's U is too small. {worst} is farthest off: find the cause and set its "
            f"`include` to no, or take --reference {RANDOM}"
        )
    return Check(f"The results{where} agree within their uncertainties", found.p >= MIN_P, detail)


def _equivalence(labs: Sequence[Row], where: str) -> Check:
    beyond = [f"{row['lab']} ({row['E_n']:.2f})" for row in labs if abs(row["E_n"]) > 1]
    largest = max(abs(row["E_n"]) for row in labs)
    detail = f"|E_n| is over 1 for {', '.join(beyond)}" if beyond else f"|E_n| is at most {largest:.2f}"
    return Check(f"Every laboratory{where} is equivalent", not beyond, detail, "conformity")


def _figures(labs: Sequence[Row], reference: Result, where: str) -> list[Figure]:
    """Plot the results about the reference value's band, and the degrees of equivalence about zero."""
    names, ends = [row["lab"] for row in labs], [-0.5, len(labs) - 0.5]

    def points(value: str, error: str, factor: float, label: str) -> list[Series]:
        series = []
        for included, name in ((True, label), (False, "not in the reference value")):
            if x := [at for at, row in enumerate(labs) if row["included"] == included]:
                errors = [factor * labs[at][error] for at in x]
                series.append(Series(name, x, [labs[at][value] for at in x], error=errors))
        return series

    low, high = reference.value - reference.U, reference.value + reference.U
    results = [
        *points("value", "u", EQUIVALENCE_K, "result ± 2u"),
        Series(reference.name, ends, [reference.value] * 2, "line"),
        Series("± U", [*ends, ends[1], *ends], [low, low, math.nan, high, high], "dashed"),
    ]
    degrees = [*points("D", "U_D", 1, "D ± U(D)"), Series(reference.name, ends, [0, 0], "line")]
    return [
        Figure(f"{title}{where}", "laboratory", axis_label(axis, reference.unit), series, categories=names)
        for title, axis, series in (("Degrees of equivalence", "D", degrees), ("Results", "value", results))
    ]
