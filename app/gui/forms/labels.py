"""The text beside a field: its title, unit, help and problems."""

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from analysis.units import unit_text
from app.core.settings import Place, field_unit
from app.gui import theme
from app.gui.symbols import NO
from app.gui.widgets import Label, sentence
from app.gui.wording import for_window, place_text

NEEDED = "is needed"


class Note(Label):
    """A label that shows a field's help, or its problems if it has any."""

    def __init__(self, help: str = "", hide_empty: bool = False) -> None:
        super().__init__()
        self.help, self._hide_empty = help, hide_empty
        self.causes: list[str] = []
        self._refresh()

    def mark(self, place: Place, cause: str) -> bool:
        """Add a problem to those shown, and return True."""
        self.causes.append(f"{place_text(place)}: {cause}" if place else cause)
        self._refresh()
        return True

    def explain(self, help: str) -> None:
        """Replace the help text."""
        self.help = help
        self._refresh()

    def unmark(self) -> None:
        """Clear the problems, and show the help again."""
        if self.causes:
            self.causes = []
            self._refresh()

    def _refresh(self) -> None:
        if set(self.causes) == {NEEDED}:  # a form that is not filled in yet has no fault
            self.say(f"Needed. {self.help}".strip(), theme.ACCENT)
        elif self.causes:
            self.say("\n".join(f"{NO} {sentence(cause)}" for cause in self.causes[:5]))
        else:
            self.say(self.help, theme.MUTED)
        if self._hide_empty and (self.parent() or not self.text()):
            self.setVisible(bool(self.text()))


def keyed_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """Return a model's fields by the keys that a file uses."""
    return {info.alias or name: info for name, info in model.model_fields.items()}


def title_of(key: str, info: FieldInfo) -> str:
    """Return a field's title, or one made from its key."""
    return info.title or name_words(key)


def name_words(name: str) -> str:
    """Return the name of a kind or a role in words, as "Climate sensor" for climate_sensor."""
    return name.replace("_", " ").capitalize()


def is_missing(cause: str) -> bool:
    """Tell whether a problem is only that a required field is empty."""
    return for_window(cause).startswith((NEEDED, "is missing; give"))


def unit_of(info: FieldInfo) -> str:
    """Return a field's unit as it is displayed, or "" if it has none."""
    return unit_text(field_unit(info))
