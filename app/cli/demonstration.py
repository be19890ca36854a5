"""Runs each method's first example procedure on its simulated bench, for `demo`."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import typer

from app.cli.display import SIMULATED, console, print_json
from app.cli.foreground import exit_status
from app.core.errors import InputError
from app.core.settings import suggestion
from app.engine.simulation import Simulation
from app.engine.summary import sentence, summarise
from app.methods import PLUGINS, all_methods, find_method, method_names
from app.report.formats import ENDINGS, REPORTS, write_report
from app.report.formatting import result_text
from app.report.index import Entry, write_index
from app.report.json_output import outcome_json
from app.services.acquisition import acquire, enqueue
from app.services.certificate_content import report_of
from app.services.create_lab import make_lab
from app.services.jobs import EXAMPLES, read_job
from app.store.lab import Lab
from app.store.runs import DONE, Run


def demonstrate(folder: Path, only: str | None, seed: int, as_json: bool) -> None:
    """Make a lab in `folder`, simulate every method or `only` one, write the reports, and exit."""
    if only and only not in method_names():
        raise InputError(f"there is no method {only!r}; {suggestion(only, method_names())}")
    out, entries, objects = console(stderr=as_json), [], []
    out.print(SIMULATED, style="bold magenta")
    with closing(make_lab(folder)) as lab:
        wanted = [only] if only else [name for name in method_names() if name not in PLUGINS.all()]
        methods = [each for each in all_methods() if each.name in wanted and each.examples]
        queue = [
            enqueue(lab, [read_job(EXAMPLES / each.examples[0])], Simulation(seed))[0] for each in methods
        ]
        lab.close()  # no connection may cross into another process
        for entry in _on_every_core(folder, queue):
            entries.append(entry)
            out.print(f"\n{entry.heading}", style="bold")
            out.print(f"  {sentence(summarise(lab.store, entry.run))}")
            if entry.report:
                outcome, page = entry.report.outcome, entry.files["html"]
                for result in outcome.results[:1]:
                    more = f", and {len(outcome.results) - 1} more" * (len(outcome.results) > 1)
                    out.print(f"  {result.name}: {result_text(result)}{more}")
                out.print(f"  Report: {page}")
                objects.append(
                    outcome_json(outcome, entry.run) | {"method": entry.run.method, "report": str(page)}
                )
    index = folder / "index.html"
    write_index(entries, index)
    out.print(f"\nStore: {lab.store_path}\nAll reports: {index}")
    if as_json:  # the first method's outcome stands at the top, as it does for `run`
        places = {"store": str(lab.store_path), "index": str(index)}
        print_json({**(objects[0] if objects else {}), "runs": objects, **places})
    raise typer.Exit(exit_status([each.run for each in entries]))


def _on_every_core(folder: Path, queue: Sequence[Run]) -> Iterator[Entry]:
    work, workers = partial(_run_and_report, folder), min(len(queue), os.cpu_count() or 1)
    if workers < 2:
        yield from map(work, queue)
        return
    # A fork saves importing everything again, but is safe only on Linux and without threads.
    start = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    with ProcessPoolExecutor(workers, multiprocessing.get_context(start)) as pool:
        yield from pool.map(work, queue)


def _run_and_report(folder: Path, queued: Run) -> Entry:
    method = find_method(queued.method)
    assert method
    with closing(Lab(folder)) as lab:
        lab.store.flush_seldom()
        (run,) = acquire(lab, [queued])
        if run.status != DONE:
            return Entry(method.title, run)
        report = report_of(lab.store, run)
    files = {name: folder / "reports" / f"{method.name}{ENDINGS[name]}" for name in REPORTS}
    for name, path in files.items():
        write_report(report, path, name)
    return Entry(method.title, run, report, files)
