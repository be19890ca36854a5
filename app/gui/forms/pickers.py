"""Fields that offer the register's items and the bench's instruments."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

from PyQt6.QtCore import QObject, Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from app.core.settings import Pick, Place
from app.gui.forms.fields import Field, Problems
from app.gui.forms.groups import ListField
from app.gui.widgets import Choice, Signal
from app.gui.work.offers import Offered

ADD = object()  # the value of the entry that adds an item


class Offers(QObject):
    """What the pickers within its parent widget can offer."""

    changed = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(cast(Any, parent))  # the stubs want a parent of this same class
        self.listed: dict[str, Mapping[str, Offered]] = {}  # by source, and then by name
        self.described: Mapping[str, Offered] = {}  # a procedure's own items

    @staticmethod
    def around(widget: QWidget | None) -> "Offers | None":
        """Return the offers of the nearest widget around this one that has any."""
        while widget:
            if found := widget.findChild(Offers, options=Qt.FindChildOption.FindDirectChildrenOnly):
                return found
            widget = widget.parentWidget()
        return None

    def all_of(self, source: str) -> dict[str, Offered]:
        """Return the register's items or the bench's instruments, by name."""
        return {**self.listed.get(source, {}), **(self.described if source == "register" else {})}

    def add_item(self, parent: QWidget, pick: Pick, then: Callable[[str], object]) -> None:
        """Ask for a new item that suits `pick`, and pass its id to `then` once it is in the register."""
        raise NotImplementedError


class PickField(Field):
    """A drop-down list of the items or instruments that suit a field, with an entry that adds an item."""

    def __init__(self, given: Any, pick: Pick, required: bool = True) -> None:
        super().__init__(given)
        self._pick, self._blank = pick, pick.blank or ("choose…" if required else "None")
        self._offers: Offers | None = None
        self.value: str = given or ""
        self.choice = Choice("")
        if pick.typed:
            self.choice.setEditable(True)
            self.choice.setInsertPolicy(Choice.InsertPolicy.NoInsert)
            self.choice.setCompleter(None)
        self._list()
        if line := self.choice.lineEdit():
            line.textEdited.connect(self._set)
        self.choice.activated.connect(self._chosen)
        self._hold(self.choice)

    def take(self, name: str) -> None:
        """Pick this name, and count that as an edit."""
        self._set(name)
        self._list()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._offers is None and (offers := Offers.around(self)):
            self._offers = offers
            offers.changed.connect(self._list)
            self._list()

    def _set(self, name: str) -> None:
        if name != self.value:
            self.value = name
            self._touch()

    def _chosen(self) -> None:
        if self.choice.value is not ADD:
            self.take(self.choice.value or "")
            return
        self._list()
        if self._offers:
            self._offers.add_item(self, self._pick, self.take)

    def _list(self) -> None:
        pick, value = self._pick, self.value
        known = self._offers.all_of(pick.source) if self._offers else {}
        options: list[tuple[str, Any]] = [] if pick.typed else [(self._blank, "")]
        if value and value not in known and not pick.typed:
            listed = self._offers and pick.source in self._offers.listed
            absent = "not in the register" if pick.source == "register" else "not on the bench"
            options.append((f"{value}  ({absent})" if listed else value, value))
        options += [(each.text, name) for name, each in known.items() if name == value or each.suits(pick)]
        if pick.source == "register" and self._offers:
            options.append(("Add to the register…", ADD))
        self.choice.offer(options)
        if not pick.typed:
            self.choice.choose(value)
        elif self.choice.currentText() != value:
            self.choice.setCurrentIndex(-1)
            self.choice.setEditText(value)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.value.strip() or None


class PicksField(ListField):
    """A picker for each of several names, which are a list, or one text if the `Pick` has a separator."""

    wide = False

    def __init__(self, given: Any, pick: Pick, required: bool) -> None:
        self._separator = pick.separator
        names: Sequence[Any] = given or ()
        if isinstance(given, str):
            names = [each.strip() for each in given.split(pick.separator) if each.strip()]
        super().__init__(given and names, [None] * required, partial(PickField, pick=pick))
        self.given = given

    def _read(self, place: Place, problems: Problems) -> Any:
        names = super()._read(place, problems)
        return (self._separator.join(filter(None, names)) or None) if self._separator else names
