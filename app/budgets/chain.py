"""Builds a budget's model, following its inputs into other budget files and stored runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import LOCAL, Check, Result, Source
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.coverage import coverage_factor
from analysis.uncertainty.formula import describe
from analysis.uncertainty.model import Input, Model, Number
from analysis.uncertainty.sources import decompose, effective_dof, standard_uncertainty
from analysis.uncertainty.temperature import Kind
from analysis.uncertainty.units import parse_unit
from app.budgets.files import read_budget
from app.budgets.fits import Curve
from app.budgets.inputs import conversion, correlate, further_inputs, stated_input
from app.budgets.outputs import Outputs
from app.budgets.problems import located
from app.budgets.schema import Budget, BudgetInput
from app.core.errors import InputError
from app.core.settings import suggestion

if TYPE_CHECKING:
    from app.store.lab import Lab

MAX_DEPTH = 20
MAX_FILES = 100
SIMULATED = "SIMULATED: no real instrument took the readings of"


@dataclass(frozen=True)
class Link:
    """One budget of a chain, evaluated to first order."""

    budget: Budget
    origin: str
    scope: str  # empty for the budget that was asked for
    model: Model
    outputs: Outputs
    results: Sequence[Result]
    upstream: Mapping[str, tuple["Link", str]]  # for each input from a file: that budget and its output
    curves: Sequence[Curve] = ()

    def scoped(self, name: str) -> str:
        """Return `name` qualified by this budget's file, so that it is unique in the chain."""
        return f"{name} of {self.scope}" if self.scope else name


@dataclass
class Chain:
    """A budget together with the other budget files and stored runs that its inputs come from."""

    lab: "Lab | Path | None" = None
    links: list[Link] = field(default_factory=list)  # each after those that it needs
    warnings: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    runs: dict[str, str] = field(default_factory=dict)  # a description of each run used
    _files: dict[Path, Link] = field(default_factory=dict)
    needs_slopes: bool = True  # false if Monte Carlo is to give the results
    assumed: list[str] = field(default_factory=list)

    def add(
        self, budget: Budget, folder: Path, origin: str, trail: Sequence[Path] = (), scope: str = ""
    ) -> Link:
        """Evaluate a budget to first order, after the files that it refers to, and return its link.

        `trail` lists the files being evaluated, ending with this budget's own; it is used to detect cycles.
        """
        inputs, kinds, upstream, further, curves = {}, {}, {}, {}, {}
        for name, table in budget.fits.items():
            with located(origin, "fits", name):
                curves[name] = Curve.of(name, table)
        fits = {name: curve.fit for name, curve in curves.items()}
        for name, entry in budget.inputs.items():
            kind: Kind | None = None
            with located(origin, "inputs", name):
                if entry.file:
                    link = self._follow(folder / entry.file.replace("\\", "/"), trail)
                    result = _choose(link.results, entry, entry.file)
                    inputs[name] = _chained(name, entry, result, link.scope)
                    upstream[name], kind = (link, result.name), link.outputs.kinds[result.name]
                elif entry.run:
                    inputs[name] = self._from_run(name, entry, folder)
                else:
                    inputs[name] = stated_input(name, entry, fits)
                if curve := curves.get(entry.pooled_from):  # whose s is in the unit of its y
                    inputs[name] = replace(
                        inputs[name], u=inputs[name].u * conversion(curve.entry.y_unit, entry.unit)
                    )
                further[name] = further_inputs(inputs[name], entry)
                unit = parse_unit(inputs[name].unit)
                if entry.temperature and not unit.is_temperature:
                    raise InputError(f"a quantity that is {describe(unit)} is not a temperature")
            kinds[name] = entry.temperature or kind
        correlations = correlate(budget, inputs, origin)
        parts = {name: [each.name for each in its] for name, its in further.items()}
        outputs = Outputs(budget, inputs, kinds, origin, parts, list(curves.values()))
        every = [each for name, main in inputs.items() for each in (main, *further[name])]
        every += [each for fit in fits.values() for each in fit.inputs]
        with located(origin):
            model = Model(every, outputs, outputs.units, correlations)
            results = self._first_order(model, budget)
        self.links.append(
            Link(budget, origin, scope, model, outputs, results, upstream, list(curves.values()))
        )
        return self.links[-1]

    def _first_order(self, model: Model, budget: Budget) -> list[Result]:
        """Evaluate a model. If it has a value but no slope, and none is needed, each result has u = 0."""
        try:
            return evaluate(model, budget.coverage, round_dof_down=budget.round_dof_down)
        except AnalysisError as error:
            decompose(model)  # which raises again if the fault is in the correlations
            with np.errstate(all="ignore"):
                values = model.function({each.name: each.value for each in model.inputs})
            if not all(np.isrealobj(each) and math.isfinite(each) for each in values.values()):
                raise
            if self.needs_slopes:
                raise AnalysisError(
                    f'{error}. It has a value, so report = "monte carlo" gives a result'
                ) from error
        k = coverage_factor(math.inf, budget.coverage)
        return [
            Result(name, float(value), model.units[name], 0.0, math.inf, k, 0.0, budget.coverage)
            for name, value in values.items()
        ]

    def whole_model(self) -> Model:
        """Return the last budget as one model of the original inputs of every file in the chain.

        Monte Carlo then draws each of those inputs from its own distribution.
        """
        if len(self.links) == 1:
            return self.links[0].model

        def function(values: Mapping[str, Number]) -> Mapping[str, Number]:
            done: dict[str, Mapping[str, Number]] = {}
            for link in self.links:
                given = {name: done[other.scope][output] for name, (other, output) in link.upstream.items()}
                own = {x.name: values[link.scoped(x.name)] for x in link.model.inputs if x.name not in given}
                done[link.scope] = link.outputs(own | given)
            return done[""]

        inputs = [
            replace(each, name=link.scoped(each.name), ensemble=each.ensemble and link.scoped(each.ensemble))
            for link in self.links
            for each in link.model.inputs
            if each.name not in link.upstream
        ]
        correlations = {
            (link.scoped(first), link.scoped(second)): r
            for link in self.links
            for (first, second), r in link.model.correlations.items()
        }
        return Model(inputs, function, self.links[-1].model.units, correlations)

    def _follow(self, given: Path, trail: Sequence[Path]) -> Link:
        try:
            path = given.resolve()
            usable = path.is_file()
        except (OSError, ValueError, RuntimeError):
            usable = False
        if not usable:
            raise InputError(f"there is no file {given}")
        if path in trail:
            names = [each.name for each in (*trail[trail.index(path) :], path)]
            raise InputError(f"the files form a cycle: {' -> '.join(names)}")
        if path not in self._files:
            if len(trail) > MAX_DEPTH or len(self._files) >= MAX_FILES:
                raise InputError(f"a chain may be {MAX_DEPTH} deep and have {MAX_FILES} files")
            taken = any(each.name == path.name for each in (*self._files, *trail))
            scope = str(path) if taken else path.name
            budget = read_budget(path)
            if budget.points:
                raise InputError(
                    f"{given} has test points; save it as a run, and chain one of that run's results"
                )
            self._files[path] = self.add(budget, path.parent, str(given), [*trail, path], scope)
        return self._files[path]

    def _from_run(self, name: str, entry: BudgetInput, folder: Path) -> Input:
        from app.store.analyses import find_analysis
        from app.store.lab import Lab
        from app.store.runs import get_run

        if not isinstance(self.lab, Lab):
            self.lab = Lab.find(self.lab, folder / "budget")
        run = get_run(self.lab.store, entry.run)
        analysis, label = find_analysis(self.lab.store, run), f"run {run.number}"
        if analysis is None or not analysis.outcome.results:
            raise InputError(f"{label} has no results")
        if label not in self.runs:
            self.runs[label] = f"{run.title} ({run.id}), analysis {analysis.number}"
            self.warnings += [f"{SIMULATED} {label}."] * run.simulated
            self.warnings += [f"{label}: {warning}" for warning in analysis.outcome.warnings]
            self.assumed += [f"{label}: {sentence}" for sentence in analysis.outcome.assumed]
            failed = [check for check in analysis.outcome.checks if not check.passed]
            self.checks += [replace(check, name=f"{label}: {check.name}") for check in failed]
        result = _choose(analysis.outcome.results, entry, label)
        if result.sources and not _adds_up(result):
            self.warnings.append(f"{name}: {label} does not record its correlations with other results.")
            result = replace(result, sources=())
        return replace(_chained(name, entry, result, run.id), distribution="t")


def _adds_up(result: Result) -> bool:
    """Tell whether a result's sources reproduce its u, and imply no more degrees of freedom than it has."""
    same_u = math.isclose(standard_uncertainty(result.sources), result.u, rel_tol=1e-6)
    return same_u and effective_dof(result.sources) <= result.dof * 1.001


def _choose(results: Sequence[Result], entry: BudgetInput, label: str) -> Result:
    named = {result.name: result for result in results}
    if not entry.output and len(results) > 1:
        raise InputError(f"{label} has several results; add output = one of: {', '.join(named)}")
    if entry.output and entry.output not in named:
        raise InputError(f"{label} has no result {entry.output!r}; {suggestion(entry.output, list(named))}")
    return named[entry.output] if entry.output else results[0]


def _chained(name: str, entry: BudgetInput, result: Result, scope: str) -> Input:
    """Return an earlier result as an input. It keeps the result's unit; a stated unit is only checked."""
    if entry.unit:
        conversion(result.unit, entry.unit)
    sources = result.sources or ([Source(f"{LOCAL}={result.name}", result.u, result.dof)] if result.u else [])
    scoped = [source.scoped(scope) for source in sources]
    return Input(name, result.value, result.u, result.dof, unit=result.unit, sources=scoped)
