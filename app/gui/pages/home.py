"""The page that the window opens on: what is going on, what needs attention, and the jobs to start."""

from collections.abc import Callable, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QPushButton, QSizePolicy

from app.engine.status import RunStatus
from app.gui import theme
from app.gui.context import GuiContext, Page
from app.gui.pages.run_text import headline, wall_seconds_left
from app.gui.symbols import CAUTION, NO
from app.gui.tables import Entries
from app.gui.widgets import Label, Scroll, Signal, column, em, heading, panel, row, sized, timer
from app.gui.work import home as work
from app.gui.work.results import title_of_run
from app.register.entries import DUE_SOON_DAYS
from app.report.formatting import duration_text
from app.services.job_catalogue import NamedJob, named_jobs
from app.store.runs import FAILED

REFRESH_MS = 60_000  # dates move on, and other programs add runs


class Card(QFrame):
    """A titled list in which a click or Enter passes an entry's id to `action`."""

    def __init__(self, title: str, empty: str, action: Callable[[str], object]) -> None:
        super().__init__()
        self.title, self.empty, self.entries = heading(title), Label("…", theme.MUTED), Entries(title)
        self._empty_text = empty
        self.empty.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.entries.setFrameShape(QFrame.Shape.NoFrame)
        self.entries.setCursor(Qt.CursorShape.PointingHandCursor)
        self.entries.setMinimumHeight(self.entries.line_height)
        self.entries.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.entries.hide()
        for signal in (self.entries.clicked, self.entries.activated):
            signal.connect(lambda index: action(self.entries.rows[index.row()][-1]))
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setBackgroundRole(theme.Role.Base)
        self.setAutoFillBackground(True)
        self.setLayout(column(self.title, (self.empty, 1), (self.entries, 1), margin=10))

    def offer(self, entries: Sequence[work.Entry]) -> None:
        """Show the entries, or the text that says there are none."""
        if entries != self.entries.rows:
            self.entries.fill(["what", "detail", "state", "id"], entries)
        self.entries.setVisible(bool(entries))
        self.empty.say_or_hide("" if entries else self._empty_text, theme.MUTED)


class JobButton(QPushButton):
    """A button with a job's name, and under it a line on how the job is done."""

    def __init__(self, job: NamedJob) -> None:
        super().__init__()
        self.setAccessibleName(job.name)
        self.setAccessibleDescription(job.detail)
        self.setAutoDefault(True)  # so that Enter presses the one that has the focus
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        name = sized(Label(job.name, theme.ACCENT, wrap=False), 1.08, bold=True)
        detail = sized(Label(job.detail, theme.MUTED, wrap=False), 0.92)
        detail.setMinimumWidth(1)
        layout = column(None, name, detail, None)
        layout.setContentsMargins(12, 0, 6, 0)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setMinimumHeight(em(self, 2.75))


class HomePage(Page):
    """A page of the unfinished runs, the last day's results, what falls due, and the jobs to start."""

    title = "Home"
    job_chosen, item_chosen, lab_named = Signal(str), Signal(str), Signal(str)

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.now = Card("Running or waiting", "Nothing is running.", context.watch_run.emit)
        self.night = Card("Since yesterday", "No run has ended yet. Start a job.", context.show_results.emit)
        self.due = Card(
            "Standards that fall due", f"None falls due within {DUE_SOON_DAYS} days.", self.item_chosen.emit
        )
        self.to_issue = Card(
            "Certificates to issue",
            "None. A finished run that names a customer is listed here until it has its certificate.",
            context.certify_run.emit,
        )
        self.jobs: list[JobButton] = []
        self._methods: Sequence[str] | None = None
        self._holder = Scroll()
        self._holder.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        left = column(self.now, (self.night, 1), (row((self.due, 1), (self.to_issue, 1)), 1))
        start = heading("Start a job")
        start.setContentsMargins(9, 10, 0, 0)
        self.setLayout(row((left, 2), (column(start, self._holder), 1)))
        context.looked.connect(lambda: self._list_unfinished() if self.isVisible() else None)
        context.runs_changed.connect(self._refresh)
        timer(self, REFRESH_MS, self._refresh).start()

    def opened(self) -> None:
        self._list_unfinished()
        self.tasks.slow("", work.overview, self.lab, self.context.simulated, done=self._present, key="home")

    def _refresh(self) -> None:
        if self.isVisible():
            self.opened()

    def _present(self, found: work.Overview) -> None:
        self.night.title.say("Since yesterday" if found.overnight else "Nothing since yesterday. Before that")
        self.night.offer(found.ended)
        self.due.offer(found.due)
        self.to_issue.offer(found.to_issue)
        self.lab_named.emit(found.name)
        if found.methods != self._methods:
            self._methods, self.jobs = found.methods, list(map(JobButton, named_jobs(found.methods)))
            for each in self.jobs:
                each.clicked.connect(lambda _, job=each: self.job_chosen.emit(job.accessibleName()))
            layout = column(*self.jobs)
            layout.setSpacing(4)
            self._holder.hold(panel(layout))

    def _list_unfinished(self) -> None:
        statuses = sorted(
            self.context.unfinished,
            key=lambda each: (each.state != "prompting", not each.owned, -each.run.number),
        )
        self.now.offer([self._entry(each) for each in statuses])
        self.now.setFixedHeight(em(self, 3.3) + self.now.entries.line_height * min(max(len(statuses), 1), 3))

    def _entry(self, status: RunStatus) -> work.Entry:
        run, live = status.run, status.live
        if not status.owned:
            doing, why = headline(status, self.context.is_starting(status))
            sign = "" if self.context.is_going(status) else NO if run.status == FAILED else CAUTION
            state = f"{sign} {doing.lstrip(f'{NO}{CAUTION} ').lower()}".strip()
            return title_of_run(run), why, state, run.id
        left = wall_seconds_left(status)
        facts = [
            live.activity if live.state in ("scheduled", "holding") else live.step,
            f"{live.done} of {live.total} steps" * (live.total > 1),
            f"{duration_text(left)} left" if left else "",
        ]
        words = {"prompting": f"{CAUTION} waits for you", "holding": f"{CAUTION} holding"}
        return (
            title_of_run(run),
            " · ".join(filter(None, facts)),
            words.get(status.state, status.state),
            run.id,
        )
