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
from app.gui.forms.adding import LabOffers
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form, section_heading
from app.gui.forms.groups import Fold
from app.gui.forms.labels import Note, is_missing, name_words
from app.gui.symbols import NO
from app.gui.tables import Table
from app.gui.widgets import Choice, Label, Scroll, Signal, button, column, em, panel, row
from app.gui.wording import place_text
from app.gui.work.offers import Offered

ABOUT = "For the certificate"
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
        self.remove = button("Remove", self._remove, "The register's item of that name is then used")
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
        self.table.fill(["name"], [[f"{NO} {key}" if key in wrong else key] for key in self._given], choose)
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
        name, kind = QLineEdit(), Choice("Kind", [(name_words(each), each) for each in self._kinds])

        def add() -> str | None:
            if not name.text().strip() or name.text().strip() in self._given:
                return "Give it a name that no other item has."
            self._given[name.text().strip()] = {"kind": kind.value or "item"}
            self._list(len(self._given) - 1)
            self.changed.emit()
            return None

        Question(
            self,
            "Describe",
            "It is then offered beside the register's items.",
            {"Name": name, "Kind": kind},
            add,
        )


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
                self._rows.addRow(Label(name_words(role), wrap=False), choice)
        for role, choice in self.choices.items():
            names = dict.fromkeys([role, *able.get(role, ()), self.chosen.get(role, role)])
            choice.offer(
                (str(name).replace("_", " ") + " (default)" * (name == role), name) for name in names
            )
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
    """Tabs that edit a procedure: its job and customer, its instruments, its limits and its own items.

    `variant` names a job's editor, or is "" for the method's. By default, it is the first that suits `given`.
    """

    changed = Signal()

    def __init__(
        self, context: GuiContext, method: Method[Any], given: Mapping[str, Any], variant: str | None = None
    ) -> None:
        super().__init__()
        self.method, self.offers = method, LabOffers(self, context)
        parameters, items, guards, roles = (given.get(key, {}) for key in TABLES)
        if variant is None:
            suiting = (job.editor for job in method.jobs if _suits(method, job.editor, parameters))
            variant = next(suiting, "")
        own = editor_for(method.name, variant)
        self.editor, self.fold = own(context, parameters) if own else None, Fold()
        self.parameters = Form(method.parameters, parameters, own.keys if own else (), fold=self.fold)
        self.about = Form(Procedure, given, ("method", *TABLES), fold=self.fold, section=ABOUT)
        self.items, self.guards, self.roles = (
            Items(method.item_kinds, items),
            Form(Guards, guards),
            Roles(roles),
        )
        inline = [self.editor] if self.editor and self.editor.inline else []
        job = column(*inline, self.parameters, section_heading(ABOUT), self.about, self.fold)
        self._tabs: list[tuple[str, QWidget, list[Any]]] = [
            ("Job", Scroll(panel(job)), [self.parameters, self.about]),
            ("Instruments", self.roles, [self.roles]),
            ("Room limits", Scroll(self.guards), [self.guards]),
            ("Own items", self.items, [self.items]),
        ]
        if editor := self.editor:
            self.offers.changed.connect(lambda: editor.offered(self.offers))
            if editor.inline:
                self._tabs[0][2].append(editor.form)
            else:
                self._tabs.insert(0, (editor.title, editor, [editor.form]))
        for title, widget, parts in self._tabs:
            self.addTab(widget, title)
            for part in parts:
                part.changed.connect(self.changed)
        self.items.changed.connect(self._offer_own_items)
        self._offer_own_items()
        self.offers.refresh()

    def place_text(self, place: Place) -> str:
        """Return the place of a problem by the titles of its fields."""
        owner, within = self._route(place)
        if owner is self.items:
            return " › ".join(filter(None, [*map(str, within[:1]), place_text(within[1:])]))
        if isinstance(owner, Form):
            return place_text(owner.locate(within), owner.model)
        return " ".join(map(str, within))

    def _offer_own_items(self) -> None:
        own = self.items.data([]).items()
        self.offers.described = {key: Offered.item(key, each) for key, each in own if isinstance(each, dict)}
        self.offers.changed.emit()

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
        for index, (title, _, parts) in enumerate(self._tabs):
            for part in parts:
                part.mark_all([(place, cause) for owner, place, cause in routed if owner is part])
            causes = [cause for owner, _, cause in routed if owner in parts]
            wrong = not all(map(is_missing, causes)) or (causes and index != self.currentIndex())
            self.setTabText(index, f"{NO} {title}" if wrong else title)

    def _route(self, place: Place) -> tuple[object, Place]:
        first = str(place[0]) if place else ""
        if first == "parameters" and self.editor and len(place) > 1 and place[1] in self.editor.keys:
            return self.editor.form, place[1:]
        if first == "instruments":
            return self.roles, place[1:2]
        return (getattr(self, first), place[1:]) if first in TABLES else (self.about, place)


def _suits(method: Method[Any], variant: str, parameters: Mapping[str, Any]) -> bool:
    editor = editor_for(method.name, variant) if variant else None
    return bool(editor and editor.suits(parameters))
