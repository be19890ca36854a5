"""Formats a run's state, latest reading and remaining time as text."""

import math
from datetime import datetime, timedelta
from decimal import Decimal

from analysis.units import unit_text
from app.engine.status import RunStatus
from app.gui.symbols import CAUTION, NO, YES
from app.gui.wording import for_window
from app.report.formatting import duration_text
from app.store import runs, steering

KEPT = "Its readings are kept."
ASKED = {
    steering.PAUSE: "It will pause once this step is done.",
    steering.PAUSE_NOW: "Pausing…",
    steering.STOP: "Stopping…",
    steering.FINISH: "Finishing…",
    steering.REDO: "Going back…",
}


def headline(status: RunStatus, starting: bool) -> tuple[str, str]:
    """Return the text to show in large type while there is no prompt, and the line under it."""
    run, live = status.run, status.live
    if run.status == runs.DONE:
        failed = run.passed is False
        if failed and status.valid:
            return f"{CAUTION} Finished; an item does not conform", ""
        return (f"{NO} Finished, but a check failed" if failed else f"{YES} Finished"), ""
    if not status.owned or run.status != runs.RUNNING:
        if starting or status.owned:
            return "Starting…" if starting else "Waiting for its turn", ""
        message = for_window(run.message)
        why = f"{message[:1].upper()}{message[1:400].rstrip('.')}. " if message else ""
        return {
            runs.QUEUED: ("Not started", "It is stored, but no process is acquiring it."),
            runs.STOPPED: ("Stopped", f"{why}{KEPT}"),
            runs.FAILED: (f"{NO} Stopped by a fault", f"{why}{KEPT} Correct it, then resume."),
        }.get(run.status, (f"{CAUTION} Interrupted", f"Its process ended, as in a power cut. {KEPT}"))
    if live.state == "paused":
        return "Paused", ""
    if live.state == "analysing":
        return "Analysing…", ""
    text = f"{CAUTION} {live.activity}" if live.state == "holding" else live.activity
    if live.state == "prompting":  # just answered
        text = "…"
    return text or live.step or "Connecting…", ""


def live_number(value: float) -> str:
    """Format a reading with every digit that an instrument gave, or a computed value with seven."""
    text = f"{value:.12g}"
    if not math.isclose(float(text), value, rel_tol=1e-15):
        text = f"{value:.7g}"
    return f"{Decimal(text):f}" if 1e-7 <= abs(value) < 1e12 else text


def reading_text(status: RunStatus) -> tuple[str, str]:
    """Return the latest reading with its unit, and a caption of its stability, role and quantity."""
    shown = status.live.value
    if not shown:
        return "—", "no reading yet"
    value = live_number(shown["value"])
    stable = f"{YES} stable" if shown.get("stable", True) else f"{CAUTION} NOT stable"
    what = f"{shown['role']}, {shown['quantity']}".replace("_", " ")
    current = status.owned and status.state == runs.RUNNING
    return f"{value} {unit_text(shown['unit'])}".strip(), f"{stable if current else 'last reading'} · {what}"


def countdown_text(seconds: float | None) -> str:
    """Format seconds as "45 s", "2:05" or "1:02:05", or None as a dash."""
    if seconds is None:
        return "—"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
    return f"{minutes}:{rest:02d}" if minutes else f"{rest} s"


def wall_seconds_left(status: RunStatus) -> float | None:
    """Return the real time that a run has left, in seconds, or None for a simulation at full speed."""
    live, simulation = status.live, status.run.simulation
    seconds = live.seconds_left + ((live.countdown_s or 0) if live.state == "scheduled" else 0)
    if not simulation:
        return seconds
    return seconds / simulation["speed"] if simulation.get("speed") else None


def clock_text(moment: datetime) -> str:
    """Format a time of day, with its date unless that is today."""
    today = moment.date() == datetime.now().astimezone().date()
    return f"{moment:%H:%M}" if today else f"{moment:%a %d %b, %H:%M}"


def left_text(status: RunStatus, since: datetime) -> str:
    """Return a line that gives a run's remaining time and, where it is known, when the run will end.

    `since` is when the run's estimate last changed.
    """
    seconds = wall_seconds_left(status)
    if seconds is None:
        return f"{duration_text(status.live.seconds_left)} of simulated time left"
    now = datetime.now().astimezone()
    end = max(since + timedelta(seconds=seconds), now)
    return f"{duration_text((end - now).total_seconds())} left, ends about {clock_text(end)}"
