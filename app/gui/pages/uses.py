"""The dialog that lists what rests on an item of the register."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QWidget

from app.gui import theme
from app.gui.context import GuiContext
from app.gui.tables import Table
from app.gui.widgets import Label, Scroll, button, column, em, row
from app.gui.work.register import uses_of
from app.register.impact import Uses
from app.report.formatting import table_text


def show_uses(parent: QWidget, context: GuiContext, item_id: str) -> None:
    """List the runs, certificates and items that rest on an item, directly or through adopted results."""

    def found(uses: Uses) -> None:
        if uses.runs:
            _show(parent, context, item_id, uses)
        else:
            context.say(f"No run rests on {item_id}.")

    if item_id:
        context.tasks.slow("Tracing its uses", uses_of, context.lab, item_id, done=found, key="uses")


def _show(parent: QWidget, context: GuiContext, item_id: str, uses: Uses) -> None:
    dialog, table = QDialog(parent), Table("Runs", stretch=-1)
    dialog.setWindowTitle(f"What rests on {item_id}")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    table.fill(*table_text(uses.runs))
    table.activated.connect(lambda index: context.show_results.emit(str(uses.runs[index.row()]["run"])))
    table.activated.connect(dialog.accept)
    lines = [
        f"Certificate {each.number}, for {' '.join(each.customer.split()) or 'no customer'}: {each.standing}"
        for each in uses.certificates
    ] or ["No certificate has been issued for these runs."]
    lines += [f"Adopted from these runs: {', '.join(uses.items)}"] if uses.items else []
    ending = row((Label("Double-click a run to see it.", theme.MUTED), 1), button("Close", dialog.accept))
    dialog.setLayout(column((table, 3), (Scroll(Label("\n".join(lines))), 1), ending, margin=12))
    dialog.resize(em(dialog, 52), em(dialog, 28))
    dialog.open()
