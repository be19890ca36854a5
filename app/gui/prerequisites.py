"""Checks that Qt can start, since it aborts the process if the display or a library is missing."""

import ctypes
import importlib
import os
import subprocess
import sys

from app.core.errors import InputError

# The Debian and Ubuntu package that provides each library.
FOR_QT = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libX11.so.6": "libx11-6",
}
FOR_X11 = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
WITHOUT = "Everything else works without the window: see `metrobench --help`."
# Exits before Qt can abort, so that no core file or crash report is made.
_PROBE = """
import os, sys
from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
from PyQt6.QtGui import QGuiApplication
def note(kind, context, text):
    print(text, file=sys.stderr, flush=True)
    if kind == QtMsgType.QtFatalMsg:
        os._exit(1)
qInstallMessageHandler(note)
application = QGuiApplication([])
os._exit(0)
"""


def require_desktop() -> None:
    """Raise an `InputError` that gives the cause and the remedy if the window cannot open."""
    if sys.platform not in ("win32", "darwin"):
        if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
            raise InputError(
                "there is no display to open the window on; start it from a desktop, or log in with "
                f"`ssh -X`. {WITHOUT}"
            )
        if complaint := _complaint():
            raise InputError(_explained(complaint))
    try:
        importlib.import_module("PyQt6.QtWidgets")
    except ImportError as error:
        raise InputError(_explained(str(error))) from None


def _complaint() -> str:
    """Start Qt in a throwaway process, and return its error message, or "" if it starts."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, errors="replace", timeout=60
        )
    except subprocess.TimeoutExpired:
        return "the display does not answer"
    if probe.returncode == 0:
        return ""
    lines = probe.stderr.strip().splitlines() or ["Qt gave no reason"]
    return lines[-1] if lines[0].startswith("Traceback") else lines[0]


def _explained(complaint: str) -> str:
    wanted = (FOR_QT | FOR_X11) if sys.platform == "linux" else {}
    if "No module named" in complaint:
        remedy = "Install Qt for Python: pip install pyqt6 pyqtgraph"
    elif missing := [package for library, package in wanted.items() if not _loads(library)]:
        remedy = f"Install Qt's system libraries; on Debian or Ubuntu: sudo apt install {' '.join(missing)}"
    else:
        remedy = "Check that DISPLAY, WAYLAND_DISPLAY and QT_QPA_PLATFORM name a display that you may use."
    return f"the window cannot open: {complaint.strip()}\n{remedy}\n{WITHOUT}"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
