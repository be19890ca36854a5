"""The steps of a run, as a method plans them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.session import Session
from app.engine.watched_folder import WatchedFolder
from drivers.prompt import Prompt


@dataclass(frozen=True)
class Step:
    """The unit of resuming. It must set up all that it needs: any step can be the first after a crash."""

    key: str  # the same whenever the same job is planned
    title: str
    action: Callable[[Session], None]
    seconds: float  # expected
    unbroken: tuple[str, ...] = ()  # roles whose link fault spoils the step, as a lost zero would


@dataclass(frozen=True)
class Plan:
    steps: Sequence[Step]
    notes: Sequence[str] = ()  # shown before the start
    warnings: Sequence[str] = ()
    preparation: Prompt | None = None  # asked at once, even where the start is delayed
    attended: bool = False  # whether any step waits for the operator
    watch: WatchedFolder | None = None  # the folder that its steps take exports from

    @property
    def seconds(self) -> float:
        return sum(step.seconds for step in self.steps)
