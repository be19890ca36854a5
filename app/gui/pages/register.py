"""The page for standards and customers' items: their certificates, due dates and control charts."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QTabWidget, QWidget

from app.core.items import Item
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form
from app.gui.forms.labels import name_words
from app.gui.pages.uses import show_uses
from app.gui.plots import Figures
from app.gui.symbols import CAUTION, NO, YES
from app.gui.tables import NamedTables, Table
from app.gui.widgets import Check, Choice, Label, Scroll, button, column, heading, panel, row, split
from app.gui.wording import for_window
from app.gui.work import register as work
from app.gui.work.register import ItemView
from app.methods import all_methods
from app.services.create_lab import chosen_methods
from app.services.register_editing import item_kinds


class RegisterPage(Page):
    """A page to search, add, import and edit the register's items, and to see their history."""

    title = "Register"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.item_id = ""
        self.view: ItemView | None = None  # None for an item that is not stored yet
        self.form: Form | None = None
        self._kinds = item_kinds()
        self._methods: list[str] = []  # that the bench is for
        self._all: list[tuple[list[str], bool]] = []
        self.search, self.due_only, self.table = QLineEdit(), Check("&Due or overdue"), Table("Items", 1)
        self.search.setPlaceholderText("Search")
        self.search.setAccessibleName("Search")
        self.search.textChanged.connect(self._filter)
        self.due_only.toggled.connect(self._filter)
        self.table.chosen.connect(self._choose)
        adding = row(
            button("&Add an item…", lambda: self.unless_unsaved(self._ask_to_add)),
            button(
                "Import a &table…", lambda: dialogs.pick_files(self, "Table", self.lab.folder, self._import)
            ),
            None,
        )
        left = panel(column(row(self.search, self.due_only), self.table, adding))
        self.setLayout(column(split("register", (left, 5), (self._make_details(), 7))))
        self._present(None)

    def _make_details(self) -> QWidget:
        self.name, self._holder, self.remarks = heading(), Scroll(), Label()
        self.save = button("&Save", self._save, primary=True)
        self.renew = button("&New certificate", self._renew, "The earlier ones stay in its history")
        self.charts, self.tables = Figures("Chart"), NamedTables("History")
        self.leave_out = button("&Leave a run out of the charts…", self._ask_to_leave_out)
        uses = button("&What rests on it…", lambda: show_uses(self, self.context, self.item_id))
        self.tabs = QTabWidget()
        self.tabs.addTab(
            panel(column(self._holder, row(self.save, self.renew, None, uses), margin=6)), "Details"
        )
        self.tabs.addTab(self.tables, "Certificates and history")
        self.tabs.addTab(
            panel(column((self.charts, 1), row(self.leave_out, None), margin=6)), "Control charts"
        )
        return panel(column(self.name, self.remarks, (self.tabs, 1)))

    def opened(self) -> None:
        self.tasks.quick(chosen_methods, self.lab, done=lambda found: setattr(self, "_methods", found))
        self._list()
        if self.view and not self.unsaved():
            self._load(self.item_id)

    def show_item(self, item_id: str) -> None:
        """Show an item, first asking about any unsaved changes."""
        self.unless_unsaved(lambda: self._load(item_id))

    def unsaved(self) -> str:
        return f"the item {self.item_id}" if self.form and self.form.edited else ""

    def _list(self) -> None:
        self.tasks.slow("Listing the register", work.list_items, self.lab, done=self._take_list, key="items")

    def _take_list(self, found: list[tuple[list[str], bool]]) -> None:
        self._all = found
        if found and not self.item_id:
            self._load(found[0][0][0])
        self._filter()

    def _filter(self) -> None:
        words, due_only = self.search.text().casefold().split(), self.due_only.isChecked()
        rows = [
            cells
            for cells, due in self._all
            if (due or not due_only) and all(word in " ".join(cells).casefold() for word in words)
        ]
        at = next((at for at, cells in enumerate(rows) if cells[0] == self.item_id), -1)
        self.table.fill(["name", "what", "due", "certificate"], rows, at)

    def _choose(self, at: int) -> None:
        item_id = self.table.rows[at][0]
        if self.unsaved():
            self._filter()  # restore the selection until the question is answered
        self.unless_unsaved(lambda: self._load(item_id))

    def _load(self, item_id: str) -> None:
        self.item_id = item_id
        self.tabs.setEnabled(False)  # or the last item's form could be saved under this id

        def loaded(view: ItemView) -> None:
            if view.id == self.item_id:
                self._present(view)

        self.tasks.slow("Reading the item", work.view_item, self.lab, item_id, done=loaded, key="item")

    def _present(self, view: ItemView | None, new: Mapping[str, Any] | None = None) -> None:
        self.view = view
        self.name.say(self.item_id)
        self._show_form(view.data if view else new)
        outcome = view.history.outcome if view else None
        failed = (
            [f"{NO} {each.name}: {for_window(each.detail)}" for each in outcome.checks if not each.passed]
            if outcome
            else []
        )
        warnings = [f"{CAUTION} {for_window(each)}" for each in outcome.warnings] if outcome else []
        self.remarks.say_or_hide("\n".join([*failed, *warnings][:4]))
        self.charts.offer(outcome.figures if outcome else ())
        self.tables.offer(view.history.tables if view else {})
        self.tabs.setEnabled(True)
        for index, there in ((1, view and view.history.tables), (2, outcome and outcome.figures)):
            if not there and self.tabs.currentIndex() == index:
                self.tabs.setCurrentIndex(0)
            self.tabs.setTabEnabled(index, bool(there))
        self.renew.setEnabled(view is not None)
        self._filter()

    def _show_form(self, data: Mapping[str, Any] | None) -> None:
        self.form = Form(self._kinds.get(data["kind"], Item), data) if data else None
        self._holder.hold(
            self.form or Label("The register is empty. Add an item, or import a table.", theme.MUTED)
        )
        self.save.setEnabled(self.form is not None)

    def _renew(self) -> None:
        if self.form:
            self._show_form({**self.form.data((), []), "certificate": {}})
            self.form.edited = True
            self.form.fields["certificate"].setFocus()
            self._holder.ensureWidgetVisible(self.form.fields["certificate"])

    def _ask_to_add(self) -> None:
        methods = [each for each in all_methods() if not self._methods or each.name in self._methods]
        kinds = dict.fromkeys(each for method in methods for each in method.item_kinds) or self._kinds
        name, kind = QLineEdit(), Choice("Kind", [(name_words(each), each) for each in kinds])

        def add() -> str | None:
            item_id = name.text().strip()
            if not item_id or any(cells[0] == item_id for cells, _ in self._all):
                return "Give it a name that no other item has."
            self.item_id = item_id
            self._present(None, {"kind": kind.value})
            return None

        dialogs.Question(
            self, "Add", "Give it a short name, such as ref-100g.", {"Name": name, "Kind": kind}, add
        )

    def _save(self) -> None:
        form, item_id = self.form, self.item_id
        assert form
        problems: Problems = []
        data = form.data((), problems)

        def refused(failure: Failure) -> None:
            if form is self.form:
                form.mark_all(list(failure.problems))
            self.context.complain(
                Failure(f"{item_id} was not saved; correct the marked fields")
                if failure.problems
                else failure
            )

        def saved(_: None) -> None:
            if form is self.form:
                form.edited = False
                self._load(item_id)
            self._changed(f"Saved {item_id}.")

        if problems:
            refused(Failure("", problems))
            return
        arguments = (self.lab, item_id, data, self.view.data if self.view else None)
        self.tasks.slow("Saving", work.save_item, *arguments, done=saved, failed=refused, cancellable=False)

    def _import(self, paths: list[Path]) -> None:
        def imported(found: tuple[dict[str, str], list[str]]) -> None:
            changes, warnings = found
            counts = ", ".join(f"{count} {change}" for change, count in Counter(changes.values()).items())
            self._changed(" ".join([f"{counts}.", *(f"{CAUTION} {for_window(each)}" for each in warnings)]))
            self.opened()

        self.tasks.slow(
            f"Importing {paths[0].name}", work.import_with_warnings, self.lab, paths[0], done=imported
        )

    def _ask_to_leave_out(self) -> None:
        item_id, run, undo = self.item_id, QLineEdit(), Check("Count it again instead")

        def leave_out(who: str, reason: str) -> None:
            arguments = (self.lab, item_id, run.text(), who, reason, undo.isChecked())
            self.tasks.slow(
                "Saving", work.exclude_point, *arguments, done=lambda _: self.opened(), cancellable=False
            )

        text = f"Its points stay in the history of {item_id}, but do not count in the limits."
        dialogs.ask_who_and_why(
            self, self.context.settings, "Leave out", text, leave_out, {"Run number": run, "": undo}
        )

    def _changed(self, what: str) -> None:
        self.context.say(f"{YES} {what}")
        self.context.register_changed.emit()
        self._list()
