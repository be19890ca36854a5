"""Processes that do the window's slow work.

A thread would not do: busy Python code holds the interpreter's lock against every repaint, and cannot be
cancelled. Nor may the window's own process open a store at all. A file dialog peeks into the files that it
lists, and on POSIX closing any handle on a file drops all of the process's locks on it, SQLite's included.

Run as a module, this is the worker process: it takes pickled calls from its parent's pipe.
"""

import _thread
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from app.core.progress import Progress, reporting
from app.gui.failure import Failure, failure_of
from app.services.launcher import start_python
from app.store.lab import Lab

GRACE_S = 2.0  # for cancelled work to remove its unfinished files
MAX_IDLE = 3
REPORT_EVERY_S = 0.1


def attempt(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    """Call a function, and return its result, or a `Failure` if it raises an exception."""
    try:
        return function(*arguments)
    except Exception as error:
        return failure_of(error)


class Worker:
    """A child process that runs one pickled call at a time, and is pooled for reuse."""

    _idle: "queue.LifoQueue[Worker]" = queue.LifoQueue()

    def __init__(self) -> None:
        stderr = subprocess.DEVNULL if sys.__stderr__ is None else 2
        self._process = start_python(__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr)
        self._ended = False

    @classmethod
    def take(cls) -> "Worker":
        """Return an idle worker from the pool, or else start a new one."""
        with contextlib.suppress(queue.Empty):
            while not (worker := cls._idle.get_nowait()).usable:
                worker.end()
            return worker
        return cls()

    @property
    def usable(self) -> bool:
        return not self._ended and self._process.poll() is None

    def call(
        self,
        function: Callable[..., Any],
        arguments: Sequence[Any],
        keep_open: bool = False,
        progressed: Callable[[Progress], object] = lambda progress: None,
    ) -> Any:
        """Call a function in the worker, wait for it, and return its result or a `Failure`.

        A lab among the arguments is opened in the worker, and closed again unless `keep_open`.
        `progressed` gets each report of the function's progress.
        """
        process = self._process
        assert process.stdin and process.stdout
        call = pickle.dumps((function, arguments, keep_open))
        try:
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            while isinstance(reply := pickle.load(process.stdout), Progress):
                progressed(reply)
            return reply
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.end()
            return Failure("The work ended unexpectedly, perhaps for lack of memory. Try again.")

    def release(self) -> None:
        """Return the worker to the pool, or shut it down if it has been ended or the pool is full."""
        if not self._ended and self._idle.qsize() < MAX_IDLE:
            self._idle.put(self)
            return
        self.end()
        try:
            self._process.wait(2 * GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if self._process.stdout:
            self._process.stdout.close()

    def end(self) -> None:
        """Tell the worker to give up and exit by closing its pipe, as the window's exit would."""
        self._ended = True
        if self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()


class StoreWorker:
    """A worker reserved for short store operations, so that they never wait behind slow work."""

    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._lock = threading.Lock()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function in the worker, keeping the lab open, and return its result or a `Failure`."""
        with self._lock:
            if not (self._worker and self._worker.usable):
                self._worker = Worker.take()
            return self._worker.call(function, arguments, keep_open=True)

    def close(self) -> None:
        """Close the lab in the worker, and release the worker."""
        with self._lock:
            if worker := self._worker:
                self._worker = None
                worker.call(int, ())  # any call without keep_open closes the lab
                worker.release()


def serve() -> None:
    """Answer the parent process's calls until it closes the pipe, then exit."""
    # Use private copies of the pipes, so that a library that prints or reads cannot corrupt the exchange.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    calls: queue.Queue[bytes] = queue.Queue()
    labs: dict[Lab, Lab] = {}
    reported = 0.0

    def send(reply: bytes) -> None:
        try:
            replies.write(reply)
            replies.flush()
        except OSError:  # the window has gone
            _fall_silent()
            raise KeyboardInterrupt from None

    def tell(progress: Progress) -> None:
        nonlocal reported
        if time.monotonic() - reported > REPORT_EVERY_S:
            reported = time.monotonic()
            send(pickle.dumps(progress))

    try:
        threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
        with reporting(tell):
            while call := calls.get():
                send(_answer(call, labs))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _fall_silent() -> None:
    """Discard error output from here on: work that is cut short complains, to no purpose."""
    os.dup2(1, 2)


def _answer(call: bytes, labs: dict[Lab, Lab]) -> bytes:
    function, arguments, keep_open = pickle.loads(call)
    result = attempt(
        function, [labs.setdefault(each, each) if isinstance(each, Lab) else each for each in arguments]
    )
    while labs and not keep_open:
        labs.popitem()[1].close()
    return pickle.dumps(result)


def _listen(requests: BinaryIO, calls: "queue.Queue[bytes]") -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(requests))
    _fall_silent()
    _thread.interrupt_main()
    calls.put(b"")
    time.sleep(GRACE_S)
    os._exit(1)


if __name__ == "__main__":
    from app.gui import worker  # under its own name, by which its classes are pickled
    from app.gui.work import running  # noqa: F401  (imported early, before a call has to wait for it)

    worker.serve()
