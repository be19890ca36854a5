"""Sounds a tone when a run needs its operator.

It goes to the system's own player: Qt's would need multimedia libraries that a bench PC may lack.
"""

import contextlib
import shutil
import sys
import wave
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QProcess, QSettings
from PyQt6.QtWidgets import QApplication

from app.core.atomic_write import whole_file
from app.core.errors import InputError

RATE_HZ, NOTES_HZ, NOTE_S = 22050, (880, 1320), 0.22
PLAYERS = ("afplay", "paplay", "pw-play", "aplay")


def is_on(settings: QSettings) -> bool:
    """Return whether the user wants the tone."""
    return bool(settings.value("tone", True, bool))


def sound(settings: QSettings) -> None:
    """Play the tone without waiting for it, unless the user has turned it off."""
    if is_on(settings):
        play(Path(settings.fileName()).with_name("tone.wav"))


def play(path: Path) -> None:
    """Play the tone from `path`, writing it there the first time; or, with no player, ring the bell."""
    if QApplication.platformName() == "offscreen":
        return
    with contextlib.suppress(InputError, RuntimeError):
        if not path.is_file():
            write(path)
        if sys.platform == "win32":
            import winsound

            return winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_ASYNC)
        if player := next(filter(None, map(shutil.which, PLAYERS)), None):
            process = QProcess()
            process.setProgram(player)
            process.setArguments([str(path)])
            process.setStandardErrorFile(QProcess.nullDevice())
            if process.startDetached()[0]:
                return None
    return QApplication.beep()


def write(path: Path) -> None:
    """Write two rising notes as a WAV file."""
    time = np.arange(round(RATE_HZ * NOTE_S)) / RATE_HZ
    loudness = np.minimum(time / 0.005, 1) * (1 - time / NOTE_S)  # no click at either end
    notes = np.concatenate([loudness * np.sin(2 * np.pi * each * time) for each in NOTES_HZ])
    with whole_file(path) as partial, wave.open(str(partial), "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes((20000 * notes).astype("<i2").tobytes())
