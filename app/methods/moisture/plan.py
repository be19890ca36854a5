"""Plans a moisture run, with one step for each generator, level and repeat."""

from collections.abc import Iterator, Sequence
from functools import partial

from analysis.moisture.checks import extrapolation_warning
from analysis.moisture.comparison import UNIT, Generator, Setup
from analysis.moisture.humidity import COLDEST_FITTED_C
from app.core.settings import Problem, SettingsError
from app.engine.guards import CLIMATE
from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.methods.moisture.items import setup_of
from app.methods.moisture.oven_check import check_oven
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.steps import connection_prompt, measure_point
from app.methods.moisture.targets import (
    ANALYSER,
    HYGROMETER,
    REFERENCE,
    VALVE,
    Target,
    frost_point_for,
    target_of,
)
from drivers.moisture.roles import (
    FlowController,
    FrostPointGenerator,
    Hygrometer,
    MoistureAnalyser,
    Oven,
    Valve,
)
from drivers.roles import ClimateSensor

FAR_FROM_CERTIFIED_K = 10.0
TYPING_S = 60.0


def roles(parameters: MoistureParameters) -> dict[str, Role]:
    """Return the instrument roles that the procedure's generators and route need."""
    found = (
        {CLIMATE: Role(ClimateSensor, "vaisala-ptu300", "climate_sensor")}
        if parameters.record_climate
        else {}
    )
    for entry in parameters.generators:
        found[entry.flow_role] = Role(FlowController, "alicat", "flow_controller")
        found[entry.oven_role] = Role(Oven, "eurotherm-3200", "oven")
    if parameters.route == "direct":
        return found | {HYGROMETER: Role(Hygrometer, "mbw-373", "frost_point_standard")}
    return found | {
        REFERENCE: Role(FrostPointGenerator, "thunder-3900", "frost_point_standard"),
        ANALYSER: Role(MoistureAnalyser, "ametek-3050"),
        VALVE: Role(Valve, "vici-valco"),
    }


def plan(job: Job[MoistureParameters]) -> Plan:
    """Return the plan of a moisture run, or raise `SettingsError` if a role or a level is unusable."""
    parameters, setup = job.parameters, setup_of(job)
    if problems := [*_role_problems(parameters), *_level_problems(parameters, setup)]:
        raise SettingsError(job.origin, problems)
    targets = [
        target_of(parameters, setup, entry, generator, level)
        for entry, generator in zip(parameters.generators, setup.generators, strict=True)
        for level in parameters.levels
    ]
    if problems := list(_flow_problems(parameters, targets)):
        raise SettingsError(job.origin, problems)
    steps = [
        step
        for entry in parameters.generators
        for step in _steps(parameters, setup, [target for target in targets if target.entry is entry])
    ]
    first = connection_prompt(parameters.generators[0])
    attended = len(parameters.generators) > 1 or any(entry.thermometer for entry in parameters.generators)
    return Plan(
        steps,
        list(_notes(parameters, setup, targets)),
        list(extrapolated_tubes(setup.generators)),
        first,
        attended,
    )


def _steps(parameters: MoistureParameters, setup: Setup, targets: Sequence[Target]) -> Iterator[Step]:
    """Yield one generator's steps: any check of its oven, its points, and any closing repeats."""
    first, repeats = targets[0], parameters.repeats
    name, measure = first.entry.name, partial(measure_point, parameters, setup.standard)
    if first.entry.thermometer:
        title = f"Check the oven of {name} with {first.entry.thermometer}"
        yield Step(f"{name}/oven", title, partial(check_oven, parameters, first), TYPING_S)
    for target in targets:
        for repeat in range(1, repeats + 1):
            yield Step(
                f"{name}/{target.level:g}/{repeat}",
                f"{name} at {target.level:g} {UNIT}, repeat {repeat} of {repeats}",
                partial(measure, target, repeat),
                _seconds(parameters, repeat),
            )
    for repeat in range(1, parameters.closing_repeats + 1 if len(targets) > 1 else 0):
        yield Step(
            f"{name}/{first.level:g}/closing-{repeat}",
            f"{name} at {first.level:g} {UNIT}, closing repeat {repeat} of {parameters.closing_repeats}",
            partial(measure, first, repeats + repeat),
            _seconds(parameters, repeat),
        )


def _seconds(parameters: MoistureParameters, repeat: int) -> float:
    """Estimate the duration of one step, in seconds.

    A new level takes about four time constants, and a switch between matched gases about one.
    """
    stability = parameters.stability
    window, mean = (count * stability.interval_s for count in (stability.window, parameters.readings))
    if parameters.route == "direct":
        return window + mean + (4 * stability.time_constant_s if repeat == 1 else 0)
    switches = 2 * (window + stability.time_constant_s) + 3 * mean
    return switches + (window + 4 * stability.time_constant_s if repeat == 1 else 0)


def _role_problems(parameters: MoistureParameters) -> Iterator[Problem]:
    others = {ANALYSER, HYGROMETER, REFERENCE, VALVE, CLIMATE}
    flows = {entry.flow_role for entry in parameters.generators}
    for at, entry in enumerate(parameters.generators):
        if entry.flow_role in others or entry.oven_role in others | flows:
            yield ("parameters", "generators", at), "its flow_controller or oven is another instrument's role"


def _level_problems(parameters: MoistureParameters, setup: Setup) -> Iterator[Problem]:
    standard = setup.standard
    for at, level in enumerate(parameters.levels):
        place, celsius = ("parameters", "levels", at), frost_point_for(parameters, setup, level)
        if level <= setup.blank:
            yield place, f"{level:g} {UNIT} is not above the carrier blank of {setup.blank:g} {UNIT}"
        elif not standard.lowest_c <= celsius <= standard.highest_c:
            change = "raise" if celsius < standard.lowest_c else "lower"
            cause = (
                f"{level:g} {UNIT} is a frost point of {celsius:.1f} °C, outside the range of {standard.id} "
                f"({standard.lowest_c:g} to {standard.highest_c:g} °C); drop it, or {change} pressure_pa"
            )
            yield place, cause


def _flow_problems(parameters: MoistureParameters, targets: Sequence[Target]) -> Iterator[Problem]:
    for target in targets:
        entry, flow = target.entry, target.flow.ml_min
        if not entry.lowest_flow_ml_min <= flow <= entry.highest_flow_ml_min:
            tube = "faster or warmer" if flow < entry.lowest_flow_ml_min else "slower or cooler"
            cause = (
                f"{entry.name} needs {flow:.5g} mL/min for {target.level:g} {UNIT}, outside its range of "
                f"{entry.lowest_flow_ml_min:g} to {entry.highest_flow_ml_min:g}; "
                f"drop it, or use a {tube} tube"
            )
            yield ("parameters", "levels", parameters.levels.index(target.level)), cause


def _notes(parameters: MoistureParameters, setup: Setup, targets: Sequence[Target]) -> Iterator[str]:
    for entry in parameters.generators:
        own = [target for target in targets if target.entry is entry]
        flows = ", ".join(f"{target.flow.ml_min:.5g}" for target in own)
        yield f"{entry.name}: {entry.tube} at {own[0].oven_c:g} °C, in {flows} mL/min."
    yield f"Flows refer to {parameters.flow_reference_c:g} °C and {parameters.flow_reference_pa:g} Pa."
    frost_points = ", ".join(f"{target.frost_point_c:.1f}" for target in targets[: len(parameters.levels)])
    yield f"Frost points at {parameters.pressure_pa / 1000:g} kPa: {frost_points} °C."
    coldest = COLDEST_FITTED_C - setup.standard.correction.value
    if cold := [target.level for target in targets if target.frost_point_c < coldest]:
        yield extrapolation_warning(cold)


def extrapolated_tubes(generators: Sequence[Generator]) -> Iterator[str]:
    """Yield a warning for each tube whose oven is far from its certified temperature."""
    for each in generators:
        if (gap := abs(each.oven_c - each.tube.temperature_c)) > FAR_FROM_CERTIFIED_K:
            yield f"{each.tube.id} runs {gap:g} K from its certified temperature: its rate is extrapolated."
