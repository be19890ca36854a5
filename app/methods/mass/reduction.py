"""Reduces the stored readings of a mass run to differences, and analyses them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from analysis.errors import AnalysisError
from analysis.mass.air import Air
from analysis.mass.blocks import Block
from analysis.mass.climate import UNITS, decimals_of, stuck_text
from analysis.mass.differencing import Cycle, differences_of, share_sensitivities
from analysis.mass.units import UG_PER
from analysis.mass.weighing import Weighed, Weighing
from analysis.outcome import Figure, Outcome, Row
from app.core.corrections import correction_at
from app.engine.method import Job
from app.methods.mass.items import weights_of
from app.methods.mass.parameters import SENSITIVITY, MassParameters
from app.methods.mass.plan import job_series
from app.methods.mass.solving import solve
from app.store.history import Reading
from app.store.record import Record
from drivers.mass.manual import MAX_CHANGE
from drivers.mass.units import last_digit_g

JUMP_WITHIN_S = 7200


def analyse(job: Job[MassParameters], record: Record) -> Outcome:
    """Return the outcome of a mass run from its stored readings."""
    parameters = job.parameters
    rows = _rows(parameters, record)
    dropped = [block.name for label, block in parameters.blocks().items() if label not in rows]
    weighing = weighing_of(job, rows)
    if lost := [each for each in parameters.design.ids if each not in weighing.design.ids]:
        raise AnalysisError(f"no cycle is left that weighs {', '.join(lost)}")
    outcome = solve(parameters, weighing, job.title, parameters.scheme)
    warnings = [
        *outcome.warnings,
        *(f"{name} has no cycle left." for name in dropped),
        *_jumps(record),
        *_stuck(record),
    ]
    return replace(outcome, warnings=warnings)


def weighing_of(job: Job[MassParameters], rows: dict[str, list[Weighed]]) -> Weighing:
    """Assemble a `Weighing` from the job and its observed rows, which are keyed by block label."""
    parameters, weights = job.parameters, weights_of(job)
    compared = [row for label, its in rows.items() if label != SENSITIVITY for row in its]
    return Weighing(
        weights,
        parameters.design.standards,
        share_sensitivities(compared, weights),
        parameters.balance.balance(),
        parameters.air.sensors(),
        next(iter(rows.get(SENSITIVITY, ())), None),
        job_series(job),
    )


def live_figures(job: Job[MassParameters], record: Record) -> list[Figure]:
    """Return the figure of the cycles weighed so far, or none if they cannot be reduced yet."""
    from analysis.mass.presentation import cycle_figures

    try:
        return cycle_figures([row for its in _rows(job.parameters, record).values() for row in its])
    except AnalysisError:
        return []


def live_rows(job: Job[MassParameters], record: Record) -> list[Row]:
    """Return a row for each cycle weighed so far, in order, or none if they cannot be reduced yet."""
    from analysis.mass.presentation import running_rows

    try:
        rows = [row for its in _rows(job.parameters, record).values() for row in its]
    except AnalysisError:
        return []
    named = sum(len(block.comparisons) for block in job.parameters.blocks().values()) > 1
    return running_rows(rows, list(record.steps()), job.parameters.balance.balance().scale_interval, named)


def _rows(parameters: MassParameters, record: Record) -> dict[str, list[Weighed]]:
    steps: dict[str, list[Sequence[Reading]]] = defaultdict(list)
    for readings in record.steps().values():
        steps[readings[0].tags["row"]].append(readings)
    rows, corrections = {}, parameters.air.corrections()
    for label, block in parameters.blocks().items():
        # Each circular weighing is reduced separately, with its own air density.
        sets = [[each] for each in steps[label]] if block.scheme == "circular" else [steps[label]]
        if steps[label]:
            rows[label] = [
                row
                for its in sets
                for row in differences_of(
                    block,
                    [_cycle(block, readings, parameters) for readings in its],
                    corrections.applied(
                        _air(
                            [each for readings in its for each in readings], record, parameters.air.barometer
                        )
                    ),
                    parameters.drift_order,
                    parameters.balance.balance().scale_interval,
                )
            ]
    return rows


def _cycle(block: Block, readings: Sequence[Reading], parameters: MassParameters) -> Cycle:
    """Return one step's indications in µg, using the latest reading at each place in the cycle."""
    weighings = [each for each in readings if each.role == "comparator"]
    latest = list({each.tags.get("place", at): each for at, each in enumerate(weighings)}.values())
    sides = [side for side, _ in block.cycle()]
    if [each.tags["side"] for each in latest] != sides * max(1, len(latest) // len(sides)):
        raise AnalysisError(f"step {readings[0].step} was not weighed as {block.scheme}, {block.name}")
    timed, table = parameters.drift_against == "time", parameters.balance.corrections
    times = [(each.time - latest[0].time).total_seconds() / 60 for each in latest] if timed else None
    step = max(map(_step_shown, latest))
    values = [(each.value + correction_at(table, each.value)) * UG_PER["g"] for each in latest]
    return Cycle(readings[0].step, values, times, step)


def _step_shown(reading: Reading) -> float:
    """Return the value of a reading's last digit in µg, or 0 if a correction has given it more digits."""
    digit = last_digit_g(reading.raw)
    kept = digit and abs(reading.value / digit - round(reading.value / digit)) < 1e-3
    return float(f"{digit * UG_PER['g']:.0e}") if kept else 0.0


def _air(readings: Sequence[Reading], record: Record, has_barometer: bool) -> Air:
    """Return the mean air conditions during the given readings."""

    def mean(quantity: str, role: str = "climate") -> float:
        own = [each for each in readings if (each.role, each.quantity) == (role, quantity)]
        if own and not own[0].tags.get("typed"):
            return fmean(each.value for each in own)
        # Typed values are few, so they are interpolated to the time of each weighing.
        typed = [each for each in record.readings if (each.role, each.quantity) == (role, quantity)]
        if not typed:
            raise AnalysisError(f"no reading of the {quantity} is left")
        start = typed[0].time
        known = [(each.time - start).total_seconds() for each in typed]
        wanted = [(each.time - start).total_seconds() for each in readings if each.role == "comparator"]
        return float(np.interp(wanted, known, [each.value for each in typed]).mean())

    pressure = mean("pressure", "barometer" if has_barometer else "climate")
    return Air(mean("temperature"), 100 * pressure, mean("humidity"))


def _stuck(record: Record) -> list[str]:
    """Return a warning for each climate instrument whose readings have stopped changing."""
    warnings = []
    for role in ("climate", "barometer"):
        readings = [each for each in record.readings if each.role == role and not each.tags.get("typed")]
        decimals, found = decimals_of([each.value for each in readings]), []
        for quantity in UNITS:
            its = [each for each in readings if each.quantity == quantity]
            times, values = [each.time.timestamp() for each in its], [each.value for each in its]
            found.append(stuck_text(quantity, times, values, decimals))
        if any(found):
            warnings.append(
                f"The {role} sensor seems stuck: {'; '.join(filter(None, found))}. The buoyancy correction "
                "may be wrong; check the sensor against another."
            )
    return warnings


def _jumps(record: Record) -> list[str]:
    """Return a warning for each implausible jump between successive typed climate readings."""
    return [
        f"The typed {quantity} jumps from {first.value:g} to {second.value:g} {first.unit} "
        f"(readings {first.seq} and {second.seq}). Is one of them mistyped?"
        for quantity, most in MAX_CHANGE.items()
        for first, second in pairwise(
            x for x in record.readings if x.quantity == quantity and x.tags.get("typed")
        )
        if abs(second.value - first.value) > most
        and (second.time - first.time).total_seconds() < JUMP_WITHIN_S
    ]
