"""From a comparison's stored readings to its outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis.comparison.points import (
    Calibration,
    Point,
    conversion,
    converted,
    directions,
    tidy_unit,
    with_digits,
)
from analysis.errors import AnalysisError
from analysis.outcome import Figure, Outcome
from analysis.statistics.resolution import digits_of
from analysis.units import unit_text
from app.engine.guards import CLIMATE
from app.engine.method import Job
from app.engine.preflight import BAROMETER
from app.methods.comparison.evaluation import Evaluation
from app.methods.comparison.items import as_reference, certifies
from app.methods.comparison.parameters import ComparisonParameters
from app.store.history import Reading
from app.store.record import Record


def evaluation_of(job: Job[ComparisonParameters]) -> Evaluation:
    """Return the job's budget and criteria, with its reference's certificate."""
    parameters, item_id = job.parameters, job.parameters.reference.item
    unit = tidy_unit(parameters.unit)
    item = (
        as_reference(job.items[item_id], item_id, parameters.quantity, unit, job.origin) if item_id else None
    )
    return Evaluation(parameters, parameters.budget, unit, item, item_id)


def analyse(job: Job[ComparisonParameters], record: Record) -> Outcome:
    """Return the error of each unit under test at each point that was read."""
    if not (calibrations := list(_calibrations(job.parameters, record))):
        raise AnalysisError("no point has been read")
    outcome = evaluation_of(job).outcome(job.title, calibrations)
    quantity, count = job.parameters.quantity, job.parameters.readings
    method = (
        f"{outcome.method}. The {quantity} at each point is the mean of {count} readings" if count > 1 else ""
    )
    assumed = [*outcome.assumed, *_assumed(job.parameters, record)]
    return replace(
        outcome, method=method or outcome.method, conditions=_conditions(job, record), assumed=assumed
    )


def live_figures(job: Job[ComparisonParameters], record: Record) -> Sequence[Figure]:
    """Return the errors of the points done so far."""
    return analyse(job, record).figures if any("pair" in each.tags for each in record.readings) else []


def _calibrations(parameters: ComparisonParameters, record: Record) -> Iterator[Calibration]:
    unit, ways = tidy_unit(parameters.unit), directions(parameters.points)
    taken: dict[str, dict[int, list[Reading]]] = {role: {} for role in parameters.meters}
    for each in record.readings:
        if "pair" in each.tags:
            taken[each.role].setdefault(each.tags["point"], []).append(each)
    # A typed reference may be a nominal value, such as 20, whose digits say nothing.
    of_reference = [each for its in taken[parameters.reference_role].values() for each in its]
    reference_step = _reference_step(of_reference, unit) if parameters.reference.instrument else 0.0
    for role, meter in parameters.units.items():
        if not (every := [each for its in taken[role].values() for each in its]):
            continue
        own, names, points = tidy_unit(every[0].unit), parameters.result_names(role), []
        to = unit if conversion(own, unit) else own
        for at, readings in sorted(taken[role].items()):
            if at >= len(names) or readings[0].tags["nominal"] != parameters.points[at]:
                raise AnalysisError("the points are not those that were measured; they cannot be amended")
            reference, settled = (
                _values(taken[parameters.reference_role][at], unit),
                readings[0].tags["settled"],
            )
            points.append(
                Point(names[at], parameters.points[at], ways[at], reference, _values(readings, to), settled)
            )
        factor = _factor(own, to)
        step = factor * (meter.resolution or 0.0)
        calibration = Calibration(meter.item or role, unit, to, step, points, meter.item, reference_step)
        shown = [[(each.value, each.raw) for each in its] for _, its in sorted(taken[role].items())]
        yield calibration if step else with_digits(calibration, shown, factor)


def _factor(unit: str, to: str) -> float:
    return (conversion(unit, to) or (1.0,))[0]


def _reference_step(readings: Sequence[Reading], unit: str) -> float:
    """Return the step of the last digit that the reference sent, in `unit`."""
    if not readings:
        return 0.0
    return digits_of((each.value, each.raw) for each in readings).written * _factor(readings[0].unit, unit)


def _assumed(parameters: ComparisonParameters, record: Record) -> Iterator[str]:
    """Yield what was taken for granted in reading each instrument."""
    first = {each.role: each for each in reversed(record.readings) if "pair" in each.tags}
    for role, meter in parameters.meters.items():
        if role not in first or meter.quantity or not conversion(first[role].unit, parameters.unit):
            continue
        if (own := first[role].quantity.replace("_", " ")).lower() != parameters.quantity.lower():
            yield f"The {own} that {meter.item or role} reads is the {parameters.quantity}."


def _values(readings: Sequence[Reading], unit: str) -> list[float]:
    return [converted([each.value], each.unit, unit, each.role)[0] for each in readings]


def _conditions(job: Job[ComparisonParameters], record: Record) -> dict[str, str]:
    found: dict[tuple[str, str], list[float]] = {}
    for each in record.readings:
        if each.role == CLIMATE and not {"pair", "settling"} & each.tags.keys():
            found.setdefault((each.quantity, each.unit), []).append(each.value + _correction(job, each))
    ends = {key: dict.fromkeys(f"{end(values):.1f}" for end in (min, max)) for key, values in found.items()}
    return {f"Room {name}": f"{' to '.join(both)} {unit_text(unit)}" for (name, unit), both in ends.items()}


def _correction(job: Job[ComparisonParameters], reading: Reading) -> float:
    """Return the correction to a reading of the room, from the certificate of the sensor that took it."""
    reference, quantity, unit = job.parameters.reference, reading.quantity, reading.unit
    ids = {reference.instrument: reference.item, **job.procedure.equipment}
    item_id = (ids.get(BAROMETER) if quantity == "pressure" else "") or ids.get(CLIMATE, "")
    item = job.relied_on.get(item_id)
    if not (item and item.kind == "climate_sensor" and certifies(item, quantity, unit)):
        return 0.0
    return as_reference(item, item_id, quantity, unit, job.origin).correction(reading.value, unit)
