"""Makes calls that can block, such as writes to a terminal, on a thread other than the measuring one."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


class Background:
    """Makes calls in order on a thread of its own. Any that are left are made before Python exits."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, name)
        self._calls: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._lock = threading.RLock()
        self._working = False

    def call(self, function: Callable[..., object], *arguments: Any) -> None:
        """Queue a call and return at once. Its errors are ignored: a display must not stop a run."""
        with self._lock:
            self._calls.append((function, arguments))
            if not self._working:
                self._working = True
                with contextlib.suppress(RuntimeError):  # Python is exiting
                    self._thread.submit(self._work)

    def flush(self) -> None:
        """Wait until the calls queued so far have been made."""
        with contextlib.suppress(RuntimeError):
            self._thread.submit(lambda: None).result()

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._calls:
                    self._working = False
                    return
                function, arguments = self._calls.popleft()
            with contextlib.suppress(Exception):
                function(*arguments)
