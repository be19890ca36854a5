"""Stores an analysis of files that were measured elsewhere as a run, with the files themselves."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from app.core.settings import Settings
from app.services.backups import back_up_after_change
from app.store import runs
from app.store.filing import save_finished_run
from app.store.lab import Lab, files_within
from drivers.tables.text import read_bytes

MAX_BYTES = 500_000_000


def save_as_run(
    lab: Lab,
    kind: str,
    paths: Sequence[Path],
    options: Settings,
    outcome: Outcome,
    stated: Mapping[str, Any] | None = None,
) -> runs.Run:
    """Store an outcome and its input files as a finished run, and return the run.

    `stated` adds to the procedure, with keys such as `customer`. Files that the options name are kept too,
    as are those that `stated` lists under `further_files`.
    """
    named = [value for _, value in options if isinstance(value, Path)]
    procedure = {"files": [str(path) for path in paths], "options": options.model_dump(mode="json")}
    procedure |= stated or {}
    named += map(Path, (stated or {}).get("further_files", ()))
    files = (
        (file.relative_to(path.parent).as_posix(), read_bytes(file, MAX_BYTES))
        for path in [*paths, *named]
        for file in files_within(path)
    )
    run = save_finished_run(
        lab, f"analyse {kind}", procedure, outcome, files, bool(procedure.get("simulated"))
    )
    back_up_after_change(lab.store)
    return run
