"""Fields that hold one value."""

import datetime
import tomllib
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomlkit
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QMenu, QPlainTextEdit, QPushButton, QWidget

from app.core.settings import Place, Problem
from app.gui import dialogs
from app.gui.forms.typed import (
    MAX_EXACT,
    TIME_UNITS,
    in_best_unit,
    number_text,
    read_fraction,
    read_number,
    read_numbers,
)
from app.gui.widgets import Check, Choice, Signal, button, caption, em, pass_focus, row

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


class DurationField(LineField):
    """A field for a time in seconds, which is shown and typed in the unit that suits it."""

    def __init__(self, given: Any, default: Any) -> None:
        number, size = in_best_unit(default if given is None else given)
        super().__init__(number, None, self._seconds)
        self.given = given
        self.unit = Choice("Unit", TIME_UNITS.items())
        self.unit.setMinimumContentsLength(3)
        self.unit.choose(size)
        self.unit.currentIndexChanged.connect(self._touch)
        if default is not None:
            number, size = in_best_unit(default)
            name = next(name for name, each in TIME_UNITS.items() if each == size)
            self.line.setPlaceholderText(f"{text_of(number)} {name}")
        if layout := self.layout():
            layout.addWidget(self.unit)

    def _seconds(self, text: str) -> float:
        seconds = Decimal(repr(read_number(text))) * self.unit.value  # 0.1 h is exactly 360 s
        return int(seconds) if seconds == int(seconds) and abs(seconds) < MAX_EXACT else float(seconds)


class PathField(LineField):
    """A field for a path, with a button to choose it. `sort` is "file" or "folder", or empty for either."""

    def __init__(self, given: Any, default: Any, sort: str = "") -> None:
        super().__init__(given, default)
        if sort:
            browse = button("Choose…", self._ask_for_file if sort == "file" else self._ask_for_folder)
        else:
            browse, menu = QPushButton("Choose"), QMenu(self)
            menu.addAction("A file…", self._ask_for_file)
            menu.addAction("A folder…", self._ask_for_folder)
            browse.setMenu(menu)
        if layout := self.layout():
            layout.addWidget(browse)

    def _ask_for_file(self) -> None:
        dialogs.pick_files(self, "Choose a file", self._near(), self._take)

    def _ask_for_folder(self) -> None:
        dialogs.pick_folder(self, "Choose a folder", self._near(), lambda path: self._take([path]))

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


class WordsField(SuggestingField):
    """A text field that suggests values, each of which is shown in its words."""

    def __init__(self, given: Any, default: Any, words: Mapping[str, str]) -> None:
        shown = default if given is None else given
        super().__init__(words.get(shown, shown))
        self.given, self._values = given, {text: value for value, text in words.items()}
        self.suggest([(text, text) for text in words.values()])

    def _read(self, place: Place, problems: Problems) -> Any:
        text = super()._read(place, problems)
        return self._values.get(text, text)


class TicksField(Field):
    """A check box for each of the values, given with their words, that a list may hold."""

    wide = True

    def __init__(self, given: Any, words: Mapping[str, str]) -> None:
        super().__init__(given)
        ticked = [str(each) for each in given] if isinstance(given, list) else []
        self.boxes = {each: Check(caption(words.get(each, each))) for each in [*words, *ticked]}
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(2, 1)
        for at, (value, box) in enumerate(self.boxes.items()):
            box.setChecked(value in ticked)
            box.toggled.connect(self._touch)
            grid.addWidget(box, *divmod(at, 2))
        self.setLayout(grid)

    def _read(self, place: Place, problems: Problems) -> Any:
        return [value for value, box in self.boxes.items() if box.isChecked()] or None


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


def fraction_field(given: Any, default: Any) -> LineField:
    """Return a field for a fraction, which may be written with % or ppm."""
    return LineField(given, default, read_fraction)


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
