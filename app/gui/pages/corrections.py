"""The tabs of the Results page that exclude a step, and correct a reading or an input."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from analysis.units import unit_text
from app.gui import theme
from app.gui.context import GuiContext
from app.gui.dialogs import ask_who_and_why
from app.gui.forms.typed import number_text, read_number
from app.gui.pages.run_text import live_number
from app.gui.symbols import CAUTION
from app.gui.tables import Table
from app.gui.widgets import Choice, Label, button, column, em, panel, row, split
from app.gui.work import amending as work
from app.gui.work.results import RunView
from app.services.inputs import RunInput
from app.store.amendments import CORRECT_INPUT, CORRECT_READING, EXCLUDE, INCLUDE, Amendment
from app.store.runs import DONE, Run

Amend = Callable[[Run, Amendment], object]
AGAIN = "The run is analysed again. Your name and reason go into the report."
KEPT = "What was recorded is kept, and so is the earlier analysis."


class StepsTab(QWidget):
    """A run's steps, beside the readings of the chosen one."""

    def __init__(self, context: GuiContext, amend: Amend) -> None:
        super().__init__()
        self._context, self._amend = context, amend
        self._view: RunView | None = None
        self._wanted: tuple[Any, ...] = ()
        self._used: list[work.UsedReading] = []
        self.steps, self.readings = Table("Steps", stretch=-1), Table("Readings of the step", stretch=-1)
        self.exclude = button("E&xclude this step…", self._ask_to_exclude)
        self.correct = button("C&orrect this reading…", self._ask_to_correct)
        self.steps.chosen.connect(self._choose)
        self.readings.chosen.connect(self._offer_correction)
        self.readings.activated.connect(self.correct.click)
        left = panel(column(self.steps, row(self.exclude, (Label(KEPT, theme.MUTED), 1))))
        right = panel(column(self.readings, row(self.correct, None)))
        self.setLayout(column(split("steps", (left, 1), (right, 1), upright=True), margin=6))

    def present(self, view: RunView | None) -> None:
        """List a run's steps."""
        self._view = view
        at = max(self.steps.current, 0)
        self.steps.fill(["step", "what", "status", "time", "why"], view.steps if view else [], at)
        self._choose()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._choose()

    def _choose(self) -> None:
        view, at = self._view, self.steps.current
        key, _, status, *_ = self.steps.rows[at] if at >= 0 else ("", "", CAUTION)
        counts = view is not None and not status.startswith(CAUTION)
        self.exclude.setEnabled(bool(view and counts and view.status.run.status == DONE))
        back = view and counts and key in view.excluded
        self.exclude.setText("In&clude it again…" if back else "E&xclude this step…")
        self._wanted = wanted = (view.status.run, key) if view and counts and self.isVisible() else ()
        self._list([])  # so that no click corrects a reading of the previous step
        if wanted:
            self._context.tasks.slow(
                "",
                work.readings_of_step,
                self._context.lab,
                *wanted,
                done=lambda used: self._list(used) if wanted == self._wanted else None,
                key="step",
            )

    def _list(self, used: list[work.UsedReading]) -> None:
        self._used = used
        rows = [
            [
                str(each.reading.seq),
                f"{each.reading.time.astimezone():%H:%M:%S}",
                _what(each),
                live_number(each.reading.value),
                unit_text(each.reading.unit),
                "" if each.corrected is None else f"{CAUTION} corrected to {live_number(each.corrected)}",
            ]
            for each in used
        ]
        self.readings.fill(["reading", "time", "of", "value", "unit", ""], rows)
        self._offer_correction()

    def _offer_correction(self) -> None:
        self.correct.setEnabled(self.readings.current >= 0 and self.exclude.isEnabled())

    def _ask_to_exclude(self) -> None:
        assert self._view
        run, (key, title, *_) = self._view.status.run, self.steps.rows[self.steps.current]
        kind = INCLUDE if key in self._view.excluded else EXCLUDE
        ask_who_and_why(
            self,
            self._context.settings,
            kind.capitalize(),
            f"{title or key}\n{AGAIN}",
            lambda who, reason: self._amend(run, Amendment(kind, key, who, reason)),
        )

    def _ask_to_correct(self) -> None:
        assert self._view
        run, used = self._view.status.run, self._used[self.readings.current]
        value = used.reading.value if used.corrected is None else used.corrected
        seq = str(used.reading.seq)
        given = RunInput(seq, [f"Reading {seq}, {_what(used)}"], value, used.reading.unit, is_number=True)
        _ask_for_value(self, self._context, CORRECT_READING, given, lambda made: self._amend(run, made))


class InputsTab(QWidget):
    """A list of all that a run was given: its particulars, its items and its settings."""

    def __init__(self, context: GuiContext, amend: Amend) -> None:
        super().__init__()
        self._context, self._amend = context, amend
        self._run: Run | None = None
        self._all: list[RunInput] = []
        self._shown: list[RunInput] = []
        self.search, self.table = QLineEdit(), Table("Inputs", stretch=-1)
        self.search.setPlaceholderText("Search: density, customer, certified value…")
        self.search.setAccessibleName("Search the inputs")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._filter)
        self.correct = button("C&orrect this input…", self._ask)
        self.table.chosen.connect(self._offer)
        self.table.activated.connect(self.correct.click)
        actions = row(self.correct, (Label(KEPT, theme.MUTED), 1))
        self.setLayout(column(self.search, self.table, actions, margin=6))

    def present(self, view: RunView | None) -> None:
        """List a run's inputs, once the tab is in view."""
        self._run = run = view.status.run if view else None
        self._take([])
        if run and self.isVisible():
            self._load(run)

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._run and not self._all:
            self._load(self._run)

    def _load(self, run: Run) -> None:
        def done(found: list[RunInput]) -> None:
            if run is self._run:
                self._take(found)

        self._context.tasks.slow("", work.inputs_of, self._context.lab, run, done=done, key="inputs")

    def _take(self, found: list[RunInput]) -> None:
        self._all = found
        self._filter()

    def _filter(self) -> None:
        words = self.search.text().casefold().split()
        rows = [(each, [" › ".join(each.titles), _stated(each)]) for each in self._all]
        rows = [it for it in rows if all(word in " ".join(it[1]).casefold() for word in words)]
        self._shown = [each for each, _ in rows]
        self.table.fill(["input", "as it counts now"], [cells for _, cells in rows], numeric=False)
        self._offer()

    def _offer(self) -> None:
        self.correct.setEnabled(bool(self.table.current >= 0 and self._run and self._run.status == DONE))

    def _ask(self) -> None:
        run, given = self._run, self._shown[self.table.current]
        assert run
        _ask_for_value(self, self._context, CORRECT_INPUT, given, lambda made: self._amend(run, made))


def _what(used: work.UsedReading) -> str:
    reading = used.reading
    load = f" ({reading.tags['load']})" if reading.tags.get("load") else ""
    return f"{reading.role}, {reading.quantity}".replace("_", " ") + load


def _text(value: Any) -> str:
    return "" if value is None else number_text(value) if isinstance(value, float) else str(value)


def _stated(given: RunInput) -> str:
    text = given.choices.get(given.value) or _text(given.value).replace("\n", ", ")
    return f"{text} {unit_text(given.unit)}".strip() if text else ""


def _ask_for_value(
    parent: QWidget, context: GuiContext, kind: str, given: RunInput, then: Callable[[Amendment], object]
) -> None:
    """Ask for the right value, a name and a reason, and pass them to `then` as an amendment."""
    field: QWidget
    read: Callable[[], Any]
    if given.choices:
        field = choice = Choice("Right value", [(words, each) for each, words in given.choices.items()])
        choice.choose(given.value)
        read = lambda: choice.value  # noqa: E731
    elif given.target == "customer" or "\n" in _text(given.value):
        field = lines = QPlainTextEdit(given.value)
        lines.setTabChangesFocus(True)
        lines.setFixedHeight(em(parent, 5))
        read = lambda: lines.toPlainText().strip()  # noqa: E731
    else:
        field = line = QLineEdit(_text(given.value))
        read = lambda: read_number(line.text()) if given.is_number else line.text().strip()  # noqa: E731

    def problem() -> str | None:
        try:
            return "That is the value that it has now." if read() == given.value else None
        except ValueError as error:
            return f"The right value: {error}."

    ask_who_and_why(
        parent,
        context.settings,
        "Correct",
        f"{' › '.join(given.titles)}: {_stated(given) or 'not given'}\n{AGAIN}",
        lambda who, reason: then(Amendment(kind, given.target, who, reason, read())),
        {" / ".join(filter(None, ["Right value", unit_text(given.unit)])): field},
        problem,
    )
