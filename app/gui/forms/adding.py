"""The open lab's offers to pickers, and the dialogs that add to them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QDialog, QLineEdit, QWidget

from app.core.settings import Pick
from app.gui.context import GuiContext
from app.gui.failure import Failure
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form, form_row
from app.gui.forms.labels import Note, name_words
from app.gui.forms.pickers import Offers
from app.gui.symbols import NO, YES
from app.gui.tasks import Tasks
from app.gui.widgets import Choice, Label, Scroll, button, column, em, panel, row, sentence, timer
from app.gui.work import offers as work
from app.gui.work.register import save_item
from app.services.register_editing import item_kinds


class LabOffers(Offers):
    """The open lab's register and bench, as offers to the pickers within a widget."""

    def __init__(self, parent: QWidget, context: GuiContext) -> None:
        super().__init__(parent)
        self._context = context
        context.register_changed.connect(self.refresh)

    def refresh(self) -> None:
        """Read the register and the bench again, in the background."""
        context = self._context

        def how(source: str) -> dict[str, Any]:
            def take(found: Mapping[str, work.Offered]) -> None:
                if self.listed.get(source) != found:
                    self.listed[source] = found
                    self.changed.emit()

            # The page's own check says what is wrong with a bench or a store.
            return {"done": take, "failed": lambda _: None, "key": f"{source} {id(self)}", "owner": self}

        context.ask_store(work.registered_items, **how("register"))
        context.tasks.quick(work.bench_instruments, context.lab, **how("bench"))

    def add_item(self, parent: QWidget, pick: Pick, then: Callable[[str], object]) -> None:
        start: dict[str, Any] = {"certificate": {}} if pick.certified else {}
        ItemDialog(parent, self._context, pick.kinds or list(item_kinds()), start, then)


class FormDialog(QDialog):
    """A dialog around a form, which stays open until `submit` accepts it. `above` are rows over the form."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        verb: str,
        form: Form,
        submit: Callable[[dict[str, Any]], object],
        above: Sequence[QWidget] = (),
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.form, self.problem, self._submit = form, Label(), submit
        self._holder = Scroll(form)
        self._laid_out = timer(self, 50, self._show_first_problem, once=True)
        self.go = button(verb, self._read, primary=True)
        top = column(*above)
        top.setContentsMargins(8, 0, 8, 0)
        ends = row((self.problem, 1), button("Cancel", self.reject), self.go)
        self.setLayout(column(top, (self._holder, 1), ends, margin=10))
        tall = form.sizeHint().height() + top.sizeHint().height() + em(self, 6)
        self.resize(em(self, 48), min(max(tall, em(self, 24)), em(self, 38)))
        self.open()

    def show_form(self, form: Form) -> None:
        """Put another form in place of the present one."""
        self.form = form
        self._holder.hold(form)

    def work(
        self, tasks: Tasks, function: Callable[..., Any], *arguments: Any, then: Callable[[Any], object]
    ) -> None:
        """Call a function in a worker. The dialog closes if it succeeds, and shows why if it does not."""

        def done(result: Any) -> None:
            self.accept()
            then(result)

        self.go.setEnabled(False)
        tasks.slow(
            "Saving", function, *arguments, done=done, failed=self.refuse, owner=self, cancellable=False
        )

    def reject(self) -> None:
        if self.go.isEnabled():  # or what is being saved would go unannounced
            super().reject()

    def refuse(self, failure: Failure) -> None:
        """Show why the form was not accepted."""
        self.go.setEnabled(True)
        self.form.mark_all(list(failure.problems))
        why = "correct the marked fields" if failure.problems else failure.message
        self.problem.say(f"{NO} {sentence(why)}")
        self._laid_out.start()

    def _show_first_problem(self) -> None:
        marked = [each for each in self.form.findChildren(Note) if each.causes and each.isVisible()]
        if marked:
            self._holder.ensureWidgetVisible(min(marked, key=lambda x: x.mapToGlobal(QPoint()).y()))

    def _read(self) -> None:
        problems: Problems = []
        data = self.form.data((), problems)
        if problems:
            self.refuse(Failure("", problems))
        else:
            self._submit(data)


class ItemDialog(FormDialog):
    """A dialog that adds an item of one of these kinds to the register, and passes its id to `then`."""

    def __init__(
        self,
        parent: QWidget,
        context: GuiContext,
        kinds: Sequence[str],
        start: Mapping[str, Any],
        then: Callable[[str], object],
    ) -> None:
        models = item_kinds()
        name, kind = (
            QLineEdit(),
            Choice("Kind", [(name_words(each), each) for each in kinds if each in models]),
        )
        name.setAccessibleName("Name")

        def form() -> Form:
            return Form(models[kind.value], {"kind": kind.value, **start})

        def add(data: dict[str, Any]) -> None:
            item_id = name.text().strip()

            def added(_: None) -> None:
                context.say(f"{YES} Added {item_id} to the register.")
                context.register_changed.emit()
                then(item_id)

            if item_id:
                self.work(context.tasks, save_item, context.lab, item_id, data, None, then=added)
            else:
                self.refuse(Failure("give it a name"))

        above = [form_row("Name", name, Note("Short, and its own in the register, such as ref-100g"))]
        if kind.count() > 1:
            above.append(form_row("Kind", kind, panel(row())))
        title = f"Add to the register: {kind.currentText()}" if kind.count() == 1 else "Add to the register"
        super().__init__(parent, title, "&Add", form(), add, above)
        self.name = name
        kind.activated.connect(lambda: self.show_form(form()))
        name.setFocus()
