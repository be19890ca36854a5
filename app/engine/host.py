"""The PC under the run: sleep, jumps in time, disk space and network shares."""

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
    with contextlib.ExitStack() as stack:
        try:
            from wakepy import keep

            active = stack.enter_context(keep.running(on_fail="pass")).active
        except Exception:  # whatever the desktop does, the run goes on
            active = False
        if not active:
            warn("This PC could not be kept awake; turn off its sleep timer for a long run.")
        yield


class GapWatch:
    """Notices sleep and clock changes. On Linux and macOS the monotonic clock stops in sleep; on Windows
    it goes on, and a short wait comes back late."""

    def __init__(
        self, wall: Callable[[], float] = time.time, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self._wall, self._monotonic = wall, monotonic
        self._offset = wall() - monotonic()
        self._overslept = 0.0

    @contextlib.contextmanager
    def waiting(self, seconds: float) -> Iterator[None]:
        start = self._monotonic()
        yield
        self._overslept = max(self._overslept, self._monotonic() - start - seconds)

    def gap(self) -> float | None:
        """The seconds lost or gained since the last call, if they are enough to matter."""
        offset = self._wall() - self._monotonic()
        gap = max(offset - self._offset, self._overslept, key=abs)
        self._offset, self._overslept = offset, 0.0
        return gap if abs(gap) > LONGEST_UNNOTICED_S else None


def require_space(folder: Path) -> None:
    """Stops a run while there is still room to record that it stopped."""
    free = shutil.disk_usage(folder).free
    if free < MIN_FREE_BYTES:
        raise StoreError(
            f"{folder}: the disk is full ({free / 1e6:.0f} MB left); free some space, then resume"
        )


def is_on_network(folder: Path) -> bool:
    folder = folder.resolve()
    if sys.platform == "win32":
        return folder.drive.startswith("\\\\") or ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == 4
    else:
        over = [(len(point), kind) for point, kind in _mounts() if folder.is_relative_to(point)]
        return bool(over and NETWORK_FILE_SYSTEMS.search(max(over)[1]))


def _mounts() -> list[tuple[str, str]]:
    """Each mount point, with its type."""
    try:
        if sys.platform == "linux":
            lines = [line.split() for line in Path("/proc/mounts").read_text(errors="replace").splitlines()]
            return [(fields[1].replace("\\040", " "), fields[2]) for fields in lines]
        else:
            listing = subprocess.run(["/sbin/mount"], capture_output=True, text=True, timeout=5).stdout
            return re.findall(r" on (.+) \((\w+)", listing)
    except (OSError, subprocess.TimeoutExpired):
        return []
