"""Every byte in both directions, with its time, for finding faults."""

import contextlib
import logging
from collections import deque
from datetime import datetime
from pathlib import Path

MAX_BYTES = 20_000_000

log = logging.getLogger("metrobench.wire")


class WireLog:
    """Keeps the latest lines in memory and, given a path, in a file and one older file."""

    def __init__(self, path: Path | None = None) -> None:
        self.recent: deque[str] = deque(maxlen=500)
        self._path = path
        self._file = path.open("a", encoding="utf-8", buffering=1) if path else None
        self._room = MAX_BYTES - (path.stat().st_size if path else 0)

    def add(self, time: datetime, link: str, direction: str, data: bytes | str) -> None:
        shown = repr(data)[1:] if isinstance(data, bytes) else data
        line = f"{time.isoformat(timespec='milliseconds')} {link} {direction} {shown}"
        self.recent.append(line)
        log.debug("%s %s %s", link, direction, shown)
        if self._path:
            with contextlib.suppress(OSError, ValueError):  # a log that fails must not stop a run
                self._file = self._file or self._path.open("a", encoding="utf-8", buffering=1)
                self._room -= self._file.write(line + "\n")
                if self._room < 0:
                    self._rotate(self._path)

    def close(self) -> None:
        self._path = None
        self._close_file()

    def _rotate(self, path: Path) -> None:
        self._close_file()
        # Windows refuses to rename a file that a viewer has open. The log then goes on, and tries again soon.
        self._room = MAX_BYTES // 100
        path.replace(path.with_suffix(".older.log"))
        self._room = MAX_BYTES

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            with contextlib.suppress(OSError):
                file.close()
