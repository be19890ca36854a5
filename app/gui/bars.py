"""The bars around the pages: the simulation banner, the message bar and the activity indicator."""

import time
from pathlib import Path

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QFrame, QProgressBar, QWidget

from app.gui.symbols import NO, YES
from app.gui.tasks import Tasks
from app.gui.widgets import Label, button, em, row, sized, timer, tip

SIMULATED = "SIMULATED  —  no real instrument takes these readings  —  SIMULATED"
NOTICED_S = 0.4  # shorter tasks are not shown, to avoid flicker
MAX_LINES, MAX_LETTERS = 6, 900


def banner() -> Label:
    """Return the yellow banner that marks a page as showing simulated readings."""
    made = sized(Label(SIMULATED), 1.05, bold=True)
    made.setAlignment(Qt.AlignmentFlag.AlignCenter)
    made.setStyleSheet("background: #ffd21f; color: black; padding: 0; border: 2px dashed black")
    return made


class MessageBar(QFrame):
    """A bar that shows one message until it is dismissed or replaced.

    Only a success message with no file to open hides by itself.
    """

    def __init__(self) -> None:
        super().__init__()
        self._path: Path | None = None
        self.text = Label()
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.open = button("Open", self._open)
        self._fade = timer(self, 6000, self.hide, once=True)
        self.setFrameShape(QFrame.Shape.Box)
        self.setLayout(row((self.text, 1), self.open, button("Dismiss (Esc)", self.hide), margin=1))
        self.text.setIndent(4)
        self.hide()

    def say(self, text: str, path: Path | None = None) -> None:
        """Show a message, with an Open button if `path` is given.

        A long message is cut short, and the tooltip shows more of it.
        """
        shown = "\n".join(text[:MAX_LETTERS].splitlines()[:MAX_LINES])
        self.text.say(shown if shown == text else f"{shown} … (point here for the rest)")
        self.text.setToolTip(tip(text[:6000]))
        if "\n" in text and not text.startswith(NO):
            self.text.setForegroundRole(self.foregroundRole())
        self._path = path
        self.open.setVisible(path is not None)
        self._fade.stop()
        if text.startswith(YES) and path is None:
            self._fade.start()
        self.show()

    def _open(self) -> None:
        if self._path and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._path.resolve()))):
            self.say(f"{NO} No program on this PC opens {self._path}. Open it on another PC.")


class Activity(QWidget):
    """An indicator of the background task, with its percentage or its time, and a Cancel button."""

    def __init__(self, tasks: Tasks, keeps_room: bool = True) -> None:
        super().__init__()
        self._tasks = tasks
        self.text, self._bar = Label(wrap=False), QProgressBar()
        self._bar.setRange(0, 0)
        self._bar.setFixedSize(em(self, 9), em(self, 1.3))
        self.cancel = button("Cancel (Esc)", tasks.cancel)
        self.setLayout(row(self.text, self._bar, self.cancel))
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(keeps_room)
        self.setSizePolicy(policy)
        self.hide()
        timer(self, 200, self._refresh).start()

    def _refresh(self) -> None:
        now = time.monotonic()
        noticed = [task for task in self._tasks.running if task.label and now - task.started > NOTICED_S]
        self.setVisible(bool(noticed))
        if noticed:
            task, progress = noticed[0], noticed[0].progress
            if progress:
                what = ": ".join(filter(None, [task.label[:60], progress.doing]))
                self.text.say(f"{what}…")
            else:
                self.text.say(f"{task.label[:60]}… {now - task.started:.0f} s")
            self._bar.setRange(0, 1000 if progress else 0)
            self._bar.setValue(round(1000 * progress.fraction) if progress else -1)
            self.cancel.setEnabled(any(each.cancellable for each in noticed))
