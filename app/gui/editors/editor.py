"""The interface between the page that sets up a run and a method's own editor."""

import importlib
import importlib.util
from collections.abc import Mapping
from typing import Any, ClassVar

from PyQt6.QtWidgets import QWidget

from app.gui.context import GuiContext
from app.gui.forms.form import Form


class Editor(QWidget):
    """The base class of a method's own editor for some of its parameters.

    The generated form leaves out the parameters named in `keys`.
    """

    title: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    form: Form  # the form that holds those keys

    def __init__(self, context: GuiContext, parameters: Mapping[str, Any]) -> None:
        super().__init__()
        self.context = context

    def review(self, procedure: Mapping[str, Any] | None) -> None:
        """Receive the whole procedure after each change, or None while a field cannot be read."""


def editor_for(method: str) -> type[Editor] | None:
    """Return the editor class of the named method, or None if it has none."""
    name = f"{__package__}.{method}"
    return importlib.import_module(name).EDITOR if importlib.util.find_spec(name) else None
