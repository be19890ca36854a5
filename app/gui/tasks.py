"""Runs everything that can take time off the GUI thread, and delivers the results on that thread."""

import contextlib
import gc
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from PyQt6 import sip
from PyQt6.QtCore import QObject, Qt, QTimer

from app.core.progress import Progress
from app.gui.failure import CANCELLED, Failure
from app.gui.widgets import Signal
from app.gui.worker import Worker, attempt

PATIENCE_S = 3.0  # a superseded task may run this long, since a new worker takes time to start


@dataclass(eq=False)
class Task:
    """One background call, with its callbacks and its state."""

    function: Callable[..., Any]
    arguments: Sequence[Any]
    done: Callable[[Any], object] | None
    failed: Callable[[Failure], object] | None
    key: str  # among tasks with the same key, only the latest one's result is delivered
    owner: QObject | None  # if this widget has been deleted by the end, neither callback is called
    label: str = ""
    apart: bool = False  # whether it runs in a worker process
    cancellable: bool = False
    started: float = 0.0
    cancelled: bool = False
    thread: threading.Thread | None = None
    worker: Worker | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)
    progress: Progress | None = None  # the latest report, if the work makes any

    def cancel(self) -> None:
        """Mark the task as cancelled, and end its worker process if it has one."""
        with self.lock:
            self.cancelled = True
            if self.worker:
                self.worker.end()


class Tasks(QObject):
    """A runner of background tasks, which calls their `done` or `failed` callback on the GUI thread.

    Tasks with the same key run one at a time, and only the latest one's result is delivered.
    """

    unheard = Signal(object)  # a Failure that its task has no handler for
    _ended = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.running: list[Task] = []
        self._next: dict[str, Task] = {}
        self._closed = False
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def quick(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        done: Callable[[Any], object] | None = None,
        failed: Callable[[Failure], object] | None = None,
        key: str = "",
        owner: QObject | None = None,
    ) -> None:
        """Call a function in a thread, and pass its result to `done` or its `Failure` to `failed`.

        Use it for work that waits on the disk or on a `StoreWorker`, and computes little.
        """
        self._submit(Task(function, arguments, done, failed, key, owner))

    def slow(
        self,
        label: str,
        function: Callable[..., Any],
        *arguments: Any,
        done: Callable[[Any], object] | None = None,
        failed: Callable[[Failure], object] | None = None,
        key: str = "",
        owner: QObject | None = None,
        cancellable: bool = True,
    ) -> None:
        """Call a function in a worker process, and pass its result to `done` or its `Failure` to `failed`.

        The function must be importable without Qt. The status bar shows `label`, if it is not empty.
        """
        self._submit(Task(function, arguments, done, failed, key, owner, label, True, cancellable))

    def is_busy(self, key: str) -> bool:
        """Return whether a task with this key is running."""
        return any(task.key == key for task in self.running)

    def cancel(self) -> None:
        """Cancel every cancellable task that has a label for the status bar."""
        for task in self.running:
            if task.cancellable and task.label:
                task.cancel()

    def close(self) -> None:
        """Stop accepting tasks and delivering results, and cancel the tasks that only feed the display.

        A file that is being written is finished.
        """
        self._closed = True
        for task in self.running:
            if task.key and task.cancellable:
                task.cancel()

    def _submit(self, task: Task) -> None:
        if self._closed:
            return
        if earlier := next((each for each in self.running if task.key and each.key == task.key), None):
            self._next[task.key] = task
            if earlier.cancellable and time.monotonic() - earlier.started > PATIENCE_S:
                earlier.cancel()
            return
        task.started = time.monotonic()
        self.running.append(task)
        task.thread = threading.Thread(target=self._work, args=(task,), name="window task")
        task.thread.start()

    def _work(self, task: Task) -> None:
        result = attempt(_in_worker, [task]) if task.apart else attempt(task.function, task.arguments)
        with contextlib.suppress(RuntimeError):  # the window has gone
            self._ended.emit(task, result)

    def _deliver(self, task: Task, result: Any) -> None:
        self.running.remove(task)
        if self._closed:
            return
        if task.key in self._next:
            self._submit(self._next.pop(task.key))
        elif task.owner is not None and sip.isdeleted(task.owner):
            pass
        elif isinstance(result, Failure):
            (task.failed or self.unheard.emit)(CANCELLED if task.cancelled else result)
        elif task.done:
            task.done(result)


def _in_worker(task: Task) -> Any:
    worker = Worker.take()
    try:
        with task.lock:
            if task.cancelled:
                return CANCELLED
            task.worker = worker
        return worker.call(task.function, task.arguments, progressed=partial(setattr, task, "progress"))
    finally:
        with task.lock:
            task.worker = None
        worker.release()


class Collector(QTimer):
    """A timer that collects garbage on the GUI thread, in place of automatic collection.

    Freeing a widget in any other thread crashes the process.
    """

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        gc.disable()
        self.timeout.connect(self._collect)
        self.start(500)

    def _collect(self) -> None:
        over = [count > limit for count, limit in zip(gc.get_count(), gc.get_threshold(), strict=True)]
        if over[0]:
            gc.collect(2 if over[2] else 1 if over[1] else 0)
