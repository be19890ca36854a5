"""The page that edits uncertainty budgets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QMenu, QPushButton, QTabWidget, QWidget

from app.budgets.files import SPREADSHEETS, example_budgets, is_spreadsheet
from app.budgets.schema import Budget, BudgetInput, BudgetOutput
from app.core.particulars import Particulars
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form
from app.gui.forms.sheet import Sheet
from app.gui.outcome import OutcomeView, summary_of
from app.gui.symbols import CAUTION, NO, YES
from app.gui.widgets import (
    Check,
    Label,
    Scroll,
    button,
    column,
    em,
    heading,
    panel,
    row,
    sentence,
    split,
    timer,
)
from app.gui.wording import for_window, place_text
from app.gui.work import budgets as work
from app.gui.work.results import Shown
from app.gui.writing import WriteButton
from app.report.budget import FORMATS, write_budget_report

BLANK = {
    "outputs": {"y": {"model": "a + b"}},
    "inputs": {"a": {"value": 1, "u": 0.1}, "b": {"value": 2, "u": 0.1}},
}
INPUT_COLUMNS = {
    "value": 7,
    "unit": 4,
    "u": 5,
    "U": 5,
    "k": 2.5,
    "half_width": 5,
    "u_unit": 4,
    "distribution": 6,
    "dof": 3,
    "readings": 9,
    "u_relative": 5,
    "resolution": 5,
    "specification": 14,
    "components": 14,
    "file": 7,
    "run": 3,
    "output": 4,
    "temperature": 6,
    "description": 14,
}
SETTINGS = "Settings and correlations"  # the tab of every key that is in no other
TABS = {"Fits and test points": {"fits", "points"}, "Certificate": set(Particulars.model_fields)}
SHEETS = {"outputs", "inputs"}
HINT = (
    "An input has a value and its uncertainty, or readings with ; between. Point at a heading for its help."
)


class BudgetPage(Page):
    """A page to edit a budget's model and inputs, which evaluates it after each change."""

    title = "Budget editor"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.simulated = False
        self.path: Path | None = None
        self._edited, self._turn = False, 0
        self._pause = timer(self, 250, self._evaluate, once=True)
        self.outputs = Sheet("output", BudgetOutput, {"model": 38, "unit": 4, "description": 14})
        self.inputs = Sheet("input", BudgetInput, INPUT_COLUMNS)
        self._last_sheet = self.inputs
        for sheet in (self.outputs, self.inputs):
            sheet.changed.connect(self._changed)
            sheet.currentCellChanged.connect(lambda *_, sheet=sheet: setattr(self, "_last_sheet", sheet))
        self.outputs.setMinimumHeight(em(self, 4))
        self.status, self.outcome = Label(), OutcomeView("editor", wide=True)
        self._holders = {title: Scroll() for title in (SETTINGS, *TABS)}
        sheets = split("sheets", (self.outputs, 1), (self.inputs, 2), upright=True)
        remove = button("Remove the ro&w", lambda: self._last_sheet.remove_row())
        self.tabs = QTabWidget()
        self.tabs.addTab(
            panel(column((sheets, 1), row((Label(HINT, theme.MUTED), 1), remove), margin=4)),
            "Model and inputs",
        )
        for title, holder in self._holders.items():
            self.tabs.addTab(holder, title)
        below = panel(column(self.status, (self.outcome, 1)))
        self.setLayout(
            column(self._make_tools(), (split("editor", (self.tabs, 6), (below, 5), upright=True), 1))
        )
        self._load(BLANK, None)

    def _make_tools(self) -> QWidget:
        self.name, self.monte_carlo = heading(), Check("&Monte Carlo")
        self.monte_carlo.toggled.connect(self._outdate)
        self.examples, menu = QPushButton("E&xamples"), QMenu(self)
        for name in example_budgets():
            menu.addAction(
                name.replace("-", " ").capitalize(),
                lambda name=name: self.tasks.quick(work.copy_example, self.lab, name, done=self.open_file),
            )
        self.examples.setMenu(menu)
        self.save = button("&Save", lambda: self._save(self.path))
        self.save_run = button("&Keep as a run", self._save_as_run)
        self.report = WriteButton("&Report", self.context, FORMATS, self._report)
        return panel(
            row(
                (self.name, 1),
                self.monte_carlo,
                button("&New", lambda: self.unless_unsaved(lambda: self._load(BLANK, None))),
                button("&Open…", self._ask_for_file),
                self.examples,
                self.save,
                button("Save &as…", lambda: self._save(None)),
                self.save_run,
                self.report,
            )
        )

    def opened(self) -> None:
        if not self.report.isEnabled():
            self._evaluate()

    def unsaved(self) -> str:
        return "the budget" if self._edited else ""

    def open_file(self, path: Path) -> None:
        """Load a budget file, first asking about any unsaved changes."""
        self.unless_unsaved(
            lambda: self.tasks.quick(work.open_budget, path, done=lambda data: self._opened(data, path))
        )

    def _opened(self, data: Mapping[str, Any], path: Path) -> None:
        """Load a file's data. That of a spreadsheet becomes a new budget, so that saving leaves it alone."""

        def tell(unused: list[str]) -> None:
            self.context.say("\n".join([f"{YES} Read {path}", *(f"{CAUTION} {each}" for each in unused)]))

        if is_spreadsheet(path):
            self._load({"title": path.stem, **data}, None)
            self.tasks.quick(work.unused_in, path, done=tell)
        else:
            self._load(data, path)

    def _near(self) -> Path:
        return self.path.parent if self.path else self.lab.folder

    def _ask_for_file(self) -> None:
        endings = " ".join(f"*{each}" for each in (".toml", *SPREADSHEETS))
        dialogs.pick_files(self, "Budget", self._near(), lambda paths: self.open_file(paths[0]), endings)

    def _load(self, data: Mapping[str, Any], path: Path | None) -> None:
        self.outputs.load(data["outputs"])
        self.inputs.load(data.get("inputs", {}))
        self.settings = Form(Budget, data, omit=SHEETS.union(*TABS.values()))
        self.forms = {SETTINGS: self.settings} | {
            title: Form(Budget, data, omit={*Budget.model_fields, *data} - keys, more="")
            for title, keys in TABS.items()
        }
        for title, form in self.forms.items():
            form.changed.connect(self._changed)
            self._holders[title].hold(form)
        self._name(path)
        self.outcome.present(None)
        self._outdate()

    def _name(self, path: Path | None) -> None:
        self.path, self._edited = path, False
        self.name.say(path.name if path else "New budget")

    def _changed(self) -> None:
        self._edited = True
        self._outdate()

    def _outdate(self) -> None:
        """Grey out the result at once, and schedule a new evaluation.

        The old result is removed if that evaluation fails.
        """
        self._turn += 1
        self.outcome.setEnabled(False)
        self.report.setEnabled(False)
        self.status.say("Evaluating…", theme.MUTED)
        self._pause.start()

    def _read(self) -> dict[str, Any] | None:
        problems: Problems = []
        data = {key: value for form in self.forms.values() for key, value in form.data((), problems).items()}
        data |= {key: getattr(self, key).data((key,), problems) for key in ("outputs", "inputs")}
        if problems:
            self._refused(Failure("", problems))
        return None if problems else data

    def _evaluate(self) -> None:
        turn = self._turn
        if self.isVisible() and (data := self._read()) is not None:
            self.tasks.slow(
                "Evaluating the budget",
                work.evaluate,
                *(self.lab, data, self.path, self.monte_carlo.isChecked()),
                done=lambda found: self._present(*found) if turn == self._turn else None,
                failed=lambda failure: self._refused(failure) if turn == self._turn else None,
                key="budget",
            )

    def _present(self, shown: Shown, simulated: bool) -> None:
        fresh = self.outcome.shown is None
        self._mark([])
        self.set_simulated(simulated)
        self.outcome.present(shown)
        if fresh:
            self.outcome.setCurrentWidget(self.outcome.budget)
        self.outcome.setEnabled(True)
        self.report.setEnabled(True)
        remarkable = shown.outcome.warnings or shown.outcome.checks
        self.status.say(f"{summary_of(shown.outcome)}: see Results." if remarkable else f"{YES} Up to date.")

    def _refused(self, failure: Failure) -> None:
        self._mark(list(failure.problems))
        lines = [
            f"{place_text(place, Budget)}: {for_window(cause, Budget)}".removeprefix(": ")
            for place, cause in failure.problems[:3]
        ]
        self.status.say("\n".join(f"{NO} {sentence(line)}" for line in lines or [failure.message]))
        self.outcome.present(None, "There is no result until that is corrected.")

    def _mark(self, problems: Problems) -> None:
        for key in ("outputs", "inputs"):
            getattr(self, key).mark_all([(place[1:], cause) for place, cause in problems if key in place[:1]])
        rest = [each for each in problems if not SHEETS & {*each[0][:1]}]
        for title, keys in TABS.items():
            self.forms[title].mark_all([each for each in rest if keys & {*each[0][:1]}])
            rest = [each for each in rest if not keys & {*each[0][:1]}]
        self.settings.mark_all(rest)

    def _save(self, path: Path | None) -> None:
        turn = self._turn

        def saved(_: None) -> None:
            moved = path != self.path
            self._name(path)
            self._edited = turn != self._turn
            self.context.say(f"{YES} Saved {path}")
            if moved:  # chained files are found relative to its folder
                self._outdate()

        if (data := self._read()) is None:
            self.context.complain(Failure("it was not saved; correct the marked rows"))
        elif path:
            self.tasks.quick(work.save, data, path, self.path, done=saved)
        else:
            dialogs.pick_target(self, "Save the budget", self._near() / "budget.toml", self._save)

    def _save_as_run(self) -> None:
        if self._edited or not self.path:
            self.context.complain(Failure("save the budget first; the run keeps a copy of its file"))
            return
        self.tasks.slow(
            "Saving the budget as a run",
            work.save_as_run,
            *(self.lab, self.path, self.monte_carlo.isChecked()),
            done=lambda number: self.context.say(f"{YES} Saved as run {number}"),
        )

    def _report(self) -> Any:
        assert self.outcome.shown
        return self.path.stem if self.path else "budget", write_budget_report, (self.outcome.shown.outcome,)
