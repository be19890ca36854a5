"""Tells what state a run is in, from the store and the run's lock."""

import dataclasses
from dataclasses import dataclass

from app.engine.progress import Live
from app.store import runs
from app.store.analyses import is_valid
from app.store.database import Store
from app.store.ownership import INTERRUPTED, is_owned
from app.store.runs import Run


@dataclass(frozen=True)
class RunStatus:
    """A run, and whether any process is acquiring it."""

    run: Run
    owned: bool
    valid: bool | None = None  # whether its measurement passed the checks, conformity apart

    @property
    def live(self) -> Live:
        """The run's last published progress, without any keys that this release does not know."""
        known = {each.name for each in dataclasses.fields(Live)}
        return Live(**{key: value for key, value in self.run.live.items() if key in known})

    @property
    def state(self) -> str:
        """The stored status; or, for a running run, what it is doing, or "interrupted" if it has no owner."""
        if self.run.status != runs.RUNNING:
            return self.run.status
        return self.live.state if self.owned else INTERRUPTED


def status_of(store: Store, run: Run) -> RunStatus:
    """Return a run together with whether any process is acquiring it."""
    if is_owned(store, run):
        return RunStatus(run, True)
    # It may have ended since `run` was read.
    run = runs.get_run(store, run.id) if run.status == runs.RUNNING else run
    return RunStatus(run, False, is_valid(store, run))


def state_of(store: Store, run: Run) -> str:
    """Return the stored status; for a running run, what it is doing, or "interrupted"."""
    return status_of(store, run).state
