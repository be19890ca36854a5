"""What the page that sets up a run asks of a method's own editor."""

import importlib
import importlib.util
from collections.abc import Mapping
from typing import Any, ClassVar

from PyQt6.QtWidgets import QWidget

from app.gui.context import GuiContext
from app.gui.forms.form import Form


class Editor(QWidget):
    """It takes over some of the parameters, which the usual form then leaves out."""

    title: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    form: Form  # that holds those keys

    def __init__(self, context: GuiContext, parameters: Mapping[str, Any]) -> None:
        super().__init__()
        self.context = context

    def review(self, procedure: Mapping[str, Any] | None) -> None:
        """The whole procedure after each change; None while a field cannot be read."""


def editor_for(method: str) -> type[Editor] | None:
    name = f"{__package__}.{method}"
    return importlib.import_module(name).EDITOR if importlib.util.find_spec(name) else None
