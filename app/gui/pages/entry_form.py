"""The form for one instrument of bench.toml."""

from collections.abc import Mapping
from typing import Any

from PyQt6.QtWidgets import QWidget

from app.core.bench import InstrumentEntry
from app.core.settings import hints_of
from app.gui.forms.fields import ChoiceField, Field, Problems, SuggestingField
from app.gui.forms.form import Form
from app.gui.forms.groups import Fold
from app.gui.widgets import (
    column,
)
from drivers.catalogue import all_drivers
from drivers.instrument import Driver, Instrument, Options

MAIN_KEYS = ("driver", "address", "serial")
NOT_SHOWN = ("options", "description")
Drivers = Mapping[str, type[Instrument]]


class EntryForm(QWidget):
    """A form for one instrument's driver and address, the driver's options, and the line settings."""

    def __init__(self, data: Mapping[str, Any], drivers: Drivers | None = None) -> None:
        super().__init__()
        kind = (drivers or all_drivers()).get(str(data.get("driver")))
        self.driver = ChoiceField(data.get("driver"), None, driver_choices(drivers))
        self.address = SuggestingField(data.get("address"))
        line_keys = [key for key in InstrumentEntry.model_fields if key not in (*MAIN_KEYS, *NOT_SHOWN)]
        special: dict[str, Field] = {"driver": self.driver, "address": self.address}
        self.main = Form(InstrumentEntry, data, (*line_keys, *NOT_SHOWN), special)
        self.main.notes["driver"].explain("")
        self.main.notes["address"].explain("Pick a port, or type tcp://HOST:PORT or a VISA resource")
        options, self.fold = data.get("options"), Fold()
        model = kind.options_model if kind else Options
        self.options = Form(model, options if isinstance(options, dict) else None, fold=self.fold)
        line = {key: data[key] for key in line_keys if key in data}
        self.line = Form(
            InstrumentEntry, line, (*MAIN_KEYS, *NOT_SHOWN), fold=self.fold, section="Line settings"
        )
        if kind and issubclass(kind, Driver):
            for key in ("baud", "data_bits", "parity", "stop_bits"):
                usual = getattr(kind.framing, key)
                words = hints_of(InstrumentEntry.model_fields[key]).choices.get(usual, usual)
                self.line.notes[key].explain(f"By default: {words}")
        elif kind:
            self.main.notes["address"].explain("It needs none: the operator reads it")
            self.address.setEnabled(bool(data.get("address")))
        self.setLayout(column(self.main, self.options, self.line, self.fold))
        self.forms = (self.main, self.line, self.options)

    def data(self, problems: Problems) -> dict[str, Any]:
        """Return the instrument's entry for bench.toml, adding unreadable fields to `problems`."""
        options = self.options.data(("options",), problems)
        data = self.main.data((), problems) | self.line.data((), problems)
        return data | {"options": options} if options else data

    def mark_all(self, problems: Problems) -> None:
        """Show these problems beside their fields, in place of any shown before."""
        for form in self.forms:
            form.unmark()
        for place, cause in problems:
            if place and place[0] == "options":
                self.options.mark(place[1:], cause)
            else:
                (self.line if place and place[0] in self.line.fields else self.main).mark(place, cause)


def driver_choices(drivers: Drivers | None = None) -> list[tuple[str, str]]:
    """Return the title and name of every driver, in alphabetical order, as options for a drop-down list."""
    found = ((kind.title, name) for name, kind in (drivers or all_drivers()).items())
    return sorted(found, key=lambda each: each[0].casefold())
