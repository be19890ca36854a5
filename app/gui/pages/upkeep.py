"""The page that backs up, restores, verifies, validates and synchronises."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QPushButton, QWidget

from app.central.address import FORM
from app.gui import dialogs, theme
from app.gui.context import GuiContext, Page
from app.gui.failure import CANCELLED, Failure
from app.gui.outcome import OutcomeView, summary_of
from app.gui.symbols import NO, YES
from app.gui.widgets import Check, Label, Scroll, button, column, em, heading, panel, row, sentence, split
from app.gui.work import upkeep as work
from app.gui.work.results import Shown, report_outcome
from app.gui.writing import WriteButton

INVITATION = "What a verification, a validation or a copy finds is shown here."
_HOLDS_PASSWORD = re.compile(r"://[^/]*:[^/]*@|password", re.IGNORECASE)


class UpkeepPage(Page):
    """A page of the tasks that keep a lab's records safe, beside the findings of the last one."""

    title = "Upkeep"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.backed_up = Label()
        self.name, self.status, self.outcome = heading(), heading(), OutcomeView("upkeep")
        self.outcome.setTabText(0, "Findings")
        for index in (1, 2):
            self.outcome.setTabVisible(index, False)
        self.report = WriteButton("Re&port", context, ["html"], self._report)
        self.mend = button("&Mend the store's guards", lambda: self._verify(mend=True))
        tasks: list[tuple[str, str, list[QPushButton]]] = [
            (
                "Backup",
                "Copies every run, the register and the certificates to one file, even during a run. "
                "The Bench page can have that done after every run.",
                [
                    button("Bac&k up…", self._ask_to_back_up, primary=True),
                    button("&Restore…", context.restore_wanted.emit),
                ],
            ),
            (
                "Integrity",
                "Looks for anything in the store that has been altered, added or removed.",
                [button("&Verify the store", self._verify), self.mend],
            ),
            (
                "Software validation",
                "Recomputes every published case on this PC. Its report is evidence for an assessor.",
                [button("V&alidate", lambda: self._find("Validating", work.validate))],
            ),
            (
                "Central database",
                "Copies finished runs, issued certificates and the register to the laboratory's server, "
                "or takes from there the standards that other benches keep.",
                [
                    button("&Synchronise…", self._ask_to_synchronise),
                    button("&Take standards…", self._ask_to_take),
                ],
            ),
        ]
        left = column()
        for title, text, buttons in tasks:
            latest = [self.backed_up] if title == "Backup" else []
            left.addLayout(column(heading(title), Label(text, theme.MUTED), *latest, row(*buttons, None)))
            left.addSpacing(em(self, 1.2))
        self._tasks = panel(left)
        right = column(row((self.name, 1), self.report), self.status, (self.outcome, 1))
        self.setLayout(column(split("upkeep", (Scroll(self._tasks), 1), (panel(right), 2))))
        self._present(None, INVITATION)

    def opened(self) -> None:
        self.tasks.quick(work.last_backup, self.lab, done=self.backed_up.say, key="last backup")

    def _present(self, shown: Shown | None, instead: str = "") -> None:
        self._tasks.setEnabled(True)
        self.name.say(shown.outcome.title if shown else "")
        self.status.say_or_hide(summary_of(shown.outcome) if shown else "")
        self.outcome.present(shown, instead)
        self.report.setEnabled(bool(shown))
        checks = shown.outcome.checks if shown else ()
        self.mend.setVisible(any("trigger" in each.detail for each in checks if not each.passed))

    def _find(self, label: str, function: Callable[..., Shown], *arguments: Any) -> None:
        def failed(failure: Failure) -> None:
            self._present(None, INVITATION)
            self.status.say_or_hide(
                "Cancelled." if failure == CANCELLED else f"{NO} {sentence(failure.message)}"
            )

        self._present(None, f"{label}…")
        self._tasks.setEnabled(False)  # a second task would displace the findings of this one
        self.tasks.slow(label, function, *arguments, done=self._present, failed=failed, key="upkeep")

    def _verify(self, mend: bool = False) -> None:
        self._find("Verifying", work.verify_store, self.lab, mend)

    def _report(self) -> Any:
        assert self.outcome.shown
        outcome = self.outcome.shown.outcome
        return f"{outcome.title.split()[0].lower()}-report", report_outcome, (outcome,)

    def _ask_to_back_up(self) -> None:
        settings = self.context.settings

        def written(path: Path) -> None:
            settings.setValue("backups", str(path.parent))
            self.context.say(f"{YES} Backed up to {path}")
            self.opened()

        dialogs.pick_folder(
            self,
            "Choose a folder for the backup, best on another disk",
            Path(settings.value("backups", str(Path.home()), str)),
            lambda folder: self.tasks.slow("Backing up", work.back_up, self.lab, folder, done=written),
        )

    def _ask_to_synchronise(self) -> None:
        quick = Check("Skip the runs that have nothing new, without verifying them")

        def start(*access: str) -> None:
            self._find("Synchronising", work.synchronise, self.lab, *access, quick.isChecked())

        self._ask_for_access("Synchronise", start, {"": quick})

    def _ask_to_take(self) -> None:
        self._ask_for_access(
            "Take", partial(self._find, "Taking standards", work.take_standards, self.lab), {}
        )

    def _ask_for_access(
        self, verb: str, then: Callable[[str, str], object], others: dict[str, QWidget]
    ) -> None:
        """Ask for the central database's address and password, and pass them to `then`."""
        settings, usual = self.context.settings, os.environ.get("METROBENCH_CENTRAL", "")
        address, password = QLineEdit(settings.value("central", "", str)), QLineEdit()
        address.setPlaceholderText("the one that is set on this PC" if usual else FORM)
        password.setEchoMode(QLineEdit.EchoMode.Password)
        password.setPlaceholderText("if it needs one")

        def act() -> str | None:
            if not ((typed := address.text().strip()) or usual):
                return "Give the database's address."
            if not _HOLDS_PASSWORD.search(typed):
                settings.setValue("central", typed)
            then(typed or usual, password.text())
            return None

        text = "The address is remembered; the password is not."
        dialogs.Question(self, verb, text, {"Address": address, "Password": password, **others}, act)
