"""Reserves ports and instruments against other runs, of any user and any lab folder on this PC."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from drivers.errors import InstrumentError

WAIT_S = 0.5


class Busy(InstrumentError):
    """An instrument or its port is reserved by another run or check on this PC."""


class Reservations:
    """The locks of one holder. The system frees them if its process dies."""

    def __init__(self, holder: str) -> None:
        self._holder = holder
        self._held: set[str] = set()
        self._locks = contextlib.ExitStack()

    def take(self, names: Iterable[str], what: str) -> None:
        """Reserve each name until `close`, or raise `Busy`, whose message calls the thing `what`."""
        for name in sorted(set(names) - self._held):
            self._locks.enter_context(_locked(name, what, self._holder))
            self._held.add(name)

    def close(self) -> None:
        self._locks.close()
        self._held.clear()


def lock_folder() -> Path:
    """Return the folder of the locks. It is not the temporary folder, since each user can have their own."""
    if chosen := os.environ.get("METROBENCH_LOCKS"):
        return Path(chosen)
    shared = os.environ.get("PUBLIC", r"C:\Users\Public") if sys.platform == "win32" else "/tmp"
    return Path(shared) / "metrobench-locks"


@contextlib.contextmanager
def _locked(name: str, what: str, holder: str) -> Iterator[None]:
    folder = lock_folder()
    note = folder / hashlib.sha256(name.encode()).hexdigest()[:16]
    lock = FileLock(note.with_suffix(".lock"), mode=0o666)
    try:
        with contextlib.suppress(FileExistsError):
            folder.mkdir(parents=True)
            folder.chmod(0o777)  # not sticky, so that any user can replace the note of a run that was killed
        lock.acquire(timeout=WAIT_S)
    except Timeout:
        other = ""
        with contextlib.suppress(OSError):
            other = note.read_text(encoding="utf-8", errors="replace")
        raise Busy(f"{what} is in use by {other or 'another run'}") from None
    except OSError as error:
        raise Busy(
            f"{what} cannot be reserved: {error.filename or folder}: {error.strerror}; "
            "every user must be able to write to that folder"
        ) from error
    try:
        with contextlib.suppress(OSError):
            note.unlink(missing_ok=True)
            with note.open("x", encoding="utf-8", errors="replace") as file:  # "x" follows no symbolic link
                file.write(holder)
                if sys.platform != "win32":
                    os.fchmod(file.fileno(), 0o644)
        yield
    finally:
        with contextlib.suppress(OSError):
            note.unlink()
        lock.release()
