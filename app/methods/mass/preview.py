"""Predicts a design's uncertainties and duration before anything is weighed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from analysis.mass.air import Air
from analysis.mass.design import Comparison, Design, design_text, group_name
from analysis.mass.differencing import Cycle, differences_of
from analysis.mass.proposals import propose, unchecked
from analysis.mass.series import WeighingSeries
from analysis.mass.weighing import Weighed
from analysis.mass.weights import STEEL_IN_AIR, Weight, true_mass
from analysis.outcome import Outcome, Result
from app.core.settings import dotted
from app.engine.method import Job
from app.methods.mass import plan
from app.methods.mass.items import weights_of
from app.methods.mass.options import ComparisonEntry, micrograms
from app.methods.mass.parameters import MassParameters
from app.methods.mass.reduction import weighing_of
from app.methods.mass.solving import imbalances, solve

ASSUMED_INTERVALS = 2.5  # the repeatability where none is stated, in scale intervals
ASSUMED_AIR = Air(20.0, 100_000.0, 50.0)


@dataclass(frozen=True)
class Preview:
    """A design's redundancy, duration, expected uncertainties and problems, with proposed additions."""

    comparisons: int
    rank: int
    dof: int  # the redundancy
    seconds: float
    loadings: int  # of the turntable; 0 by hand
    undetermined: Sequence[str] = ()
    unchecked: Sequence[str] = ()  # comparisons in which a gross error would go undetected
    expected: Mapping[str, float] = field(default_factory=dict)  # U by weight; empty while there are problems
    unit: str = ""
    proposed: Sequence[ComparisonEntry] = ()  # to add to `comparisons`, the most helpful first
    expected_with_proposed: Mapping[str, float] = field(default_factory=dict)
    assumptions: str = ""
    problems: Sequence[str] = ()  # for which a run would be refused
    warnings: Sequence[str] = ()

    def outcome(self, title: str) -> Outcome:
        """Return the preview as an outcome, for printing or reporting."""
        better = self.expected_with_proposed
        expected = [
            {"weight": name, "U_expected": self.expected.get(name)}
            | ({"U_with_proposed": better.get(name)} if better else {})
            | {"unit": self.unit}
            for name in self.expected or better
        ]
        tables = {"expected": expected, "proposed": [each.model_dump() for each in self.proposed]}
        unseen = f"A gross error would go undetected in: {'; '.join(self.unchecked)}."
        return Outcome(
            title,
            tables={name: rows for name, rows in tables.items() if rows},
            warnings=[*self.problems, *self.warnings, *([unseen] if self.unchecked else [])],
            conditions={
                "Design": design_text(self.comparisons, self.rank, self.dof),
                "Duration": f"{self.seconds / 60:.0f} min",
                "Loading": f"turntable, {self.loadings} ×" if self.loadings else "by hand",
                "Assumed": self.assumptions,
            },
        )


def preview(job: Job[MassParameters]) -> Preview:
    """Return the preview of a job's design, even if the job has problems that prevent a run."""
    parameters, weights = job.parameters, weights_of(job)
    design, restrained = parameters.design, parameters.solution != "gls"
    problems = [f"{dotted(place)}: {cause}" for place, cause in plan.problems(job)]
    series = plan.job_series(job)
    # A chain is improved series by series, and a circle by closing it in another.
    pairs = parameters.scheme != "circular" and not (restrained and parameters.series)
    extra = (
        [each.comparison for each in propose(design, {x: weights[x].nominal for x in design.ids})]
        if pairs
        else []
    )
    proposed = [ComparisonEntry(plus=group_name(row.plus), minus=group_name(row.minus)) for row in extra]
    larger = replace(
        job, parameters=parameters.model_copy(update={"comparisons": [*parameters.comparisons, *proposed]})
    )
    repeatability = parameters.balance.repeatability or f"{ASSUMED_INTERVALS:g} scale intervals"
    return Preview(
        len(design.comparisons),
        *plan.rank_and_dof(parameters, series),
        seconds=sum(step.seconds for step in plan.steps(parameters, weights)),
        loadings=len(plan.turntable_loadings(parameters)),
        undetermined=[x for each in series for x in each.undetermined()]
        if restrained
        else design.undetermined(),
        unchecked=[row.name for row in _unchecked(design, series if restrained else ())],
        expected=_expected(job),
        unit=parameters.unit,
        proposed=proposed,
        expected_with_proposed=_expected(larger) if proposed else {},
        assumptions=f"a repeatability of {repeatability} unless σw is accepted; air at 20 °C and 1000 hPa",
        problems=problems,
        warnings=imbalances(design, weights),
    )


def _unchecked(design: Design, restrained: Sequence[WeighingSeries]) -> list[Comparison]:
    designs = [Design(each.comparisons, []) for each in restrained] or [design]
    return [row for each in designs for row in unchecked(each)]


def _expected(job: Job[MassParameters]) -> dict[str, float]:
    return {} if plan.problems(job) else {result.name: result.U for result in _ideal_results(job)}


def _ideal_results(job: Job[MassParameters]) -> Sequence[Result]:
    """Return the results of the real analysis applied to noise-free readings."""
    parameters, weights = job.parameters, weights_of(job)
    rows = {}
    for label, block in parameters.blocks().items():
        once = [sum(_shown(weights[each]) for each in group) for _, group in block.cycle()]
        count, rounds = parameters.cycles, 1
        if block.scheme == "circular":
            count, rounds = parameters.circular_runs, parameters.cycles
        cycles = [Cycle(f"{label}/{number}", once * rounds) for number in range(count)]
        rows[label] = differences_of(block, cycles, ASSUMED_AIR, parameters.drift_order)
    weighing = weighing_of(job, rows)
    s = micrograms(parameters.balance.repeatability) or ASSUMED_INTERVALS * weighing.balance.scale_interval
    balance = replace(weighing.balance, repeatability=s, trust_repeatability=True)
    if not parameters.balance.trust_repeatability and (dof := _scatter_dof(parameters, rows)):
        balance = replace(balance, repeatability_dof=dof)
    return solve(
        parameters.model_copy(update={"trials": 0}), replace(weighing, balance=balance), "", ""
    ).results


def _scatter_dof(parameters: MassParameters, rows: Mapping[str, Sequence[Weighed]]) -> float:
    """Return the degrees of freedom that the run's own scatter will have, since k depends on them."""
    each = [its[0].shared.dof if its[0].shared else parameters.cycles - 1 for its in rows.values()]
    return float(sum(each) if parameters.balance.pool_scatter or parameters.solution != "gls" else min(each))


def _shown(weight: Weight) -> float:
    """Return what an ideal balance would indicate for the weight in the assumed air, in µg."""
    known = weight.certified
    mass = (
        known.value
        if known and known.basis == "true"
        else true_mass(known.value if known else weight.nominal, weight.density)
    )
    return float(mass * (1 - ASSUMED_AIR.density / weight.density) / STEEL_IN_AIR)
