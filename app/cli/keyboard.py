"""Answers prompts from standard input, through the store as any other process would."""

import contextlib
import os
import queue
import sys
import threading
from collections.abc import Callable

from app.core.errors import InputError, StoreError
from app.store import steering
from app.store.database import Store
from app.store.runs import Run

YES = ("y", "yes", "ok")
REQUESTS = {
    "redo": steering.REDO,
    "pause": steering.PAUSE_NOW,
    "continue": steering.CONTINUE,
    "stop": steering.STOP,
}


class Keyboard:
    """A background reader of standard input, which turns each line into an answer or a request to a run."""

    def __init__(self, store: Store, say: Callable[[str], None]) -> None:
        self._store, self._say = store, say
        self._waiting: queue.SimpleQueue[tuple[Run, int]] = queue.SimpleQueue()
        self._latest: tuple[Run, int] | None = None
        self._thread: threading.Thread | None = None

    def expect(self, run: Run, number: int) -> None:
        """Direct input to the run's prompt `number`, starting the reader on first use."""
        self._latest = run, number
        self._waiting.put(self._latest)
        if self._thread is None:
            _discard_typed_ahead()
            self._thread = threading.Thread(target=self._listen, name="keyboard", daemon=True)
            self._thread.start()

    def _listen(self) -> None:
        # At a keyboard, a line belongs to the prompt that is showing, and one typed too soon is dropped.
        # From a pipe, each line waits for its prompt.
        interactive = bool(sys.stdin and sys.stdin.isatty())
        answered = True
        while True:
            if answered and not interactive:
                self._waiting.get()
            line = _read_line()
            assert self._latest
            if line is None:
                self._say(
                    f"There is no keyboard here; answer with `metrobench answer {self._latest[0].number}`."
                )
                return
            try:
                self._obey(*self._latest, line.strip())
                answered = True
            except (InputError, StoreError) as error:
                self._say(str(error))
                answered = False

    def _obey(self, run: Run, number: int, line: str) -> None:
        word, _, reason = line.partition(" ")
        waiting = steering.open_prompt(self._store, run.id)
        if waiting and line in waiting[1].choices:
            steering.answer_prompt(self._store, run.id, number, line)
        elif (request := REQUESTS.get(word.lower())) is not None:
            steering.request(self._store, run, request, reason)
            if request == steering.PAUSE_NOW:
                self._say("Type continue to go on.")
        elif waiting and line and not (waiting[1].typed or waiting[1].choices) and word.lower() not in YES:
            raise InputError("Press Enter alone to confirm, or type: redo REASON, pause, stop.")
        else:
            steering.answer_prompt(self._store, run.id, number, line)


def _read_line() -> str | None:
    """Return the next line of standard input, or None at its end.

    It reads unbuffered, because a thread blocked in `sys.stdin` would hold its lock when Python exits.
    """
    line = b""
    with contextlib.suppress(OSError):
        while byte := os.read(0, 1):
            if byte == b"\n":
                return line.decode(errors="replace")
            line += byte
    return line.decode(errors="replace") or None


def _discard_typed_ahead() -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(0, termios.TCIFLUSH)
