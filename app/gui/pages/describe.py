"""The dialog in which a description is made from an instrument's own replies."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from app.core.errors import InputError
from app.core.tomlfile import parse_toml
from app.gui import dialogs, theme
from app.gui.context import GuiContext
from app.gui.failure import Failure
from app.gui.forms.fields import SuggestingField
from app.gui.forms.groups import Fold
from app.gui.forms.labels import is_missing
from app.gui.symbols import NO, YES
from app.gui.widgets import Choice, Label, Log, button, column, em, row, sentence
from app.services import describing
from app.services.describing import Mark

ROLES = {
    "Any sensor": "sensor",
    "Balance": "comparator",
    "Temperature and humidity of the room": "climate",
    "Barometer": "barometer",
}
BAUD_RATES = (9600, 300, 600, 1200, 2400, 4800, 19200, 38400, 57600, 115200)
FRAMINGS = ("8N1", "7E1", "7O1", "8E1", "8O1", "7N2", "8N2")
HELP = "Send a command that asks for a reading, select each number in the reply, and mark it."


class DescribeDialog(QDialog):
    """A dialog to send commands, mark the numbers in the replies, and save the description.

    `taken` holds the names of the bench's instruments, and `saved` is called with that of the new one.
    """

    def __init__(
        self,
        parent: QWidget,
        context: GuiContext,
        ports: Sequence[tuple[str, str]],
        taken: Collection[str],
        saved: Callable[[str], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Describe an instrument")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._context, self._taken, self._saved = context, taken, saved
        self._command = ""  # the one that the reply answers
        self._marks: list[Mark] = []  # in this reply
        self.name, self.role = _line("Name", "such as room-probe"), Choice("Kind", ROLES.items())
        self.address = SuggestingField(None)
        self.address.suggest(ports)
        self.address.choice.setAccessibleName("Address")
        self.baud = Choice("Baud rate", [(f"{each} baud", each) for each in BAUD_RATES])
        self.framing = Choice("Data bits, parity and stop bits", [(each, each) for each in FRAMINGS])
        self.terminator = Choice("Terminator", [(each, each) for each in ("CRLF", "CR", "LF", "none")])
        self.command = _line("Command", "empty, to listen to one that only prints")
        self.reply, self.verdict = _line("Reply", ""), Label(HELP, theme.MUTED)
        self.reply.setReadOnly(True)
        self.reply.selectionChanged.connect(self._note_selection)
        self._selection = (0, 0)  # kept here, since Qt drops it when the focus moves on
        self._proposed: tuple[int, int] | None = None
        self.quantity, self.unit = _line("Quantity", "such as temperature"), _line("Unit", "such as degC")
        self.text = Log("Description", fixed=True)
        self.text.setReadOnly(False)
        self.fold = Fold("Advanced: the description as a file")
        self.reply.setFont(self.text.font())
        self.setLayout(self._layout())
        self.command.returnPressed.connect(self._send)
        self.name.textChanged.connect(lambda: self._change())
        for choice in (self.role, self.baud, self.framing, self.terminator):
            choice.activated.connect(lambda: self._change())
        self._change()
        self.resize(em(self, 46), em(self, 28))
        self.open()

    def _layout(self) -> Any:
        form = QFormLayout()
        form.addRow("Name", row((self.name, 1), (self.role, 1)))
        form.addRow("Address", row((self.address, 3), (self.baud, 1), self.framing, self.terminator))
        form.addRow("Command", row((self.command, 1), button("Se&nd", self._send)))
        form.addRow("Reply", self.reply)
        mark = button("&Mark the number", self._mark)
        form.addRow("The number is", row((self.quantity, 2), (self.unit, 1), mark))
        others = row(
            button(
                "&Identity", self._identity, "Select the serial number first, unless it is a reply to *IDN?"
            ),
            button(
                "Set-&up", self._set_up, "The command is sent on each connection, and must get this reply"
            ),
            button("Unsta&ble", lambda: self._state("unstable"), "Select the mark of a moving value first"),
            button("&Overload", lambda: self._state("overload"), "Select the mark of an overload first"),
            None,
        )
        form.addRow("Or the reply is", others)
        ends = row(None, button("Cancel", self.reject), button("&Save", self._save, primary=True))
        self.fold.add(self.text)
        return column(form, self.verdict, (self.fold, 1), ends, margin=12)

    def reject(self) -> None:
        close = super().reject
        dialogs.confirm_loss(self, "the description" if "[[" in self.text.toPlainText() else "", close)

    def _line_settings(self) -> dict[str, Any]:
        bits, parity, stop = self.framing.value
        line = {"terminator": self.terminator.value, "baud": self.baud.value}
        return line | {"data_bits": int(bits), "parity": parity, "stop_bits": int(stop)}

    def _change(self, edit: Callable[[dict[str, Any]], object] = lambda data: None, done: str = "") -> None:
        """Apply the fields and `edit` to the description's text, which the user may have changed too."""
        try:
            data = parse_toml(self.text.toPlainText(), "the description")
            data |= {"name": self.name.text().strip(), "role": self.role.value, **self._line_settings()}
            edit(data)
        except InputError as error:
            return self._refuse(str(error))
        self.text.setPlainText(describing.description_text(data))
        if done:
            self.verdict.say(f"{YES} {done}")

    def _refuse(self, cause: str | Failure) -> None:
        if isinstance(cause, Failure) and [tuple(place) for place, _ in cause.problems] == [("read",)]:
            cause = "mark a number in a reply first" if is_missing(cause.problems[0][1]) else cause
        self.verdict.say(f"{NO} {sentence(cause if isinstance(cause, str) else cause.message)}")

    def _send(self) -> None:
        command = self.command.text().strip()

        def answered(reply: str) -> None:
            self._command, self._marks = command, []
            self.reply.setText(reply)
            self._select_number(0)
            self.verdict.say(HELP, theme.MUTED)

        self.reply.clear()
        self.verdict.say("Waiting for the reply…", theme.MUTED)
        arguments = self.address.choice.currentText().strip(), self._line_settings(), command
        self._context.tasks.slow(
            "",
            describing.send_command,
            *arguments,
            done=answered,
            failed=self._refuse,
            key="describe",
            owner=self,
        )

    def _note_selection(self) -> None:
        if self.reply.hasSelectedText():
            self._selection = self.reply.selectionStart(), self.reply.selectionEnd()

    def _select_number(self, after: int) -> None:
        """Propose the next number. It is the user's own selection only once they have made one."""
        self._proposed = describing.number_at(self.reply.text(), after, -1)
        start, end = self._proposed or (0, 0)
        self.reply.setSelection(start, end - start)
        self._selection = (0, 0)

    def _put(self, data: dict[str, Any], key: str, table: dict[str, Any]) -> None:
        """Add an exchange of the present command under `key`, in place of any earlier one."""
        rows = describing.rows_of(data, key)
        same = [each for each in rows if each.get("ask", "") == self._command]
        data[key] = [each | table if each in same[:1] else each for each in rows] + [table] * (not same)

    def _has_reply(self) -> bool:
        if not self.reply.text():
            self._refuse("send a command first")
        return bool(self.reply.text())

    def _mark(self) -> None:
        if not self._has_reply():
            return None
        reply, quantity = self.reply.text(), re.sub(r"[ -]+", "_", self.quantity.text().strip())
        span = describing.number_at(reply, *self._selection) if any(self._selection) else self._proposed
        if span is None:
            return self._refuse("select a number in the reply")
        if not re.fullmatch(r"[A-Za-z]\w*", quantity, re.ASCII):
            return self._refuse("name the quantity, in letters and digits")
        kept = [m for m in self._marks if m.quantity != quantity and (m.end <= span[0] or m.start >= span[1])]
        self._marks = [*kept, Mark(*span, quantity, self.unit.text().strip())]

        def edit(data: dict[str, Any]) -> None:
            self._put(data, "read", describing.reading_of(self._command, reply, self._marks))
            if "," in reply[slice(*span)]:
                data["decimal"] = ","

        self._change(edit, f"The {quantity} is {reply[slice(*span)]} {self.unit.text().strip()}")
        self.quantity.clear()
        self.unit.clear()
        return self._select_number(span[1])

    def _identity(self) -> None:
        if self._has_reply():
            table = describing.identity_of(self._command, self.reply.text(), *self._selection)
            self._change(lambda data: self._put(data, "identify", table), "It is known by this reply.")

    def _set_up(self) -> None:
        self._command = self._command if self.reply.text() else self.command.text().strip()
        table = {"ask": self._command, "reply": describing.state_pattern(self.reply.text(), 0, 0)}
        self._change(lambda data: self._put(data, "setup", table), "This is sent on each connection.")

    def _state(self, state: str) -> None:
        def edit(data: dict[str, Any]) -> None:
            rows = [each for each in describing.rows_of(data, "read") if each.get("ask", "") == self._command]
            if not rows:
                raise InputError("mark the number in a good reply to this command first")
            pattern = describing.state_pattern(self.reply.text(), *self._selection)
            if re.search(pattern, str(rows[0].get("example", ""))):
                raise InputError("the good reply has that too; select what tells the two apart")
            rows[0][state] = "|".join(filter(None, [rows[0].get(state), pattern]))

        if self._has_reply():
            self._change(edit, "Such a reply gives no reading.")

    def _save(self) -> None:
        name = self.name.text().strip()
        names = (name, *(f"{name}_{number}" for number in range(2, len(self._taken) + 3)))
        instrument = next(each for each in names if each not in self._taken)

        def saved(_: None) -> None:
            self._saved(instrument)
            self.accept()

        arguments = self.text.toPlainText(), instrument, self.address.choice.currentText().strip()
        self._context.tasks.quick(
            describing.save_description,
            self._context.lab,
            *arguments,
            done=saved,
            failed=self._refuse,
            owner=self,
        )


def _line(name: str, hint: str) -> QLineEdit:
    line = QLineEdit()
    line.setAccessibleName(name)
    line.setPlaceholderText(hint)
    return line
