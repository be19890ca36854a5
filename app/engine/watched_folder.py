"""Takes an instrument's exports from a folder, for instruments that have no wire protocol."""

import contextlib
import fnmatch
import hashlib
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from app.core.errors import BAD_INPUT
from app.core.settings import Settings, setting
from app.engine.interrupts import PlanComplete
from app.engine.session import Session
from app.store.history import FOLDER_ROLE, Reading
from app.store.lab import files_within
from app.store.record import Record
from drivers.errors import FileError, InstrumentError
from drivers.prompt import Prompt
from drivers.readings import Measurement
from drivers.tables.text import read_bytes

T = TypeVar("T")
ROLE = FOLDER_ROLE
TAKEN, SET_ASIDE = "export", "export set aside"  # the quantities of its readings, whose value is a size
MAX_BYTES = 500_000_000
POLL_S = 1.0
_UNFINISHED = re.compile(r"[.~].*|.*\.(tmp|part|partial|crdownload)|thumbs\.db|desktop\.ini", re.IGNORECASE)

Signature = tuple[tuple[str, int, int], ...]  # each file's name, size and time of change


class WatchedFolder(Settings):
    """The folder in which an instrument's exports appear, and how long to wait for them."""

    folder: str = setting(
        "exports",
        title="Folder",
        help="Where exports appear; relative to the lab folder",
        main=True,
        entry="folder",
    )
    pattern: str = setting("*", title="Names to take", help='Such as "*.spm"')
    quiet_s: float = setting(
        5, title="Complete after", help="Unchanged for this long", unit="s", ge=0, le=3600
    )
    patience_s: float = setting(
        43200, title="Finish after", help="With nothing new for this long", unit="s", gt=0
    )

    @property
    def path(self) -> Path:
        return Path(self.folder).expanduser()


@dataclass
class _Seen:
    """The exports that a run has dealt with, and those that it is waiting on."""

    names: set[str]  # of the exports taken
    digests: dict[str, str]  # taken or set aside, with the name that each came under
    settled: dict[str, Signature] = field(default_factory=dict)  # dealt with, and their signatures then
    changing: dict[str, tuple[Signature, float]] = field(default_factory=dict)  # signature, and since when


def take_export(
    session: Session, watch: WatchedFolder, read: Callable[[Path], T], action: Mapping[str, Any] | None = None
) -> T:
    """Wait for the next new, complete file or subfolder that `read` accepts, and return what `read` returns.

    The original is kept in the store, and `read` gets a private copy. Whatever it refuses is kept, flagged
    and skipped. The simulated operator is given `action`, with the key "folder" added, and should write an
    export there. Raises `PlanComplete` if no export is accepted within `watch.patience_s`.
    """
    folder = _folder(session, watch)
    if action is not None:
        session.assume(Prompt("Export the next measurement", action={**action, "folder": str(folder)}))
    seen, deadline = _seen(session), session.clock.monotonic() + watch.patience_s
    while True:
        for path in _complete(session, folder, watch, seen):
            if taken := _take(session, path, read, seen):
                return taken[0]
        if session.clock.monotonic() > deadline:
            raise PlanComplete(f"nothing new came to {folder} for {watch.patience_s:g} s")
        session.wait(POLL_S, f"Waiting for an export in {folder.name}")


@contextlib.contextmanager
def kept_export(record: Record, reading: Reading) -> Iterator[Path]:
    """Yield the original export of a `TAKEN` reading, as a temporary file or folder of the same name."""
    files = {name: record.file(digest) for name, digest in reading.tags["files"].items()}
    with _written(reading.raw, files) as path:
        yield path


def close_watch(session: Session, watch: WatchedFolder) -> None:
    """Warn of exports that were not taken, and delete a simulated run's folder, after the last step."""
    folder, seen = _folder(session, watch), _seen(session)
    known = {*seen.settled, *seen.digests.values()}
    unknown = (path for path in _candidates(folder, watch) if path.name not in known)
    if left := sorted(path.name for path in unknown if _signature(path)):
        names = ", ".join(left[:10]) + (" and more" if len(left) > 10 else "")
        count = f"{len(left)} export{'s' * (len(left) > 1)}"
        session.warn(f"The run ended with {count} in {folder.name} not taken: {names}.")
    if session.run.simulation:
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):  # another simulated run may have its folder there
            folder.parent.rmdir()


def _folder(session: Session, watch: WatchedFolder) -> Path:
    # A simulated run never gets the real folder: its files must not mix with the instrument's.
    simulated = f"simulated-exports/run-{session.run.number}"
    folder = session.lab.folder.resolve() / (simulated if session.run.simulation else watch.path)
    if session.run.simulation or not watch.path.is_absolute():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
    if not folder.is_dir():
        raise InstrumentError(f"the watched folder {folder} does not exist; make it, or mount its drive")
    return folder


def _seen(session: Session) -> _Seen:
    """Update and return the session's record of the exports that it has seen.

    Names and digests come from the store each time, because a step can be abandoned or redone.
    """
    earlier = session.earlier(role=ROLE)
    seen = _Seen(
        {each.raw for each in earlier if each.quantity == TAKEN},
        {each.tags["digest"]: each.raw for each in earlier},
    )
    if before := session.memory.get(ROLE):
        undone = before.names - seen.names
        seen.settled = {name: signature for name, signature in before.settled.items() if name not in undone}
        seen.changing = before.changing
    session.memory[ROLE] = seen
    return seen


def _complete(session: Session, folder: Path, watch: WatchedFolder, seen: _Seen) -> Iterator[Path]:
    """Yield the exports that are new and have stopped changing, oldest first."""
    now, ready = session.clock.monotonic(), []
    for path in _candidates(folder, watch):
        if (signature := _signature(path)) and signature != seen.settled.get(path.name):
            if path.name not in seen.changing or seen.changing[path.name][0] != signature:
                seen.changing[path.name] = signature, now
            if now - seen.changing[path.name][1] >= watch.quiet_s:
                ready.append((max(changed for _, _, changed in signature), path))
    yield from (path for _, path in sorted(ready))


def _take(session: Session, path: Path, read: Callable[[Path], T], seen: _Seen) -> tuple[T] | None:
    """Keep and read one export, and return its content in a 1-tuple, or None if it is skipped."""
    signature = seen.changing[path.name][0]
    if sum(size for _, size, _ in signature) > MAX_BYTES:
        seen.settled[path.name] = signature
        session.warn(f"{path.name} is passed over: it is larger than {MAX_BYTES / 1e6:g} MB.")
        return None
    try:
        files = {name: read_bytes(path.parent / name, MAX_BYTES) for name, _, _ in signature}
    except FileError:  # on Windows, its writer still holds it
        return None
    if _signature(path) != signature:
        return None
    digest = hashlib.sha256(
        b"".join(hashlib.sha256(content).digest() for content in files.values())
    ).hexdigest()
    if digest in seen.digests or path.name in seen.names:
        seen.settled[path.name] = signature
        if digest not in seen.digests:
            for name in files:  # the next export may overwrite this one too
                session.keep_file(name, files[name])
            session.warn(
                f"{path.name} has changed since it was taken. The new version is kept; the first is used. "
                "To have the new one taken, rename it; and exclude the first if it was incomplete."
            )
        elif seen.digests[digest] != path.name:
            session.warn(f"{path.name} is passed over: it is a copy of {seen.digests[digest]}.")
        return None
    kept = {name: session.keep_file(name, content) for name, content in files.items()}
    size = float(sum(map(len, files.values())))
    with _written(path.name, files) as copy:
        try:
            content = read(copy)
        except BAD_INPUT as error:
            reason = str(error).replace(str(copy), path.name)
            seen.settled[path.name], seen.digests[digest] = signature, path.name
            session.warn(f"{path.name} is set aside: {reason}")
            session.record(
                ROLE, Measurement(SET_ASIDE, size, "B", path.name), digest=digest, files=kept, reason=reason
            )
            return None
    seen.settled[path.name] = signature
    seen.names.add(path.name)
    session.record(ROLE, Measurement(TAKEN, size, "B", path.name), digest=digest, files=kept)
    return (content,)


def _candidates(folder: Path, watch: WatchedFolder) -> list[Path]:
    wanted = re.compile(fnmatch.translate(watch.pattern), re.IGNORECASE)
    try:
        return [
            each
            for each in folder.iterdir()
            if wanted.match(each.name) and not _UNFINISHED.fullmatch(each.name)
        ]
    except OSError:  # a network share may be briefly unavailable
        return []


def _signature(path: Path) -> Signature:
    try:
        skip = len(path.parts) - 1
        stats = [("/".join(each.parts[skip:]), each.stat()) for each in files_within(path)]
    except OSError:
        return ()
    return tuple((name, stat.st_size, stat.st_mtime_ns) for name, stat in stats)


@contextlib.contextmanager
def _written(name: str, files: Mapping[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for relative, content in files.items():
            path = Path(folder, relative).resolve()
            if not path.is_relative_to(Path(folder).resolve()):
                raise FileError(f"{relative}: is not a name within the export")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        yield Path(folder) / name
