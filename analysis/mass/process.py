"""Tests of statistical control: the F test of each series, and the t test of its check standard."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from analysis.mass.design import Comparison, Group, combination_name, group_name
from analysis.mass.gls import f_limit
from analysis.mass.model import WeighingModel
from analysis.mass.observations import Values
from analysis.mass.restrained import RestrainedModel, SeriesFit
from analysis.mass.series import CheckHistory, WeighingSeries
from analysis.mass.units import mass_text
from analysis.mass.weights import Basis
from analysis.outcome import Check, Row
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.coverage import coverage_factor
from analysis.uncertainty.model import Model, Number
from analysis.uncertainty.sources import combine, effective_dof, standard_uncertainty

LEVEL = 0.95


@dataclass
class Findings:
    """The checks, warnings and table rows that the tests of statistical control produce."""

    checks: list[Check] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    series: list[Row] = field(default_factory=list)
    points: list[Row] = field(default_factory=list)  # for the control charts


class Reference(NamedTuple):
    """A check standard's deviation from the value that it is tested against, with its uncertainty."""

    origin: str
    gap: float  # observed less accepted
    u: float
    dof: float


def judge_restrained(model: RestrainedModel, mass_code: bool = False) -> Findings:
    """Apply the F test and the check standard's t test to each series of a restrained solution."""
    findings = Findings()
    for fit in model.fits:
        series = fit.series
        where = f", series {fit.number}" if len(model.fits) > 1 else ""
        row = {"series": fit.number, "restraint": group_name(series.restraint), "dof": fit.dof, "s_ug": fit.s}
        row |= {
            "sigma_within_ug": fit.within,
            "sigma_within_from": fit.within_from,
            "sigma_between_ug": fit.between,
        }
        row |= _f_test(fit, where, findings)
        if series.process.between is None and series.process.history is None:
            findings.warnings.append(
                f"Series {fit.number} has no accepted deviation between runs, so its budget has none."
            )
        if series.check:
            check = _CheckStandard(model, series.check, partial(_of_series, model, fit))
            reference = _restrained_reference(check, fit, mass_code)
            row |= _t_test(series.check, reference, f"t test{where}", findings)
            findings.points.append(check.point(series) | {"s_within": fit.s, "dof_within": fit.dof})
        findings.series.append(row)
    return findings


def judge_gls(model: WeighingModel) -> Findings:
    """Apply the t test to each check standard of a generalised least-squares solution."""
    findings, every = Findings(), model.weighing.series
    for number, series in enumerate(every, 1):
        if not series.check:
            continue
        check = _CheckStandard(model, series.check, model.solve)
        if history := series.process.history:
            s = max(history.s, model.weighing.balance.scale_interval / math.sqrt(12))
            reference: Reference | None = check.against_chart(history, s)
        else:
            reference = check.against_certificate()
        where = f", series {number}" if len(every) > 1 else ""
        cells = _t_test(series.check, reference, f"Check standard{where}", findings)
        findings.series.append({"series": number} | cells)
        findings.points.append(check.point(series))
    return findings


@dataclass(frozen=True)
class _CheckStandard:
    """A weight, or combination of weights, whose solved mass is tested against a known value."""

    model: WeighingModel | RestrainedModel
    combination: Comparison
    solve: Callable[[Values], Mapping[Group, Number]]

    def observed(self, basis: Basis = "conventional") -> float:
        """Return the check standard's mass as found in this run.

        Control charts hold conventional mass, which hardly changes when a density is revised.
        """
        return float(self._total(self.solve(self.model.estimates), self.model.estimates, basis))

    def point(self, series: WeighingSeries) -> dict[str, float | str | None]:
        """Return this run's point for the control chart."""
        return {
            "item": self.combination.plus[0],
            "chart": series.process.name,
            "value": self.observed(),
            "unit": "ug",
        }

    def against_chart(self, history: CheckHistory, s: float) -> Reference:
        """Return the deviation from the control chart's mean, given the s of one run."""
        u = s * math.sqrt(1 + 1 / history.points)
        return Reference("control chart's mean", self.observed() - history.mean, u, history.points - 1)

    def against_certificate(self) -> Reference | None:
        """Return the deviation from the certified value, or None if a weight has no certificate.

        Inputs that are common to the certificate and the run cancel.
        """
        model, ids = self.model, [each for each, _ in self.combination.signs()]
        if not all(model.weighing.weights[each].certified for each in ids):
            return None
        more = [
            x for each in ids for x in model.certificate_inputs(each, "") if x.name not in model.estimates
        ]

        def gap(x: Values) -> dict[str, Number]:
            certified: dict[Group, Number] = {(each,): model.certified_mass(each, x) for each in ids}
            return {"gap": self._total(self.solve(x), x) - self._total(certified, x)}

        (result,) = evaluate(Model([*model.inputs, *more], gap))
        return Reference("certified value", result.value, result.u, result.dof)

    def _total(self, masses: Mapping[Group, Number], x: Values, basis: Basis = "conventional") -> Number:
        signs = dict(self.combination.signs())
        return sum(
            signs[column[0]] * (mass if basis == "true" else self.model.conventional(column, mass, x))
            for column, mass in masses.items()
            if column[0] in signs
        )


def _of_series(model: RestrainedModel, fit: SeriesFit, x: Values) -> dict[Group, Number]:
    return dict(zip(fit.series.columns, model.by_series(x)[fit.number - 1], strict=True))


def _restrained_reference(check: _CheckStandard, fit: SeriesFit, mass_code: bool) -> Reference | None:
    """Return the deviation from the accepted value, or else from the chart's mean or the certificate.

    An accepted value is the process's own mean, so the deviation is tested against Type A uncertainty alone.
    The Mass Code treats a certified value in the same way.
    """
    process = fit.series.process
    sources = combine(zip(fit.series.signs(check.combination).tolist(), fit.type_a, strict=True))
    u, dof = standard_uncertainty(sources), effective_dof(sources)
    if process.accepted is not None:
        return Reference("accepted value", check.observed(process.basis) - process.accepted, u, dof)
    if process.history:
        return check.against_chart(process.history, u)
    reference = check.against_certificate()
    return reference._replace(u=u, dof=dof) if reference and mass_code else reference


def _f_test(fit: SeriesFit, where: str, findings: Findings) -> dict[str, float]:
    """Add the F test of a series' residuals against σw to `findings`, and return its table cells."""
    if fit.s is None:
        findings.warnings.append(
            f"Series {fit.number} has no redundancy, so no F test can expose a bad comparison."
        )
        return {}
    if fit.within_from == "residuals" or not fit.within:
        findings.warnings.append(
            f"Series {fit.number} has no accepted deviation within a run, so there is no F test."
        )
        return {}
    f, limit = (fit.s / fit.within) ** 2, f_limit(fit.dof, fit.within_dof, LEVEL)
    detail = f"F = {f:.3f} with ν = {fit.dof}; the 95 % limit is {limit:.2f}"
    findings.checks.append(Check(f"F test{where}", f <= limit, detail))
    return {"F": f, "F_limit": limit}


def _t_test(
    check: Comparison, reference: Reference | None, title: str, findings: Findings
) -> dict[str, float | str]:
    """Add the t test of a check standard to `findings`, and return its table cells."""
    name = combination_name(check)
    if reference is None or not reference.u:
        cause = "does not depend on the readings" if reference else "has no accepted or certified value yet"
        findings.warnings.append(f"The check standard {name} {cause}, so there is no t test.")
        return {"check": name}
    t, limit = reference.gap / reference.u, coverage_factor(reference.dof, LEVEL)
    gap = f"{name} is {mass_text(reference.gap)} from its {reference.origin}"
    detail = f"t = {t:.2f}, and the 95 % limit is {limit:.2f}: {gap}"
    findings.checks.append(Check(title, abs(t) <= limit, detail))
    return {"check": name, "t": t, "t_limit": limit}
