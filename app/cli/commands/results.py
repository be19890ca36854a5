"""The commands that read stored runs: `runs`, `show`, `summary`, `export` and `report`."""

import contextlib
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.options import JsonOption, LabOption, RunArgument
from app.core.errors import InputError

if TYPE_CHECKING:
    from app.store.database import Store

FromOption = Annotated[
    str | None, typer.Option("--from", metavar="URL", help="Read from the central database, not the lab.")
]
AnalysisOption = Annotated[
    int | None, typer.Option(metavar="N", help="An earlier analysis; by default the latest.")
]
DateOption = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Of the start, that day included."),
]
SHOWN = 30
OutOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write.")]


def register(cli: typer.Typer) -> None:
    for command in (runs, show, summary, export, report):
        cli.command()(command)


def runs(
    lab: LabOption = None,
    central: FromOption = None,
    as_json: JsonOption = False,
    method: Annotated[str, typer.Option(help="Only this method.")] = "",
    status: Annotated[str, typer.Option(help="done, unfinished, queued, running, stopped or failed.")] = "",
    since: DateOption = None,
    until: DateOption = None,
    search: Annotated[str, typer.Option(metavar="TEXT", help="In titles, people, items and files.")] = "",
    limit: Annotated[
        int | None,
        typer.Option(min=1, max=10**9, help=f"The newest so many [default: {SHOWN}; with --json, all]."),
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="List every run that matches.")] = False,
) -> None:
    """List the newest runs."""
    from app.cli.display import console, print_json, print_table
    from app.engine.summary import overview
    from app.report.formatting import time_text
    from app.store.runs import DONE, UNFINISHED
    from app.store.search import RunFilter, find_runs

    statuses = {"": (), "unfinished": UNFINISHED} | {each: (each,) for each in (DONE, *UNFINISHED)}
    if status not in statuses:
        raise InputError(f"--status {status}: use one of: {', '.join(filter(None, statuses))}")
    end = until and until.astimezone() + timedelta(days=1)
    wanted = RunFilter(method, statuses[status], since and since.astimezone(), end, search)
    limit = limit or (None if every or as_json else SHOWN)
    with opened(lab, central) as store:
        matching = find_runs(store, wanted, limit and limit + 1)
        found = [overview(store, run) | {"origin": run.origin} for run in matching[-(limit or 0) :]]
    if as_json:
        return print_json({"runs": found})
    rows = [
        [
            str(each["number"]),
            time_text(each["started"] or each["created"]),
            each["title"] + (" (SIMULATED)" if each["simulated"] else ""),
            each["status"] + _remark(each),
            str(each["readings"]),
            *([each["origin"]] if central else []),
        ]
        for each in found
    ]
    headings = ["run", "started", "title", "status", "readings", *(["from"] if central else [])]
    print_table(console(), headings, rows, right=False)
    if len(matching) > len(found):
        print(f"These are the newest {len(found)}. Give --all, --limit or a filter for earlier ones.")


def show(
    run: RunArgument,
    lab: LabOption = None,
    central: FromOption = None,
    analysis: AnalysisOption = None,
    steps: Annotated[bool, typer.Option("--steps", help="List each attempt at a step, and the log.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show a run's results, budgets and checks."""
    from app.cli.showing import show_run
    from app.store.runs import get_run

    with opened(lab, central) as store:
        show_run(store, get_run(store, run), analysis, steps, as_json)


def summary(
    lab: LabOption = None,
    hours: Annotated[float, typer.Option(min=0, max=1e6, help="How far back to look.")] = 24.0,
    as_json: JsonOption = False,
) -> None:
    """Summarise recent runs, with their holds, retries and failures."""

    from app.cli.display import print_json
    from app.engine.summary import sentence, summarise
    from app.store.lab import Lab
    from app.store.search import recent_runs

    store = Lab.find(lab).store
    found = [summarise(store, run) for run in recent_runs(store, datetime.now(UTC) - timedelta(hours=hours))]
    if as_json:
        return print_json({"runs": found})
    print("\n".join(map(sentence, found)) or f"Nothing has run in the last {hours:g} hours.")


def export(
    run: RunArgument,
    out: OutOption,
    lab: LabOption = None,
    central: FromOption = None,
    format: Annotated[
        str | None, typer.Option(help="csv or xlsx; by default from the file's ending.")
    ] = None,
) -> None:
    """Write every reading of a run to a file; xlsx adds its results and budgets."""
    from app.report.formats import write_export
    from app.store.runs import get_run

    with opened(lab, central) as store:
        write_export(store, get_run(store, run), out, format)
    print(f"Wrote {out}")


def report(
    run: RunArgument,
    out: OutOption,
    lab: LabOption = None,
    central: FromOption = None,
    format: Annotated[
        str | None, typer.Option(help="html, pdf or dcc; by default from the file's ending.")
    ] = None,
    analysis: AnalysisOption = None,
) -> None:
    """Write a run's full record; `certificate` makes the customer's."""
    from app.report.formats import write_report
    from app.services.certificate_content import report_of
    from app.store.lab import Lab
    from app.store.runs import get_run

    with opened(lab, central) as store:
        report = report_of(store, get_run(store, run), analysis, Lab.find(lab) if lab else None)
    for caution in write_report(report, out, format):
        print(f"Warning: {caution}", file=sys.stderr)
    print(f"Wrote {out}")


@contextlib.contextmanager
def opened(lab: Path | None, central: str | None) -> Iterator["Store"]:
    """Open the lab's store, or else the central database for reading."""
    from app.central.connection import open_for_reading
    from app.store.lab import Lab

    with contextlib.closing(Lab.find(lab).store if central is None else open_for_reading(central)) as store:
        yield store


def _remark(run: dict[str, Any]) -> str:
    if run["passed"] is not False:
        return ""
    return ", does not conform" if run["valid"] else ", CHECK FAILED"
