"""From a log's stored readings to its outcome."""

from collections import Counter
from dataclasses import replace

from analysis.errors import AnalysisError
from analysis.log.summary import Channel, allan_figures, summarise
from analysis.outcome import Check, Figure, Outcome
from analysis.statistics.resolution import digits_of
from app.engine.method import Job
from app.methods.log.parameters import LogParameters
from app.store.history import Reading
from app.store.record import Record
from drivers.moisture.roles import INVALID, STALE


def analyse(job: Job[LogParameters], record: Record) -> Outcome:
    """Return the log's statistics, with a warning of the channels that lack samples."""
    parameters = job.parameters
    if not (channels := _channels(parameters, record)):
        raise AnalysisError("the log has no valid reading; try its instruments with `metrobench check`")
    outcome = summarise(job.title, channels, parameters.every_s)
    slots = 1 + max(each.tags.get("slot", 0) for each in record.readings)
    short: dict[int, list[str]] = {}
    for each in channels:
        short.setdefault(len(each.values), []).append(each.name)
    warnings = [
        f"{', '.join(names)} {'have' if names[1:] else 'has'} {count} of {slots} samples. The rest were "
        "invalid, excluded, or missed in a pause or while an instrument was slow to answer."
        for count, names in short.items()
        if count < slots
    ]
    if parameters.last_slot is not None and slots <= parameters.last_slot:
        warnings.append(f"The log ends after {slots} of its {parameters.last_slot + 1} samples.")
    read = {each.instrument for each in channels} | {each.name for each in channels}
    wanted = [*parameters.instruments, *(f"{x.instrument}: {x.quantity}" for x in parameters.limits)]
    absent = [
        Check(f"{name} was logged", False, "it has no valid reading; see `metrobench check`")
        for name in wanted
        if name not in read
    ]
    first, last = record.readings[0].time, record.readings[-1].time
    conditions = {
        "Interval": f"{parameters.every_s:g} s",
        "Period": f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC",
    }
    return replace(outcome, checks=[*absent, *outcome.checks], warnings=warnings, conditions=conditions)


def live_figures(job: Job[LogParameters], record: Record) -> list[Figure]:
    """Return the Allan deviations so far."""
    return allan_figures(_channels(job.parameters, record), job.parameters.every_s)


def _channels(parameters: LogParameters, record: Record) -> list[Channel]:
    found: dict[tuple[str, str, str], list[Reading]] = {}
    for each in record.readings:
        if "slot" in each.tags and not {INVALID, STALE} & set(each.tags.get("flags", ())):
            found.setdefault((each.role, each.quantity, each.unit), []).append(each)
    limits = {(each.instrument, each.quantity): (each.low, each.high) for each in parameters.limits}
    units = Counter(key[:2] for key in found)  # more than one, if someone changed it at the instrument
    return [
        Channel(
            role,
            quantity if units[role, quantity] == 1 else f"{quantity} in {unit}",
            unit,
            [(each.time - record.readings[0].time).total_seconds() for each in readings],
            [each.value for each in readings],
            *limits.get((role, quantity), (None, None)),
            digits_of((each.value, each.raw) for each in readings).step,
        )
        for (role, quantity, unit), readings in found.items()
    ]
