"""The buttons that write a report or an export."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QMenu, QPushButton

from app.gui import dialogs
from app.gui.context import GuiContext
from app.gui.symbols import CAUTION, YES
from app.gui.wording import for_window
from app.report.formats import ENDINGS

NAMES = {
    "html": "&Web page (HTML)",
    "pdf": "&PDF",
    "dcc": "&Digital calibration certificate (XML)",
    "csv": "&CSV",
    "xlsx": "&Spreadsheet (xlsx)",
}
# A file's stem, then the function that writes it and the arguments that come before the path and the format.
Subject = Callable[[], tuple[str, Callable[..., Any], Sequence[Any]]]


class WriteButton(QPushButton):
    """A button with a menu of file formats, which asks for a path and writes the file in the background."""

    def __init__(self, text: str, context: GuiContext, offered: Iterable[str], subject: Subject) -> None:
        super().__init__(text)
        self._context, self._subject = context, subject
        menu = QMenu(self)
        for form in offered:
            menu.addAction(f"{NAMES.get(form, form.upper())}…", lambda form=form: self._ask(form))
        self.setMenu(menu)

    def _ask(self, form: str) -> None:
        context, (stem, function, arguments) = self._context, self._subject()

        def write(path: Path) -> None:
            def written(lacking: Sequence[str] | None) -> None:
                lines = [f"{YES} Wrote {path}", *(f"{CAUTION} {for_window(each)}" for each in lacking or ())]
                context.said.emit("\n".join(lines), path)

            context.settings.setValue("reports", str(path.parent))
            context.tasks.slow(f"Writing {path.name}", function, *arguments, path, form, done=written)

        folder = Path(context.settings.value("reports", str(context.lab.folder), str))
        dialogs.pick_target(self, "Save as", folder / f"{stem}{ENDINGS[form]}", write)
