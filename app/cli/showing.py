"""Prints one stored run in full, for `show`."""

import sys
from dataclasses import asdict

import typer

from app.cli.display import SIMULATED, console, print_json, print_outcome, print_table
from app.core.errors import Exit
from app.engine.summary import sentence, summarise
from app.register.traceability import chain_of_run
from app.report.formatting import table_text, time_text
from app.report.json_output import outcome_json
from app.store.amendments import amendments_of
from app.store.analyses import find_analysis
from app.store.database import Store
from app.store.history import attempts_of, events_of
from app.store.runs import Run
from app.store.verify import alteration, altered_rows


def show_run(store: Store, run: Run, analysis_number: int | None, steps: bool, as_json: bool) -> None:
    """Print a run's analysis, or with `steps` its attempts and log. Exit with 1 if a check failed."""
    analysis, summary = find_analysis(store, run, analysis_number), summarise(store, run)
    attempts, events = attempts_of(store, run.id), events_of(store, run.id)
    chain = chain_of_run(store, run, analysis_number) if analysis else []
    if as_json:
        print_json(
            outcome_json(analysis.outcome if analysis else None, run)
            | {name: summary[name] for name in ("status", "method", "started", "ended", "readings")}
            | {
                "analysis": analysis and analysis.number,
                "traceability": chain,
                "version": run.version,
                "simulation": run.simulation,
                "instruments": run.identities,
                "procedure": run.procedure,
                "amendments": [asdict(each) for each in amendments_of(store, run.id)],
                "events": [asdict(each) for each in events],
            }
            | ({"attempts": [asdict(each) for each in attempts]} if steps else {})
        )
    else:
        out = console()
        if steps:
            rows = [[each.step, time_text(each.time), each.status, each.reason] for each in attempts]
            print_table(out, ["step", "begun", "status", "reason"], rows, right=False)
            rows = [[time_text(each.time), each.kind, each.message] for each in events]
            print_table(out, ["time", "event", ""], rows, right=False)
        elif analysis:
            print_outcome(out, analysis.outcome, run, full=True)
            if chain:
                out.print("\nTraceability", style="bold")
                print_table(out, *table_text(chain), right=False)
            out.print(
                f"Analysis {analysis.number} of {time_text(analysis.time)}, by Metrobench {analysis.version}"
            )
        elif run.simulated:
            out.print(SIMULATED)
        for role, identity in run.identities.items():
            out.print(f"{role}: {identity['model']} {identity['serial']}")
        out.print(f"{sentence(summary)}\n{run.id}")
    for altered in alteration(run, altered_rows(store, run.id)):
        print(f"Warning: {altered}.", file=sys.stderr)
    if analysis and not analysis.outcome.passed:
        raise typer.Exit(Exit.CHECK_FAILED)
