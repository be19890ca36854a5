"""Dialogs that pass their answer to a callback.

None of them blocks, so a run's display keeps updating behind them.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QWidget,
)

from app.gui.symbols import NO
from app.gui.widgets import Label, column, em


def pick_files(
    parent: QWidget,
    title: str,
    start: Path,
    then: Callable[[list[Path]], object],
    kinds: str = "",
    many: bool = False,
) -> None:
    """Ask for an existing file, or several if `many`, and pass their paths to `then`.

    `kinds` is a name filter, such as "*.toml".
    """
    dialog = _file_dialog(parent, title, start, kinds)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles if many else QFileDialog.FileMode.ExistingFile)
    dialog.filesSelected.connect(lambda names: then([Path(name) for name in names]))
    dialog.open()


def pick_folder(parent: QWidget, title: str, start: Path, then: Callable[[Path], object]) -> None:
    """Ask for a folder, and pass its path to `then`."""
    dialog = _file_dialog(parent, title, start, "")
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


def pick_target(parent: QWidget, title: str, proposal: Path, then: Callable[[Path], object]) -> None:
    """Ask where to save a file, suggesting `proposal`, and pass the chosen path to `then`."""
    dialog = _file_dialog(parent, title, proposal.parent, f"*{proposal.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(proposal.suffix.lstrip("."))
    dialog.selectFile(proposal.name)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


def confirm(parent: QWidget, question: str, verb: str, then: Callable[[], object]) -> None:
    """Ask a question, and call `then` if the user presses the button labelled `verb`.

    Cancel is the default, since a foot switch can answer too.
    """
    box = QMessageBox(QMessageBox.Icon.Question, "Metrobench", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    yes = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.finished.connect(lambda: then() if box.clickedButton() is yes else None)
    box.open()


def confirm_loss(parent: QWidget, unsaved: str, then: Callable[[], object]) -> None:
    """Call `then`, first asking whether to discard the changes if `unsaved` describes any."""
    if unsaved:
        confirm(parent, f"The changes to {unsaved} are not saved.", "Discard them", then)
    else:
        then()


class Question(QDialog):
    """A dialog of labelled fields, which opens as soon as it is created.

    `title` also labels the button that calls `then`. That function acts on the fields and returns None, or
    returns what is wrong, which leaves the dialog open.
    """

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        fields: Mapping[str, QWidget],
        then: Callable[[], str | None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(em(self, 32))
        self._then, self.problem = then, Label()
        form = QFormLayout()
        for name, widget in fields.items():
            widget.setAccessibleName(name)
            form.addRow(name, widget)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton(title, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._submit)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(Label(text), form, self.problem, buttons, margin=12))
        self.open()

    def _submit(self) -> None:
        if problem := self._then():
            self.problem.say(f"{NO} {problem}")
        else:
            self.accept()


def ask_who_and_why(
    parent: QWidget,
    settings: QSettings,
    title: str,
    text: str,
    then: Callable[[str, str], object],
    others: Mapping[str, QWidget] | None = None,
    problem: Callable[[], str | None] = lambda: None,
) -> None:
    """Ask for the user's name and a reason, and pass both to `then`.

    The name is remembered for next time. `others` are further fields, shown above those two, and
    `problem` says what is wrong with them.
    """
    who, reason = QLineEdit(settings.value("name", "", str)), QLineEdit()

    def act() -> str | None:
        if wrong := problem():
            return wrong
        if not (who.text().strip() and reason.text().strip()):
            return "Give both your name and the reason."
        settings.setValue("name", who.text().strip())
        then(who.text().strip(), reason.text().strip())
        return None

    Question(parent, title, text, {**(others or {}), "Your name": who, "Reason": reason}, act)
    if who.text() and not others:
        reason.setFocus()


def _file_dialog(parent: QWidget, title: str, start: Path, kinds: str) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(start), kinds)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return dialog
