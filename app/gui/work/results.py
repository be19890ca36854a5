"""Reads, amends and reports runs, and analyses files that were measured elsewhere."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from analysis.outcome import Figure, Outcome, Series
from analysis.units import unit_text
from app.core import progress
from app.core.errors import BAD_INPUT
from app.core.particulars import Particulars
from app.core.settings import validate
from app.core.tomlfile import read_toml
from app.engine.status import RunStatus, status_of
from app.gui.symbols import CAUTION, NO, YES
from app.gui.wording import for_window
from app.methods import all_analysers, find_method
from app.register.impact import adopted_from
from app.report.data import ReportData
from app.report.formats import write_export, write_report
from app.report.formatting import table_text, title_text
from app.services.certificate_content import report_of
from app.services.jobs import job_of
from app.services.monitor import MAX_EVENTS, Kind, Traces
from app.services.reanalysis import analyse_again
from app.services.saved_analyses import Saved, save_once
from app.store import history, runs
from app.store.amendments import Amendment, amendments_of, excluded_steps
from app.store.analyses import find_analysis
from app.store.issued import ISSUED, issued_for
from app.store.lab import Lab
from app.store.record import record_of
from app.store.runs import Run
from app.store.search import RunFilter, find_runs

MAX_LIVE_READINGS = 100_000  # a method's own live figures need them all in memory
Text = tuple[Sequence[str], Sequence[Sequence[str]]]  # headings and cells
MAX_LISTED_RUNS = 200
MAX_LIVE_ROWS = 500


@dataclass(frozen=True)
class Shown:
    """An outcome, with its tables formatted as text."""

    outcome: Outcome
    tables: Mapping[str, Text]

    @classmethod
    def of(cls, outcome: Outcome) -> "Shown":
        """Return the outcome with each of its non-empty tables formatted under a heading."""
        return cls(
            outcome, {title_text(name): table_text(rows) for name, rows in outcome.tables.items() if rows}
        )


@dataclass(frozen=True)
class Listed:
    """One run's row in the history table."""

    id: str
    cells: Sequence[str]
    words: str  # the text that a search looks in


@dataclass
class RunView:
    """The status, analysis, steps and log of one run, as the Results page shows them."""

    status: RunStatus
    shown: Shown | None = None
    analysis: int = 0
    analyses: int = 0
    steps: list[list[str]] = field(default_factory=list)  # key, title, status, time, reason
    excluded: set[str] = field(default_factory=set)
    log: list[str] = field(default_factory=list)


def local_time(stamp: str | None, form: str = "%Y-%m-%d %H:%M") -> str:
    """Format an ISO timestamp in this PC's local time, or return "" if there is none."""
    return f"{datetime.fromisoformat(stamp).astimezone():{form}}" if stamp else ""


def event_line(event: history.Event, form: str = "%H:%M:%S") -> str:
    """Return an event as a line of the log, with a warning symbol unless it is routine."""
    sign = "" if event.kind in ("started", "note", "done", "continued", "released", "paused") else CAUTION
    return " ".join(filter(None, [local_time(event.time, form), sign, for_window(event.message)]))


def verdict(status: RunStatus) -> str:
    """Return a run's state in a word or two, with a symbol unless the run is active."""
    if status.state == runs.DONE:
        if status.valid and not status.run.passed:
            return f"{CAUTION} does not conform"
        return f"{NO} check failed" if status.run.passed is False else f"{YES} done"
    return status.state if status.owned else f"{CAUTION} {status.state}"


def title_of_run(run: Run) -> str:
    """Return a run's number and title, marked if it is simulated."""
    return f"Run {run.number}: {'[SIM] ' * run.simulated}{run.title}"


def list_history(lab: Lab, search: str = "") -> list[Listed]:
    """Return a row for each of the newest runs that have the words of `search`, newest first."""
    found = []
    for run in reversed(find_runs(lab.store, RunFilter(text=search), MAX_LISTED_RUNS)):
        title = f"[SIM] {run.title}" if run.simulated else run.title
        when = local_time(run.started or run.created)
        cells = [str(run.number), when[:10], title, verdict(status_of(lab.store, run))]
        people = [str(run.procedure.get(key, "")) for key in ("operator", "customer")]
        named = [*run.procedure.get("items", ()), *run.procedure.get("files", ())]
        words = [*cells, when, run.method, *people, *named, "simulated" if run.simulated else ""]
        found.append(Listed(run.id, cells, " ".join(words).casefold()))
    return found


def view_run(lab: Lab, run_id: str, number: int | None = None) -> RunView:
    """Return a run's status, steps and log, with its analysis `number` or else the latest."""
    store = lab.store
    view = RunView(status_of(store, runs.get_run(store, run_id)))
    run, amendments = view.status.run, amendments_of(store, view.status.run.id)
    view.excluded = excluded_steps(amendments)
    if latest := find_analysis(store, run):
        analysis = (find_analysis(store, run, number) if number else None) or latest
        view.shown, view.analysis, view.analyses = Shown.of(analysis.outcome), analysis.number, latest.number
    titles, why = _step_titles(run), {each.target: f"{each.who}: {each.reason}" for each in amendments}
    for each in history.attempts_of(store, run.id):
        if each.status != history.MONITORING:
            used = each.status == history.DONE
            status = "used" if used else f"{CAUTION} {each.status}"
            status = f"{NO} excluded" if used and each.step in view.excluded else status
            reason = why.get(each.step, "") if used else each.reason
            view.steps.append(
                [each.step, titles.get(each.step, ""), status, local_time(each.time, "%H:%M:%S"), reason]
            )
    events = history.events_of(store, run.id)
    view.log = [
        f"Run {run.number}, {run.id}, by Metrobench {run.version}. Times are this PC's local time.",
        *(f"{role}: {each['model']} {each['serial']}" for role, each in run.identities.items()),
        "",
        *([f"(the last {MAX_EVENTS} of {len(events)} events)"] if len(events) > MAX_EVENTS else []),
        *(event_line(each, "%Y-%m-%d %H:%M:%S") for each in events[-MAX_EVENTS:]),
        *(f"{local_time(each.time, '%Y-%m-%d %H:%M:%S')} {each}" for each in amendments),
    ]
    return view


def _step_titles(run: Run) -> dict[str, str]:
    with contextlib.suppress(*BAD_INPUT):
        if find_method(run.method):
            job = job_of(run)
            return {step.key: step.title for step in job.method.plan(job).steps}
    return {}


def trace_title(role: str, quantity: str) -> str:
    """Return the title of the plot of one role's quantity, such as "Climate: temperature"."""
    return f"{role.capitalize()}: {quantity}".replace("_", " ")


def trace_figure(run: Run, kind: Kind, points: np.ndarray) -> Figure:
    """Return a figure of one quantity against the time since the run started.

    Each row of `points` is a POSIX time and a value.
    """
    return trace_figures(run, {kind: points})[0]


def trace_figures(run: Run, traces: Mapping[Kind, np.ndarray]) -> list[Figure]:
    """Return a figure of each quantity against the time since the start, with a series for each side."""
    start = datetime.fromisoformat(run.started or run.created).timestamp()
    sides: dict[Kind, dict[str, np.ndarray]] = {}
    for kind, points in traces.items():
        sides.setdefault(kind[:3], {})["".join(kind[3:])] = points
    figures = []
    for (role, quantity, unit), its in sides.items():
        latest = max(points[:, 0].max() for points in its.values())
        name, length = ("h", 3600) if latest - start > 3 * 3600 else ("min", 60)
        style: Any = "points" if max(map(len, its.values())) < 400 else "line"
        series = [
            Series(side, ((points[:, 0] - start) / length).tolist(), points[:, 1].tolist(), style)
            for side, points in its.items()
        ]
        y_label = unit_text(unit) or quantity
        figures.append(Figure(trace_title(role, quantity), f"time / {name}", y_label, series))
    return figures


def readings_figures(lab: Lab, run: Run) -> list[Figure]:
    """Return a figure against time for each quantity that a run has read."""
    traces, count = Traces(run.id), history.reading_count(lab.store, run.id)
    while traces.seq < count:
        progress.report(traces.seq / count)
        traces.take_in(lab.store)
    return trace_figures(run, traces.points)


def live_table(lab: Lab, run: Run) -> Text:
    """Return the method's table of the steps so far, newest first, unless the run is too long for that."""
    job = job_of(run)
    if job.method.live_rows is None or history.reading_count(lab.store, run.id) > MAX_LIVE_READINGS:
        return (), ()
    rows = job.method.live_rows(job, record_of(lab.store, run.id, amendments_of(lab.store, run.id)))
    return table_text(rows[::-1][:MAX_LIVE_ROWS])


def live_figures(lab: Lab, run: Run) -> Sequence[Figure]:
    """Return the method's figures of the results so far.

    There are none if the method draws none, or the run has over `MAX_LIVE_READINGS` readings.
    """
    job = job_of(run)
    if job.method.live_figures is None or history.reading_count(lab.store, run.id) > MAX_LIVE_READINGS:
        return []
    return job.method.live_figures(job, record_of(lab.store, run.id, amendments_of(lab.store, run.id)))


def amend(lab: Lab, run: Run, amendment: Amendment | None) -> list[str]:
    """Analyse a run again, with any new amendment, and return the `consequences`."""
    analyse_again(lab.store, run, amendment)
    return consequences(lab, run)


def consequences(lab: Lab, run: Run) -> list[str]:
    """Return a warning for each certificate and adopted value that states an earlier analysis of a run."""
    standing = [each.number for each in issued_for(lab.store, run.id) if each.status == ISSUED]
    remedy = "replace it on the Certificates page"
    outdated = [f"Certificate {number} states an earlier analysis; {remedy}." for number in standing]
    return [*outdated, *adopted_from(lab.store, run)]


def report_run(lab: Lab, run: Run, analysis: int, path: Path, form: str) -> Sequence[str]:
    """Write the report of one analysis of a run, and return warnings of what the certificate lacks."""
    return write_report(report_of(lab.store, run, analysis), path, form)


def report_outcome(outcome: Outcome, path: Path, form: str) -> Sequence[str]:
    """Write the report of an outcome that has no run, and return warnings of what it lacks."""
    return write_report(ReportData(outcome), path, form)


def export_run(lab: Lab, run: Run, path: Path, form: str) -> None:
    """Write a run's readings to `path` in the format `form`."""
    write_export(lab.store, run, path, form)


def role_of_file(paths: Sequence[Path]) -> str:
    """Return "procedure" or "budget" if `paths` is a single file of that kind, and otherwise ""."""
    with contextlib.suppress(*BAD_INPUT):
        if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
            data = read_toml(paths[0])
            return (
                "budget"
                if "outputs" in data
                else "procedure"
                if {"method", "parameters"} <= set(data)
                else ""
            )
    return ""


def kinds_that_know(paths: Sequence[Path]) -> list[str]:
    """Return the kinds of analysis that recognise all of these files."""
    known = []
    for kind, analyser in all_analysers().items():
        with contextlib.suppress(*BAD_INPUT, OSError):
            if all(map(analyser.recognises, paths)):
                known.append(kind)
    return known


def analyse_files(lab: Lab, kind: str, paths: Sequence[Path], options: Mapping[str, Any]) -> Shown:
    """Validate the options, analyse the files, and return the outcome without storing it."""
    return Shown.of(_analysed(lab, kind, paths, options)[1])


def keep_files(
    lab: Lab,
    kind: str,
    paths: Sequence[Path],
    options: Mapping[str, Any],
    particulars: Mapping[str, Any] | None = None,
) -> Saved:
    """Analyse the files, and store them with the outcome as a run.

    They are analysed afresh, so that the files stored are those that gave the outcome.
    """
    stated = validate(Particulars, particulars or {}, "the details")
    return save_once(lab, all_analysers()[kind], paths, *_analysed(lab, kind, paths, options), stated)


def _analysed(lab: Lab, kind: str, paths: Sequence[Path], options: Mapping[str, Any]) -> tuple[Any, Outcome]:
    analyser = all_analysers()[kind]
    here = {"lab": str(lab.folder)} if "lab" in analyser.options.model_fields else {}
    checked = validate(analyser.options, {**options, **here}, "options")
    return checked, analyser.run(paths, checked)
