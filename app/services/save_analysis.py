"""Stores an analysis of files that were measured elsewhere as a run, with the files themselves."""

from collections.abc import Sequence
from pathlib import Path

from analysis.outcome import Outcome
from app.core.settings import Settings
from app.services.backups import back_up_after_change
from app.store import runs
from app.store.analyses import add_analysis
from app.store.files import keep_file
from app.store.lab import Lab, files_within
from app.store.schema import stamp
from drivers.tables.text import read_bytes

MAX_BYTES = 500_000_000


def save_as_run(lab: Lab, kind: str, paths: Sequence[Path], options: Settings, outcome: Outcome) -> runs.Run:
    """Store an outcome and its input files as a finished run, and return the run.

    Files that the options name are kept too.
    """
    named = [value for _, value in options if isinstance(value, Path)]
    procedure = {"files": [str(path) for path in paths], "options": options.model_dump(mode="json")}
    bench = {"laboratory": lab.bench().laboratory.model_dump()}
    run = runs.create_run(lab.store, f"analyse {kind}", outcome.title, procedure, bench=bench)
    try:
        for path in [*paths, *named]:
            for file in files_within(path):
                keep_file(
                    lab.store, run.id, file.relative_to(path.parent).as_posix(), read_bytes(file, MAX_BYTES)
                )
        add_analysis(lab.store, run.id, outcome)
    finally:  # it has no steps, so it must never look as if it could be resumed
        runs.update_run(lab.store, run.id, status=runs.DONE, started=run.created, ended=stamp())
    back_up_after_change(lab.store)
    return runs.get_run(lab.store, run.id)
