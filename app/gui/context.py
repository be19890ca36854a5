"""The state that the pages share, and the base class of a page."""

import threading
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QObject, QSettings
from PyQt6.QtWidgets import QWidget

from app.engine.status import RunStatus
from app.gui.dialogs import confirm_loss
from app.gui.failure import CANCELLED, Failure
from app.gui.symbols import NO
from app.gui.tasks import Tasks
from app.gui.widgets import Signal, sentence, timer
from app.gui.work import running
from app.gui.worker import StoreWorker
from app.services.launcher import Launch, launch
from app.store.lab import Lab
from app.store.runs import Run

LOOK_MS = 1000


class GuiContext(QObject):
    """The open lab, its unfinished runs, and the tasks and signals that all pages share."""

    said = Signal(str, object)  # a message, and a file that it offers to open
    looked = Signal()  # `unfinished` has been read again
    runs_changed = Signal()
    register_changed = Signal()
    watch_run = Signal(str)
    show_results = Signal(str)
    certify_run = Signal(str)
    repeat_run = Signal(object)
    restore_wanted = Signal()

    def __init__(self, lab: Lab, simulated: bool, settings: QSettings) -> None:
        super().__init__()
        self.lab, self.simulated, self.settings = lab, simulated, settings
        self.tasks, self._store_worker = Tasks(), StoreWorker()
        self.tasks.unheard.connect(self.complain)
        self.unfinished: list[RunStatus] = []
        self.launches: dict[str, Launch | None] = {}  # by run id; None until its process has started
        self._launched: dict[str, Run] = {}  # each as it was before its launch
        self.closing: threading.Thread | None = None
        self._timer = timer(self, LOOK_MS, self.look)
        self._timer.start()

    def say(self, text: str) -> None:
        """Show a message in the window's message bar."""
        self.said.emit(text, None)

    def complain(self, failure: Failure) -> None:
        """Show a failure in the window's message bar."""
        self.say(failure.message if failure == CANCELLED else f"{NO} {sentence(failure.message)}")

    def ask_store(self, function: Callable[..., Any], *arguments: Any, **how: Any) -> None:
        """Call a short `function(lab, *arguments)` in the store worker, without blocking.

        `how` holds the keyword arguments of `Tasks.quick`.
        """
        self.tasks.quick(self._store_worker.call, function, self.lab, *arguments, **how)

    def start(self, run: Run, ready: bool = False, with_queue: bool = False) -> None:
        """Start or resume the run in a separate process.

        `ready` says that the bench is loaded already, so the run does not ask for that. With
        `with_queue`, the runs that were queued together with it follow.
        """

        def failed(failure: Failure) -> None:
            del self.launches[run.id]
            self.complain(failure)

        def launched(made: Launch) -> None:
            self.launches[run.id] = made
            self.look()

        if run.id not in self.launches:
            self.launches[run.id], self._launched[run.id] = None, run
            self.tasks.quick(launch, self.lab, run, ready, with_queue, done=launched, failed=failed)

    def is_going(self, status: RunStatus) -> bool:
        """Return whether a process owns the run, or has been launched for it from this window."""
        return status.owned or status.run.id in self.launches

    def is_starting(self, status: RunStatus) -> bool:
        """Return whether a process has been launched for the run, and has not taken it up yet.

        A process also lives on for a moment after its run has stopped.
        """
        now, before = status.run, self._launched.get(status.run.id)
        same = before is not None and (before.sittings, before.status) == (now.sittings, now.status)
        return same and now.id in self.launches

    def look(self) -> None:
        """Refresh the list of unfinished runs, and report any launched process that refused its run."""
        for run_id, each in list(self.launches.items()):
            if each and not each.alive:
                del self.launches[run_id]
                self.tasks.quick(each.refusal, done=lambda why: self.complain(Failure(why)) if why else None)
        if not self.tasks.is_busy("unfinished"):
            self.ask_store(running.unfinished, done=self._looked, key="unfinished")

    def close(self) -> None:
        """Stop polling, close the tasks, and close the store worker in the background."""
        self._timer.stop()
        self.tasks.close()
        self.closing = threading.Thread(
            target=self._close_store_worker, args=([each.thread for each in self.tasks.running],)
        )
        self.closing.start()

    def _close_store_worker(self, threads: list[threading.Thread | None]) -> None:
        """Close the store worker once `threads` have ended, so that a last Stop or answer is stored."""
        for each in filter(None, threads):
            each.join()
        self._store_worker.close()

    def _looked(self, found: list[RunStatus]) -> None:
        def outline(statuses: list[RunStatus]) -> list[tuple[str, str, bool]]:
            return [(each.run.id, each.state, each.owned) for each in statuses]

        changed, self.unfinished = outline(found) != outline(self.unfinished), found
        if changed:
            self.runs_changed.emit()
        self.looked.emit()


class Page(QWidget):
    """The base class of the window's pages."""

    title = ""
    simulated_changed = Signal()

    def __init__(self, context: GuiContext) -> None:
        super().__init__()
        self.context, self.lab, self.tasks = context, context.lab, context.tasks
        self.simulated = context.simulated  # whether the simulation banner is shown above it

    def set_simulated(self, simulated: bool) -> None:
        """Set whether the simulation banner is shown above this page."""
        if simulated != self.simulated:
            self.simulated = simulated
            self.simulated_changed.emit()

    def opened(self) -> None:
        """Refresh the page when it comes to the front; the default does nothing."""

    def unsaved(self) -> str:
        """Return a description of the page's unsaved changes, or "" if there are none."""
        return ""

    def unless_unsaved(self, then: Callable[[], object]) -> None:
        """Call `then`, first asking the user to confirm if the page has unsaved changes."""
        confirm_loss(self, self.unsaved(), then)
