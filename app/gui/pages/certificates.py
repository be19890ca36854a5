"""The page that drafts, issues, reprints, replaces and withdraws certificates."""

import re
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QItemSelectionModel
from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QTableView, QWidget

from app.core.particulars import Particulars
from app.gui import theme
from app.gui.context import GuiContext, Page
from app.gui.dialogs import Question, ask_who_and_why
from app.gui.failure import Failure
from app.gui.symbols import CAUTION, NO, YES
from app.gui.tables import Table
from app.gui.widgets import (
    Check,
    Choice,
    Label,
    Scroll,
    button,
    column,
    em,
    heading,
    labelled,
    panel,
    row,
    sentence,
    split,
)
from app.gui.work import certificates as work
from app.gui.writing import WriteButton
from app.services.certificate_content import Request
from app.services.certificate_list import HEADINGS, Listed
from app.services.certificates import Issue, draft_certificate, issue_certificate, withdraw_certificate
from app.store.issued import ISSUED, Issued

FORMS = ("pdf", "dcc")
INVITATION = "Choose a run. With Ctrl or Shift, choose several of one customer."
# Where the terminal's remedies are in the window.
_REMEDIES = {
    r"; `metrobench correct .*": "",
    r"\((the run's \w+|\w+ in the procedure)\)": "(Details…)",
    r"\([\w, ]+ under \[laboratory\] in bench.toml\)": "(Bench page, Laboratory)",
    r" \(--[^)]*\)": "",
    r"with --number": "under Number",
    r"; give that in METROBENCH_SIGNING_PASSWORD": "",
}


class CertificatesPage(Page):
    """A page to make a certificate from finished runs, above the list of those that have been issued."""

    title = "Certificates"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self._runs: list[work.Candidate] = []
        self._listed: list[Listed] = []
        self._chosen: list[str] = []  # runs' ids, oldest first
        self._shown = ""  # the number of the certificate to select
        self._ready: work.Readiness | None = None
        self._filling = False
        self.setLayout(
            column(split("certificates", (self._make_drafting(), 6), (self._make_list(), 4), upright=True))
        )
        self._check()
        self._offer()

    def _make_drafting(self) -> QWidget:
        self.search, self.runs = QLineEdit(), Table("Finished runs", stretch=2)
        self.search.setPlaceholderText("Search runs and certificates…")
        self.search.setAccessibleName("Search")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(lambda: self.opened())
        self.runs.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self._selection.selectionChanged.connect(lambda: self._choose())
        self.replaces, self.specimen, self.annex = (
            Choice("Replaces"),
            Check("&Specimen"),
            Check("Add the anne&x"),
        )
        self.annex.setToolTip("Budgets and plots. The Bench page can add them to every certificate.")
        self.replaces.activated.connect(lambda: self._check())
        self.specimen.clicked.connect(lambda: self._check())
        self.status, self.cautions = Label(), Label()
        self.details = button("D&etails…", self._ask_for_details, "The customer, the date and the item")
        self.draft = WriteButton("&Draft", self.context, FORMS, self._draft)
        self.issue = button("Iss&ue…", self._ask_to_issue, primary=True)
        options = row(labelled("Rep&laces", self.replaces), (self.replaces, 1), self.specimen, self.annex)
        right = column(
            heading("Next certificate"),
            options,
            (Scroll(panel(column(self.status, self.cautions))), 1),
            row(self.details, self.draft, self.issue, None),
        )
        return panel(row((column(self.search, self.runs), 6), (right, 5)))

    def _make_list(self) -> QWidget:
        self.table = Table("Issued certificates", stretch=-1)
        self.table.chosen.connect(lambda: self._offer())
        self.print = WriteButton("&Print", self.context, FORMS, self._print)
        self.replace = button("&Replace…", self._ask_to_replace)
        self.withdraw = button("&Withdraw…", self._ask_to_withdraw)
        hint = Label("Print writes the file as it was issued.", theme.MUTED)
        return panel(
            column(heading("Issued"), self.table, row(self.print, self.replace, self.withdraw, (hint, 1)))
        )

    def opened(self) -> None:
        arguments = (self.lab, self.search.text())
        self.tasks.slow(
            "Listing the certificates", work.overview, *arguments, done=self._take, key="certificates"
        )

    def choose_run(self, run_id: str) -> None:
        """Choose this run alone, for the next time that the page is opened."""
        self.search.clear()
        self._chosen = [run_id]

    @property
    def _selection(self) -> QItemSelectionModel:
        selection = self.runs.selectionModel()
        assert selection
        return selection

    @property
    def _issued(self) -> Issued | None:
        return self._listed[self.table.current].issued if self.table.current >= 0 else None

    def _take(self, found: tuple[list[work.Candidate], list[Listed]]) -> None:
        self._runs, self._listed = found
        ids = [each.id for each in self._runs]
        self._select([each for each in self._chosen if each in ids])
        numbers = [each.issued.number for each in self._listed]
        at = numbers.index(self._shown) if self._shown in numbers else -1
        self.table.fill(HEADINGS, [each.cells() for each in self._listed], at)
        open_to = [each.issued.number for each in self._listed if not each.issued.replaced_by]
        self.replaces.offer([("nothing", ""), *((each, each) for each in open_to)])
        self._offer()
        self._check()

    def _select(self, run_ids: list[str]) -> None:
        self._filling, self._chosen = True, run_ids
        self.runs.fill(work.RUN_HEADINGS, [each.cells for each in self._runs])
        flags = QItemSelectionModel.SelectionFlag
        for at, each in enumerate(self._runs):
            if each.id in run_ids:
                self._selection.select(self.runs.content.index(at, 0), flags.Select | flags.Rows)
        self._filling = False

    def _choose(self) -> None:
        if not self._filling:
            rows = sorted((each.row() for each in self._selection.selectedRows()), reverse=True)
            self._chosen = [self._runs[at].id for at in rows]
            self._check()

    def _request(self) -> Request:
        annex = self.annex.isChecked() or None
        return Request(
            self._chosen, self.replaces.value or "", specimen=self.specimen.isChecked(), annex=annex
        )

    def _check(self, then_issue: bool = False) -> None:
        """Say whether the chosen runs can be issued. Until that is known, they cannot."""
        request, self._ready = self._request(), None

        def checked(found: work.Readiness) -> None:
            if request == self._request():
                lines = [f"{NO} {_for_the_window(each)}" for each in found.refusals] or [
                    f"{YES} Ready to issue."
                ]
                self.status.say("\n".join(lines))
                self.cautions.say("\n".join(f"{CAUTION} {sentence(each)}" for each in found.cautions))
                self._ready = found
                self.issue.setEnabled(not found.refusals)
                if then_issue and not found.refusals:
                    self._ask_to_issue()

        def failed(failure: Failure) -> None:
            if request == self._request():
                self.status.say(f"{NO} {_for_the_window(failure.message)}")

        self.issue.setEnabled(False)
        self.draft.setEnabled(bool(self._chosen))
        self.details.setEnabled(any(each.id in self._chosen for each in self._runs))
        self.cautions.say("")
        self.status.say("Checking…" if self._chosen else INVITATION, theme.MUTED)
        if self._chosen:
            self.tasks.slow(
                "", work.readiness, self.lab, request, done=checked, failed=failed, key="readiness"
            )

    def _offer(self) -> None:
        issued = self._issued
        self._shown = issued.number if issued else self._shown
        self.print.setEnabled(bool(issued))
        self.replace.setEnabled(bool(issued and not issued.replaced_by))
        self.withdraw.setEnabled(bool(issued and issued.status == ISSUED))

    def _draft(self) -> Any:
        return "draft-certificate", draft_certificate, (self.lab, self._request())

    def _print(self) -> Any:
        assert self._issued
        return self._issued.stem, work.reprint, (self.lab, self._issued.number)

    def _ask_for_details(self) -> None:
        runs = [each for each in self._runs if each.id in self._chosen]
        held = {key: text for each in runs for key, text in each.particulars.items()}
        customer = QPlainTextEdit(held["customer"])
        customer.setTabChangesFocus(True)
        customer.setFixedHeight(em(self, 4.5))
        lines = {
            key: QLineEdit(held[key]) for key in Particulars.model_fields if key in held and key != "customer"
        }
        for key, line in lines.items():
            line.setPlaceholderText(Particulars.model_fields[key].description)

        def amend(who: str, reason: str) -> None:
            typed = {"customer": customer.toPlainText(), **{key: line.text() for key, line in lines.items()}}
            changes = {key: text.strip() for key, text in typed.items() if text.strip() != held[key]}
            arguments = (self.lab, [each.id for each in runs], changes, who, reason)
            self.tasks.slow(
                "Amending the runs",
                work.amend_particulars,
                *arguments,
                done=lambda _: self.opened(),
                cancellable=False,
            )

        fields: dict[str, QWidget] = {
            "Customer": customer,
            **{key.capitalize(): line for key, line in lines.items()},
        }
        text = "What you change is recorded as an amendment of each chosen run."
        ask_who_and_why(self, self.context.settings, "Amend", text, amend, fields)

    def _ask_to_issue(self) -> None:
        request, ready = self._request(), self._ready
        assert ready
        who = QLineEdit(ready.signatory or self.context.settings.value("name", "", str))
        number, reason, despite, password = (QLineEdit() for _ in range(4))
        number.setPlaceholderText("the next of the pattern")
        password.setEchoMode(QLineEdit.EchoMode.Password)
        needed = {"Authorised by": who}
        needed |= {"Reason for replacing": reason} if request.replaces else {}
        needed |= {"Reason despite the check": despite} if ready.failed_check else {}

        def issued(done: Issue) -> None:
            self._shown, self._chosen = done.certificate.number, []
            self.replaces.choose("")
            self.context.say(f"{YES} Issued certificate {self._shown}. Print writes its PDF or its DCC.")
            self.opened()

        def failed(failure: Failure) -> None:
            self.context.say(f"{NO} {_for_the_window(failure.message)}")
            self._check()

        def act() -> str | None:
            if blank := [name for name, line in needed.items() if not line.text().strip()]:
                return f"Fill in “{blank[0]}”."
            whole = replace(request, reason=reason.text(), despite_checks=despite.text())
            arguments = (self.lab, whole, who.text(), number.text().strip() or None, password.text())
            self.issue.setEnabled(False)
            self.tasks.slow(
                "Issuing", issue_certificate, *arguments, done=issued, failed=failed, cancellable=False
            )
            return None

        text = "An issued certificate cannot be changed; it can only be replaced or withdrawn."
        text += f" This one replaces {request.replaces}." if request.replaces else ""
        Question(
            self,
            "Issue",
            text,
            {**needed, "Number": number, **({"Password of the key": password} if ready.signed else {})},
            act,
        )

    def _ask_to_replace(self) -> None:
        issued = self._issued
        assert issued
        self.replaces.choose(issued.number)
        self.specimen.setChecked(bool(issued.detail.get("specimen")))
        self._select([each.id for each in issued.runs])
        self._check(then_issue=True)

    def _ask_to_withdraw(self) -> None:
        issued = self._issued
        assert issued

        def withdrawn(done: Issued) -> None:
            self.context.say(
                f"{YES} Certificate {done.number} is withdrawn. Tell its customer: {done.customer}"
            )
            self.opened()

        def withdraw(who: str, reason: str) -> None:
            arguments = (self.lab, issued.number, who, reason)
            self.tasks.slow(
                "Withdrawing", withdraw_certificate, *arguments, done=withdrawn, cancellable=False
            )

        text = f"Certificate {issued.number} is withdrawn for good. Its files are kept."
        ask_who_and_why(self, self.context.settings, "Withdraw", text, withdraw)


def _for_the_window(message: str) -> str:
    for terminal, window in _REMEDIES.items():
        message = re.sub(terminal, window, message)
    return sentence(message)
