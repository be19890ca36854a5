"""The roles and steps of a comparison."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from analysis.comparison.points import conversion, converted, directions, tidy_unit
from app.core.errors import InputError
from app.core.items import Item
from app.core.settings import SettingsError
from app.engine.guards import CLIMATE
from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.methods.comparison.budget import other_quantity
from app.methods.comparison.items import certifies, reference_kinds
from app.methods.comparison.parameters import FROST_POINT, ComparisonParameters
from app.methods.comparison.reduction import evaluation_of
from app.methods.comparison.steps import measure_point, point_text
from drivers.instrument import Instrument
from drivers.moisture.roles import FrostPointGenerator, Oven
from drivers.roles import ClimateSensor


def roles(parameters: ComparisonParameters) -> dict[str, Role]:
    """Return a role for the source and for each wired instrument, under its name in bench.toml."""
    frost = parameters.quantity == FROST_POINT
    meters = {each.instrument: each for each in parameters.meters.values() if each.instrument}
    found = dict.fromkeys(meters, Role(Instrument, "mbw-373" if frost else "scpi-multimeter"))
    # The source and the climate sensor may be among those that are compared.
    if parameters.source:
        source = Role(FrostPointGenerator, "thunder-3900") if frost else Role(Oven, "eurotherm-3200")
        found[parameters.source] = source
    if parameters.record_climate:
        found[CLIMATE] = Role(ClimateSensor, "vaisala-ptu300", "climate_sensor")
    if name := parameters.reference.instrument:
        found[name] = replace(found[name], item_kind=reference_kinds(parameters.quantity, parameters.unit))
    return found | {name: replace(found[name], item=each.item) for name, each in meters.items()}


def equip(
    parameters: ComparisonParameters, equipment: Mapping[str, tuple[str, Item]], origin: str
) -> ComparisonParameters:
    """Return the parameters with the reference's item, if that is among the equipment, which is by role."""
    reference = parameters.reference
    if reference.instrument not in equipment:
        return parameters
    item_id, item = equipment[reference.instrument]
    if reference.item not in ("", item_id):
        cause = f"is {reference.item}, but `equipment` gives {item_id}; keep one"
        raise SettingsError(origin, [(("parameters", "reference", "item"), cause)])
    if not certifies(item, parameters.quantity, parameters.unit):
        return parameters
    return parameters.model_copy(update={"reference": reference.model_copy(update={"item": item_id})})


def plan(job: Job[ComparisonParameters]) -> Plan:
    """Return a step for each point, once the budget is known to work at all of them."""
    parameters = job.parameters
    if parameters.source:
        converted(parameters.points, parameters.unit, "degC", "a point that the source sets")
    evaluation, unit = evaluation_of(job), tidy_unit(parameters.unit)
    own = evaluation.budget.indicated_unit
    for role, meter in parameters.meters.items():
        wanted = unit if role == parameters.reference_role else own
        if not (meter.instrument or conversion(meter.unit or unit, wanted)):
            raise InputError(f"{job.origin}: {other_quantity(role, meter.unit or unit, wanted)}")
    for nominal in dict.fromkeys(parameters.points):
        evaluation.trial(nominal, nominal, evaluation.budget.trial_indication(nominal))
    waits = parameters.readings + (2 * parameters.stability.window if parameters.stability else 0)
    steps = [
        Step(
            f"point {at + 1}",
            f"Point {at + 1}: {point_text(parameters, at)} {way}".strip(),
            partial(measure_point, parameters, own, at),
            parameters.soak_s + waits * parameters.interval_s,
        )
        for at, way in enumerate(directions(parameters.points))
    ]
    wired = parameters.source and all(each.instrument for each in parameters.meters.values())
    return Plan(steps, attended=not (wired and (parameters.stability or parameters.soak_s)))
