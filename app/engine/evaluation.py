"""Computes the outcome of a stored run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from analysis.outcome import Check, Outcome
from app.core.errors import BAD_INPUT
from app.engine.method import Job
from app.store.amendments import Amendment
from app.store.database import Store
from app.store.history import events_of
from app.store.record import record_of
from app.store.runs import Run
from drivers.tables.unused import collecting

WARNING_EVENTS = ("warning", "resumed", "gap")
# A run keeps its plan's warnings as they were worded when it began; the analysis repeats some of them.
REWORDED = {"so a slip goes straight into": "so a gross error goes straight into"}


def evaluate_run(store: Store, run: Run, job: Job[Any], amendments: Sequence[Amendment] = ()) -> Outcome:
    """Analyse a run's readings by its method, and return the outcome.

    The run's own warnings and amendments, and any simulated truth, are added only after the analysis.
    """
    with collecting() as unused:
        outcome = job.method.analyse(job, record_of(store, run.id, amendments))
    outcome = unused.added_to(outcome)
    happened = [event.message for event in events_of(store, run.id) if event.kind in WARNING_EVENTS]
    for then, now in REWORDED.items():
        happened = [message.replace(then, now) for message in happened]
    return replace(
        outcome,
        subjects=outcome.subjects or [each for each in job.items if each not in job.standard_ids],
        method=outcome.method or job.method.title,
        results=[replace(result, truth=run.truth.get(result.name)) for result in outcome.results],
        warnings=list(dict.fromkeys([*outcome.warnings, *happened, *(f"{each}." for each in amendments)])),
    )


def first_outcome(store: Store, run: Run, job: Job[Any]) -> Outcome:
    """Analyse a run whose steps have just ended, turning bad input into a failed check.

    Readings that cannot be analysed thus still make a finished run, which can be amended.
    """
    try:
        return evaluate_run(store, run, job)
    except BAD_INPUT as error:
        return Outcome(job.title, checks=[Check("The readings can be analysed", False, str(error))])
