"""The words beside a field: its title, unit, help and problems."""

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from analysis.units import unit_text
from app.core.settings import Place, dotted, field_unit
from app.gui import theme
from app.gui.symbols import NO
from app.gui.widgets import Label, sentence


class Note(Label):
    """Help, until there is a problem to show."""

    def __init__(self, help: str = "", hide_empty: bool = False) -> None:
        super().__init__()
        self.help, self._hide_empty = help, hide_empty
        self.causes: list[str] = []
        self._refresh()

    def mark(self, place: Place, cause: str) -> bool:
        self.causes.append(f"{dotted(place)}: {cause}" if place else cause)
        self._refresh()
        return True

    def explain(self, help: str) -> None:
        self.help = help
        self._refresh()

    def unmark(self) -> None:
        if self.causes:
            self.causes = []
            self._refresh()

    def _refresh(self) -> None:
        if self.causes:
            self.say("\n".join(f"{NO} {sentence(cause)}" for cause in self.causes[:5]))
        else:
            self.say(self.help, theme.MUTED)
        if self._hide_empty and (self.parent() or not self.text()):
            self.setVisible(bool(self.text()))


def keyed_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """By the key that a file uses."""
    return {info.alias or name: info for name, info in model.model_fields.items()}


def title_of(key: str, info: FieldInfo) -> str:
    return info.title or key.replace("_", " ").capitalize()


def unit_of(info: FieldInfo) -> str:
    return unit_text(field_unit(info))
