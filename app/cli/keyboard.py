"""Answers prompts from standard input, through the store as any other process would."""

import contextlib
import locale
import os
import queue
import signal
import sys
import threading
import time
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
        if sys.platform != "win32":  # or reading would suspend a run that is a shell's background job
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTIN])
        # At a keyboard, a line belongs to the prompt that is showing, and one typed too soon is dropped.
        # From a pipe, each line waits for its prompt.
        interactive = is_interactive()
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


def is_interactive() -> bool:
    """Tell whether standard input is a keyboard."""
    return bool(sys.stdin and sys.stdin.isatty())


def _read_line() -> str | None:
    """Return the next line of standard input, or None at its end.

    It reads unbuffered, because a thread blocked in `sys.stdin` would hold its lock when Python exits.
    """
    line = b""
    while byte := _read_byte():
        if byte == b"\n":
            return _decode(line)
        line += byte
    return _decode(line) or None


def _read_byte() -> bytes:
    while True:
        try:
            return os.read(0, 1)
        except OSError:
            if not _is_background_job():
                return b""
            time.sleep(0.2)


def _is_background_job() -> bool:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            return os.tcgetpgrp(0) != os.getpgrp()
    return False


def _decode(line: bytes) -> str:
    """Decode a line in the console's code page. A pipe has none, so its line is UTF-8 if it can be."""
    piped = ["utf-8-sig", os.device_encoding(2), getattr(sys.stdin, "encoding", None), locale.getencoding()]
    for encoding in filter(None, [os.device_encoding(0), *piped]):
        with contextlib.suppress(UnicodeError, LookupError):
            return line.decode(encoding)
    return line.decode(errors="replace")


def _discard_typed_ahead() -> None:
    if not is_interactive() or _is_background_job():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(0, termios.TCIFLUSH)
