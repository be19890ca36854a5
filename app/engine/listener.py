"""Callbacks for following a run from inside the acquiring process. Other processes read the store."""

from app.engine.progress import Live
from app.store.runs import Run
from drivers.prompt import Prompt


class Listener:
    """The base class of callbacks that follow runs while `acquire` executes them.

    Override the methods that you need; by default each does nothing. The run waits while they are called,
    so they should be quick.

    >>> from metrobench import Listener, Simulation, acquire, enqueue, make_lab, read_job
    >>> class Announcer(Listener):
    ...     def ended(self, run):
    ...         print(f"Run {run.number} is {run.status}")
    >>> lab = make_lab("lab")
    >>> queue = enqueue(lab, [read_job("lab/procedures/abba.toml")], Simulation(seed=1))
    >>> _ = acquire(lab, queue, Announcer())
    Run 1 is done
    >>> lab.close()
    """

    def began(self, run: Run) -> None:
        """Handle the start or resumption of a run, before its instruments are connected."""

    def reading(self, run: Run, seq: int) -> None:
        """Handle a reading that has just been committed. `seq` is its number in the run."""

    def event(self, run: Run, kind: str, message: str) -> None:
        """Handle an event in the run's log. `kind` is a word such as "warning", "fault" or "held"."""

    def progress(self, run: Run, live: Live) -> None:
        """Handle a change of progress. `live` has the state, the current step and the time left."""

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        """Handle a prompt to the operator.

        The engine then waits until `app.store.steering.answer_prompt` is called with this `number`.
        """

    def ended(self, run: Run) -> None:
        """Handle the end of an execution. `run.status` is "done", "stopped" or "failed"."""


class Listeners(Listener):
    """A listener that passes each call to several others, in order."""

    def __init__(self, *listeners: Listener) -> None:
        self._listeners = listeners

    def began(self, run: Run) -> None:
        for each in self._listeners:
            each.began(run)

    def reading(self, run: Run, seq: int) -> None:
        for each in self._listeners:
            each.reading(run, seq)

    def event(self, run: Run, kind: str, message: str) -> None:
        for each in self._listeners:
            each.event(run, kind, message)

    def progress(self, run: Run, live: Live) -> None:
        for each in self._listeners:
            each.progress(run, live)

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        for each in self._listeners:
            each.prompt(run, number, prompt)

    def ended(self, run: Run) -> None:
        for each in self._listeners:
            each.ended(run)
