"""Plans a mass run, with one step for each whole cycle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.mass.blocks import Block
from analysis.mass.circular import circular_dof
from analysis.mass.design import design_text
from analysis.mass.series import WeighingSeries
from analysis.mass.units import parse_mass
from analysis.mass.weights import Weight
from app.core.settings import Problem, SettingsError
from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.methods.mass.items import weights_of
from app.methods.mass.parameters import SENSITIVITY, MassParameters
from app.methods.mass.solving import chart_name, design_problems, imbalances, series_of
from app.methods.mass.steps import MOVE_S, CycleStep, finish
from app.methods.mass.turntable import Loading, loadings
from drivers.mass.roles import Barometer, Comparator, WeightHandler
from drivers.roles import ClimateSensor


def roles(parameters: MassParameters) -> dict[str, Role]:
    """Return the instrument roles that the procedure needs."""
    return {
        "comparator": Role(Comparator, "mettler-sics", "balance"),
        **(
            {"handler": Role(WeightHandler, "mettler-ax-handler")}
            if parameters.loading == "turntable"
            else {}
        ),
        "climate": Role(ClimateSensor, "vaisala-ptu300", "climate_sensor"),
        **(
            {"barometer": Role(Barometer, "vaisala-ptb330", "climate_sensor")}
            if parameters.air.barometer
            else {}
        ),
    }


def plan(job: Job[MassParameters]) -> Plan:
    """Return the plan of a mass run, or raise `SettingsError` if the job has problems."""
    from analysis.mass.gls import redundancy_warnings

    parameters, weights, series = job.parameters, weights_of(job), job_series(job)
    if found := problems(job):
        raise SettingsError(job.origin, found)
    design, every_loading = parameters.design, turntable_loadings(parameters)
    rank, dof = rank_and_dof(parameters, series)
    notes = [
        "Each weight is compared directly with its standard."
        if design.is_substitution
        else f"{len(design.ids)} weights: {design_text(len(design.comparisons), rank, dof)}.",
        *(f"Loading {loading.number}: {loading.prompt.text}" for loading in every_loading),
        *(
            f"Accepted values come from {each.process.history.points} runs on the chart {each.process.name}."
            for each in series
            if each.process.history
        ),
    ]
    warnings = [*redundancy_warnings(design, dof), *imbalances(design, weights)]
    preparation = every_loading[0].prompt if every_loading else None
    return Plan(steps(parameters, weights), notes, warnings, preparation, attended=len(every_loading) != 1)


def job_series(job: Job[MassParameters]) -> list[WeighingSeries]:
    """Return the job's series, with their restraints and accepted values."""
    parameters = job.parameters
    entries, interval = parameters.all_series, parse_mass(parameters.balance.scale_interval)
    charts = [chart_name(entry, parameters.scheme, parameters.cycles, interval) for entry in entries]
    return series_of(entries, charts, parameters.standards, job.items, parameters.basis)


def rank_and_dof(parameters: MassParameters, series: Sequence[WeighingSeries]) -> tuple[int, int]:
    """Return the design's rank, and its degrees of freedom under the chosen solution."""
    design = parameters.design
    if parameters.solution == "gls":
        return design.rank, design.dof
    return design.rank, sum(each.dof for each in series)


def turntable_loadings(parameters: MassParameters) -> list[Loading]:
    """Return the turntable loadings that the design needs, or none if it is loaded by hand."""
    return (
        loadings(parameters.blocks(), parameters.balance.positions)
        if parameters.loading == "turntable"
        else []
    )


def steps(parameters: MassParameters, weights: Mapping[str, Weight]) -> list[Step]:
    """Return a step for each cycle or circular weighing, and a closing step if loading is by hand."""
    order: list[tuple[Loading | None, Mapping[str, Block]]] = [
        (each, each.blocks) for each in turntable_loadings(parameters)
    ]
    cycles = [
        CycleStep(parameters, weights, label, block, number, loading)
        for loading, blocks in order or [(None, parameters.blocks())]
        for label, block in blocks.items()
        for number in range(
            1, 1 + (parameters.circular_runs if block.scheme == "circular" else parameters.cycles)
        )
    ]
    cycles[-1] = replace(cycles[-1], is_last=True)
    closing = [] if order else [Step("finish", "Finishing", finish, 0.0)]
    return [*map(_step, cycles), *closing]


def _step(cycle: CycleStep) -> Step:
    parameters = cycle.parameters
    title = f"{cycle.block.name}, cycle {cycle.number} of {parameters.cycles}"
    if cycle.block.scheme == "circular":
        title = f"{cycle.block.name}, circular weighing {cycle.number} of {parameters.circular_runs}"
    seconds = len(cycle.loads) * (MOVE_S + parameters.balance.settle_s)
    return Step(cycle.key, title, cycle, seconds, unbroken=("comparator",))


def problems(job: Job[MassParameters]) -> list[Problem]:
    """Return every reason why the job cannot be run, each with its place in the procedure."""
    parameters, weights, series = job.parameters, weights_of(job), job_series(job)
    found = [
        *design_problems(
            parameters, parameters.scheme, parameters.all_series, series, parameters.design, weights
        ),
        *_scheme_problems(parameters),
    ]
    if (
        parameters.cycles == 1
        and not parameters.balance.repeatability
        and not _has_deviations(parameters, series)
    ):
        found.append((("cycles",), "one cycle shows no scatter; weigh more, or set balance.repeatability"))
    return [
        (("items", each, "certificate"), "is missing; a standard or a sensitivity weight needs one")
        for each in parameters.certified_ids()
        if weights[each].certified is None
    ] + [(("parameters", *place), cause) for place, cause in found]


def _has_deviations(parameters: MassParameters, series: Sequence[WeighingSeries]) -> bool:
    """Return whether the solution is restrained and every series has a σw, or residuals to give one."""
    return parameters.solution != "gls" and all(each.process.within or each.dof for each in series)


def _scheme_problems(parameters: MassParameters) -> list[Problem]:
    blocks = [block for label, block in parameters.blocks().items() if label != SENSITIVITY]
    found: list[Problem] = []
    if parameters.scheme == "double substitution":
        if parameters.loading != "hand":
            found.append(
                (("loading",), 'a turntable cannot add the sensitivity weight; set loading = "hand"')
            )
        if not all(block.sensitivity_weight for block in blocks):
            found.append((("sensitivity_weight",), "is missing; a double substitution needs one"))
        if any(block.sensitivity_weight in group for block in blocks for group in block.groups):
            found.append((("sensitivity_weight",), "is one of the weights that it is added to; use another"))
    else:
        found += [
            (
                ("series", at, "sensitivity_weight"),
                "is for double substitution; otherwise name one for the procedure",
            )
            for at, entry in enumerate(parameters.series)
            if entry.sensitivity_weight
        ]
    if parameters.scheme == "circular":
        fewest = min(len(block.groups) for block in blocks)
        if circular_dof(fewest, parameters.cycles, parameters.drift_order) < 2:
            found.append(
                (("cycles",), f"too few to fit a drift of order {parameters.drift_order} and show a scatter")
            )
    return found
