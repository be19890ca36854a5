"""Analyses the stored readings of an EPMA run."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.epma.budget import budgets
from analysis.epma.checks import total_check
from analysis.epma.composition import composition_outcome, point_rows
from analysis.epma.counts import Counts, Signal, interpolation_weights, net_rates
from analysis.epma.deadtime import CurrentSeries, calibrate
from analysis.epma.recovery import Recovery, matrix_terms, recoveries, recovery_checks
from analysis.epma.study import Analysis, Channel, Study
from analysis.epma.xrays import excited_line
from analysis.errors import AnalysisError
from analysis.outcome import Figure, Outcome, Series
from app.engine.method import Job
from app.methods.epma.files.watched import analyse_exports
from app.methods.epma.items import materials_of
from app.methods.epma.options import amounts, overlap_pairs
from app.methods.epma.parameters import EpmaParameters, LineEntry
from app.methods.epma.steps import COUNTER, PICOAMMETER
from app.store.history import Reading
from app.store.record import Record

Readings = Sequence[Reading]  # of one step


def analyse(job: Job[EpmaParameters], record: Record) -> Outcome:
    """Return a run's outcome: the specimen's composition and homogeneity, or the dead times."""
    by_task = {"count": _composition, "watch": analyse_exports, "dead-time": _dead_times}
    parameters = job.parameters
    subjects = [parameters.specimen] if parameters.specimen and parameters.task != "dead-time" else []
    return replace(by_task[parameters.task](job, record), subjects=subjects)


def live_figures(job: Job[EpmaParameters], record: Record) -> list[Figure]:
    """Plot each element's net rates per nA so far, as departures from their mean."""
    parameters, points = job.parameters, _points(record)
    if parameters.task != "count" or not points:
        return []
    series = []
    for line in parameters.lines:
        rates = Signal.joined([_signal(parameters, line, step) for step in points]).at_current().net
        deviations = 100 * (rates / (rates.mean() or 1.0) - 1)
        series.append(Series(line.element, list(range(1, len(rates) + 1)), deviations.tolist()))
    return [Figure("Net rates per nA", "reading", "departure from the mean / %", series)]


def _composition(job: Job[EpmaParameters], record: Record) -> Outcome:
    parameters, reduction, points = job.parameters, job.parameters.reduction, _points(record)
    if not points:
        raise AnalysisError("no point on the specimen is left")
    analysis, found = _analysis(job, record, points), _recoveries(job, record)
    study, own_terms = analysis.study, matrix_terms(found) if reduction.use_recoveries else {}
    if reduction.use_recoveries and not own_terms:
        raise AnalysisError(
            "use_recoveries needs a secondary standard whose composition states uncertainties"
        )
    outcome = composition_outcome(
        analysis,
        job.title,
        reduction.allowances(own_terms),
        reduction.criteria(),
        reduction.coverage,
        reduction.measurand == "one-specimen",
    )
    currents = study.channels[0].specimen.current_na
    conditions = {
        "Beam current": f"{currents.min():.4g} to {currents.max():.4g} nA",
        "Points": f"{len(points)}, in {len(set(study.regions))} regions",
        "Replicates": f"{parameters.replicates} at each point",
    }
    return replace(
        outcome,
        tables={
            **outcome.tables,
            "points": point_rows(analysis),
            **({"recoveries": [each.row() for each in found]} if found else {}),
        },
        checks=[
            total_check(analysis, parameters.total_tolerance_pct),
            *outcome.checks,
            *recovery_checks(found),
        ],
        conditions={**conditions, **outcome.conditions},
    )


def _analysis(job: Job[EpmaParameters], record: Record, points: Sequence[Readings]) -> Analysis:
    parameters, reduction, steps = job.parameters, job.parameters.reduction, _steps(record)
    lines = {line.element: line for line in parameters.lines}
    blank = {
        element: _signal(parameters, line, step)
        for step in _tagged(steps, control=reduction.blank)
        for element, line in lines.items()
    }
    on_others = {
        (other, element): Signal.joined([_signal(parameters, lines[element], step) for step in visits])
        for other, element in overlap_pairs(reduction.overlaps)
        if other in lines and element in lines
        if (visits := _tagged(steps, standard=lines[other].standard, other_current=None))
        if any(each.tags["element"] == element for each in _counted(visits[0]))
    }
    channels = [_channel(job, line, steps, points) for line in parameters.lines]
    places = [
        each.tags
        for step in points
        for each in _counted(step)
        if (each.tags["element"], each.tags["position"]) == (parameters.lines[0].element, "peak")
    ]
    study = Study(
        reduction.corrected(channels, blank, on_others),
        [tags.get("region", "") for tags in places],
        [tags.get("point", "") for tags in places],
        reduction.conditions(parameters.beam_kv, parameters.take_off_deg),
        reduction.recipe(),
        reduction.correction,
    )
    return Analysis(study)


def _recoveries(job: Job[EpmaParameters], record: Record) -> list[Recovery]:
    reduction, materials, found = job.parameters.reduction, materials_of(job), []
    for name in job.parameters.secondary_standards:
        if visits := _tagged(_steps(record), control=name):
            results = budgets(_analysis(job, record, visits), reduction.allowances(), reduction.coverage)
            found += recoveries(name, results, materials[name].wt_pct)
    return found


def _tagged(steps: Sequence[Readings], **wanted: object) -> list[Readings]:
    def matches(tags: Mapping[str, object]) -> bool:
        return all(tags.get(name) == value for name, value in wanted.items())

    return [step for step in steps if matches(_counted(step)[0].tags)]


def _channel(
    job: Job[EpmaParameters], line: LineEntry, steps: Sequence[Readings], points: Sequence[Readings]
) -> Channel:
    parameters = job.parameters
    visits, others = (_tagged(steps, standard=line.standard, other_current=each) for each in (None, True))
    if not visits:
        raise AnalysisError(f"no readings of the standard {line.standard} are left")
    spectrometer = parameters.spectrometer(line.spectrometer)
    return Channel(
        excited_line(line.element, line.line, parameters.beam_kv),
        Signal.joined([_signal(parameters, line, step) for step in points]),
        [_signal(parameters, line, step) for step in visits],
        materials_of(job)[line.standard].standard(line.element, parameters.reduction.u_standard),
        str(line.spectrometer),
        spectrometer.u_dead_time_us if spectrometer else 0.0,
        amounts(parameters.reduction.a_factors).get(line.element),
        at_other_current=[_signal(parameters, line, step) for step in others],
    )


def _signal(parameters: EpmaParameters, line: LineEntry, step: Readings) -> Signal:
    """Return one line's net rates in one step, with an entry for each replicate."""
    gates = defaultdict(list)
    for reading in _counted(step):
        if reading.tags["element"] == line.element:
            gates[reading.tags["position"]].append(reading)
    n, reduction, offsets = len(gates["peak"]), parameters.reduction, line.backgrounds()
    weights = interpolation_weights(tuple(offsets.values()), reduction.background)
    peak, low, high, *more = (
        (
            np.array([each.value for each in gates[position]] or [0.0] * n),
            np.array([each.tags["seconds"] for each in gates[position]] or [1.0] * n),
            np.full(n, weight),
        )
        for position, weight in zip(("peak", *offsets), (1.0, *weights), strict=True)
    )
    spectrometer, current_at = parameters.spectrometer(line.spectrometer), _current(step)
    currents = np.array([current_at(each) for each in gates["peak"]])
    dead_times = np.full(n, spectrometer.dead_time_us if spectrometer else 0.0)
    counts = Counts(*peak[:2], *low[:2], *high[:2], low[2], high[2], currents, dead_times, more)
    return net_rates(counts, reduction.dead_time_form, reduction.background)


def _current(step: Readings) -> Callable[[Reading], float]:
    """Return a function that gives the beam current, in nA, at the middle of a count.

    It interpolates between the Faraday cup's readings before and after.
    """
    cup = [each for each in step if each.role == PICOAMMETER and each.tags["beam"]]
    times, currents = [each.time.timestamp() for each in cup], [1e9 * abs(each.value) for each in cup]
    if not min(currents) > 0:
        raise AnalysisError(f"step {step[0].step} has a beam current of zero")
    return lambda count: float(np.interp(count.time.timestamp() - count.tags["seconds"] / 2, times, currents))


def _dead_times(job: Job[EpmaParameters], record: Record) -> Outcome:
    parameters, reduction = job.parameters, job.parameters.reduction
    rows = defaultdict(list)
    for step in _steps(record):
        for count in _counted(step):
            rows[count.tags["spectrometer"]].append(
                (_current(step)(count), count.value, count.tags["seconds"])
            )
    if not rows:
        raise AnalysisError("no counts are left")
    series = [
        CurrentSeries(f"dead time {number}", *np.array(found).T) for number, found in sorted(rows.items())
    ]
    outcome = calibrate(
        series,
        job.title,
        reduction.dead_time_form,
        reduction.u_current,
        reduction.u_range_gain,
        reduction.coverage,
    )
    lines = ", ".join(f"{each.spectrometer}: {each.element} {each.line}" for each in parameters.lines)
    return replace(
        outcome,
        conditions={"Beam": f"{parameters.beam_kv:g} kV", "Spectrometers": lines, **outcome.conditions},
        method="Dead time from count rates at a series of beam currents",
    )


def _steps(record: Record) -> list[Readings]:
    return [step for step in record.steps().values() if _counted(step)]


def _points(record: Record) -> list[Readings]:
    return [step for step in _steps(record) if "point" in _counted(step)[0].tags]


def _counted(step: Readings) -> list[Reading]:
    return [reading for reading in step if reading.role == COUNTER]
