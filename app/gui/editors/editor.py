"""The interface between the page that sets up a run and a method's own editor."""

import importlib
import importlib.util
from collections.abc import Mapping
from typing import Any, ClassVar

from PyQt6.QtWidgets import QWidget

from app.gui.context import GuiContext
from app.gui.forms.form import Form
from app.gui.forms.pickers import Offers
from app.gui.work.starting import Expand


class Editor(QWidget):
    """The base class of a method's own editor for some of its parameters.

    The generated form leaves out the parameters named in `keys`. An `inline` editor stands above that form,
    and any other has a tab of its own. With `expand`, the form stands for the procedures that it returns.
    """

    title: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    inline: ClassVar[bool] = False
    form: Form  # the form that holds those keys

    def __init__(self, context: GuiContext, parameters: Mapping[str, Any]) -> None:
        super().__init__()
        self.context = context
        self.expand: Expand | None = None

    @classmethod
    def suits(cls, parameters: Mapping[str, Any]) -> bool:
        """Tell whether a job's editor can show these parameters of a saved procedure in full."""
        return False

    def offered(self, offers: Offers) -> None:
        """Receive the register's items and the bench's instruments, whenever they have changed."""

    def review(self, procedure: Mapping[str, Any] | None) -> None:
        """Receive the whole procedure after each change, or None while a field cannot be read."""


def editor_for(method: str, variant: str = "") -> type[Editor] | None:
    """Return the editor class of a method, or of a job that names `variant`, or None if there is none."""
    name = "_".join(filter(None, [f"{__package__}.{method}", variant]))
    return importlib.import_module(name).EDITOR if importlib.util.find_spec(name) else None
