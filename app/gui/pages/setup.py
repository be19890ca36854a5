"""The page that sets up a run, previews it and starts it."""

import copy
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QWidget

from app.core.bench import Bench
from app.core.errors import InputError
from app.core.settings import Place
from app.core.tomlfile import parse_toml
from app.engine.method import NamedJob
from app.engine.simulation import Simulation
from app.engine.status import RunStatus
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.forms.fields import Problems
from app.gui.forms.labels import is_missing
from app.gui.pages.procedure_form import TABLES, ProcedureForm
from app.gui.pages.run_text import clock_text, wall_seconds_left
from app.gui.symbols import CAUTION, NO, YES
from app.gui.widgets import (
    Check,
    Choice,
    Label,
    Scroll,
    button,
    column,
    discard,
    em,
    heading,
    labelled,
    panel,
    row,
    sentence,
    sized,
    split,
    timer,
)
from app.gui.wording import for_window, place_text
from app.gui.work import starting as work
from app.gui.work.starting import Draft, Preview
from app.methods import all_methods
from app.report.formatting import duration_text
from app.services.job_catalogue import named_jobs
from app.services.scheduling import parse_start
from app.store.runs import Run

NOW, AT, QUEUE = "Now", "At a time", "After the runs in the queue"
FACTORS = (10.0, 100.0, 1000.0, 10000.0)
SPEEDS = [("in real time", 1.0), *((f"{each:g} × faster", each) for each in FACTORS), ("at full speed", None)]
WATCHABLE_S = 400  # the proposed speed makes a simulated run last no longer than this
TIME_FORMS = "write the time as 22:00, 2027-01-31 22:00 or +90min; it must not have passed"


class SetupPage(Page):
    """A page to edit a procedure, see its preflight, and start, schedule or queue its run."""

    title = "Set up a run"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.form: ProcedureForm | None = None
        self.draft = Draft({})
        self._methods = {method.name: method for method in all_methods()}
        self._job: NamedJob | None = None  # that the draft was begun as
        self._edited = self._queueing = self._speed_chosen = False
        self._pause = timer(self, 300, self._review, once=True)
        self.source = Choice("Job")
        self.source.activated.connect(self._take_source)
        self.save = button("Sa&ve", lambda: self._save(self.draft.path))
        self.save_as = button("Save &as…", lambda: self._save(None))
        opening = button("&Open…", self._ask_for_file)
        self.as_design = button("As a &design", self._show_design, "To add weights and comparisons")
        top = row(
            labelled("&Job", self.source), (self.source, 1), self.as_design, opening, self.save, self.save_as
        )
        self._holder = column()
        self.setLayout(column(top, (split("setup", (panel(self._holder), 7), (self._make_side(), 3)), 1)))
        context.register_changed.connect(self._pause.start)
        self.as_design.hide()
        self._offer_start()

    def _make_side(self) -> QWidget:
        self.summary, self.problems, self.warnings, self.notes = heading(), Label(), Label(), Label()
        self.needed = Label()
        self.when, self.time = (
            Choice("Start", [(each, each) for each in (NOW, AT, QUEUE)]),
            QLineEdit("22:00"),
        )
        self.time.setAccessibleName("Time of the start")
        self.time.setToolTip("22:00, 2027-01-31 22:00 or +90min")
        self.ready = Check("It is loaded already: do not ask")
        self.simulate = Check("Simu&lated instruments")
        self.simulate.setChecked(self.context.simulated)
        self.simulate.setEnabled(not self.context.simulated)
        self.speed, self.by_hand = Choice("Speed", SPEEDS), Check("I answer the prompts myself")
        self.speed.choose(FACTORS[0])
        self.speed.activated.connect(lambda: setattr(self, "_speed_chosen", True))
        self.speed.setMinimumWidth(em(self, 7))
        self.by_hand.setChecked(True)
        for signal in (self.when.currentIndexChanged, self.time.textChanged, self.simulate.toggled):
            signal.connect(self._offer_start)
        self.start = sized(button("&Start", self._start, primary=True), 1.3, True)
        return panel(
            column(
                (
                    Scroll(
                        panel(column(self.summary, self.needed, self.problems, self.warnings, self.notes))
                    ),
                    1,
                ),
                row(self.simulate, (self.speed, 1)),
                self.by_hand,
                self.ready,
                row(labelled("Whe&n", self.when), (self.when, 1), self.time),
                self.start,
            )
        )

    def opened(self) -> None:
        self._list()
        if self.form:
            self.form.offers.refresh()
        self._await_review()  # the bench may have changed

    def unsaved(self) -> str:
        return "the procedure" if self._edited else ""

    def begin_job(self, job: NamedJob) -> None:
        """Start a new procedure for a job, first asking about any unsaved changes."""
        data = {"method": job.method, "parameters": copy.deepcopy(dict(job.parameters))}
        self.unless_unsaved(lambda: self._present(Draft(data), job))

    def open_file(self, path: Path) -> None:
        """Load a procedure file, first asking about any unsaved changes."""
        self.unless_unsaved(
            lambda: self.tasks.quick(work.open_procedure, path, done=self._present, key="draft")
        )

    def repeat(self, run: Run) -> None:
        """Load an earlier run's procedure as a new draft.

        The text of its file is used where the run has it, so that items come from the current register.
        """
        text = run.procedure_text
        data = parse_toml(text, f"run {run.number}") if text else run.procedure
        self.unless_unsaved(lambda: self._present(Draft(data, text)))

    def _list(self) -> None:
        self.tasks.quick(work.offered_procedures, self.lab, done=self._offer_sources, key="procedures")

    def _offer_sources(self, found: tuple[list[str], list[tuple[Path, str, str]]]) -> None:
        methods, procedures = found
        jobs = [(job.name, job) for job in named_jobs(methods) if not job.analyser]
        files = [
            (f"Saved: {title}  ({path.stem})" if title else f"Saved: {path.stem}", path)
            for path, method, title in procedures
            if not methods or method in methods or method not in self._methods
        ]
        options: list[tuple[str, Any]] = [*jobs, *files]
        if self.form and self._source not in [value for _, value in options]:
            name = self._job.name if self._job else str(self.draft.path or "Not saved yet")
            options.insert(0, (name, self._source))
        self.source.offer(options)
        self.source.choose(self._source)
        if self.form is None and not self.tasks.is_busy("draft"):
            self.source.choose(Path(self.context.settings.value("procedure", "", str)))
            self._take_source()

    @property
    def _source(self) -> Path | NamedJob | None:
        return self.draft.path or self._job

    @property
    def _expand(self) -> work.Expand | None:
        return self.form.editor.expand if self.form and self.form.editor else None

    def _take_source(self) -> None:
        chosen = self.source.value
        self.source.choose(self._source)  # until the chosen one has loaded
        if isinstance(chosen, Path):
            self.open_file(chosen)
        elif chosen:
            self.begin_job(chosen)

    def _show_design(self) -> None:
        """Show the form's procedure in its method's full editor."""
        assert self.form
        problems: Problems = []
        data, edited = self.form.data(problems), self._edited
        if not problems:
            self._present(Draft(data, self.draft.text, self.draft.path), variant="")
            self._edited = edited

    def _ask_for_file(self) -> None:
        dialogs.pick_files(
            self, "Procedure", self.lab.procedures, lambda paths: self.open_file(paths[0]), "*.toml"
        )

    def _present(self, draft: Draft, job: NamedJob | None = None, variant: str | None = None) -> None:
        method = self._methods.get(str(draft.data.get("method")))
        if method is None or not all(isinstance(draft.data.get(key, {}), dict) for key in TABLES):
            self.context.complain(Failure(f"{draft.path} is not a procedure of any method that is installed"))
            return
        if self.form:
            discard(self.form)
        self.form, self._job = (
            ProcedureForm(self.context, method, draft.data, job.editor if job else variant),
            job,
        )
        for each in (self.save, self.save_as):
            each.setEnabled(self._expand is None)
        self.as_design.setVisible(bool(self.form.editor and self.form.editor.inline and not self._expand))
        if job:
            self.context.settings.remove("procedure")
        self.form.changed.connect(self._changed)
        self._holder.addWidget(self.form)
        self._keep(draft)
        self._review()

    def _keep(self, draft: Draft) -> None:
        self.draft, self._edited = draft, False
        if draft.path:
            self.context.settings.setValue("procedure", str(draft.path))
        self._list()

    def _changed(self) -> None:
        self._edited = True
        self._await_review()

    def _await_review(self) -> None:
        """Schedule a preview, and disable Start until the form's content has been previewed."""
        self.start.setEnabled(False)
        self._pause.start()

    def _offer_start(self) -> None:
        simulated, when = self.simulate.isChecked(), self.when.value
        self.set_simulated(simulated)
        self.speed.setVisible(simulated)
        self.by_hand.setVisible(simulated)
        self.time.setVisible(when == AT)
        self.start.setText({NOW: "&Start", AT: "&Start at that time", QUEUE: "Add to the &queue"}[when])
        self._await_review()

    def _read(self) -> Draft | None:
        """Return the form's content as a draft, or show the problems and return None if it is unreadable."""
        if self.form is None:
            return None
        problems: Problems = []
        data = self.form.data(problems)
        if self.form.editor:
            self.form.editor.review(None if problems else data)
        if problems:
            self._show_preview(Preview(failure=Failure("", problems)))
        return None if problems else Draft(data, self.draft.text, self.draft.path)

    def _start_time(self) -> datetime | None:
        try:
            return parse_start(self.time.text().strip()) if self.when.value == AT else None
        except InputError:
            raise InputError(TIME_FORMS) from None

    def _review(self) -> None:
        self._pause.stop()
        try:
            draft, at = self._read(), self._start_time()
        except InputError as error:
            self._refused(Failure(str(error)))
            return
        if draft:

            def current() -> bool:
                problems: Problems = []
                return bool(self.form and self.form.data(problems) == draft.data and not problems)

            self.start.setEnabled(False)
            self.tasks.slow(
                "Checking the procedure",
                work.preview_all if self._expand else work.preview,
                *(self.lab, draft.data, self.simulate.isChecked(), at, *filter(None, [self._expand])),
                done=lambda seen: self._show_preview(seen, at) if current() else None,
                failed=self._refused,
                key="preview",
            )

    def _refused(self, failure: Failure) -> None:
        self._show_preview(Preview(failure=failure))

    def _show_preview(self, seen: Preview, at: datetime | None = None) -> None:
        failure = seen.failure
        problems = [
            (place, _reworded(place, cause)) for place, cause in (failure.problems if failure else ())
        ]
        if failure and failure.message.startswith(str(self.lab.bench_path)):
            problems = [
                (
                    place
                    if "instruments" in place[:1]
                    else ("instruments", f"The bench's {place_text(place, Bench)}"),
                    cause,
                )
                for place, cause in problems
            ]
        if self.form:
            self.form.mark_all(problems)
            if seen.roles:
                self.form.roles.offer(seen.roles)
        needed = [self._place_text(place) for place, cause in problems if place and is_missing(cause)]
        lines = [self._line(place, cause) for place, cause in problems if not (place and is_missing(cause))]
        lines = lines[:8] if problems or not failure else [failure.message]
        self.needed.say_or_hide(
            "\n".join(["Still needed:", *dict.fromkeys(needed[:12])]) if needed else "", theme.ACCENT
        )
        self.problems.say_or_hide("\n\n".join(f"{NO} {sentence(line)}" for line in lines))
        self.warnings.say_or_hide("\n\n".join(f"{CAUTION} {for_window(each)}" for each in seen.warnings[:20]))
        attended = "It waits for you between steps." if seen.attended else "It runs unattended once started."
        self.notes.say(
            "" if failure else "\n".join([attended, *map(for_window, seen.notes[:40])]), theme.MUTED
        )
        self.summary.say("It cannot start yet" if failure else self._summary(seen, at))
        self.ready.setVisible(bool(seen.preparation))
        if not (failure or self._speed_chosen):
            self.speed.choose(
                next((each for each in FACTORS if seen.seconds / each <= WATCHABLE_S), FACTORS[-1])
            )
        self.start.setEnabled(not (failure or self._queueing or self._pause.isActive()))

    def _place_text(self, place: Place) -> str:
        return self.form.place_text(place) if self.form else place_text(place)

    def _line(self, place: Place, cause: str) -> str:
        if place and place[0] == "instruments" and "Bench page" in cause:
            return f"the {' '.join(map(str, place[1:2])).replace('_', ' ')} {cause}"
        cause = for_window(cause, self.form.method.parameters if self.form else None)
        where = self._place_text(place)
        return f"{where}: {cause}" if where else cause

    def _summary(self, seen: Preview, at: datetime | None) -> str:
        if not seen.steps:
            return "It goes on until you stop it"
        runs = f"{seen.runs} runs, " if seen.runs > 1 else ""
        text = f"{runs}{seen.steps} steps, about {duration_text(seen.seconds)}"
        if self.simulate.isChecked():
            return f"{text} of simulated time"
        ahead = sum(wall_seconds_left(each) or 0 for each in self._queue()) if self.when.value == QUEUE else 0
        end = (at or datetime.now().astimezone()) + timedelta(seconds=ahead + seen.seconds)
        return f"{text}\nEnds about {clock_text(end)}"

    def _queue(self) -> list[RunStatus]:
        simulated = self.simulate.isChecked()
        going = filter(self.context.is_going, self.context.unfinished)
        return [each for each in going if simulated == _has_own_bench(each.run)]

    def _start(self) -> None:
        try:
            draft, at = self._read(), self._start_time()
        except InputError as error:
            self._refused(Failure(str(error)))
            return
        if draft is None:
            return
        simulated, ready = self.simulate.isChecked(), self.ready.isVisible() and self.ready.isChecked()
        simulation = (
            Simulation(speed=self.speed.value, confirm=self.by_hand.isChecked()) if simulated else None
        )
        expand = self._expand
        ahead = self._queue()[-1:] if self.when.value == QUEUE else []

        def queued(run: Run) -> None:
            self._queueing = self._edited = False  # the run keeps what it was given
            self.ready.setChecked(False)
            self.context.start(run, ready, with_queue=expand is not None)
            self.context.watch_run.emit(run.id)

        def refused(failure: Failure) -> None:
            self._queueing = False
            self._refused(failure)

        self._queueing = True
        self.start.setEnabled(False)
        arguments = (self.lab, draft, simulation, at, ahead[0].run.id if ahead else None, expand)
        self.tasks.slow(
            "Storing the run", work.queue_run, *arguments, done=queued, failed=refused, cancellable=False
        )

    def _save(self, path: Path | None) -> None:
        def saved(draft: Draft) -> None:
            self._keep(draft)
            self.context.say(f"{YES} Saved {draft.path}")

        if (draft := self._read()) is None:
            self.context.complain(Failure("it was not saved; correct the marked fields"))
        elif path:
            self.tasks.quick(work.save_procedure, draft, path, done=saved)
        else:
            dialogs.pick_target(
                self, "Save the procedure", self.lab.procedures / "procedure.toml", self._save
            )


def _has_own_bench(run: Run) -> bool:
    return bool(run.simulation and not run.simulation.get("served"))


def _reworded(place: Place, cause: str) -> str:
    """Return a problem's cause, with a remedy in the window in place of one that needs a text editor."""
    if place and place[0] == "instruments" and cause.startswith(("is not set", "is missing")):
        lacks = "has no port" if len(place) > 2 else "is not on the bench"
        return f"{lacks}; set it up on the Bench page, or use simulated instruments"
    return cause
