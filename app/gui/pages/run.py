"""The page that monitors and controls a run.

Everything that it shows comes from the store, and every answer and request goes there.
"""

from datetime import datetime

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QLayout, QLineEdit, QMenu, QProgressBar, QPushButton

from app.engine.status import RunStatus
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.pages import run_text as wording
from app.gui.pages.charts import Charts
from app.gui.pages.prompting import Instruction
from app.gui.widgets import BigText, Choice, Label, boxed, button, column, em, panel, row, sized, split, timer
from app.gui.work import running
from app.services.monitor import RunSnapshot
from app.store import runs, steering

GLANCE_MS = 150
NO_REASON = "no reason was given"
PAUSES = (steering.PAUSE, steering.PAUSE_NOW)


class RunPage(Page):
    """A page with a run's instruction, latest reading, progress and plots, and its control buttons."""

    title = "Run"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.snapshot: RunSnapshot | None = None
        self.run_id, self._turn = "", 0
        self._active: list[str] = []
        self._estimate: tuple[object, datetime] = (None, datetime.now().astimezone())
        self.choice, self.instruction = Choice("Run"), Instruction()
        self.choice.activated.connect(lambda: self.watch(self.choice.value))
        self.instruction.answered.connect(self._answer)
        self.resume = sized(button("Res&ume", self._resume, primary=True), 1.5, True)
        self.results = sized(button("Show the re&sults", self._show_results, primary=True), 1.5, True)
        for each in (self.resume, self.results):
            self.instruction.extras.addWidget(each)
        self.charts = Charts(context)
        top = column(
            row((self.choice, 1), self._make_controls()), (self.instruction, 3), (self._make_gauges(), 1)
        )
        self.setLayout(column(split("run", (panel(top), 1), (self.charts, 1), upright=True)))
        # Shortcuts take precedence over the focused widget, so that a foot switch can never press Stop.
        for key in ("Space", "Return", "Enter"):
            shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(self._pedal)
        context.runs_changed.connect(self.list_runs)
        timer(self, GLANCE_MS, lambda: self._look() if self.isVisible() else None).start()
        self._show_nothing("No run is in progress", "Start a job on the Home page.")

    def _make_controls(self) -> QLayout:
        self.pause = button("&Pause", self._pause, "Pauses after the current step")
        self.redo = button(
            "&Redo", self._redo, "Repeats the current step, or the previous one if it has no readings"
        )
        self.stop = button("S&top", lambda: self._request(steering.STOP), "It can be resumed later")
        self.reason, self.more, menu = QLineEdit(), QPushButton("&More"), QMenu(self)
        self.reason.setPlaceholderText("Reason to redo (optional)")
        self.reason.setAccessibleName("Reason to redo")
        self.reason.setFixedWidth(em(self, 13))
        self.reason.textEdited.connect(self._catch_pedal)
        menu.addAction("Pause at &once, and repeat this step", lambda: self._request(steering.PAUSE_NOW))
        menu.addAction("&Finish early, and analyse what there is…", self._ask_to_finish)
        self.more.setMenu(menu)
        for each in (self.pause, self.redo, self.stop, self.more):
            sized(each, 1.2).setMinimumSize(em(self, 5.5), em(self, 2))
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return row(self.reason, self.redo, self.pause, self.stop, self.more)

    def _make_gauges(self) -> QLayout:
        self.reading, self.countdown = BigText(2.6, wrap=False), BigText(2.6, wrap=False)
        self.stability, waiting = sized(Label(), 1.2), sized(Label("countdown", theme.MUTED), 1.2)
        for each in (self.stability, waiting):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.step, self.progress, self.left = Label(), QProgressBar(), sized(Label(), 1.2)
        self.progress.setFormat("%v of %m steps")
        self.progress.setAccessibleName("Progress")
        return row(
            (boxed(column((self.reading, 1), self.stability, margin=4)), 5),
            (boxed(column((self.countdown, 1), waiting, margin=4)), 2),
            (boxed(column(self.step, self.progress, self.left, margin=6)), 5),
        )

    def opened(self) -> None:
        if self.snapshot:  # the prompt last shown may have been answered while the page was hidden
            self.instruction.tell("…", "")
        self._look()

    def watch(self, run_id: str) -> None:
        """Show this run, and give the focus to its instruction."""
        if run_id != self.run_id:
            self.run_id, self._turn = run_id, self._turn + 1
            self._show_nothing("…", "")
            self._look()
        self.instruction.setFocus()

    def list_runs(self) -> None:
        """Refresh the list of runs, and switch to one that has just begun unless the one shown is active."""
        statuses = {each.run.id: each for each in reversed(self.context.unfinished)}
        if self.snapshot:
            statuses[self.snapshot.status.run.id] = self.snapshot.status
        self.choice.offer(
            (f"Run {each.run.number}: {each.run.title} ({each.state})", run_id)
            for run_id, each in statuses.items()
        )
        self.choice.choose(self.run_id)
        # The queue's next run takes the place of one that has ended; one on another bench never does.
        going = [each for each in self.context.unfinished if self.context.is_going(each)]
        active = [each.run.id for each in going if each.state not in (runs.QUEUED, "scheduled")]
        begun, self._active = [each for each in active if each not in self._active], active
        if begun and all(each.run.id != self.run_id for each in going):
            self.watch(begun[0])
        elif not self.run_id and statuses:
            self.watch(going[0].run.id if going else next(iter(statuses)))

    def _look(self) -> None:
        turn = self._turn
        if self.run_id and not self.tasks.is_busy("snapshot"):
            self.context.ask_store(
                running.snapshot,
                self.run_id,
                turn,
                done=lambda snapshot: self._present(snapshot) if turn == self._turn else None,
                failed=lambda failure: self.instruction.tell("The store cannot be read", failure.message),
                key="snapshot",
            )

    def _show_nothing(self, text: str, detail: str) -> None:
        self.snapshot = None
        self.instruction.forget()
        self.instruction.tell(text, detail)
        for each in (self.reading, self.countdown):
            each.say("—")
        for label in (self.stability, self.step, self.left):
            label.say("")
        self.progress.reset()
        self.charts.clear()
        self._offer_controls(None)

    def _present(self, snapshot: RunSnapshot) -> None:
        before, self.snapshot = self.snapshot, snapshot
        status, run, live = snapshot.status, snapshot.status.run, snapshot.status.live
        self.set_simulated(run.simulated)
        if not snapshot.prompt:
            self.instruction.tell(*wording.headline(status, self.context.is_starting(status)))
        elif self.instruction.ask(*snapshot.prompt) and not (self.reason.hasFocus() and self.reason.text()):
            self.instruction.setFocus()
        value, what = wording.reading_text(status)
        self.reading.say(value)
        self.stability.say(what)
        self.countdown.say(wording.countdown_text(live.countdown_s if status.owned else None))
        self.step.say(live.step)
        self.progress.setMaximum(max(live.total, 1))
        self.progress.setValue(live.done if live.total else -1)
        if live.state != "running" or self._estimate[0] != (live.done, live.seconds_left):
            self._estimate = ((live.done, live.seconds_left), datetime.now().astimezone())
        asked = wording.ASKED.get(run.request) if live.state != "paused" else ""
        self.left.say((asked or wording.left_text(status, self._estimate[1])) if status.owned else "")
        self._offer_controls(status)
        self.charts.present(snapshot)
        if before is None or before.status.state != status.state:
            self.list_runs()
            self.context.look()  # so that the tone does not lag behind the instruction

    def _offer_controls(self, status: RunStatus | None) -> None:
        owned, done = bool(status and status.owned), bool(status and status.run.status == runs.DONE)
        for each in (self.pause, self.redo, self.reason, self.stop, self.more):
            each.setEnabled(owned)
        self.pause.setText("&Continue" if owned and status and status.run.request in PAUSES else "&Pause")
        self.results.setVisible(done)
        self.resume.setVisible(bool(status and not done and not self.context.is_going(status)))

    def _pedal(self) -> None:
        if self.reason.hasFocus() and self.reason.text().strip():
            self._redo()
        elif self.resume.hasFocus() or self.results.hasFocus():
            (self.resume if self.resume.hasFocus() else self.results).click()
        else:
            self.instruction.press()

    def _catch_pedal(self, text: str) -> None:
        """Treat a space typed in the empty reason field as a press of the foot switch.

        No reason begins with a space.
        """
        if text == " ":
            self.reason.clear()
            self.instruction.setFocus()
            self.instruction.press()

    def _answer(self, number: int, text: str) -> None:
        def failed(failure: Failure) -> None:
            self.instruction.retry()
            self.context.complain(failure)

        self.context.ask_store(running.answer, self.run_id, number, text, failed=failed)

    def _request(self, what: str, reason: str = "") -> None:
        if self.snapshot:
            self.context.ask_store(running.request, self.snapshot.status.run, what, reason)
        self.instruction.setFocus()

    def _pause(self) -> None:
        paused = self.snapshot and self.snapshot.status.run.request in PAUSES
        self._request(steering.CONTINUE if paused else steering.PAUSE)

    def _redo(self) -> None:
        self._request(steering.REDO, self.reason.text().strip() or NO_REASON)
        self.reason.clear()

    def _ask_to_finish(self) -> None:
        assert self.snapshot
        run = self.snapshot.status.run
        dialogs.confirm(
            self,
            f"Leave out the remaining steps of run {run.number}, and analyse those that are done? "
            "It cannot be resumed afterwards.",
            "Finish early",
            lambda: self.context.ask_store(running.request, run, steering.FINISH),
        )

    def _resume(self) -> None:
        if self.snapshot:
            self.context.start(self.snapshot.status.run)
        self.instruction.setFocus()

    def _show_results(self) -> None:
        self.context.show_results.emit(self.run_id)
