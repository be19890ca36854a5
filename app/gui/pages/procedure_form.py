"""The tabbed form for a whole procedure."""

from collections.abc import Mapping, Sequence
from typing import Any

from PyQt6.QtWidgets import QFormLayout, QLineEdit, QTabWidget, QWidget

from app.core.items import Item
from app.core.procedure import Guards, Procedure
from app.core.settings import Place
from app.engine.method import Method
from app.gui import theme
from app.gui.context import GuiContext
from app.gui.dialogs import Question
from app.gui.editors.editor import editor_for
from app.gui.forms.fields import Field, LinesField, Problems
from app.gui.forms.form import Form
from app.gui.forms.labels import Note
from app.gui.symbols import NO
from app.gui.tables import Table
from app.gui.widgets import Choice, Label, Scroll, Signal, button, column, em, panel, row

TABLES = ("parameters", "items", "guards", "roles")


class Items(QWidget):
    """The tab for the items that the procedure describes itself.

    Each item's form is built when it is first shown.
    """

    changed = Signal()

    def __init__(self, kinds: Mapping[str, type[Item]], given: Mapping[str, Any]) -> None:
        super().__init__()
        self._kinds, self._given = kinds, dict(given)
        self._forms: dict[str, Form] = {}
        self._problems: Problems = []
        self.table, self._note, self._holder = Table("Items", stretch=0), Note(hide_empty=True), column()
        self.table.setFixedWidth(em(self, 10))
        self.table.chosen.connect(self._show)
        self.remove = button("Remove", self._remove, "The register's item of that id is then used")
        hint = "Items are taken from the register, unless they are described here, for this procedure alone."
        side = column(self.table, button("Describe an item…", self._ask), self.remove)
        self.setLayout(
            column(
                Label(hint, theme.MUTED),
                self._note,
                (row(side, (Scroll(panel(self._holder)), 1)), 1),
                margin=8,
            )
        )
        self._list(0)

    def form(self, item_id: str) -> Form:
        """Return an item's form, building it on first use."""
        if item_id not in self._forms:
            data = self._given[item_id] if isinstance(self._given[item_id], dict) else {}
            self._forms[item_id] = made = Form(self._kinds.get(str(data.get("kind")), Item), data)
            made.changed.connect(self.changed)
            self._holder.addWidget(made)
            made.mark_all(
                [(place[1:], cause) for place, cause in self._problems if place and place[0] == item_id]
            )
        return self._forms[item_id]

    def data(self, problems: Problems) -> dict[str, Any]:
        """Return the items by id, adding unreadable fields to `problems`."""
        return self._given | {key: form.data(("items", key), problems) for key, form in self._forms.items()}

    def mark_all(self, problems: Problems) -> None:
        """Show these problems in the items' forms, and mark those items in the list."""
        self._problems = problems
        self._note.unmark()
        for each in self._forms.values():
            each.unmark()
        for place, cause in problems:
            if not place or place[0] not in self._given:
                self._note.mark(place, cause)
            elif form := self._forms.get(str(place[0])):
                form.mark(place[1:], cause)
        self._list(self.table.current)

    def _list(self, choose: int) -> None:
        wrong = {place[0] for place, _ in self._problems if place}
        self.table.fill(["id"], [[f"{NO} {key}" if key in wrong else key] for key in self._given], choose)
        self.remove.setEnabled(bool(self._given))
        self._show(self.table.current)

    def _show(self, at: int) -> None:
        shown = self.form(list(self._given)[at]) if at >= 0 else None
        for form in self._forms.values():
            form.setVisible(form is shown)

    def _remove(self) -> None:
        item_id = list(self._given)[self.table.current]
        del self._given[item_id]
        self._forms.pop(item_id).hide()
        self._list(0)
        self.changed.emit()

    def _ask(self) -> None:
        name, kind = QLineEdit(), Choice("Kind", [(each, each) for each in self._kinds])

        def add() -> str | None:
            if not name.text().strip() or name.text().strip() in self._given:
                return "Give it an id that no other item has."
            self._given[name.text().strip()] = {"kind": kind.value or "item"}
            self._list(len(self._given) - 1)
            self.changed.emit()
            return None

        Question(self, "Describe", "The parameters name it by this id.", {"Id": name, "Kind": kind}, add)


class Roles(QWidget):
    """The tab that chooses which of the bench's instruments fills each role."""

    changed = Signal()

    def __init__(self, given: Mapping[str, Any]) -> None:
        super().__init__()
        self.chosen = dict(given)
        self.choices: dict[str, Choice] = {}
        self._rows, self._note = QFormLayout(), Note("Drivers and ports are set on the Bench page.")
        self.setLayout(column(self._note, self._rows, None, margin=8))
        self.offer({})

    def offer(self, able: Mapping[str, Sequence[str]]) -> None:
        """Show a drop-down list for each role, given the instruments that are able to fill it."""
        for role in [*able, *self.chosen]:
            if role not in self.choices:
                self.choices[role] = choice = Choice(role)
                choice.setFixedWidth(em(self, 18))
                choice.activated.connect(lambda _, role=role: self._choose(role))
                self._rows.addRow(Label(role.replace("_", " ").capitalize(), wrap=False), choice)
        for role, choice in self.choices.items():
            names = dict.fromkeys([role, *able.get(role, ()), self.chosen.get(role, role)])
            choice.offer((f"{name} (default)" if name == role else str(name), name) for name in names)
            choice.choose(self.chosen.get(role, role))
            self._rows.setRowVisible(choice, role in able or role in self.chosen)

    def mark_all(self, problems: Problems) -> None:
        """Show these problems above the roles, in place of any shown before."""
        self._note.unmark()
        for place, cause in problems:
            self._note.mark(place, cause)

    def _choose(self, role: str) -> None:
        self.chosen[role] = self.choices[role].value
        if self.chosen[role] == role:
            del self.chosen[role]
        self.changed.emit()


class ProcedureForm(QTabWidget):
    """Tabs that edit a procedure's parameters, items, title, guards and instruments."""

    changed = Signal()

    def __init__(self, context: GuiContext, method: Method[Any], given: Mapping[str, Any]) -> None:
        super().__init__()
        self.method = method
        parameters, items, guards, roles = (given.get(key, {}) for key in TABLES)
        own = editor_for(method.name)
        self.editor = own(context, parameters) if own else None
        self.parameters = Form(method.parameters, parameters, own.keys if own else ())
        customer = given.get("customer", "")
        address: dict[str, Field] = (
            {"customer": LinesField(customer or None)} if isinstance(customer, str) else {}
        )
        self.about = Form(Procedure, given, ("method", *TABLES), address)
        self.items, self.guards, self.roles = (
            Items(method.item_kinds, items),
            Form(Guards, guards),
            Roles(roles),
        )
        tabs: list[tuple[str, Any, Any]] = [
            *([(self.editor.title, self.editor, self.editor.form)] if self.editor else []),
            ("Parameters", Scroll(self.parameters), self.parameters),
            ("Items", self.items, self.items),
            ("Title and customer", Scroll(self.about), self.about),
            ("Guards", Scroll(self.guards), self.guards),
            ("Instruments", self.roles, self.roles),
        ]
        self._parts = [(title, part) for title, _, part in tabs]
        for title, widget, part in tabs:
            self.addTab(widget, title)
            part.changed.connect(self.changed)

    def data(self, problems: Problems) -> dict[str, Any]:
        """Return the procedure as its file would hold it, adding unreadable fields to `problems`."""
        parameters = self.editor.form.data(("parameters",), problems) if self.editor else {}
        tables = {
            "parameters": parameters | self.parameters.data(("parameters",), problems),
            "items": self.items.data(problems),
            "guards": self.guards.data(("guards",), problems),
            "roles": dict(self.roles.chosen),
        }
        about = {"method": self.method.name} | self.about.data((), problems)
        return about | {key: table for key, table in tables.items() if table}

    def mark_all(self, problems: Problems) -> None:
        """Show each problem in the tab that it belongs to, and mark that tab's title."""
        routed = [(*self._route(place), cause) for place, cause in problems]
        for index, (title, part) in enumerate(self._parts):
            its = [(place, cause) for owner, place, cause in routed if owner is part]
            part.mark_all(its)
            self.setTabText(index, f"{NO} {title}" if its else title)

    def _route(self, place: Place) -> tuple[object, Place]:
        first = str(place[0]) if place else ""
        if first == "parameters" and self.editor and len(place) > 1 and place[1] in self.editor.keys:
            return self.editor.form, place[1:]
        if first == "instruments":
            return self.roles, place[1:2]
        return (getattr(self, first), place[1:]) if first in TABLES else (self.about, place)
