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
    """None stands for a key that is left out, so that its default holds."""

    changed = Signal()
    wide = False  # whether it needs the form's whole width

    def __init__(self, given: Any) -> None:
        super().__init__()
        self.given, self.edited = given, False

    def read(self, place: Place, problems: Problems) -> Any:
        if not self.edited:
            return self.given
        try:
            return self._read(place, problems)
        except ValueError as error:
            problems.append((place, str(error)))
            return None

    def mark(self, place: Place, cause: str) -> bool:
        """Shows a problem at a place within it; False leaves that to whoever holds it."""
        return False

    def unmark(self) -> None: ...

    def name(self, title: str) -> None:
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
    def __init__(self, given: Any, default: Any, parse: Callable[[str], Any] = str, hint: str = "") -> None:
        super().__init__(given)
        self._parse = parse
        self.line = QLineEdit()
        self.line.setMaxLength(2**24)  # Qt would cut a long list short
        self.line.setText(self.text_of(default if given is None else given))
        self.line.setCursorPosition(0)
        self.line.setPlaceholderText(self.text_of(default) or hint)  # which is what an empty one means
        self.line.textChanged.connect(self._touch)
        self._hold(self.line)

    def text_of(self, value: Any) -> str:
        return text_of(value)

    def _read(self, place: Place, problems: Problems) -> Any:
        text = self.line.text().strip()
        return self._parse(text) if text else None


class RawField(LineField):
    """For a value of no known shape: as a file would have it, or else a number or text."""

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
    """Text that may have several lines, such as an address."""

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
    def __init__(self, given: Any, default: Any, options: Sequence[tuple[str, Any]], blank: str = "") -> None:
        super().__init__(given)
        shown, options = default if given is None else given, list(options)
        if default is None:
            options.insert(0, (blank or "choose…", None))
        if shown not in [value for _, value in options]:
            options.append((str(shown), shown))  # wrong, but for the validation to say so
        self.choice = Choice("", options)
        self.choice.choose(shown)
        self.choice.currentIndexChanged.connect(self._touch)
        self._hold(self.choice)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.choice.value


class SuggestingField(Field):
    """Text, with a list to pick from."""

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
        text = self.choice.currentText()
        self.choice.blockSignals(True)
        self.choice.offer(options)
        self.choice.setCurrentIndex(-1)
        self.choice.setEditText(text)
        self.choice.blockSignals(False)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.choice.currentText().strip() or None


def text_of(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(text_of, value))
    return "" if value is None else number_text(value) if is_number(value) else str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def number_field(given: Any, default: Any, whole: bool = False) -> LineField:
    return LineField(given, default, lambda text: read_number(text, whole))


def numbers_field(given: Any, default: Any, whole: bool = False) -> LineField:
    return LineField(given, default, lambda text: read_numbers(text, whole), "numbers, with ; between")


def date_field(given: Any, default: Any) -> LineField:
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
