"""Backs a lab's store up to the folder that bench.toml names, and restores it."""

import contextlib
import logging
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import select

from app.core.errors import BAD_INPUT, InputError, StoreError
from app.services.create_lab import make_lab
from app.services.integrity import integrity_of
from app.store.backup import back_up, is_earlier_state
from app.store.database import Store
from app.store.lab import STORE_NAME, Lab
from app.store.restore import Restored, restore
from app.store.schema import audit_trail
from app.store.verify import MAX_FINDINGS


def backup_name() -> str:
    """Return a name for a backup that is made now."""
    return f"metrobench-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"


def back_up_automatically(lab: Lab, store: Store | None = None) -> str:
    """Make a backup if bench.toml names a folder for it, and return a warning if that fails."""
    try:
        if lab.bench_path.is_file() and (settings := lab.bench().backup).folder:
            _back_up(store or lab.store, lab.folder / Path(settings.folder).expanduser(), settings.keep_days)
    except (*BAD_INPUT, StoreError, OSError) as error:
        return f"The automatic backup failed: {error}. Check [backup] in bench.toml."
    return ""


def back_up_after_change(store: Store) -> None:
    """Make the automatic backup after results were stored outside a run, and log a failure."""
    if store.path and (warning := back_up_automatically(Lab(store.path.parent), store)):
        logging.getLogger("metrobench.backup").warning("Warning: %s", warning)


def restore_lab(folder: Path | None, backup: Path) -> Restored:
    """Restore a lab's store. A folder that is no lab yet, as on a new PC, is made one.

    `backup` is a copy of a store, or a folder with one, such as an earlier restore has kept.
    """
    backup = backup / STORE_NAME if backup.is_dir() else backup
    lab = Lab(folder) if folder else Lab.find(None)
    if not backup.is_file():
        raise InputError(f"{backup}: there is no such file")
    try:
        lab.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{lab.folder}: cannot be made: {error.strerror}") from error
    done = restore(lab.store_path, backup)
    if not lab.bench_path.exists():
        make_lab(lab.folder).close()
    with contextlib.closing(lab):
        failed = [each for each in integrity_of(lab.store).checks if not each.passed][:MAX_FINDINGS]
    altered = [f"The backup is not intact. {each.name}: {each.detail}." for each in failed]
    return replace(done, warnings=[*done.warnings, *altered])


def restored_text(done: Restored) -> str:
    """Say what a restore brought back, and what it took away."""
    lines = [f"The store is restored, with runs up to number {done.runs}."]
    if done.runs_before > done.runs:
        lines.append(f"The store that it replaces had runs up to number {done.runs_before}.")
    if done.kept:
        lines.append(f"What it replaces is kept in {done.kept}.")
    return "\nWarning: ".join([" ".join(lines), *done.warnings])


def _back_up(store: Store, folder: Path, keep_days: int) -> None:
    with store.read() as connection:
        identity = connection.scalar(select(audit_trail.c.row_key).filter_by(number=1)) or "unknown"
    prefix = f"metrobench-{identity[:8]}-"  # several benches can share a folder
    folder.mkdir(exist_ok=True)  # not its parents, which may be a share that is not mounted
    # Any other holds what this store lacks, and is never deleted.
    earlier = [each for each in sorted(folder.glob(f"{prefix}[0-9]*Z.db")) if is_earlier_state(store, each)]
    back_up(store, new := folder / f"{prefix}{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}.db")
    last_of_day = {each.name.removeprefix(prefix)[:8]: each for each in [*earlier, new]}
    kept = [*list(last_of_day.values())[-keep_days:], new]
    for each in earlier:
        if each not in kept:
            each.unlink()
