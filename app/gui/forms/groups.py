"""Fields that hold other fields: lists, tables by name, and parts that can be left out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLineEdit, QSizePolicy, QToolButton, QWidget

from app.core.settings import Place
from app.gui import theme
from app.gui.forms.fields import Field, Problems
from app.gui.forms.labels import Note, keyed_fields, title_of, unit_of
from app.gui.widgets import (
    Check,
    Choice,
    Label,
    boxed,
    button,
    column,
    discard,
    em,
    panel,
    pass_focus,
    row,
    tip,
)

Make = Callable[[Any], Field]  # builds a field from its given value, which may be None


@dataclass(eq=False)
class Entry:
    """The widgets of one entry of a `ListField`."""

    field: Field
    note: Note
    holder: QWidget
    key: QLineEdit | None


class Fold(QWidget):
    """A heading that shows or hides the widgets under it, and says how many of their settings are changed."""

    def __init__(self, title: str = "Advanced") -> None:
        super().__init__()
        self._title = title
        self._changed: dict[int, int] = {}  # by the id of the form
        self.button, self._rows = QToolButton(), column()
        self.button.setText(title)
        self.button.setCheckable(True)
        self.button.setAutoRaise(True)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.toggled.connect(self._show)
        self._body = panel(self._rows)
        self.setLayout(column(row(self.button, None), (self._body, 100), None))
        self._show(False)
        self.button.hide()

    def add(self, widget: QWidget) -> None:
        """Put a widget under the heading."""
        self._rows.addWidget(widget)
        self.button.show()

    def open(self) -> None:
        """Show the widgets under the heading."""
        self.button.setChecked(True)

    def count(self, form: QWidget, changed: int) -> None:
        """Note how many of a form's settings here differ from their defaults."""
        self._changed[id(form)] = changed
        total = sum(self._changed.values())
        self.button.setText(f"{self._title} ({total} changed)" if total else self._title)

    def _show(self, is_open: bool) -> None:
        self.button.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._body.setVisible(is_open)


class ListField(Field):
    """A field for a list whose entries can be added and removed.

    With `keyed`, each entry has a name and the value is a dict.
    """

    wide = True

    def __init__(
        self, given: Any, default: Any, make: Make, keyed: bool = False, header: QWidget | None = None
    ) -> None:
        super().__init__(given)
        self._make, self._keyed, self._header = make, keyed, header
        self.entries: list[Entry] = []
        self._rows = column()
        self._rows.setSpacing(3)
        self.add_button = button("Add", self._add_empty)
        self.setLayout(column(*filter(None, [header]), self._rows, row(self.add_button, None)))
        self._fill((default if given is None else given) or ())

    def name(self, title: str) -> None:
        self.add_button.setAccessibleName(f"Add to {title}")

    def replace(self, values: Sequence[Any]) -> None:
        """Replace all entries with these values, and count that as an edit."""
        for entry in self.entries:
            discard(entry.holder)
        self.entries = []
        self._fill(values)
        self._touch()

    def mark(self, place: Place, cause: str) -> bool:
        for index, entry in enumerate(self.entries):
            if place and str(place[0]) == (entry.key.text().strip() if entry.key else str(index)):
                return entry.field.mark(place[1:], cause) or entry.note.mark(place[1:], cause)
        return False

    def unmark(self) -> None:
        for entry in self.entries:
            entry.note.unmark()
            entry.field.unmark()

    def _read(self, place: Place, problems: Problems) -> Any:
        values: dict[Any, Any] = {}
        for index, entry in enumerate(self.entries):
            key, before = entry.key.text().strip() if entry.key else index, len(problems)
            value = entry.field.read((*place, key), problems)
            if key == "" or key in values:
                problems.append(((*place, key), "give each its own name"))
            elif value is None and len(problems) == before:
                problems.append(((*place, key), "is empty; fill it in, or remove it"))
            values[key] = value
        return values if self._keyed else list(values.values())

    def _fill(self, values: Any) -> None:
        for key, value in values.items() if isinstance(values, Mapping) else (("", each) for each in values):
            self._add(str(key), value)
        self._show_header()

    def _add_empty(self) -> None:
        entry = self._add("", None)
        (entry.key or entry.field).setFocus()
        self._show_header()
        self._touch()

    def _add(self, key: str, value: Any) -> Entry:
        field, note, name = self._make(value), Note(hide_empty=True), QLineEdit(key) if self._keyed else None
        field.changed.connect(self._touch)
        remove = QToolButton()
        remove.setText("Remove")
        if name:
            name.setPlaceholderText("name")
            name.setFixedWidth(em(self, 10))
            name.textChanged.connect(self._touch)
        if field.wide:
            holder = boxed(
                row((column(*filter(None, [name]), note, field), 1), column(remove, None), margin=6)
            )
        else:
            holder = panel(column(row(*filter(None, [name]), (field, 1), remove), note))
        entry = Entry(field, note, holder, name)
        remove.clicked.connect(lambda: self._remove(entry))
        self.entries.append(entry)
        self._rows.addWidget(holder)
        self._chain_tabs(holder)
        return entry

    def _remove(self, entry: Entry) -> None:
        self.entries.remove(entry)
        self.add_button.setFocus()
        discard(entry.holder)
        self._show_header()
        self._touch()

    def _show_header(self) -> None:
        if self._header:
            self._header.setVisible(bool(self.entries))

    def _chain_tabs(self, holder: QWidget) -> None:
        """Put a new row before the Add button in the tab order, not at the end of the window."""
        previous: QWidget | None = self.add_button.previousInFocusChain()
        while previous and previous is not self.add_button and not self._takes_tab(previous):
            previous = previous.previousInFocusChain()
        if self.isVisible() and previous:
            for widget in filter(self._takes_tab, holder.findChildren(QWidget)):
                QWidget.setTabOrder(previous, widget)
                previous = widget

    def _takes_tab(self, widget: QWidget) -> bool:
        tab = widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
        return bool(tab) and not widget.focusProxy() and widget.window() is self.window()


class RowField(Field):
    """A field that shows a small model's fields side by side, under a `row_header`."""

    def __init__(self, given: Any, fields: Mapping[str, Field], model: type[BaseModel]) -> None:
        super().__init__(given)
        self.fields = fields
        for key, info in keyed_fields(model).items():
            fields[key].name(title_of(key, info))
            fields[key].setToolTip(tip(info.description or ""))
            fields[key].setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            fields[key].changed.connect(self._touch)
        self.setLayout(row(*((field, 1) for field in fields.values())))
        pass_focus(self, next(iter(fields.values())))

    def _read(self, place: Place, problems: Problems) -> Any:
        values = {key: field.read((*place, key), problems) for key, field in self.fields.items()}
        return {key: value for key, value in values.items() if value is not None}


def row_header(model: type[BaseModel], keyed: bool = False) -> QWidget:
    """Return the column titles and units for a list of `RowField`s."""
    titles = []
    for key, info in keyed_fields(model).items():
        label = Label(" / ".join(filter(None, [title_of(key, info), unit_of(info)])), theme.MUTED)
        policy = label.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        label.setSizePolicy(policy)
        label.setToolTip(tip(info.description or ""))
        titles.append((label, 1))
    layout, remove = row(*titles), QToolButton()
    remove.setText("Remove")
    layout.setContentsMargins(em(remove, 10.4) if keyed else 0, 0, remove.sizeHint().width() + 6, 0)
    return panel(layout)


class OptionalField(Field):
    """A field for an optional part, with a check box that includes it or leaves it out.

    The part is built only when it is first included, so a model may contain its own type.
    """

    wide = True

    def __init__(self, given: Any, make: Make) -> None:
        super().__init__(given)
        self._make = make
        self.inner: Field | None = None
        self.box = Check("Use")
        self._layout = column(self.box)
        self.setLayout(self._layout)
        pass_focus(self, self.box)
        self.box.toggled.connect(self._switch)
        self.box.setChecked(given is not None)
        self.box.toggled.connect(self._touch)

    def mark(self, place: Place, cause: str) -> bool:
        return bool(self.inner and self.box.isChecked() and self.inner.mark(place, cause))

    def unmark(self) -> None:
        if self.inner:
            self.inner.unmark()

    def _switch(self, on: bool) -> None:
        if self.inner is None:
            self.inner = self._make({} if self.given is None else self.given)
            self.inner.changed.connect(self._touch)
            self._layout.addWidget(self.inner)
        self.inner.setVisible(on)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.inner.read(place, problems) if self.inner and self.box.isChecked() else None


class EitherField(Field):
    """A field for a value of one of several types, chosen by name from a drop-down list.

    `start` is the index in `shapes` of the type that was given.
    """

    wide = True

    def __init__(self, given: Any, shown: Any, shapes: Sequence[tuple[str, Make]], start: int) -> None:
        super().__init__(given)
        self.choice = Choice("", shapes)
        self.choice.setCurrentIndex(start)
        self.choice.setFixedWidth(em(self, 15))
        self._layout = column(self.choice)
        self.setLayout(self._layout)
        pass_focus(self, self.choice)
        self.inner = self._build(shown)
        self.choice.currentIndexChanged.connect(self._switch)

    def mark(self, place: Place, cause: str) -> bool:
        return self.inner.mark(place, cause)

    def unmark(self) -> None:
        self.inner.unmark()

    def _build(self, value: Any) -> Field:
        inner: Field = self.choice.value(value)
        inner.changed.connect(self._touch)
        self._layout.addWidget(inner)
        return inner

    def _switch(self) -> None:
        discard(self.inner)
        self.inner = self._build(None)
        self.inner.edited = True
        self._touch()

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.inner.read(place, problems)
