"""An editable table with a named row for each instance of a model, and always an empty row at the end."""

import tomllib
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from PyQt6.QtCore import QModelIndex, Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence
from PyQt6.QtWidgets import (
    QApplication,
    QCompleter,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from app.core.settings import is_model
from app.gui.forms.adding import FormDialog
from app.gui.forms.fields import Problems, text_of
from app.gui.forms.form import Form, alternatives, choices_of
from app.gui.forms.groups import OptionalField
from app.gui.forms.labels import title_of
from app.gui.forms.typed import read_fraction, read_number, read_numbers
from app.gui.symbols import NO
from app.gui.widgets import Signal, em, tip

SYMBOLS = {"u": "u", "U": "U", "k": "k", "dof": "ν", "u_unit": "Unit of u"}  # headings in place of titles


class _Typing(QStyledItemDelegate):
    """A cell editor that commits each keystroke, so that the result updates during typing."""

    def __init__(self, choices: Sequence[Sequence[str]], ask: Callable[[int, int], bool]) -> None:
        super().__init__()
        self._choices, self._ask = choices, ask

    def createEditor(
        self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget | None:
        if self._ask(index.row(), index.column()):
            return None
        line = QLineEdit(parent)
        line.setMaxLength(2**24)
        if choices := self._choices[index.column()]:
            completer = QCompleter(choices, line)
            completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
            line.setCompleter(completer)
        line.textEdited.connect(lambda: self.commitData.emit(line))
        return line

    def setEditorData(self, editor: QWidget | None, index: QModelIndex) -> None:
        if isinstance(editor, QLineEdit) and editor.text() != (index.data() or ""):
            editor.setText(index.data())


class Sheet(QTableWidget):
    """An editable table with a column for the name and one for each field of a model."""

    changed = Signal()

    def __init__(self, name: str, model: type[BaseModel], widths: Mapping[str, float]) -> None:
        """Create an empty sheet whose first column is headed `name`.

        `widths` gives the columns that come next, in line heights; the model's other fields follow.
        """
        super().__init__()
        self._fields = model.model_fields
        self.keys = ["name", *widths, *(key for key in self._fields if key not in widths)]
        self._model = model
        self._given: list[Mapping[str, Any]] = []  # by row
        self.setAccessibleName(name)
        self.setColumnCount(len(self.keys))
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)  # arrows move about; Tab leaves
        self.setWordWrap(False)
        choices = [[], *([str(each) for each in choices_of(self._kind(key))] for key in self.keys[1:])]
        self._typing = _Typing(choices, self._ask_for_parts)
        self.setItemDelegate(self._typing)
        for at, key in enumerate(self.keys):
            info = self._fields.get(key)
            head = QTableWidgetItem(SYMBOLS.get(key) or title_of(key, info) if info else name.capitalize())
            words = (info.title, info.description, ", ".join(choices[at])) if info else ()
            head.setToolTip(tip(". ".join(filter(None, words))))
            self.setHorizontalHeaderItem(at, head)
            need = self.fontMetrics().horizontalAdvance(head.text()) + em(self, 1.2)
            self.setColumnWidth(at, max(need, em(self, widths.get(key, 6))))
        if (down := self.verticalHeader()) is not None:
            down.setDefaultSectionSize(em(self, 1.45))
            down.setFixedWidth(em(self, 2.4))
        self.itemChanged.connect(self._edited)

    def load(self, rows: Mapping[str, Mapping[str, Any]]) -> None:
        """Replace the content with these rows by name, without emitting `changed`."""
        self.blockSignals(True)
        self.setRowCount(0)
        self._given = [*rows.values(), {}]
        self.setRowCount(len(self._given))
        for at, (name, given) in enumerate(rows.items()):
            for place, key in enumerate(self.keys):
                if text := _shown(given.get(key)) if place else name:
                    self.setItem(at, place, QTableWidgetItem(text))
        self.blockSignals(False)

    def data(self, place: Sequence[str], problems: Problems) -> dict[str, dict[str, Any]]:
        """Return the rows by name, adding bad names and unreadable cells to `problems`.

        A cell whose text is unchanged gives exactly the value that was loaded.
        """
        rows: dict[str, dict[str, Any]] = {}
        for at, given in enumerate(self._given):
            name, *texts = (self._text(at, column) for column in range(len(self.keys)))
            if not (name or any(texts)):
                continue
            if not name or name in rows:
                problems.append(((*place, name or at), "give this row a name of its own"))
            rows[name] = values = {key: value for key, value in given.items() if key not in self._fields}
            for key, text in zip(self.keys[1:], texts, strict=True):
                try:
                    if text:
                        values[key] = given[key] if text == _shown(given.get(key)) else self._parse(key, text)
                except ValueError as error:
                    problems.append(((*place, name or at, key), str(error)))
        return rows

    def mark_all(self, problems: Problems) -> None:
        """Mark the header of each row that has a problem, with the cause as its tooltip."""
        causes = {place[0]: cause for place, cause in problems if place}
        for at in range(self.rowCount()):
            cause = causes.get(self._text(at, 0) or at, "")
            head = QTableWidgetItem(f"{NO} {at + 1}" if cause else str(at + 1))
            head.setToolTip(tip(cause))
            self.setVerticalHeaderItem(at, head)

    def remove_row(self) -> None:
        """Remove the current row, unless it is the empty one at the end."""
        if 0 <= (at := self.currentRow()) < self.rowCount() - 1:
            self.removeRow(at)
            del self._given[at]
            self.changed.emit()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if (
            event
            and event.matches(QKeySequence.StandardKey.Paste)
            and (clipboard := QApplication.clipboard())
        ):
            self._paste(clipboard.text())
        elif event and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)

    def _paste(self, text: str) -> None:
        """Paste cells from a spreadsheet, starting at the current cell.

        A single column pasted on a cell that holds a list becomes that list.
        """
        top, left, lines = max(self.currentRow(), 0), max(self.currentColumn(), 0), text.splitlines()
        if left and typing.get_origin(self._kind(self.keys[left])) is list and "\t" not in text:
            lines = ["; ".join(filter(None, lines))]
        for at, line in enumerate(lines[:1000], top):
            for place, cell in zip(range(left, len(self.keys)), line.split("\t"), strict=False):
                self.setItem(at, place, QTableWidgetItem(cell.strip()))

    def _ask_for_parts(self, at: int, place: int) -> bool:
        """Open a form for a cell that holds several values, and return whether the cell is such a one."""
        key = self.keys[place]
        if not (place and _has_parts(self._kind(key))):
            return False

        def take(data: dict[str, Any]) -> None:
            self._given[at] = {**self._given[at], key: data.get(key)}
            self.setItem(at, place, QTableWidgetItem(_shown(data.get(key))))
            dialog.accept()

        given = {key: self._given[at].get(key) if self._text(at, place) else None}
        form = Form(self._model, given, self._fields.keys() - {key}, more="")
        if isinstance(part := form.fields[key], OptionalField):
            part.box.setChecked(True)
        dialog = FormDialog(self, self._text(at, 0) or title_of(key, self._fields[key]), "&OK", form, take)
        return True

    def _edited(self, item: QTableWidgetItem) -> None:
        if item.row() == self.rowCount() - 1:
            self._given.append({})
            self.insertRow(self.rowCount())
        self.changed.emit()

    def _text(self, at: int, column: int) -> str:
        item = self.item(at, column)
        return item.text().strip() if item else ""

    def _kind(self, key: str) -> Any:
        return alternatives(self._fields[key].annotation)[0][0]

    def _parse(self, key: str, text: str) -> Any:
        kind = self._kind(key)
        if typing.get_origin(kind) is list:
            return read_numbers(text)
        if _has_parts(kind):  # pasted from a spreadsheet
            try:
                return tomllib.loads(f"keys = {{{text}}}")["keys"]
            except (ValueError, RecursionError):
                raise ValueError("double-click the cell to fill it in") from None
        if kind is float:
            return read_fraction(text)
        return read_number(text, whole=True) if kind is int else text


def _has_parts(kind: Any) -> bool:
    return is_model(kind) or typing.get_origin(kind) is dict


def _shown(value: Any) -> str:
    """Return a cell's text. Several values are listed on one line, each after its name."""
    if not isinstance(value, Mapping):
        return text_of(value)
    return ", ".join(
        f"{key} ({_shown(each)})" if isinstance(each, Mapping) else f"{key.replace('_', ' ')} {text_of(each)}"
        for key, each in value.items()
    )
