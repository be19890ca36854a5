"""The page for the instruments of bench.toml and the laboratory's details."""

import re
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QTabWidget, QWidget

from analysis.units import unit_text
from app.core.bench import Bench, InstrumentEntry
from app.core.tomlfile import read_toml
from app.gui import dialogs
from app.gui.context import GuiContext, Page
from app.gui.failure import Failure
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form
from app.gui.pages.describe import DescribeDialog
from app.gui.pages.entry_form import EntryForm, driver_choices
from app.gui.pages.new_bench import methods_field
from app.gui.pages.run_text import live_number
from app.gui.symbols import NO, YES
from app.gui.tables import Table
from app.gui.widgets import (
    Check,
    Choice,
    Label,
    Log,
    Scroll,
    button,
    column,
    heading,
    panel,
    row,
    sentence,
    sized,
    split,
    timer,
)
from app.gui.wording import for_window
from app.gui.work.instruments import try_entry
from app.services import bench_editing
from app.services.describing import lab_descriptions
from app.services.diagnosis import Finding
from drivers.catalogue import all_drivers
from drivers.described.description import Description
from drivers.described.driver import driver_for
from drivers.link.serial_port import serial_ports

NOTIFY_HELP = "Where to send a notice when a run ends or needs attention"
NOT_DETAILS = ("instruments", "simulator")


class BenchPage(Page):
    """A page to add, edit, test and remove instruments, and to edit the laboratory's details."""

    title = "Bench"

    def __init__(self, context: GuiContext) -> None:
        super().__init__(context)
        self.name = ""  # of the current instrument
        self.form: EntryForm | None = None
        self.details: Form | None = None
        self._saved: dict[str, Any] = {}
        self._drafts: dict[str, dict[str, Any]] = {}
        self._verdicts: dict[str, str] = {}
        self._ports: dict[str, str] = {}
        self._drivers = all_drivers()
        self.skipped = Label()
        self.skipped.hide()
        self.table = Table("Instruments", stretch=1)
        self.table.chosen.connect(lambda at: self._choose(list(self._saved | self._drafts)[at]))
        self.remove = button("Re&move…", self._ask_to_remove)
        add = button("&Add an instrument…", self._ask_to_add)
        describe = button("&Describe…", self._describe, "For an instrument that has no driver")
        left = panel(column(self.table, self.skipped, row(add, describe, self.remove, None)))
        self._details = Scroll()
        save_details = button("&Save", self._save_details, primary=True)
        self.tabs = QTabWidget()
        self.tabs.addTab(
            panel(column(split("bench", (left, 4), (self._make_editor(), 7)), margin=6)), "Instruments"
        )
        self.tabs.addTab(panel(column(self._details, row(save_details, None), margin=6)), "Laboratory")
        self.setLayout(column(self.tabs))
        self._again = timer(self, 1000, self._test_again, once=True)

    def _make_editor(self) -> QWidget:
        self.caption, self._form = heading(), Scroll()
        self.save = button("&Save", self._save, primary=True)
        self.test = button("&Test", self._test, "Identifies it, sets it up and reads it. Nothing moves.")
        self.keep_reading = Check("&Keep reading")
        self.keep_reading.toggled.connect(self._test_again)
        self.verdict, self.values = Label(), sized(Label(), 1.6, True)
        self.wire = Log("Wire log", fixed=True)
        self.wire.setPlaceholderText("The bytes of a test are shown here.")
        ports = button("Look for &ports", self._find_ports)
        actions = row(self.save, self.test, self.keep_reading, None, ports)
        above, below = (
            column(self.caption, (self._form, 1)),
            column(actions, self.verdict, self.values, (self.wire, 1)),
        )
        self._editor = split("instrument", (panel(above), 3), (panel(below), 2), upright=True)
        return self._editor

    def opened(self) -> None:
        self._load()
        self._find_ports()

    def unsaved(self) -> str:
        names = [
            *self._drafts,
            *(["the laboratory's details"] if self.details and self.details.edited else []),
        ]
        return f"the bench ({', '.join(names)})" if names else ""

    def _load(self) -> None:
        self.tasks.quick(lab_descriptions, self.lab, done=self._found_drivers, key="drivers")

    def _found_drivers(self, found: tuple[list[Description], list[str]]) -> None:
        descriptions, failures = found
        self._drivers = all_drivers() | {each.name: driver_for(each) for each in descriptions}
        self.skipped.say_or_hide("\n".join(f"{NO} {each[:300]}" for each in failures[:5]))
        self.tasks.quick(read_toml, self.lab.bench_path, done=self._loaded, key="bench")

    def _loaded(self, bench: dict[str, Any]) -> None:
        listed = bench.get("instruments")
        entries = listed.items() if isinstance(listed, dict) else ()
        before, self._saved = self._saved, {name: each for name, each in entries if isinstance(each, dict)}
        details = {key: table for key, table in bench.items() if key not in NOT_DETAILS}
        if self.details is None or not (self.details.edited or self.details.data((), []) == details):
            methods = methods_field(details.get("methods"))
            self.details = Form(Bench, details, NOT_DETAILS, {"methods": methods})
            self.details.notes["notify"].explain(NOTIFY_HELP)
            self._details.hold(self.details)
        if self.name not in self._saved | self._drafts:
            self._choose(next(iter(self._saved), ""))
        elif self.name not in self._drafts and before.get(self.name) != self._saved[self.name]:
            self._show_form()
        self._list()

    def _list(self) -> None:
        entries = self._saved | self._drafts
        rows = [
            [
                name.replace("_", " "),
                str(each.get("address") or "—"),
                "not saved" if name in self._drafts else self._verdicts.get(name, ""),
            ]
            for name, each in entries.items()
        ]
        self.table.fill(
            ["name", "address", "state"], rows, list(entries).index(self.name) if self.name in entries else -1
        )

    def _choose(self, name: str) -> None:
        self.name = name
        self.keep_reading.setChecked(False)
        self._show_finding(None)
        self._show_form()

    def _show_form(self) -> None:
        data = (self._saved | self._drafts).get(self.name)
        self.form = EntryForm(data, self._drivers) if data is not None else None
        self.caption.say(self.name.replace("_", " "))
        self._form.hold(self.form or Label("There are no instruments yet. Add one."))
        for each in (self.save, self.test, self.keep_reading, self.remove):
            each.setEnabled(self.form is not None)
        if self.form:
            self._suggest_ports(self._ports)
            for form in self.form.forms:
                form.changed.connect(self._edited)
            self.form.driver.choice.activated.connect(self._show_form)  # for that driver's options

    def _edited(self) -> None:
        self.keep_reading.setChecked(False)
        self._verdicts.pop(self.name, None)
        if self.form:
            problems: Problems = []
            self._drafts[self.name] = self.form.data(problems)
            self.form.mark_all(problems)
        self._list()

    def _find_ports(self) -> None:
        self.tasks.quick(serial_ports, done=self._suggest_ports, key="ports")

    def _suggest_ports(self, ports: dict[str, str]) -> None:
        self._ports = ports
        shared = {
            str(each["address"]): f"as {name}" for name, each in self._saved.items() if each.get("address")
        }
        if self.form:
            self.form.address.suggest(
                [(f"{port}  ({what})", port) for port, what in (shared | ports).items()]
            )

    def _read_form(self) -> dict[str, Any] | None:
        assert self.form
        problems: Problems = []
        data = self.form.data(problems)
        self.form.mark_all(problems)
        if problems:
            self.verdict.say(f"{NO} Correct the marked fields.")
        return None if problems else data

    def _refused(self, name: str, failure: Failure) -> None:
        self.keep_reading.setChecked(False)
        if self.form and name == self.name:
            self._show_finding(None)
            self.form.mark_all(list(failure.problems))
            self.verdict.say(f"{NO} {sentence(failure.message)}")
        else:
            self.context.complain(failure)

    def _save(self) -> None:
        if (data := self._read_form()) is not None:
            self._store(self.name, data)

    def _store(self, name: str, data: dict[str, Any] | None) -> None:
        def saved(_: None) -> None:
            if data is None or self._drafts.get(name) == data:
                self._drafts.pop(name, None)
            self.context.say(f"{YES} {'Removed' if data is None else 'Saved'} {name}.")
            self._load()

        self.tasks.quick(
            bench_editing.save_instrument,
            self.lab,
            name,
            data,
            done=saved,
            failed=lambda why: self._refused(name, why),
        )

    def _test(self) -> None:
        name, data = self.name, self._read_form()
        if data is None:
            return
        if not (self.keep_reading.isChecked() and self.values.text()):
            self._show_finding(None)
            self.verdict.say("Testing…")
        self.tasks.slow(
            f"Testing {name}",
            try_entry,
            name,
            data,
            self.context.simulated,
            self.lab,
            done=self._tested,
            failed=lambda why: self._refused(name, why),
            key="test",
        )

    def _test_again(self) -> None:
        if not self.isVisible():  # a run must find the port free
            self.keep_reading.setChecked(False)
        elif self.keep_reading.isChecked():
            self._test()

    def _tested(self, finding: Finding) -> None:
        self._verdicts[finding.name] = f"{NO} {finding.cause}" if finding.cause else f"{YES} works"
        self._list()
        if finding.name == self.name:
            self._show_finding(finding)
            self._again.start()

    def _show_finding(self, finding: Finding | None) -> None:
        text = f"{YES} {sentence(finding.detail)}" if finding else ""
        if finding and finding.cause:
            remedy = for_window(finding.remedy.replace("in bench.toml", "above"), InstrumentEntry)
            text = f"{NO} Likely cause: {finding.cause}. {remedy}\n{sentence(finding.detail[:300])}"
        self.verdict.say(text)
        values = finding.values if finding else ()
        self.values.say_or_hide(
            "     ".join(f"{live_number(each.value)} {unit_text(each.unit)}" for each in values)
        )
        self.wire.show_end_of(finding.wire if finding else ())

    def _ask_to_add(self) -> None:
        driver, name = Choice("Instrument", driver_choices(self._drivers)), QLineEdit()

        def propose() -> None:
            role, taken = self._drivers[driver.value].role, self._saved | self._drafts
            names = (role, *(f"{role}_{number}" for number in range(2, len(taken) + 3)))
            name.setText(next(each for each in names if each not in taken))

        def add() -> str | None:
            chosen = name.text().strip()
            if not re.fullmatch(r"[\w-]{1,60}", chosen):
                return "Give a name of letters, digits, - and _."
            if chosen in self._saved | self._drafts:
                return f"There is a {chosen} already. Give another name, or change that one's driver."
            self._drafts[chosen] = {"driver": driver.value}
            self._choose(chosen)
            self._list()
            return None

        driver.currentIndexChanged.connect(propose)
        propose()
        text = "A run uses the instrument that has its role's name, unless you choose another for it."
        dialogs.Question(self, "Add", text, {"Instrument": driver, "Name": name}, add)

    def _describe(self) -> None:
        def saved(name: str) -> None:
            self.name = name
            self._show_finding(None)
            self.context.say(f"{YES} Saved the description, and added {name}.")
            self._load()

        ports = [(f"{port}  ({what})", port) for port, what in self._ports.items()]
        DescribeDialog(self, self.context, ports, self._saved | self._drafts, saved)

    def _ask_to_remove(self) -> None:
        name = self.name
        dialogs.confirm(self, f"Remove {name} from the bench?", "Remove", lambda: self._store(name, None))

    def _save_details(self) -> None:
        form = self.details
        if form is None:
            return
        problems: Problems = []
        details = dict.fromkeys(form.fields) | form.data((), problems)
        form.mark_all(problems)

        def saved(_: None) -> None:
            form.edited = False
            self.context.say(f"{YES} Saved the laboratory's details.")
            self._load()  # other methods have other instruments

        def refused(failure: Failure) -> None:
            form.mark_all(list(failure.problems))
            self.context.complain(failure)

        if not problems:
            self.tasks.quick(bench_editing.save_bench_details, self.lab, details, done=saved, failed=refused)
