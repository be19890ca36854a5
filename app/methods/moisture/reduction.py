"""Reduces the stored readings of a moisture run to points, and analyses them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from analysis.moisture.comparison import UNIT, FrostPoint, Indication, Point, Substitution
from analysis.moisture.enhancement import CARRIERS, U_RATIO
from analysis.moisture.permeation import Flow
from analysis.moisture.solution import cell_models, solve_comparison
from analysis.outcome import Check, Figure, Outcome, Series
from app.engine.guards import CLIMATE
from app.engine.method import Job
from app.methods.moisture.items import setup_of
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.targets import AFTER, BEFORE, CHECK, MEAN, TEST, THERMOMETER
from app.store.history import Reading
from app.store.record import Record

MAX_NAMED = 8


def analyse(job: Job[MoistureParameters], record: Record) -> Outcome:
    """Return the outcome of a moisture run from its stored readings."""
    parameters, points = job.parameters, _points(job.parameters, record)
    stable = [point for point in points.values() if point]
    ambient = "; ".join(filter(None, [_ambient(record), parameters.ambient]))
    gases = _gases(parameters, record)
    setup = replace(setup_of(job), gas=gases[0], ambient=ambient)
    outcome = solve_comparison(setup, stable, job.title, parameters.coverage, parameters.monte_carlo)
    lost = [key for key, point in points.items() if point is None]
    detail = f"{len(stable)} of {len(points)}"
    if lost:
        detail += f"; not {', '.join(lost[:MAX_NAMED])}{' and more' if len(lost) > MAX_NAMED else ''}"
    cells = {(point.generator, point.level) for point in stable if not point.closing}
    empty = [
        f"{entry.name} has no result at {level:g} {UNIT}."
        for entry in parameters.generators
        for level in parameters.levels
        if (entry.name, level) not in cells
    ]
    mixed = (
        f"The flow controllers and the procedure name different gases: {', '.join(gases)}. The budgets take "
        f"{gases[0]}; the flow is wrong wherever a controller was not set to the gas that it metered."
    )
    return replace(
        outcome,
        checks=[Check("Every point became stable", not lost, detail), *outcome.checks],
        warnings=[*empty, *([mixed] if gases[1:] else []), *_status_warnings(record), *outcome.warnings],
    )


def live_figures(job: Job[MoistureParameters], record: Record) -> list[Figure]:
    """Return a figure of the differences measured so far."""
    points = [point for point in _points(job.parameters, record).values() if point]
    dots: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for cell in cell_models(setup_of(job), points):
        for point, calculated, measured in zip(cell.points, cell.calculated, cell.measured, strict=True):
            dots[point.generator].append((point.level, calculated - measured))
    series = [Series(name, [x for x, _ in each], [y for _, y in each]) for name, each in dots.items()]
    return [Figure("Differences so far", f"level / ({UNIT})", f"calculated − measured / ({UNIT})", series)]


def _points(parameters: MoistureParameters, record: Record) -> dict[str, Point | None]:
    """Return each step's point by its key, or None where the gas did not become stable."""
    checked = {
        (each.tags["generator"], each.quantity): each.value
        for each in record.readings
        if each.tags.get("stage") == CHECK
    }
    errors = {
        name: value - checked[name, "oven temperature"]
        for (name, quantity), value in checked.items()
        if quantity == THERMOMETER
    }
    points = {
        key: _point(parameters, readings)
        for key, readings in record.steps().items()
        if not any(each.tags.get("stage") == CHECK for each in readings)
    }
    return {
        key: point and replace(point, oven_error=errors.get(point.generator)) for key, point in points.items()
    }


def _point(parameters: MoistureParameters, readings: Sequence[Reading]) -> Point | None:
    taken: dict[tuple[str, str], list[Reading]] = defaultdict(list)
    for each in readings:
        if each.tags.get("stage") == MEAN:
            taken[each.tags["phase"], each.quantity].append(each)

    def frost_points(phase: str) -> list[FrostPoint]:
        pairs = zip(taken[phase, "frost point"], taken[phase, "line pressure"], strict=True)
        return [FrostPoint(celsius.value, pressure.value) for celsius, pressure in pairs]

    if parameters.route == "direct":
        seen, substitution = frost_points(TEST), None
        if not seen:
            return None
    else:
        if not taken[AFTER, "moisture"]:
            return None
        seen = [_mean_frost_point(frost_points(phase)) for phase in (BEFORE, AFTER)]
        substitution = Substitution(
            *(_indication(taken[phase, "moisture"]) for phase in (BEFORE, TEST, AFTER))
        )
    flows = [
        Flow(each.value, each.tags["reference_c"], each.tags["reference_pa"]) for each in taken[TEST, "flow"]
    ]
    tags, stability = taken[TEST, "flow"][0].tags, parameters.stability
    return Point(
        tags["generator"],
        tags["level"],
        tags["repeat"],
        Flow.of(
            fmean(each.mol_min for each in flows), parameters.flow_reference_c, parameters.flow_reference_pa
        ),
        fmean(each.value for each in taken[TEST, "oven temperature"]),
        seen,
        substitution,
        stability.unsettled(tags["level"]),
        fmean(each.time.timestamp() for each in taken[TEST, "flow"]) / 3600,
        tags.get("closing", False),
    )


def _mean_frost_point(readings: Sequence[FrostPoint]) -> FrostPoint:
    return FrostPoint(fmean(each.celsius for each in readings), fmean(each.pressure_pa for each in readings))


def _indication(readings: Sequence[Reading]) -> Indication:
    return Indication(fmean(each.time.timestamp() for each in readings), [each.value for each in readings])


def _gases(parameters: MoistureParameters, record: Record) -> list[str]:
    """Return the carrier gases that the flow controllers and the procedure name, the least known first."""
    metered = {
        gas
        for each in record.readings
        if each.quantity == "flow" and each.tags.get("stage") == MEAN
        for gas in [each.tags.get("gas"), *each.raw.split()]  # release 0.1.0 kept it in the reply alone
        if gas in CARRIERS
    }
    gases = metered | ({parameters.carrier_gas} if parameters.carrier_gas else set())
    return sorted(gases or {"N2"}, key=U_RATIO.__getitem__, reverse=True)


def _ambient(record: Record) -> str:
    """Return the ranges of the room's climate in words, or an empty string if it was not recorded."""
    parts = []
    for quantity, unit, places in (("temperature", "°C", 1), ("pressure", "hPa", 0), ("humidity", "%rh", 0)):
        if values := [
            each.value for each in record.readings if (each.role, each.quantity) == (CLIMATE, quantity)
        ]:
            ends = dict.fromkeys(f"{end:.{places}f}" for end in (min(values), max(values)))
            parts.append(f"{' to '.join(ends)} {unit}")
    return ", ".join(parts)


def _status_warnings(record: Record) -> list[str]:
    """Return a warning for each status flag that came with readings that are averaged."""
    words = {
        (each.role, flag)
        for each in record.readings
        if each.tags.get("stage") == MEAN
        for flag in each.tags.get("flags", ())
        if flag != "LCK"  # a locked keypad
    }
    return [f"The {role} reported {flag!r} with readings that are used." for role, flag in sorted(words)]
