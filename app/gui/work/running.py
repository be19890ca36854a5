"""Opens a lab, and monitors and controls its runs."""

import functools
from dataclasses import dataclass
from pathlib import Path

from app.engine.host import is_on_network
from app.engine.status import RunStatus
from app.services import monitor
from app.services.create_lab import make_lab
from app.services.monitor import RunMonitor, RunSnapshot
from app.store import steering
from app.store.database import Store
from app.store.lab import Lab
from app.store.runs import Run


@dataclass(frozen=True)
class Opened:
    """A lab's folder, its unfinished runs, and whether it is on a network share."""

    folder: Path
    unfinished: list[RunStatus]
    on_network: bool


def open_lab(folder: Path, make: bool) -> Opened:
    """Find a lab, or create it if `make`, and return what the window needs to show it."""
    lab = make_lab(folder.resolve()) if make else Lab.find(folder.resolve())
    try:
        return Opened(lab.folder, unfinished(lab), is_on_network(lab.folder))
    finally:
        lab.close()


def make_simulated_lab(folder: Path) -> None:
    """Create the simulated laboratory, with its register and past work."""
    from app.services.sample_lab import make_sample_lab

    make_sample_lab(folder)


def unfinished(lab: Lab) -> list[RunStatus]:
    """Return the status of each unfinished run, oldest first."""
    return monitor.unfinished(lab.store)


def snapshot(lab: Lab, run_id: str, turn: int) -> RunSnapshot:
    """Return the run's next snapshot; a new `turn` monitors the run from its start again."""
    return _watch(lab.store, run_id, turn).snapshot()


def answer(lab: Lab, run_id: str, number: int, text: str) -> None:
    """Store the operator's answer to the run's prompt `number`."""
    steering.answer_prompt(lab.store, run_id, number, text)


def request(lab: Lab, run: Run, what: str, reason: str = "") -> None:
    """Store a request to the run, such as to pause, redo or stop."""
    steering.request(lab.store, run, what, reason)


@functools.lru_cache(maxsize=1)
def _watch(store: Store, run_id: str, turn: int) -> RunMonitor:
    return RunMonitor(store, run_id)
