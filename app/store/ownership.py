"""Tracks whether a process is acquiring a run, which is called owning it.

The owner holds a file lock, because the operating system frees that when its holder dies.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import select

from app.core.errors import InputError, StoreError
from app.store.database import Store
from app.store.runs import DONE, Run
from app.store.schema import runs

INTERRUPTED = "interrupted"


def _lock(store: Store, run: Run) -> BaseFileLock:
    if store.path is None:
        raise InputError(f"{store.name} is a copy; runs are acquired at their own bench")
    return FileLock(store.path.parent / "locks" / f"{run.id}.lock", thread_local=False)


@contextlib.contextmanager
def own(store: Store, run: Run) -> Iterator[None]:
    """Hold the run's lock for the block, or raise `InputError` if another process has it."""
    lock = _lock(store, run)
    try:
        lock.acquire(timeout=1.0)  # long enough to outlast an `is_owned` check
    except Timeout:
        raise InputError(f"run {run.number} is being acquired by another process") from None
    except OSError as error:
        raise StoreError(f"{lock.lock_file}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def is_owned(store: Store, run: Run) -> bool:
    """Tell whether any process, including this one, is acquiring the run."""
    if store.path is None or run.status == DONE:
        return False
    return _is_held(Path(_lock(store, run).lock_file))


def any_owned(path: Path) -> bool:
    """Tell whether any process is acquiring a run of the store at `path`, which need not be readable."""
    return any(map(_is_held, path.parent.glob("locks/*.lock")))


def clear_locks(store: Store) -> None:
    """Remove the lock files of the runs that are done, which nobody can acquire again."""
    if store.path is None:
        return
    files = {file.stem: file for file in store.path.parent.glob("locks/*.lock")}
    with store.read() as connection:
        done = [name for name in files if connection.scalar(select(runs.c.status).filter_by(id=name)) == DONE]
    for name in done:
        with contextlib.suppress(OSError):
            files[name].unlink()


def _is_held(file: Path) -> bool:
    if not file.exists():
        return False
    try:
        with FileLock(file, thread_local=False).acquire(timeout=0.02, poll_interval=0.005):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that cannot be written has no acquisition going on in it
        return False
