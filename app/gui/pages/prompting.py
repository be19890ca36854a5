"""The operator's instruction in large type, and the controls that answer it."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QLineEdit, QPushButton, QWidget

from analysis.units import unit_text
from app.gui import theme
from app.gui.widgets import (
    BigText,
    Label,
    Signal,
    button,
    caption,
    column,
    discard,
    em,
    pass_focus,
    row,
    sized,
    timer,
)
from drivers.prompt import Prompt

BOUNCE_MS = 500  # a foot switch that bounces must not confirm the next load too
MAX_KEYED_CHOICES = 9


class Instruction(QWidget):
    """A panel that shows a run's prompt and takes the answer, or else shows what the run is doing."""

    answered = Signal(int, str)  # the prompt's number, and the answer

    def __init__(self) -> None:
        super().__init__()
        self.waiting: tuple[int, Prompt] | None = None
        self._given = 0  # the prompt that has been answered, though the store may not say so yet
        self._bounce = timer(self, BOUNCE_MS, self._enable, once=True)
        self.text, self.detail = BigText(4), sized(Label(), 1.3)
        self.detail.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.typed, self.unit = sized(QLineEdit(), 2), sized(Label(wrap=False), 2)
        self.typed.setAccessibleName("Answer")
        self.typed.setFixedWidth(em(self, 18))
        self.confirm = sized(button("Done  (Space or Enter)", self.press, primary=True), 1.5, True)
        self.confirm.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.choices: list[QPushButton] = []
        self._choices, self.extras = row(), row()
        answers = row(None, self.typed, self.unit, self.confirm, self._choices, self.extras, None)
        answers.addStrut(em(self, 2.8))
        self.setLayout(column((self.text, 1), self.detail, answers))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Instruction")
        self.forget()

    def forget(self) -> None:
        """Clear the prompt and which one was answered, since another run's prompts have the same numbers."""
        self._given = 0
        self._lay_out(None)

    def retry(self) -> None:
        """Allow the prompt to be answered again, after an answer could not be stored."""
        self._given = 0
        self._enable()

    def tell(self, text: str, detail: str) -> None:
        """Show a status in place of any prompt."""
        if self.waiting:
            self._lay_out(None)
        self.text.most = 0.6  # smaller, so that from a distance a status does not look like an instruction
        self.text.say(text)
        self.detail.say(detail)

    def ask(self, number: int, prompt: Prompt) -> bool:
        """Show a prompt unless it is already shown, and return whether it is new."""
        if self.waiting and self.waiting[0] == number:
            return False
        self._lay_out((number, prompt))
        self.text.most = 1.0
        self.text.say(prompt.text.replace(".  ", ".\n", 1), theme.ACCENT)
        self.detail.say(prompt.detail)
        return True

    def press(self) -> None:
        """Confirm the prompt or send the typed answer, on Space, Enter or the button.

        A prompt with choices is left alone: a choice is never made for the operator.
        """
        if self.waiting and not self.waiting[1].choices:
            if not self.waiting[1].typed:
                self._answer("")
            elif self.typed.text().strip():
                self._answer(self.typed.text())
            else:
                self.typed.setFocus()

    @property
    def ready(self) -> bool:
        """Whether an unanswered prompt is shown and the debounce time has passed."""
        return bool(self.waiting and self.waiting[0] != self._given and not self._bounce.isActive())

    def _answer(self, text: str) -> None:
        if self.waiting and self.ready:
            self._given = self.waiting[0]
            self._bounce.start()
            self._enable()
            self.answered.emit(self._given, text)

    def _enable(self) -> None:
        for each in (self.confirm, *self.choices):
            each.setEnabled(self.ready)

    def _lay_out(self, waiting: tuple[int, Prompt] | None) -> None:
        self.waiting = waiting
        prompt = waiting[1] if waiting else Prompt("")
        typed = prompt.typed and not prompt.choices
        if self.typed.hasFocus() and not typed:
            self.setFocus()  # or Qt would pass it on to whatever comes next
        pass_focus(self, self.typed if typed else None)
        self.typed.clear()
        self.typed.setVisible(typed)
        self.unit.say(unit_text(prompt.unit))
        self.unit.setVisible(typed)
        self.confirm.setText("Enter" if typed else "Done  (Space or Enter)")
        self.confirm.setVisible(bool(waiting) and not prompt.choices)
        for old in self.choices:
            discard(old)
        self.choices = [self._choice(number, text) for number, text in enumerate(prompt.choices, 1)]
        self._enable()

    def _choice(self, number: int, text: str) -> QPushButton:
        keyed = number <= MAX_KEYED_CHOICES
        made = button(
            caption(f"{text}  ({number})" if keyed else text), partial(self._answer, text), primary=True
        )
        if keyed:
            shortcut = QShortcut(QKeySequence(str(number)), made)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(made.click)
        self._choices.addWidget(sized(made, 1.5, True))
        return made
