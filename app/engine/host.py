"""Checks on the PC that acquires a run: sleep, jumps in time, disk space and network shares."""

import contextlib
import ctypes
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from app.core.errors import StoreError

MIN_FREE_BYTES = 20_000_000
LONGEST_UNNOTICED_S = 30.0
NETWORK_FILE_SYSTEMS = re.compile(r"nfs|cifs|smb|afp|sshfs|webdav|davfs|9p|ceph|gluster")


@contextlib.contextmanager
def kept_awake(warn: Callable[[str], None]) -> Iterator[None]:
    """Keep the PC from sleeping during the block, and call `warn` if that is not possible."""
    with contextlib.ExitStack() as stack:
        try:
            from wakepy import keep

            active = stack.enter_context(keep.running(on_fail="pass")).active
        except Exception:  # no failure of the desktop's power management may stop the run
            active = False
        if not active:
            warn("This PC could not be kept awake; turn off its sleep timer for a long run.")
        yield


class GapWatch:
    """Detects that the PC has slept, or that its clock has been set.

    On Linux and macOS the monotonic clock stops during sleep. On Windows it goes on, and a short wait
    returns late.
    """

    def __init__(
        self, wall: Callable[[], float] = time.time, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self._wall, self._monotonic = wall, monotonic
        self._offset = wall() - monotonic()
        self._overslept = 0.0

    @contextlib.contextmanager
    def waiting(self, seconds: float) -> Iterator[None]:
        """Time a block that should take at most `seconds`, and note any overrun for `gap`."""
        start = self._monotonic()
        yield
        self._overslept = max(self._overslept, self._monotonic() - start - seconds)

    def gap(self) -> float | None:
        """Return the jump in time since the last call, in seconds, or None if it is too small to matter."""
        offset = self._wall() - self._monotonic()
        gap = max(offset - self._offset, self._overslept, key=abs)
        self._offset, self._overslept = offset, 0.0
        return gap if abs(gap) > LONGEST_UNNOTICED_S else None


def require_space(folder: Path) -> None:
    """Raise `StoreError` if the disk is nearly full, while there is still room to record the stop."""
    free = shutil.disk_usage(folder).free
    if free < MIN_FREE_BYTES:
        raise StoreError(
            f"{folder}: the disk is full ({free / 1e6:.0f} MB left); free some space, then resume"
        )


def is_on_network(folder: Path) -> bool:
    """Tell whether a folder is on a network share."""
    folder = folder.resolve()
    if sys.platform == "win32":
        return folder.drive.startswith("\\\\") or ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == 4
    else:
        over = [(len(point), kind) for point, kind in _mounts() if folder.is_relative_to(point)]
        return bool(over and NETWORK_FILE_SYSTEMS.search(max(over)[1]))


def _mounts() -> list[tuple[str, str]]:
    """Return each mount point with the type of its file system."""
    try:
        if sys.platform == "linux":
            lines = [line.split() for line in Path("/proc/mounts").read_text(errors="replace").splitlines()]
            return [(fields[1].replace("\\040", " "), fields[2]) for fields in lines]
        else:
            listing = subprocess.run(["/sbin/mount"], capture_output=True, text=True, timeout=5).stdout
            return re.findall(r" on (.+) \((\w+)", listing)
    except (OSError, subprocess.TimeoutExpired):
        return []
