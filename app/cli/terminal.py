"""Shows a run's progress, events and prompts to its operator in the terminal."""

import contextlib
import json
import os
import sys
import time
from typing import TextIO

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn
from rich.table import Column

from app.cli.display import console
from app.cli.keyboard import Keyboard
from app.engine.listener import Listener
from app.engine.progress import Live
from app.report.formatting import duration_text
from app.store.database import Store
from app.store.runs import Run
from drivers.prompt import Prompt

QUIET_S = 10.0  # between lines of progress where there is no bar


class Terminal(Listener):
    """A listener that shows a run in the terminal and takes answers from the keyboard.

    It writes to stderr, except for the JSON lines of `--events`. A closed pipe never stops the run.
    """

    def __init__(self, store: Store, events: bool = False) -> None:
        self._out = console(stderr=True)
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
            disable=not self._out.is_terminal,
        )
        self._task = self._bar.add_task("")

    def say(self, text: str, style: str = "") -> None:
        """Write a line to stderr, in the Rich `style` if that is a terminal."""
        if self._out.is_terminal:
            with contextlib.suppress(OSError):
                self._out.print(text, style=style)
        else:
            _write(sys.stderr, text)

    def began(self, run: Run) -> None:
        self.say(f"Run {run.number}: {run.title}{' (SIMULATED)' if run.simulated else ''}", "bold")

    def reading(self, run: Run, seq: int) -> None:
        if self._events:
            _write(sys.stdout, json.dumps({"event": "reading", "run": run.id, "seq": seq}))

    def event(self, run: Run, kind: str, message: str) -> None:
        if kind != "started" and message not in self.already_said:
            self.say(f"{kind}: {message}", "" if kind == "note" else "yellow")

    def progress(self, run: Run, live: Live) -> None:
        if live.state == "prompting":
            return
        countdown = f" {live.countdown_s:.0f} s" if live.countdown_s else ""
        doing = f"{live.activity}{countdown}" if live.state == "running" else f"{live.state}{countdown}"
        text = " · ".join(filter(None, [f"{duration_text(live.seconds_left)} left", doing, live.step]))
        if self._out.is_terminal:
            self._bar.update(self._task, completed=live.done, total=live.total, description=text)
            self._bar.start()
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
        self._keyboard.expect(run, number)

    def ended(self, run: Run) -> None:
        self._hide_bar()

    def _hide_bar(self) -> None:
        if self._out.is_terminal:
            with contextlib.suppress(OSError):
                self._bar.stop()


def _write(stream: TextIO, line: str) -> None:
    try:
        stream.write(line + "\n")
        stream.flush()
    except OSError:  # the reader has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
