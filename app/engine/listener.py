"""For whoever watches from inside the acquiring process. Others watch through the store."""

from app.engine.progress import Live
from app.store.runs import Run
from drivers.prompt import Prompt


class Listener:
    def began(self, run: Run) -> None:
        """The run has its turn."""

    def reading(self, run: Run, seq: int) -> None:
        """The reading has been committed."""

    def event(self, run: Run, kind: str, message: str) -> None: ...

    def progress(self, run: Run, live: Live) -> None: ...

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        """The engine now waits for `app.store.steering.answer_prompt`."""

    def ended(self, run: Run) -> None:
        """Done, stopped or failed."""


class Listeners(Listener):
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
