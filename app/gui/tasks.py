"""Keeps everything that can take time off the GUI thread, and hands the results back on it."""

import contextlib
import gc
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from PyQt6 import sip
from PyQt6.QtCore import QObject, Qt, QTimer

from app.gui.failure import CANCELLED, Failure
from app.gui.widgets import Signal
from app.gui.worker import Worker, attempt

PATIENCE_S = 3.0  # work that is out of date may run this long, since a new worker takes time to start


@dataclass(eq=False)
class Task:
    function: Callable[..., Any]
    arguments: Sequence[Any]
    done: Callable[[Any], object] | None
    failed: Callable[[Failure], object] | None
    key: str  # of tasks with one key, only the latest counts
    owner: QObject | None  # a widget that may be gone by the end, and then hears nothing
    label: str = ""
    apart: bool = False
    cancellable: bool = False
    started: float = 0.0
    cancelled: bool = False
    thread: threading.Thread | None = None
    worker: Worker | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    def cancel(self) -> None:
        with self.lock:
            self.cancelled = True
            if self.worker:
                self.worker.end()


class Tasks(QObject):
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
        """In a thread: for work that waits on the disk or on a `StoreWorker`, and computes little."""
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
        """In another process, so the function must be one that can be imported without Qt."""
        self._submit(Task(function, arguments, done, failed, key, owner, label, True, cancellable))

    def is_busy(self, key: str) -> bool:
        return any(task.key == key for task in self.running)

    def cancel(self) -> None:
        """All that the status bar shows."""
        for task in self.running:
            if task.cancellable and task.label:
                task.cancel()

    def close(self) -> None:
        """What only feeds the display is given up; a file that is being written is finished."""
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
        return worker.call(task.function, task.arguments)
    finally:
        with task.lock:
            task.worker = None
        worker.release()


class Collector(QTimer):
    """Collects garbage on the GUI thread alone: a widget that another thread frees takes the process down."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        gc.disable()
        self.timeout.connect(self._collect)
        self.start(500)

    def _collect(self) -> None:
        over = [count > limit for count, limit in zip(gc.get_count(), gc.get_threshold(), strict=True)]
        if over[0]:
            gc.collect(2 if over[2] else 1 if over[1] else 0)
