"""The roles and steps of a comparison."""

from functools import partial

from analysis.comparison.points import Calibration, Point, converted, directions, tidy_unit
from app.engine.guards import CLIMATE
from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.methods.comparison.parameters import FROST_POINT, ComparisonParameters
from app.methods.comparison.reduction import evaluation_of
from app.methods.comparison.steps import measure_point, point_text
from drivers.instrument import Instrument
from drivers.moisture.roles import FrostPointGenerator, Oven
from drivers.roles import ClimateSensor


def roles(parameters: ComparisonParameters) -> dict[str, Role]:
    """Return a role for the source and for each wired instrument, under its name in bench.toml."""
    frost = parameters.quantity == FROST_POINT
    meter = Role(Instrument, "mbw-373" if frost else "scpi-multimeter")
    found = {each.instrument: meter for each in parameters.meters.values() if each.instrument}
    if parameters.source:  # which may be the reference too
        source = Role(FrostPointGenerator, "thunder-3900") if frost else Role(Oven, "eurotherm-3200")
        found[parameters.source] = source
    return found | ({CLIMATE: Role(ClimateSensor, "vaisala-ptu300")} if parameters.record_climate else {})


def plan(job: Job[ComparisonParameters]) -> Plan:
    """Return a step for each point, once the budget is known to work at all of them."""
    parameters = job.parameters
    if parameters.source:
        converted(parameters.points, parameters.unit, "degC", "a point that the source sets")
    evaluation, unit = evaluation_of(job), tidy_unit(parameters.unit)
    own = evaluation.budget.indicated_unit
    for nominal in dict.fromkeys(parameters.points):
        point = Point("", nominal, "", [nominal], [evaluation.budget.trial_indication(nominal)])
        evaluation.first_order(evaluation.budget.at(Calibration("", unit, own, 1e-6, [point]), point))
    waits = parameters.readings + (2 * parameters.stability.window if parameters.stability else 0)
    steps = [
        Step(
            f"point {at + 1}",
            f"Point {at + 1}: {point_text(parameters, at)} {way}".strip(),
            partial(measure_point, parameters, at),
            parameters.soak_s + waits * parameters.interval_s,
        )
        for at, way in enumerate(directions(parameters.points))
    ]
    wired = parameters.source and all(each.instrument for each in parameters.meters.values())
    return Plan(steps, attended=not (wired and (parameters.stability or parameters.soak_s)))
