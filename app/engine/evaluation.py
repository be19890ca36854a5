"""From a stored run to its outcome."""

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

WARNING_EVENTS = ("warning", "resumed", "gap")


def evaluate_run(store: Store, run: Run, job: Job[Any], amendments: Sequence[Amendment] = ()) -> Outcome:
    """The method's analysis; then what the run itself has to warn of, and last the simulated truth."""
    outcome = job.method.analyse(job, record_of(store, run.id, amendments))
    happened = [event.message for event in events_of(store, run.id) if event.kind in WARNING_EVENTS]
    return replace(
        outcome,
        subjects=outcome.subjects or [each for each in job.items if each not in job.standard_ids],
        method=outcome.method or job.method.title,
        results=[replace(result, truth=run.truth.get(result.name)) for result in outcome.results],
        warnings=list(dict.fromkeys([*outcome.warnings, *happened, *(f"{each}." for each in amendments)])),
    )


def first_outcome(store: Store, run: Run, job: Job[Any]) -> Outcome:
    """Readings that cannot be analysed still make a finished run, which can be amended."""
    try:
        return evaluate_run(store, run, job)
    except BAD_INPUT as error:
        return Outcome(job.title, checks=[Check("The readings can be analysed", False, str(error))])
