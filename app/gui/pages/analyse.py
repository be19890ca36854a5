"""The page that analyses files that were measured elsewhere."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.core.particulars import Particulars
from app.engine.method import NamedJob
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.forms.adding import FormDialog, LabOffers
from app.gui.forms.fields import Problems, SuggestingField
from app.gui.forms.form import Form
from app.gui.outcome import OutcomeView, summary_of
from app.gui.symbols import CAUTION, NO, YES
from app.gui.widgets import (
    Choice,
    Label,
    Scroll,
    button,
    column,
    heading,
    labelled,
    panel,
    row,
    sentence,
    split,
)
from app.gui.wording import for_window
from app.gui.work import results as work
from app.gui.writing import WriteButton
from app.methods import all_analysers
from app.methods.statistics.options import ColumnOptions
from app.report.formats import REPORTS
from app.services.saved_analyses import Saved

INVITATION = "Drop files or a folder on the window, or choose them."


class AnalysePage(Page):
    """A page to choose files and options, see their analysis, and report it or keep it as a run."""

    title = "Analyse files"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.simulated = False
        self.paths: Sequence[Path] = ()
        self.form: Form | None = None
        self._columns: dict[str, SuggestingField] = {}  # the form's options that name columns
        self._analysers, self._turn = all_analysers(), 0
        self.files, self.summary, self.options = Label(INVITATION), Label(), Scroll()
        self.kind = Choice(
            "Kind of analysis", [("choose…", None), *((self._title(kind), kind) for kind in self._analysers)]
        )
        self.kind.currentIndexChanged.connect(self._show_options)
        self.go = button("&Analyse", self.analyse, primary=True)
        self.name, self.status, self.outcome = heading(), Label(), OutcomeView("files")
        self.report = WriteButton("&Report", context, REPORTS, self._report)
        self.keep = button("&Keep as a run…", self._keep, "Stores the results and the files as a run")
        choose = row(
            button(
                "&Choose files…",
                lambda: dialogs.pick_files(self, "Files", self._near(), self.take, many=True),
            ),
            button(
                "Choose a f&older…", lambda: dialogs.pick_folder(self, "Folder", self._near(), self._take_one)
            ),
            None,
        )
        kind = row(labelled("Ki&nd", self.kind), (self.kind, 1), self.go)
        left = panel(column(choose, self.files, kind, self.summary, (self.options, 1)))
        right = panel(column(self.name, self.status, row(self.report, self.keep, None), (self.outcome, 1)))
        self.offers = LabOffers(self, context)
        self.setLayout(column(split("analyse", (left, 4), (right, 6))))
        self._clear()

    def opened(self) -> None:
        self.offers.refresh()

    def begin_job(self, job: NamedJob) -> None:
        """Choose the job's kind of analysis, and wait for its files."""
        self.kind.choose(job.analyser)

    def take(self, paths: Sequence[Path]) -> None:
        """Select these files, and analyse them at once if their kind is recognised, or has been chosen."""
        self.paths = paths
        more = f" and {len(paths) - 4} more" if len(paths) > 4 else ""
        self.files.say(", ".join(path.name for path in paths[:4]) + more)
        self._clear()
        self._offer_columns()
        self.tasks.slow(
            "Identifying the files", work.kinds_that_know, paths, done=self._recognised, key="kinds"
        )

    def analyse(self) -> None:
        """Analyse the selected files in the background, unless an option cannot be read."""
        if (options := self._options()) is None:
            return
        self._clear("Analysing…")
        turn = self._turn
        self.tasks.slow(
            "Analysing",
            work.analyse_files,
            self.lab,
            self.kind.value,
            self.paths,
            options,
            done=lambda shown: self._present(shown) if turn == self._turn else None,
            failed=lambda failure: self._refused(failure) if turn == self._turn else None,
            key="analyse",
        )

    def _title(self, kind: str) -> str:
        return self._analysers[kind].title or kind

    def _take_one(self, path: Path) -> None:
        self.take([path])

    def _near(self) -> Path:
        return self.paths[0].parent if self.paths else self.lab.folder

    def _recognised(self, kinds: list[str]) -> None:
        if len(kinds) == 1:
            self.kind.choose(kinds[0])
            self.analyse()
        elif self.kind.value in kinds or (self.kind.value and not kinds):
            self.analyse()
        else:
            which = (
                f"It could be {' or '.join(map(self._title, kinds))}"
                if kinds
                else "The kind of file was not recognised"
            )
            self.status.say(f"{CAUTION} {which}. Choose the kind, then Analyse.")
            self.kind.setFocus()

    def _show_options(self) -> None:
        analyser = self._analysers.get(self.kind.value)
        self.summary.say(for_window(analyser.summary) if analyser else "", theme.MUTED)
        keys = (
            analyser.options.column_keys if analyser and issubclass(analyser.options, ColumnOptions) else ()
        )
        self._columns = {key: SuggestingField(None) for key in keys}
        self.form = (
            Form(analyser.options, omit=["lab"], special=self._columns, narrow=True) if analyser else None
        )
        self.options.hold(self.form or Label())
        if self.form:
            self.form.changed.connect(self._clear)
        self._clear()
        self._offer_columns()

    def _offer_columns(self) -> None:
        """Offer the files' headers as the choices of each option that names a column."""
        columns, paths = self._columns, self.paths

        def offer(headers: Sequence[str]) -> None:
            if columns is self._columns and paths is self.paths:
                for field in columns.values():
                    field.suggest([(each, each) for each in headers])

        if columns and paths:
            offer([])
            self.tasks.slow(
                "", self._analysers[self.kind.value].options.headers, paths, done=offer, key="columns"
            )

    def _options(self) -> dict[str, Any] | None:
        assert self.form
        problems: Problems = []
        options = self.form.data((), problems)
        self.form.mark_all(problems)
        return None if problems else options

    def _clear(self, instead: str = "") -> None:
        """Clear the result, so that it is never shown beside files or options that did not give it."""
        self._turn += 1
        self.name.say("")
        self.status.say("")
        self.outcome.present(None, instead or "The results will be shown here.")
        self.go.setEnabled(bool(self.paths and self.form))
        self.report.setEnabled(False)
        self.keep.setEnabled(False)

    def _present(self, shown: work.Shown) -> None:
        self.name.say(shown.outcome.title)
        self.status.say(summary_of(shown.outcome))
        self.outcome.present(shown)
        self.report.setEnabled(True)
        self.keep.setEnabled(True)

    def _refused(self, failure: Failure) -> None:
        self._clear()
        if self.form and failure.message.startswith("options: "):
            self.form.mark_all(list(failure.problems))
            self.status.say(f"{NO} Correct the marked options, then Analyse.")
        else:
            model = self.form.model if self.form else None
            self.status.say(f"{NO} {sentence(for_window(failure.message, model))}")

    def _report(self) -> Any:
        assert self.outcome.shown
        return self.paths[0].stem + "-report", work.report_outcome, (self.outcome.shown.outcome,)

    def _keep(self) -> None:
        """Ask what a certificate needs and the files cannot say, and store them with their results."""
        arguments = (self.lab, self.kind.value, self.paths, self._options())

        def kept(saved: Saved) -> None:
            self.context.say(f"{YES} Kept as run {saved.run.number}. {saved.note}".strip())
            self.context.show_results.emit(saved.run.id)

        def keep(particulars: dict[str, Any]) -> None:
            dialog.work(self.tasks, work.keep_files, *arguments, particulars, then=kept)

        hint = Label("A certificate needs the customer, the item, the date and the conditions.", theme.MUTED)
        dialog = FormDialog(self, "Keep as a run", "&Keep", Form(Particulars), keep, [hint])
