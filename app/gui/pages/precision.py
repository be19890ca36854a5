"""The dialog that studies repeatability and reproducibility over stored runs."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from app.gui.context import GuiContext
from app.gui.dialogs import Question
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form
from app.gui.symbols import CAUTION
from app.gui.widgets import Check, em, sentence
from app.gui.work import amending as work
from app.methods.statistics.precision import PrecisionOptions

NO_RUNS = "A precision study needs finished moisture runs, or precision tables that were kept as runs."


def ask_for_study(parent: QWidget, context: GuiContext, chosen: str) -> None:
    """Ask which runs to study, with the run `chosen` ticked, and show the study once it is stored."""

    def listed(runs: list[tuple[str, str]]) -> None:
        if runs:
            _ask(parent, context, runs, chosen)
        else:
            context.say(f"{CAUTION} {NO_RUNS}")

    context.tasks.slow("Listing the runs", work.runs_to_study, context.lab, done=listed, key="study")


def _ask(parent: QWidget, context: GuiContext, runs: list[tuple[str, str]], chosen: str) -> None:
    listing, separate = QListWidget(), Check("Count an instrument as a different one in each run")
    listing.setMinimumWidth(em(parent, 38))
    listing.setFixedHeight(em(parent, 9))
    entries = {run_id: QListWidgetItem(text, listing) for run_id, text in runs}
    for run_id, entry in entries.items():
        entry.setCheckState(Qt.CheckState.Checked if run_id == chosen else Qt.CheckState.Unchecked)
    form = Form(PrecisionOptions, narrow=True)

    def act() -> str | None:
        problems: Problems = []
        options = form.data((), problems)
        ticked = [run_id for run_id, entry in entries.items() if entry.checkState() == Qt.CheckState.Checked]
        if problems or not ticked:
            return sentence(problems[0][1]) if problems else "Tick the runs to study."
        if len({bool(options.get(key)) for key in ("exclude", "by", "reason")}) > 1:
            return "An exclusion needs what is left out, a name and a reason."
        arguments = (context.lab, ticked[::-1], options, separate.isChecked())
        context.tasks.slow("Studying", work.study_precision, *arguments, done=context.show_results.emit)
        return None

    text = "Repeatability and reproducibility over the ticked runs. The study is kept as a run of its own."
    Question(parent, "Study", text, {"Runs": listing, "": separate, "Options": form}, act)
