"""Writes what happens in a run to Python's `logging`, under "metrobench.run"."""

import logging

from app.engine.listener import Listener
from app.store import runs
from app.store.runs import Run
from drivers.prompt import Prompt

log = logging.getLogger("metrobench.run")
_WARNINGS = ("warning", "caution", "fault", "gap", "held", "unanswered")


class RunLogger(Listener):
    """Logs a run's events. A prompt that nothing in this process will answer is logged as a warning."""

    def __init__(self, answered_here: bool) -> None:
        self._answered_here = answered_here

    def began(self, run: Run) -> None:
        log.info("Run %d: %s", run.number, run.title)

    def reading(self, run: Run, seq: int) -> None:
        log.debug("Run %d: reading %d is stored", run.number, seq)

    def event(self, run: Run, kind: str, message: str) -> None:
        log.log(logging.WARNING if kind in _WARNINGS else logging.INFO, "Run %d: %s", run.number, message)

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        if self._answered_here:
            log.info("Run %d asks: %s", run.number, prompt.text)
        else:
            log.warning(
                "Run %d is waiting for the operator: %s. Answer in the window or with `metrobench answer`, "
                "or give the script an `ask` function.",
                run.number,
                " ".join(filter(None, [prompt.text, prompt.detail])).rstrip("."),
            )

    def ended(self, run: Run) -> None:
        level = logging.ERROR if run.status == runs.FAILED else logging.INFO
        log.log(level, "Run %d %s%s", run.number, run.status, f": {run.message}" if run.message else "")
