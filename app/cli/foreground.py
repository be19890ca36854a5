"""Executes a queue of runs in the foreground, for `run` and `resume`."""

import contextlib
import signal
import threading
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import typer

from app.cli.display import console, print_json, print_outcome, print_table
from app.cli.terminal import Terminal
from app.core.errors import Exit
from app.core.shell import quoted
from app.engine.preflight import Preflight
from app.engine.summary import sentence, summarise
from app.report.formatting import duration_text
from app.report.json_output import outcome_json
from app.services.acquisition import acquire
from app.store import runs
from app.store.analyses import find_analysis
from app.store.lab import Lab
from app.store.runs import Run


def briefing(preflights: Sequence[Preflight], at: datetime | None) -> list[str]:
    """Return the lines shown before the start: durations, notes, warnings and the expected end."""
    lines = []
    for preflight in preflights:
        plan = preflight.plan
        length = f"{plan.count} steps, about {duration_text(plan.seconds)}" if plan.count else "until stopped"
        lines += [f"{preflight.job.title}: {length}."]
        lines += [f"  {note}" for note in plan.notes]
        lines += ["  It waits for the operator between steps."] if plan.attended else []
        lines += [f"  Warning: {warning}" for warning in plan.warnings]
    if all(each.plan.count for each in preflights):
        lines += [f"Expected end: {expected_end(preflights, at):%a %Y-%m-%d %H:%M %Z}."]
    return list(dict.fromkeys(lines))


def expected_end(preflights: Sequence[Preflight], at: datetime | None) -> datetime:
    """Return the local time at which the queue should end, if it starts at `at` or else now."""
    seconds = sum(preflight.plan.seconds for preflight in preflights)
    return ((at or datetime.now().astimezone()) + timedelta(seconds=seconds)).astimezone()


def dry_run(preflights: Sequence[Preflight], at: datetime | None, as_json: bool) -> None:
    """Print the steps, instruments and duration of each planned run."""
    if as_json:
        plans = [_plan_json(preflight) for preflight in preflights]
        warnings = [warning for plan in plans for warning in plan["warnings"]]
        end = expected_end(preflights, at).isoformat()
        print_json({"dry_run": True, "plans": plans, "warnings": warnings, "expected_end": end})
        return
    out = console()
    for preflight in preflights:
        steps = [[step.key, step.title, duration_text(step.seconds)] for step in preflight.plan.steps]
        print_table(out, ["step", "what", "time"], steps, right=False)
        out.print(
            "Instruments: " + ", ".join(f"{role} ({each.driver})" for role, each in preflight.entries.items())
        )
    out.print("\n".join(briefing(preflights, at)))


def acquire_and_conclude(
    lab: Lab, queue: Sequence[Run], terminal: Terminal, as_json: bool, events: bool, **how: Any
) -> None:
    """Execute the queue, print each run's outcome and summary, and exit with the worst status.

    `how` is passed on to `acquire`.
    """
    with terminal.showing(), _stop_on_signal() as interrupt:
        ended = acquire(lab, queue, terminal, interrupt, **how)
    analyses = [find_analysis(lab.store, run) if run.status == runs.DONE else None for run in ended]
    if as_json:
        objects = [
            outcome_json(each.outcome if each else None, run)
            for each, run in zip(analyses, ended, strict=True)
        ]
        print_json(objects[0] if len(objects) == 1 else {"runs": objects})
    for analysis, run in zip(analyses, ended, strict=True):
        if analysis and not as_json:
            print_outcome(console(stderr=events), analysis.outcome, run)
    for run in ended:
        terminal.say(sentence(summarise(lab.store, run) | {"status": run.status, "message": run.message}))
        if run.status != runs.DONE:
            command = f"metrobench resume {run.number} --lab {quoted(lab.folder)}"
            terminal.say(f"  Its readings are kept. To continue: {command}")
    terminal.flush()
    raise typer.Exit(exit_status(ended))


def exit_status(ended: Sequence[Run]) -> Exit:
    """Return the highest exit status among the runs."""
    by_status = {runs.DONE: Exit.DONE, runs.FAILED: Exit.STOPPED_BY_FAULT}
    return max(
        Exit.CHECK_FAILED if run.passed is False else by_status.get(run.status, Exit.INTERRUPTED)
        for run in ended
    )


def _plan_json(preflight: Preflight) -> dict[str, Any]:
    plan = preflight.plan
    return {
        "title": preflight.job.title,
        "method": preflight.job.method.name,
        "seconds": plan.seconds,
        "steps": [{"key": step.key, "title": step.title, "seconds": step.seconds} for step in plan.steps],
        "instruments": {role: entry.driver for role, entry in preflight.entries.items()},
        "notes": list(plan.notes),
        "warnings": list(plan.warnings),
        "attended": plan.attended,
    }


@contextlib.contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or a termination signal sets.

    The signal does nothing else, so the current exchange is finished and the instruments are made safe.
    """
    interrupt = threading.Event()
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # A signal that is already ignored, as SIGHUP is under nohup, stays ignored.
    numbers = [each for each in numbers if each == signal.SIGINT or signal.getsignal(each) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda *_: interrupt.set()) for number in numbers}
    try:
        yield interrupt
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
