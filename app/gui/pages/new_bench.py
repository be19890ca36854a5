"""The dialog that sets up a new bench."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from app.core.bench import Laboratory
from app.core.settings import Settings, SettingsError, setting, validate
from app.gui.failure import Failure, failure_of
from app.gui.forms.adding import FormDialog
from app.gui.forms.fields import TicksField
from app.gui.forms.form import Form
from app.gui.tasks import Tasks
from app.gui.work.instruments import make_bench
from app.methods import all_methods


class NewBench(Settings):
    """What a new bench is asked."""

    folder: str = setting(title="Folder", help="For the readings; on this PC's own disk", entry="folder")
    methods: list[str] = setting(title="What is this bench for?", help="Only their instruments are listed")
    laboratory: Laboratory = setting(
        Laboratory(), title="Laboratory", help="For certificates. All this can be changed on the Bench page"
    )


def methods_field(given: Any) -> TicksField:
    """Return a field with a check box for each method."""
    return TicksField(given, {method.name: method.title for method in all_methods()})


def ask_for_bench(parent: QWidget, tasks: Tasks, then: Callable[[Path], object]) -> None:
    """Ask where a new lab goes, which methods it is for and whose it is; make it, and pass on its folder."""

    def make(data: dict[str, Any]) -> None:
        try:
            new = validate(NewBench, data, "")
        except SettingsError as error:
            return dialog.refuse(failure_of(error))
        folder = Path(new.folder).expanduser()
        if not folder.is_absolute():
            return dialog.refuse(Failure("", [(("folder",), "choose one, or give its whole path")]))
        dialog.work(tasks, make_bench, folder, new.methods, new.laboratory, then=lambda _: then(folder))

    start = {"folder": str(Path.home() / "Metrobench")}
    form = Form(NewBench, start, special={"methods": methods_field(None)})
    dialog = FormDialog(parent, "Set up a bench", "&Set up", form, make)
