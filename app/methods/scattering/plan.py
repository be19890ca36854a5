"""Plans a scattering run: homing, then for each filling a dark count and a step for each angle."""

from functools import partial

from analysis.errors import AnalysisError
from analysis.scattering.fit import FEWEST_ANGLES
from analysis.scattering.search import require_reach
from app.core.settings import Place, SettingsError
from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.methods.scattering import steps
from app.methods.scattering.items import SpheresItem
from app.methods.scattering.parameters import ScatteringParameters
from drivers.scattering.roles import PhotonCounter, PlateRotator, PowerMonitor, RotaryStage, Shutter

SPEED_DEG_S, OVERHEAD_S, HOMING_S, FILLING_S = 10.0, 0.5, 20.0, 120.0  # for the estimate of time
MAX_STEPS = 50_000


def roles(parameters: ScatteringParameters) -> dict[str, Role]:
    """Return the instrument roles that the procedure needs."""
    bench = parameters.goniometer
    return {
        steps.SHUTTER: Role(Shutter, "thorlabs-sc10"),  # first, so that it is the first to be made safe
        steps.STAGE: Role(RotaryStage, "newport-esp301"),
        steps.COUNTER: Role(PhotonCounter, "srs-sr400"),
        **({steps.MONITOR: Role(PowerMonitor, "thorlabs-pm100d")} if bench.monitor else {}),
        **({steps.ROTATOR: Role(PlateRotator, "thorlabs-ell14")} if bench.rotator else {}),
    }


def plan(job: Job[ScatteringParameters]) -> Plan:
    """Return the plan of a scattering run, or raise `SettingsError` if the scan cannot be made or fitted."""
    parameters, angles = job.parameters, job.parameters.angles_deg
    job.item(parameters.spheres, SpheresItem)
    if problems := _problems(parameters):
        raise SettingsError(job.origin, [(("parameters", *place), cause) for place, cause in problems])
    point_s = parameters.count_s + parameters.settle_s + 2 * parameters.step_deg / SPEED_DEG_S + OVERHEAD_S
    planned = [Step("home", "Home the stage", partial(steps.home, parameters), HOMING_S)]
    for filling in parameters.fillings:
        key, name = (str(filling), f"Sample {filling}") if filling else ("blank", "Blank")
        action = partial(steps.count_dark, parameters, filling)
        planned.append(Step(f"{key}/dark", f"{name}, dark", action, FILLING_S + parameters.dark_s))
        for polarisation in parameters.polarisations:
            count = partial(steps.count_at, parameters, filling, polarisation)
            scan, title = f"{key}/{polarisation}", f"{name}, {polarisation}"
            planned += [
                Step(f"{scan}/{angle:.9g}", f"{title}, {angle:g}°", partial(count, angle), point_s)
                for angle in angles
            ]
            if parameters.repeat_first and filling:
                again, back_s = (
                    partial(count, angles[0], repeat=True),
                    abs(angles[-1] - angles[0]) / SPEED_DEG_S,
                )
                planned.append(
                    Step(f"{scan}/repeat", f"{title}, {angles[0]:g}° again", again, point_s + back_s)
                )
    notes = [
        f"{'A blank and ' * parameters.blank}{parameters.samples} sample(s), "
        f"{' and '.join(parameters.polarisations)}: "
        f"{len(angles)} angles from {min(angles):g}° to {max(angles):g}°."
    ]
    warnings = (
        [] if parameters.goniometer.monitor else ["No monitor: any drift of the laser is in the pattern."]
    )
    first = steps.filling_prompt(parameters, parameters.fillings[0])
    return Plan(planned, notes, warnings, first, attended=len(parameters.fillings) > 1)


def _problems(parameters: ScatteringParameters) -> list[tuple[Place, str]]:
    bench, angles = parameters.goniometer, parameters.angles_deg
    if len(angles) < FEWEST_ANGLES:
        return [
            (
                ("step_deg",),
                f"gives {len(angles)} angles from first_deg up to last_deg; a fit needs {FEWEST_ANGLES}",
            )
        ]
    problems: list[tuple[Place, str]] = []
    reached = [*angles, angles[0] - bench.sign * bench.approach_deg]
    if min(reached) < bench.lowest_deg:
        cause = f"takes the detector to {min(reached):g}°, nearer the beam than goniometer.lowest_deg"
        problems.append((("first_deg",), f"{cause} ({bench.lowest_deg:g}°) allows"))
    if max(reached) > bench.highest_deg:
        cause = f"takes the detector to {max(reached):g}°, beyond goniometer.highest_deg"
        problems.append((("last_deg",), f"{cause} ({bench.highest_deg:g}°)"))
    if parameters.polarisation == "both" and not bench.rotator:
        problems.append((("polarisation",), "both needs the rotator; without it, name the laser's own"))
    for name in ("count_s", "dark_s"):
        if abs((tenths := 10 * getattr(parameters, name)) - round(tenths)) > 1e-9:
            problems.append(((name,), "should be a whole number of tenths of a second"))
    if (count := len(angles) * len(parameters.polarisations) * len(parameters.fillings)) > MAX_STEPS:
        problems.append((("step_deg",), f"makes {count} counts in all; the limit is {MAX_STEPS}"))
    try:
        require_reach(
            parameters.fit.estimator(parameters.optics), len(angles) * len(parameters.polarisations)
        )
    except AnalysisError as error:
        problems.append((("optics",), str(error)))
    return problems
