"""The page for the history of runs and the results of each."""

from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QLineEdit, QMenu, QPushButton, QWidget

from app.gui import theme
from app.gui.context import GuiContext, Page
from app.gui.dialogs import Question
from app.gui.failure import Failure
from app.gui.forms.fields import Problems, date_field
from app.gui.outcome import OutcomeView, summary_of
from app.gui.pages.afm_images import ImagesTab
from app.gui.pages.corrections import InputsTab, StepsTab
from app.gui.pages.precision import ask_for_study
from app.gui.plots import Figures
from app.gui.symbols import CAUTION, YES
from app.gui.tables import Entries
from app.gui.widgets import (
    Check,
    Choice,
    Label,
    Log,
    button,
    column,
    em,
    heading,
    panel,
    row,
    sentence,
    sized,
    split,
)
from app.gui.wording import for_window
from app.gui.work import results as work
from app.gui.work.register import adopt
from app.gui.work.results import Listed, RunView
from app.gui.writing import WriteButton
from app.methods import method_names
from app.report.formats import EXPORTS, REPORTS
from app.store.amendments import Amendment
from app.store.runs import DONE, Run


class ResultsPage(Page):
    """A page to search the runs, and to view, report, export or amend one of them."""

    title = "Results"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.view: RunView | None = None
        self._listed: list[Listed] = []
        self._wanted, self._plotted = "", ""  # runs' ids
        self._methods = method_names()
        self.search, self.history = QLineEdit(), Entries("Runs", _lines)
        self.search.setPlaceholderText("Search: title, item, operator, date…")
        self.search.setAccessibleName("Search")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(lambda: self._list())
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        self.history.chosen.connect(lambda at: self.show_run(self._listed[at].id))
        self.more_runs = Label(
            f"These are the newest {work.MAX_LISTED_RUNS}. Search for earlier ones.", theme.MUTED
        )
        self.more_runs.hide()
        left = panel(column(self.search, self.history, self.more_runs))
        self.setLayout(column(split("results", (left, 1), (self._make_details(), 3))))
        context.runs_changed.connect(lambda: self._list() if self.isVisible() else None)
        self._present(None)

    def _make_details(self) -> QWidget:
        context = self.context
        self.name, self.status, self.analysis = heading(), Label(), Choice("Analysis")
        self.verdict = sized(Label(wrap=False), 1.15, bold=True)
        self.analysis.setMinimumWidth(em(self, 9))
        self.analysis.activated.connect(lambda: self._load(self.analysis.value))
        self.report = WriteButton("&Report", context, REPORTS, self._report)
        self.export = WriteButton("&Export readings", context, EXPORTS, self._export)
        self.watch = button("&Go to the run", lambda: context.watch_run.emit(self._run.id))
        self.certify = button("Certi&ficate…", lambda: context.certify_run.emit(self._run.id), primary=True)
        self.more = QPushButton("&More")
        self.menu = QMenu(self)
        self._again = self.menu.addAction("&Analyse again", lambda: self._amend(self._run, None))
        self._repeat = self.menu.addAction(
            "&Set up a run like this", lambda: context.repeat_run.emit(self._run)
        )
        self.menu.addAction("A&dopt the results as certificates…", self._ask_to_adopt)
        self.menu.addAction("Study &precision over runs…", lambda: ask_for_study(self, context, self._run.id))
        self.more.setMenu(self.menu)
        self.outcome, self.readings = OutcomeView("results"), Figures("Readings")
        self.step_tab, self.inputs = StepsTab(context, self._amend), InputsTab(context, self._amend)
        self.steps, self.exclude, self.log = self.step_tab.steps, self.step_tab.exclude, Log("Log")
        self._readings_tab = panel(column(self.readings, margin=6))
        self.outcome.addTab(self._readings_tab, "Readings")
        self.outcome.addTab(self.step_tab, "Steps")
        self.outcome.addTab(self.inputs, "Inputs")
        self.outcome.addTab(self.log, "Log")
        self.images = ImagesTab(context, self._amend, self._change)
        self.outcome.addTab(self.images, "Images")
        self.outcome.currentChanged.connect(self._plot_readings)
        actions = row((self.name, 1), self.watch, self.certify, self.report, self.export, self.more)
        standing = row(self.verdict, (self.status, 1), self.analysis)
        standing.setSpacing(em(self, 0.8))
        return panel(column(actions, standing, (self.outcome, 1)))

    def opened(self) -> None:
        self._list()

    def show_run(self, run_id: str) -> None:
        """Load a run in the background, and show its latest analysis."""
        if not (self.view and self._run.id == run_id):
            self._present(None, "Reading the run…")  # so that no button acts on the previous run
        self._wanted = run_id
        self._load()
        if self.isVisible() and all(each.id != run_id for each in self._listed):
            self._list()

    @property
    def _run(self) -> Run:
        assert self.view
        return self.view.status.run

    def _list(self) -> None:
        arguments = (self.lab, self.search.text())
        self.tasks.slow(
            "Listing the runs", work.list_history, *arguments, done=self._take_list, key="history"
        )

    def _take_list(self, found: list[Listed]) -> None:
        self._listed = found
        self.more_runs.setVisible(len(found) == work.MAX_LISTED_RUNS)
        if found and (not self._wanted or (self.view and self._run.status != DONE)):
            self.show_run(self._wanted or found[0].id)
        at = next((at for at, each in enumerate(self._listed) if each.id == self._wanted), -1)
        self.history.fill(["run", "date", "title", "state"], [each.cells for each in self._listed], at)

    def _load(self, number: int | None = None) -> None:
        def failed(failure: Failure) -> None:
            self._present(None, sentence(failure.message))

        arguments = (self.lab, self._wanted, number)
        self.tasks.slow(
            "Reading the run", work.view_run, *arguments, done=self._present, failed=failed, key="run"
        )

    def _present(self, view: RunView | None, instead: str = "There are no runs yet.") -> None:
        self.view, self._plotted = view, ""
        if view and view.status.run.id != self._wanted:  # it was asked for by its number
            self._wanted = view.status.run.id
            self._list()
        run = view.status.run if view else None
        finished, acquired = bool(run and run.status == DONE), bool(run and run.method in self._methods)
        self.set_simulated(run.simulated if run else self.context.simulated)
        self.name.say(f"Run {run.number}: {run.title}" if run else "")
        self.verdict.say(
            summary_of(view.shown.outcome)
            if view and view.shown
            else work.verdict(view.status)
            if view
            else ""
        )
        self.status.say(_status(view) if view else "", theme.MUTED)
        self.outcome.present(
            view.shown if view else None, "It has no results until it ends." if view else instead
        )
        self.report.setEnabled(bool(view and view.shown))
        self.export.setEnabled(bool(run))
        self.certify.setVisible(finished)
        self.more.setEnabled(acquired or finished)
        if self._again and self._repeat:
            self._again.setEnabled(finished)
            self._repeat.setEnabled(acquired)
        self.watch.setVisible(bool(run) and not finished)
        count = view.analyses if view else 0
        self.analysis.offer((f"Analysis {number} of {count}", number) for number in range(count, 0, -1))
        self.analysis.choose(view.analysis if view else 0)
        self.analysis.setVisible(count > 1)
        self.step_tab.present(view)
        self.inputs.present(view)
        self.log.setPlainText("\n".join(view.log) if view else "")
        self.readings.offer([])
        self.outcome.setTabVisible(self.outcome.indexOf(self.images), self.images.present(view))
        self._plot_readings()

    def _plot_readings(self) -> None:
        if self.view and self.outcome.currentWidget() is self._readings_tab and self._plotted != self._run.id:
            run = self._run
            self._plotted = run.id
            self.tasks.slow(
                "Plotting the readings",
                work.readings_figures,
                self.lab,
                run,
                done=lambda figures: self.readings.offer(figures) if self._plotted == run.id else None,
                key="readings",
            )

    def _report(self) -> Any:
        assert self.view
        return f"run-{self._run.number}", work.report_run, (self.lab, self._run, self.view.analysis)

    def _export(self) -> Any:
        return f"run-{self._run.number}-readings", work.export_run, (self.lab, self._run)

    def _ask_to_adopt(self) -> None:
        run, who, number = self._run, QLineEdit(self.context.settings.value("name", "", str)), QLineEdit()
        due, despite = date_field(None, None), Check("Even though a check failed")
        fields: dict[str, QWidget] = {"Your name": who, "Certificate number": number, "Due date": due}
        failed = self.view is not None and self.view.status.valid is False

        def adopted(ids: list[str]) -> None:
            self.context.say(f"{YES} The register has new certificates for {', '.join(ids)}.")
            self.context.register_changed.emit()

        def act() -> str | None:
            problems: Problems = []
            arguments = (
                self.lab,
                run,
                who.text(),
                due.read((), problems),
                number.text().strip(),
                despite.isChecked(),
            )
            if failed and not despite.isChecked():
                return "A check of this run failed. Tick the box to adopt its results even so."
            if problems or not who.text().strip():
                return sentence(problems[0][1]) if problems else "Give your name."
            self.tasks.slow("Adopting the results", adopt, *arguments, done=adopted, cancellable=False)
            return None

        text = f"Each result of the latest analysis of run {run.number} becomes its item's certificate."
        Question(self, "Adopt", text, fields | ({"": despite} if failed else {}), act)

    def _amend(self, run: Run, amendment: Amendment | None) -> None:
        self._change(work.amend, run, amendment)

    def _change(self, function: Callable[..., list[str]], run: Run, *arguments: Any) -> None:
        """Have a worker amend a run and analyse it again, and show the warnings that it returns."""

        def done(warnings: list[str]) -> None:
            said = f"{CAUTION if warnings else YES} Run {run.number} has been analysed again."
            self.context.say(" ".join([said, *map(for_window, warnings)]))
            self._load()
            self._list()

        self.tasks.slow(f"Analysing run {run.number} again", function, self.lab, run, *arguments, done=done)


def _lines(cells: Sequence[str]) -> tuple[str, str, str]:
    number, day, title, state = cells
    return title, f"Run {number} · {day}", state


def _status(view: RunView) -> str:
    run = view.status.run
    earlier = "an earlier analysis, since replaced" if view.analysis < view.analyses else ""
    return " · ".join(
        filter(None, [work.local_time(run.started or run.created), for_window(run.message), earlier])
    )
