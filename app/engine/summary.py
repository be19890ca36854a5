"""Summarises how a run went: its status, and how often it held, repeated a step or met a fault."""

from collections import Counter
from typing import Any

from app.engine.status import state_of
from app.store.analyses import is_valid
from app.store.database import Store
from app.store.history import events_of, reading_count
from app.store.runs import DONE, Run

COUNTED = {
    "held": "holds",
    "fault": "link_faults",
    "repeated": "repeated_steps",
    "redone": "redone_steps",
    "resumed": "resumes",
    "gap": "time_gaps",
    "warning": "warnings",
}


def summarise(store: Store, run: Run) -> dict[str, Any]:
    """Return a run's `overview`, with a count of each kind of event in `COUNTED`."""
    kinds = Counter(event.kind for event in events_of(store, run.id))
    return {**overview(store, run), **{name: kinds[kind] for kind, name in COUNTED.items()}}


def overview(store: Store, run: Run) -> dict[str, Any]:
    """Return a run's identifiers, state, times and number of readings, as plain values for JSON."""
    shown = ("number", "title", "method", "simulated", "passed", "created", "started", "ended", "message")
    return {
        "run": run.id,
        "status": state_of(store, run),
        **{name: getattr(run, name) for name in shown},
        "valid": is_valid(store, run),
        "readings": run.reading_count if run.status == DONE else reading_count(store, run.id),
    }


def sentence(summary: dict[str, Any]) -> str:
    """Format the result of `summarise` as one line of text."""
    checks = {True: "checks passed", False: "A CHECK FAILED", None: ""}[summary["passed"]]
    if summary["passed"] is False and summary.get("valid"):
        checks = "checks passed; an item does not conform"
    counts = [
        f"{name.replace('_', ' ')}: {summary[name]}"
        for name in ("readings", *COUNTED.values())
        if summary[name]
    ]
    status = f"{summary['status']} ({summary['message']})" if summary["message"] else summary["status"]
    simulated = " (simulated)" if summary["simulated"] else ""
    facts = "; ".join(filter(None, [status, checks, *counts]))
    return f"Run {summary['number']}{simulated}, {summary['title']}: {facts}"
