"""Tracks whether a process is acquiring a run, which is called owning it.

The owner holds a file lock, because the operating system frees that when its holder dies.
"""

import contextlib
from collections.abc import Iterator

from filelock import BaseFileLock, FileLock, Timeout

from app.core.errors import InputError, StoreError
from app.store.database import Store
from app.store.runs import DONE, Run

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
    try:
        with _lock(store, run).acquire(timeout=0.02, poll_interval=0.005):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that cannot be written has no acquisition going on in it
        return False
