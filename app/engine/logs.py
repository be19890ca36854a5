"""Writes what happens in a run to Python's `logging`, under "metrobench.run"."""

import logging

from app.engine.background import Background
from app.engine.listener import Listener
from app.store import runs
from app.store.runs import Run
from drivers.prompt import Prompt

log = logging.getLogger("metrobench.run")
_WARNINGS = ("warning", "caution", "fault", "gap", "held", "unanswered")


class RunLogger(Listener):
    """Logs a run's events. A prompt that nothing in this process will answer is logged as a warning.

    Given a `background`, it logs from there, since a handler may write to a terminal that is blocked.
    """

    def __init__(self, answered_here: bool, background: Background | None = None) -> None:
        self._answered_here, self._background = answered_here, background

    def began(self, run: Run) -> None:
        self._log(logging.INFO, "Run %d: %s", run.number, run.title)

    def reading(self, run: Run, seq: int) -> None:
        self._log(logging.DEBUG, "Run %d: reading %d is stored", run.number, seq)

    def event(self, run: Run, kind: str, message: str) -> None:
        self._log(logging.WARNING if kind in _WARNINGS else logging.INFO, "Run %d: %s", run.number, message)

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        if self._answered_here:
            self._log(logging.INFO, "Run %d asks: %s", run.number, prompt.text)
        else:
            self._log(
                logging.WARNING,
                "Run %d is waiting for the operator: %s. Answer in the window or with `metrobench answer`, "
                "or give the script an `ask` function.",
                run.number,
                " ".join(filter(None, [prompt.text, prompt.detail])).rstrip("."),
            )

    def ended(self, run: Run) -> None:
        level = logging.ERROR if run.status == runs.FAILED else logging.INFO
        self._log(level, "Run %d %s%s", run.number, run.status, f": {run.message}" if run.message else "")

    def flush(self) -> None:
        """Wait until everything has been logged."""
        if self._background:
            self._background.flush()

    def _log(self, level: int, message: str, *values: object) -> None:
        if self._background is None:
            log.log(level, message, *values)
        elif log.isEnabledFor(level):
            self._background.call(log.log, level, message, *values)
