"""The steps of a run, as a method plans them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.session import Session
from app.engine.watched_folder import WatchedFolder
from drivers.prompt import Prompt


@dataclass(frozen=True)
class Step:
    """One step of a plan, which is the unit in which a run is repeated and resumed.

    A step must set up all that it needs, because any step can be the first after a crash.

    Attributes:
        key: Its name in the store. It is unique in the plan, and the same whenever the job is planned.
        title: Its name, for the operator.
        action: The function that does the step, given the `Session`.
        seconds: Its expected duration, in seconds.
        unbroken: The roles for which a link fault between readings makes the step invalid, as when a
            balance may have lost its zero.
    """

    key: str
    title: str
    action: Callable[[Session], None]
    seconds: float
    unbroken: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    """The steps of a run, with what the operator must know and do before they start.

    Attributes:
        steps: The steps, in order.
        notes: Information that is shown before the start.
        warnings: Warnings that are also added to the outcome.
        preparation: A prompt to set up the bench. It is asked at once, even where the start is delayed.
        attended: Whether any step waits for the operator.
        watch: The folder from which the steps take an instrument's exports, if any.
        further: For a run that is too long to list, or has no end. Given the session and the number of steps
            done, it returns the next step and how many remain with it, or None at the end.
        further_count: How many such steps are expected, each as long as the last of `steps`; 0 if unknown.

    >>> from metrobench import Plan, Step
    >>> def settle(session):
    ...     session.wait(30, "Settling")
    >>> Plan([Step(f"settle {n}", f"Settling, part {n}", settle, seconds=30) for n in (1, 2)]).seconds
    60
    """

    steps: Sequence[Step]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    preparation: Prompt | None = None
    attended: bool = False
    watch: WatchedFolder | None = None
    further: Callable[[Session, int], tuple[Step, int] | None] | None = None
    further_count: int = 0

    @property
    def count(self) -> int:
        """The expected number of steps, or 0 if the run goes on until it is finished."""
        return 0 if self.further and not self.further_count else len(self.steps) + self.further_count

    @property
    def seconds(self) -> float:
        """The expected duration of all the steps, in seconds."""
        further = sum(self.further_count * step.seconds for step in self.steps[-1:])
        return sum(step.seconds for step in self.steps) + further
