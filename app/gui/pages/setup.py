"""The page that sets up a run, previews it and starts it."""

from datetime import datetime, timedelta
from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QWidget

from app.core.errors import InputError
from app.core.settings import Place, dotted
from app.core.tomlfile import parse_toml
from app.engine.method import NamedJob
from app.engine.simulation import Simulation
from app.engine.status import RunStatus
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.forms.fields import Problems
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
from app.gui.work import starting as work
from app.gui.work.starting import Draft, Preview
from app.methods import all_methods
from app.report.formatting import duration_text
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
        self._edited = self._queueing = self._speed_chosen = False
        self._pause = timer(self, 300, self._review, once=True)
        self.source = Choice("Procedure")
        self.source.activated.connect(self._take_source)
        self.save = button("Sa&ve", lambda: self._save(self.draft.path))
        self.save_as = button("Save &as…", lambda: self._save(None))
        opening = button("&Open…", self._ask_for_file)
        top = row(labelled("&Procedure", self.source), (self.source, 1), opening, self.save, self.save_as)
        self._holder = column()
        self.setLayout(column(top, (split("setup", (panel(self._holder), 7), (self._make_side(), 3)), 1)))
        context.register_changed.connect(self._pause.start)
        self._offer_start()

    def _make_side(self) -> QWidget:
        self.summary, self.problems, self.warnings, self.notes = heading(), Label(), Label(), Label()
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
                (Scroll(panel(column(self.summary, self.problems, self.warnings, self.notes))), 1),
                row(self.simulate, (self.speed, 1)),
                self.by_hand,
                self.ready,
                row(labelled("W&hen", self.when), (self.when, 1), self.time),
                self.start,
            )
        )

    def opened(self) -> None:
        self._list()
        self._await_review()  # the bench may have changed

    def unsaved(self) -> str:
        return "the procedure" if self._edited else ""

    def begin_job(self, job: NamedJob) -> None:
        """Start a new procedure for a job, first asking about any unsaved changes."""
        data = {"method": job.method, "parameters": dict(job.parameters)}
        self.unless_unsaved(lambda: self._present(Draft(data)))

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
        self.tasks.quick(work.list_procedures, self.lab, done=self._offer_sources, key="procedures")

    def _offer_sources(self, found: list[tuple[Path, str, str]]) -> None:
        files = [(f"{title}  ({path.name})" if title else path.name, path) for path, _, title in found]
        blank = [(f"New: {method.title}", name) for name, method in self._methods.items()]
        listed = self.draft.path in [path for _, path in files]
        other = (
            [] if listed or not self.form else [(str(self.draft.path or "Not saved yet"), self.draft.path)]
        )
        self.source.offer([*other, *files, *blank])
        self.source.choose(self.draft.path)
        if self.form is None and not self.tasks.is_busy("draft"):
            self.source.choose(Path(self.context.settings.value("procedure", "", str)))
            self._take_source()

    def _take_source(self) -> None:
        chosen = self.source.value
        self.source.choose(self.draft.path)  # until the chosen one has loaded
        if isinstance(chosen, Path):
            self.open_file(chosen)
        elif chosen:
            self.unless_unsaved(lambda: self._present(Draft({"method": chosen})))

    def _ask_for_file(self) -> None:
        dialogs.pick_files(
            self, "Procedure", self.lab.procedures, lambda paths: self.open_file(paths[0]), "*.toml"
        )

    def _present(self, draft: Draft) -> None:
        method = self._methods.get(str(draft.data.get("method")))
        if method is None or not all(isinstance(draft.data.get(key, {}), dict) for key in TABLES):
            need = (
                f"it needs one of the methods {', '.join(self._methods)}, and {', '.join(TABLES)} as tables"
            )
            self.context.complain(Failure(f"{draft.path} is not a procedure: {need}"))
            return
        if self.form:
            discard(self.form)
        self.form = ProcedureForm(self.context, method, draft.data)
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
                work.preview,
                *(self.lab, draft.data, self.simulate.isChecked(), at),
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
                    place if "instruments" in place[:1] else ("instruments", f"the bench's {dotted(place)}"),
                    cause,
                )
                for place, cause in problems
            ]
        if self.form:
            self.form.mark_all(problems)
            if seen.roles:
                self.form.roles.offer(seen.roles)
        lines = [_line(place, cause) for place, cause in problems[:8]] or (
            [failure.message] if failure else []
        )
        self.problems.say_or_hide("\n\n".join(f"{NO} {sentence(line)}" for line in lines))
        self.warnings.say_or_hide("\n\n".join(f"{CAUTION} {each}" for each in seen.warnings[:20]))
        attended = "It waits for you between steps." if seen.attended else "It runs unattended once started."
        self.notes.say("" if failure else "\n".join([attended, *seen.notes[:40]]), theme.MUTED)
        self.summary.say("It cannot start yet" if failure else self._summary(seen, at))
        self.ready.setVisible(bool(seen.preparation))
        if not (failure or self._speed_chosen):
            self.speed.choose(
                next((each for each in FACTORS if seen.seconds / each <= WATCHABLE_S), FACTORS[-1])
            )
        self.start.setEnabled(not (failure or self._queueing or self._pause.isActive()))

    def _summary(self, seen: Preview, at: datetime | None) -> str:
        if not seen.steps:
            return "It goes on until you stop it"
        text = f"{seen.steps} steps, about {duration_text(seen.seconds)}"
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
        ahead = self._queue()[-1:] if self.when.value == QUEUE else []

        def queued(run: Run) -> None:
            self._queueing = self._edited = False  # the run keeps what it was given
            self.ready.setChecked(False)
            self.context.start(run, ready)
            self.context.watch_run.emit(run.id)

        def refused(failure: Failure) -> None:
            self._queueing = False
            self._refused(failure)

        self._queueing = True
        self.start.setEnabled(False)
        arguments = (self.lab, draft, simulation, at, ahead[0].run.id if ahead else None)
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
    if place and place[0] == "items" and cause.startswith("is not known"):
        return "is not known; add it on the Register page, or describe it under Items"
    return cause


def _line(place: Place, cause: str) -> str:
    if place and place[0] == "instruments":
        return (
            f"the {dotted(place[1:2])} {cause}" if "Bench page" in cause else f"{dotted(place[1:])}: {cause}"
        )
    where = dotted(place[1:] if len(place) > 1 and place[0] == "parameters" else place)
    return f"{where}: {cause}" if where else cause
