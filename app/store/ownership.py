"""Which process is acquiring a run. A file lock says so, because the system frees it when its holder dies."""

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
    lock = _lock(store, run)
    try:
        lock.acquire(timeout=1.0)  # long enough to outlast someone who only looks
    except Timeout:
        raise InputError(f"run {run.number} is being acquired by another process") from None
    except OSError as error:
        raise StoreError(f"{lock.lock_file}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def is_owned(store: Store, run: Run) -> bool:
    if store.path is None or run.status == DONE:
        return False
    try:
        with _lock(store, run).acquire(timeout=0.02, poll_interval=0.005):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that cannot be written has no acquisition going on in it
        return False
