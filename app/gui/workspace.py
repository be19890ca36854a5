"""The view of an open lab: the list of pages, and the current page."""

from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QByteArray, QSize, Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QListWidget, QListWidgetItem, QSplitter, QStackedWidget, QWidget

from app.gui import tone
from app.gui.bars import Activity, banner
from app.gui.context import GuiContext, Page
from app.gui.pages.analyse import AnalysePage
from app.gui.pages.bench import BenchPage
from app.gui.pages.budget import BudgetPage
from app.gui.pages.certificates import CertificatesPage
from app.gui.pages.home import HomePage
from app.gui.pages.register import RegisterPage
from app.gui.pages.results import ResultsPage
from app.gui.pages.run import RunPage
from app.gui.pages.setup import SetupPage
from app.gui.pages.upkeep import UpkeepPage
from app.gui.symbols import CAUTION, NO
from app.gui.widgets import Label, column, em, panel, row, sized, tip
from app.gui.work.results import role_of_file
from app.services.job_catalogue import named_jobs
from app.store.ownership import INTERRUPTED
from app.store.runs import DONE, FAILED, QUEUED, RUNNING, Run

P = TypeVar("P", bound=Page)


class Workspace(QWidget):
    """The pages of an open lab, with their list, the simulation banner and the status line."""

    def __init__(self, context: GuiContext) -> None:
        super().__init__()
        self.context = context
        self.pages: list[Page] = []
        self.contents, self.stack, self.banner = sized(QListWidget(), 1.15), QStackedWidget(), banner()
        self.contents.setAccessibleName("Pages")
        self.contents.setFixedWidth(em(self, 9))
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.contents.currentRowChanged.connect(self._turned)
        self.status, self.activity = Label(), Activity(context.tasks, keeps_room=False)
        body = row(self.contents, (self.stack, 1))
        self.place = sized(Label(context.lab.folder.name, wrap=False), 1.15, bold=True)
        self.place.setMinimumWidth(1)
        self.place.setIndent(4)
        self.place.setToolTip(tip(str(context.lab.folder)))
        top = panel(row(self.banner, self.place))  # they take turns, so that nothing below them moves
        top.setFixedHeight(em(self, 1.8))
        self._states: dict[str, str] = {}  # of the runs that were active at the last look
        room = QWidget()  # for a line of message, so that no button moves when one comes or goes
        room.setMinimumHeight(em(self, 2.1))
        self.footer = row((self.status, 1), room, self.activity)
        self.setLayout(column(top, (body, 1), self.footer))

    def build(self) -> Iterator[None]:
        """Create the pages one at a time, yielding between them so that the window stays responsive."""
        context = self.context
        self.home = yield from self._add(HomePage(context))
        self.bench = yield from self._add(BenchPage(context))
        self.setup = yield from self._add(SetupPage(context))
        self.run = yield from self._add(RunPage(context))
        self.results = yield from self._add(ResultsPage(context))
        self.analyse = yield from self._add(AnalysePage(context))
        self.budget = yield from self._add(BudgetPage(context))
        self.register = yield from self._add(RegisterPage(context))
        self.certificates = yield from self._add(CertificatesPage(context))
        self.upkeep = yield from self._add(UpkeepPage(context))
        self.home.job_chosen.connect(self.start_job)
        self.home.item_chosen.connect(self._show_item)
        self.home.lab_named.connect(lambda name: self.place.say(name or context.lab.folder.name))
        context.certify_run.connect(self._certify)
        context.runs_changed.connect(self._report_runs)
        context.runs_changed.connect(self._call_operator)
        context.watch_run.connect(self._watch)
        context.show_results.connect(self._show_results)
        context.repeat_run.connect(self._repeat)
        for splitter in self.findChildren(QSplitter):
            if isinstance(state := context.settings.value(f"split/{splitter.objectName()}"), QByteArray):
                splitter.restoreState(state)

    def _add(self, page: P) -> Generator[None, None, P]:
        yield
        self.pages.append(page)
        key, entry = f"Ctrl+{len(self.pages) - 1}", QListWidgetItem(page.title, self.contents)
        entry.setSizeHint(QSize(0, em(self, 2.7)))
        entry.setToolTip(key)
        QShortcut(QKeySequence(key), self).activated.connect(lambda: self.turn_to(page))
        self.stack.addWidget(page)
        page.ensurePolished()
        page.simulated_changed.connect(self._show_banner)
        yield
        return page

    @property
    def page(self) -> Page:
        return self.pages[self.stack.currentIndex()]

    def begin(self, first: Page | None = None) -> None:
        """Select the page to start on.

        That is the Run page if a run is active, interrupted or failed; otherwise `first`, or else the home
        page.
        """
        self._report_runs()
        self.run.list_runs()
        self._call_operator()
        pressing = any(each.owned or each.state in (INTERRUPTED, FAILED) for each in self.context.unfinished)
        self.turn_to(self.run if pressing else first or self.home)

    def turn_to(self, page: Page) -> None:
        """Bring a page to the front."""
        self.contents.setCurrentRow(self.pages.index(page))

    def start_job(self, name: str) -> None:
        """Open the page on which the job of this name is done, with its form."""
        job = next(each for each in named_jobs() if each.name == name)
        page = self.analyse if job.analyser else self.setup
        page.begin_job(job)
        self.turn_to(page)

    def take_files(self, paths: Sequence[Path]) -> None:
        """Open dropped files: a procedure or a budget on its own page, and others for analysis."""

        def route(role: str) -> None:
            if role:
                page = self.setup if role == "procedure" else self.budget
                page.open_file(paths[0])
                self.turn_to(page)
            else:
                self.analyse.take(paths)
                self.turn_to(self.analyse)

        self.context.tasks.quick(role_of_file, paths, done=route)

    def remember(self) -> None:
        """Save the splitters' positions in the user's settings."""
        for splitter in self.findChildren(QSplitter):
            self.context.settings.setValue(f"split/{splitter.objectName()}", splitter.saveState())

    def _turned(self, index: int) -> None:
        self.stack.setCurrentIndex(index)
        self._show_banner()
        self.page.opened()

    def _show_banner(self) -> None:
        self.banner.setVisible(self.page.simulated)
        self.place.setVisible(not self.page.simulated)

    def _watch(self, run_id: str) -> None:
        self.run.watch(run_id)
        self.turn_to(self.run)

    def _show_results(self, run_id: str) -> None:
        self.results.show_run(run_id)
        self.turn_to(self.results)

    def _show_item(self, item_id: str) -> None:
        self.turn_to(self.register)
        self.register.show_item(item_id)

    def _certify(self, run_id: str) -> None:
        self.certificates.choose_run(run_id)
        self.turn_to(self.certificates)

    def _call_operator(self) -> None:
        """Sound the tone if a run has begun to wait for an answer, or has ended without being stopped."""
        now = {each.run.id: each.state for each in self.context.unfinished}
        asking = any(state == "prompting" != self._states.get(run_id) for run_id, state in now.items())
        ended = any(now.get(run_id, DONE) in (DONE, FAILED, INTERRUPTED) for run_id in self._states)
        self._states = {
            each.run.id: each.state
            for each in self.context.unfinished
            if each.owned and each.run.status == RUNNING
        }
        if asking or ended:
            tone.sound(self.context.settings)
            QApplication.alert(self.window())

    def _repeat(self, run: Run) -> None:
        self.setup.repeat(run)
        self.turn_to(self.setup)

    def _report_runs(self) -> None:
        statuses = self.context.unfinished
        going = [each for each in statuses if each.owned]
        asking = [each for each in going if each.state == "prompting"]
        broken = [
            each
            for each in statuses
            if each.state in (INTERRUPTED, FAILED, QUEUED) and not self.context.is_going(each)
        ]
        words = [
            f"Run {each.run.number} {'is waiting for you' if each in asking else 'is ' + each.state}."
            for each in going[:4]
        ]
        if broken:
            numbers = ", ".join(str(each.run.number) for each in broken[-6:])
            words.append(f"Not finished, and can be resumed on the Run page: {numbers}.")
        self.status.say_or_hide(" ".join(words))
        note = (
            f"{CAUTION} waits for you"
            if asking
            else "active"
            if going
            else f"{NO} unfinished"
            if broken
            else ""
        )
        if entry := self.contents.item(self.pages.index(self.run)):
            entry.setText(f"{self.run.title}\n{note}".strip())
