"""Shows a run's progress, events and prompts to its operator in the terminal."""

import contextlib
import io
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import TextIO

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn
from rich.table import Column

from app.cli.display import console
from app.cli.keyboard import Keyboard, is_interactive
from app.engine.background import Background
from app.engine.listener import Listener
from app.engine.progress import Live
from app.report.formatting import duration_text
from app.store.database import Store
from app.store.runs import Run
from drivers.prompt import Prompt

QUIET_S = 10.0  # between lines of progress where there is no bar


class Terminal(Listener):
    """A listener that shows a run in the terminal and takes answers from the keyboard.

    It writes to stderr, except for the JSON lines of `--events`. Each stream is written by a thread of
    its own, so that neither Ctrl-S nor a full or closed pipe delays the run.
    """

    def __init__(self, store: Store, events: bool = False) -> None:
        self._stdout, self._stderr = sys.stdout, sys.stderr
        self._out = console(stderr=True)
        self._out.file = self._stderr
        self._is_terminal = self._out.is_terminal
        self._screen, self._event_lines = Background("screen"), Background("events")
        self._bar_state, self._bar_is_due = (0, 0, ""), False
        self._events = events
        self._keyboard = Keyboard(store, self.say)
        self._said_at = 0.0
        self.already_said: set[str] = set()
        self._bar = Progress(
            BarColumn(20),
            MofNCompleteColumn(),
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            console=self._out,
            transient=True,
            expand=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self._is_terminal,
        )
        self._task = self._bar.add_task("")

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        """Pass on what libraries write to stderr during the block, and then wait until all is written."""
        try:
            with contextlib.redirect_stderr(_Lines(self.say)):
                yield
        finally:
            self.flush()

    def flush(self) -> None:
        """Wait until everything has been written."""
        self._screen.flush()
        self._event_lines.flush()

    def say(self, text: str, style: str = "") -> None:
        """Queue a line for stderr, in the Rich `style` if that is a terminal."""
        if self._is_terminal:
            self._screen.call(lambda: self._out.print(text, style=style))
        else:
            self._screen.call(_write, self._stderr, text)

    def began(self, run: Run) -> None:
        self.say(f"Run {run.number}: {run.title}{' (SIMULATED)' if run.simulated else ''}", "bold")

    def reading(self, run: Run, seq: int) -> None:
        if self._events:
            line = json.dumps({"event": "reading", "run": run.id, "seq": seq})
            self._event_lines.call(_write, self._stdout, line)

    def event(self, run: Run, kind: str, message: str) -> None:
        if kind != "started" and message not in self.already_said:
            self.say(f"{kind}: {message}", "" if kind == "note" else "yellow")

    def progress(self, run: Run, live: Live) -> None:
        if live.state == "prompting":
            return
        countdown = f" {live.countdown_s:.0f} s" if live.countdown_s else ""
        doing = f"{live.activity}{countdown}" if live.state == "running" else f"{live.state}{countdown}"
        text = " · ".join(filter(None, [f"{duration_text(live.seconds_left)} left", doing, live.step]))
        if self._is_terminal:
            self._bar_state = live.done, live.total, text
            if not self._bar_is_due:  # or a blocked terminal would collect every state of a night
                self._bar_is_due = True
                self._screen.call(self._draw_bar)
        elif time.monotonic() - self._said_at > QUIET_S:
            self._said_at = time.monotonic()
            self.say(f"{live.done}/{live.total} {text}")

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        self._hide_bar()
        self.say(f"\n{prompt.text}", "bold")
        how = (
            f"Type it{f' in {prompt.unit}' if prompt.unit else ''}, then Enter"
            if prompt.typed
            else "Enter confirms"
        )
        how = f"Type one of: {', '.join(prompt.choices)}" if prompt.choices else how
        self.say(f"{prompt.detail} {how}. Or type: redo REASON, pause, stop.".strip())
        if is_interactive():  # Enter must not confirm a prompt that is not on the screen yet
            self._screen.call(self._keyboard.expect, run, number)
        else:
            self._keyboard.expect(run, number)

    def ended(self, run: Run) -> None:
        self._hide_bar()

    def _hide_bar(self) -> None:
        if self._is_terminal:
            self._screen.call(self._bar.stop)

    def _draw_bar(self) -> None:
        self._bar_is_due = False
        done, total, text = self._bar_state
        self._bar.update(self._task, completed=done, total=total, description=text)
        self._bar.start()


class _Lines(io.StringIO):
    """A text stream that passes each whole line to a function."""

    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say, self._begun = say, ""

    def write(self, text: str) -> int:
        *lines, self._begun = (self._begun + text).split("\n")
        for line in lines:
            self._say(line)
        return len(text)


def _write(stream: TextIO, line: str) -> None:
    try:
        stream.write(line + "\n")
        stream.flush()
    except OSError:  # the reader has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
