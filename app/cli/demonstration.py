"""Runs each method's first example procedure on its simulated bench, for `demo`."""

from pathlib import Path

import typer

from app.cli.display import console, print_json, print_outcome
from app.cli.foreground import exit_status
from app.cli.terminal import Terminal
from app.core.errors import InputError
from app.core.settings import suggestion
from app.engine.simulation import Simulation
from app.methods import all_methods, method_names
from app.report.data import report_data_of
from app.report.formats import ENDINGS, REPORTS, write_report
from app.report.index import Entry, write_index
from app.report.json_output import outcome_json
from app.services.acquisition import acquire, enqueue
from app.services.create_lab import make_lab
from app.services.jobs import EXAMPLES, read_job
from app.store.runs import DONE


def demonstrate(folder: Path, only: str | None, seed: int, as_json: bool) -> None:
    """Make a lab in `folder`, simulate every method or `only` one, write the reports, and exit."""
    if only and only not in method_names():
        raise InputError(f"there is no method {only!r}; {suggestion(only, method_names())}")
    lab, out = make_lab(folder), console(stderr=as_json)
    terminal = Terminal(lab.store)
    ended, objects, entries = [], [], []
    for method in all_methods():
        if only in (None, method.name):
            queue = enqueue(lab, [read_job(EXAMPLES / method.examples[0])], Simulation(seed))
            with terminal.showing():
                ended += acquire(lab, queue, terminal)
            run, page = ended[-1], folder / "reports" / f"{method.name}.html"
            if run.status != DONE:
                out.print(f"Run {run.number} {run.status}: {run.message}")
                entries.append(Entry(method.title, run))
                continue
            report = report_data_of(lab.store, run)
            files = {name: page.with_suffix(ENDINGS[name]) for name in REPORTS}
            for name, path in files.items():
                write_report(report, path, name)
            entries.append(Entry(method.title, run, report, files))
            print_outcome(out, report.outcome, run, brief=True)
            out.print(f"Report: {page}\n")
            objects.append(outcome_json(report.outcome, run) | {"method": method.name, "report": str(page)})
    index = folder / "index.html"
    write_index(entries, index)
    out.print(f"Store: {lab.store_path}\nAll reports: {index}")
    if as_json:  # the first method's outcome stands at the top, as it does for `run`
        places = {"store": str(lab.store_path), "index": str(index)}
        print_json({**(objects[0] if objects else {}), "runs": objects, **places})
    raise typer.Exit(exit_status(ended))
