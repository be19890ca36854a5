"""Fields that hold one value."""

import datetime
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from PyQt6.QtWidgets import QLineEdit, QMenu, QPlainTextEdit, QPushButton, QWidget

from app.core.settings import Place, Problem
from app.gui import dialogs
from app.gui.forms.typed import number_text, read_number, read_numbers
from app.gui.widgets import Check, Choice, Signal, em, pass_focus, row

Problems = list[Problem]


class Field(QWidget):
    """The base class of a form's fields.

    A value of None stands for a key that is left out, so that its default applies.
    """

    changed = Signal()
    wide = False  # whether it needs the form's whole width

    def __init__(self, given: Any) -> None:
        super().__init__()
        self.given, self.edited = given, False

    def read(self, place: Place, problems: Problems) -> Any:
        """Return the value that was given, or the one entered if the field has been edited.

        If the entry cannot be read, add the cause to `problems` at `place` and return None.
        """
        if not self.edited:
            return self.given
        try:
            return self._read(place, problems)
        except ValueError as error:
            problems.append((place, str(error)))
            return None

    def mark(self, place: Place, cause: str) -> bool:
        """Show a problem at a place within the field, and return whether it was shown.

        False leaves it to the field's container to show the problem.
        """
        return False

    def unmark(self) -> None:
        """Clear the problems that the field shows."""

    def name(self, title: str) -> None:
        """Set the field's accessible name."""
        (self.focusProxy() or self).setAccessibleName(title)

    def _touch(self) -> None:
        self.edited = True
        self.changed.emit()

    def _read(self, place: Place, problems: Problems) -> Any:
        raise NotImplementedError

    def _hold(self, editor: QWidget, *others: QWidget) -> None:
        self.setLayout(row((editor, 1), *others))
        pass_focus(self, editor)


class LineField(Field):
    """A field of one line, whose text is converted by `parse`."""

    def __init__(self, given: Any, default: Any, parse: Callable[[str], Any] = str, hint: str = "") -> None:
        super().__init__(given)
        self._parse = parse
        self.line = QLineEdit()
        self.line.setMaxLength(2**24)  # Qt would cut a long list short
        self.line.setText(self.text_of(default if given is None else given))
        self.line.setCursorPosition(0)
        self.line.setPlaceholderText(self.text_of(default) or hint)  # an empty field means the default
        self.line.textChanged.connect(self._touch)
        self._hold(self.line)

    def text_of(self, value: Any) -> str:
        """Return the text that shows a value in this field."""
        return text_of(value)

    def _read(self, place: Place, problems: Problems) -> Any:
        text = self.line.text().strip()
        return self._parse(text) if text else None


class RawField(LineField):
    """A field for a value of unknown type, read as a number, a TOML value or else plain text."""

    def __init__(self, given: Any, default: Any = None) -> None:
        super().__init__(given, default, _read_raw)

    def text_of(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, str) and _reads_as_text(value):
            return value
        holder = tomlkit.array()
        holder.append(value)
        return holder.as_string()[1:-1]


class LinesField(Field):
    """A field for text that may have several lines, such as an address."""

    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.lines = QPlainTextEdit(given or "")
        self.lines.setTabChangesFocus(True)
        self.lines.setFixedHeight(em(self, 4))
        self.lines.textChanged.connect(self._touch)
        self._hold(self.lines)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.lines.toPlainText().strip() or None


class PathField(LineField):
    """A field for a path, with a button to choose a file or a folder."""

    def __init__(self, given: Any, default: Any) -> None:
        super().__init__(given, default)
        browse, menu = QPushButton("Choose"), QMenu(self)
        menu.addAction("A file…", lambda: dialogs.pick_files(self, "Choose a file", self._near(), self._take))
        menu.addAction(
            "A folder…",
            lambda: dialogs.pick_folder(
                self, "Choose a folder", self._near(), lambda path: self._take([path])
            ),
        )
        browse.setMenu(menu)
        if layout := self.layout():
            layout.addWidget(browse)

    def _near(self) -> Path:
        return Path(self.line.text()).parent

    def _take(self, paths: list[Path]) -> None:
        self.line.setText(str(paths[0]))


class SwitchField(Field):
    """A check box for a boolean value."""

    def __init__(self, given: Any, default: Any) -> None:
        super().__init__(given)
        self.box = Check()
        self.box.setChecked(bool(default if given is None else given))
        self.box.setText("yes" if self.box.isChecked() else "no")
        self.box.toggled.connect(lambda on: self.box.setText("yes" if on else "no"))
        self.box.toggled.connect(self._touch)
        self._hold(self.box)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.box.isChecked()


class ChoiceField(Field):
    """A drop-down list of allowed values, with an entry labelled `blank` if there is no default."""

    def __init__(self, given: Any, default: Any, options: Sequence[tuple[str, Any]], blank: str = "") -> None:
        super().__init__(given)
        shown, options = default if given is None else given, list(options)
        if default is None:
            options.insert(0, (blank or "choose…", None))
        if shown not in [value for _, value in options]:
            options.append((str(shown), shown))  # invalid, but kept so that validation reports it
        self.choice = Choice("", options)
        self.choice.choose(shown)
        self.choice.currentIndexChanged.connect(self._touch)
        self._hold(self.choice)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.choice.value


class SuggestingField(Field):
    """A text field with a drop-down list of suggestions."""

    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.choice = Choice("")
        self.choice.setEditable(True)
        self.choice.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.choice.setCompleter(None)  # it would turn COM1 into COM10
        self.choice.setEditText("" if given is None else str(given))
        self.choice.editTextChanged.connect(self._touch)
        self.choice.activated.connect(lambda: self.choice.setEditText(self.choice.value))
        self._hold(self.choice)

    def suggest(self, options: Sequence[tuple[str, str]]) -> None:
        """Replace the (label, text) suggestions, keeping what has been typed."""
        text = self.choice.currentText()
        self.choice.blockSignals(True)
        self.choice.offer(options)
        self.choice.setCurrentIndex(-1)
        self.choice.setEditText(text)
        self.choice.blockSignals(False)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.choice.currentText().strip() or None


def text_of(value: Any) -> str:
    """Return a value as a field shows it: "" for None, and a list with semicolons between its elements."""
    if isinstance(value, list | tuple):
        return "; ".join(map(text_of, value))
    return "" if value is None else number_text(value) if is_number(value) else str(value)


def is_number(value: Any) -> bool:
    """Return whether a value is an int or a float, but not a bool."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def number_field(given: Any, default: Any, whole: bool = False) -> LineField:
    """Return a field for one number, which must be an integer if `whole`."""
    return LineField(given, default, lambda text: read_number(text, whole))


def numbers_field(given: Any, default: Any, whole: bool = False) -> LineField:
    """Return a field for a list of numbers, which must be integers if `whole`."""
    return LineField(given, default, lambda text: read_numbers(text, whole), "numbers, with ; between")


def date_field(given: Any, default: Any) -> LineField:
    """Return a field for a date written as YYYY-MM-DD."""
    return LineField(given, default, _read_date, "YYYY-MM-DD")


def _read_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError("write the date as year-month-day, such as 2027-01-31") from None


def _read_raw(text: str) -> Any:
    if any(map(str.isdigit, text)) and not text.strip("0123456789+-−.,eE"):
        try:
            return read_number(text)
        except ValueError:
            if "," in text:
                raise
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _reads_as_text(text: str) -> bool:
    try:
        return bool(text == _read_raw(text)) and "\n" not in text
    except ValueError:
        return False
