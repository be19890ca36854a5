"""Builds a form for any model, choosing the field that suits each type.

A value that does not fit its type is shown as it is, never made to fit.
"""

import collections.abc
import datetime
import enum
import types
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from analysis.units import unit_text
from app.core.items import Certificate, Item
from app.core.settings import Place, is_model
from app.gui.forms import fields
from app.gui.forms.fields import ChoiceField, Field, LineField, LinesField, Problems, RawField, is_number
from app.gui.forms.groups import EitherField, ListField, OptionalField, RowField, row_header
from app.gui.forms.labels import Note, keyed_fields, title_of, unit_of
from app.gui.widgets import Label, column, em, heading, panel, row

MAX_COLUMNS = 6
_LISTS = (list, tuple, set, frozenset, collections.abc.Sequence)
_TABLES = (dict, collections.abc.Mapping)


class Form(Field):
    """A form with a labelled field for each key of a model.

    `omit` names keys that something else edits. `special` gives fields to use in place of the generated ones.
    A `narrow` form has its help under each field, not beside it.
    """

    wide = True

    def __init__(
        self,
        model: type[BaseModel],
        given: Mapping[str, Any] | None = None,
        omit: Collection[str] = (),
        special: Mapping[str, Field] | None = None,
        narrow: bool = False,
    ) -> None:
        super().__init__(given)
        self.fields: dict[str, Field] = {}
        self.notes: dict[str, Note] = {}
        self._narrow = narrow
        self._general = Note(hide_empty=True)
        self._grid = QGridLayout()
        self._grid.setColumnMinimumWidth(0, em(self, 10))
        self._grid.setColumnStretch(1 if narrow else 2, 1)
        self._grid.setVerticalSpacing(5)
        self.setLayout(column(self._general, self._grid))
        data, known = given or {}, keyed_fields(model)
        self._kept = {key: data.get(key) for key, info in known.items() if _is_bookkeeping(model, key, info)}
        omit = [*omit, *self._kept]
        rows = [
            (key, (special or {}).get(key) or field_of(info, data.get(key)), info)
            for key, info in known.items()
            if key not in omit
        ]
        for key, field, info in sorted(rows, key=lambda each: each[1].wide):
            self._add(key, field, title_of(key, info), unit_of(info), info.description or "")
        for key in data:
            if key not in known and key not in omit:
                self._add(key, RawField(data[key]), key, "", "Empty this to remove it")

    def data(self, place: Place, problems: Problems) -> dict[str, Any]:
        """Return the form's values by key, adding any that cannot be read to `problems`.

        Keys without a value are left out. Unlike `read`, it returns a dict even if nothing was given or
        edited.
        """
        values = {key: field.read((*place, key), problems) for key, field in self.fields.items()}
        return {key: value for key, value in (self._kept | values).items() if value is not None}

    def mark(self, place: Place, cause: str) -> bool:
        key = str(place[0]) if place else ""
        if key not in self.fields:
            return self._general.mark(place, cause)
        if self.fields[key].mark(place[1:], cause):
            return True
        if len(place) == 1 and cause.startswith("is missing; add it"):
            cause = f"fill this in. {self.notes[key].help}".strip()
        return self.notes[key].mark(place[1:], cause)

    def unmark(self) -> None:
        for note in (self._general, *self.notes.values()):
            note.unmark()
        for field in self.fields.values():
            field.unmark()

    def mark_all(self, problems: Problems) -> None:
        """Show these problems beside their fields, in place of any shown before."""
        self.unmark()
        for place, cause in problems:
            self.mark(place, cause)

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.data(place, problems)

    def _add(self, key: str, field: Field, title: str, unit: str, help: str) -> None:
        at, note = self._grid.rowCount(), Note(help, hide_empty=field.wide or self._narrow)
        self.fields[key], self.notes[key] = field, note
        field.name(title)
        field.changed.connect(self._touch)
        if field.wide:
            self._grid.addWidget(_section(f"{title} / {unit}" if unit else title, note, field), at, 0, 1, 3)
            return
        label = Label(title)
        label.setFixedWidth(em(self, 10))
        entry = panel(row((field, 1), *([Label(unit, wrap=False)] if unit else [])))
        self._grid.addWidget(label, at, 0)
        self._grid.addWidget(entry, at, 1)
        if self._narrow:
            self._grid.addWidget(note, at + 1, 1)
        else:
            entry.setFixedWidth(em(self, 15))
            self._grid.addWidget(note, at, 2)
        note.setMinimumWidth(em(self, 7))
        note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)


def _section(title: str, note: Note, field: Field) -> QWidget:
    layout = column(heading(title, 1.05), note, field)
    layout.setContentsMargins(0, 10, 0, 2)
    layout.setSpacing(3)
    return panel(layout)


def _is_bookkeeping(model: type[BaseModel], key: str, info: FieldInfo) -> bool:
    """Return whether a key is an item's kind or provenance, which the form passes on without showing."""
    return issubclass(model, Item | Certificate) and (info.title is None or key in ("kind", "run"))


def field_of(info: FieldInfo, given: Any) -> Field:
    """Return the field for one key of a model, with that key's default."""
    default = None if info.is_required() else _plain(info.get_default(call_default_factory=True))
    return field_for(info.annotation, given, default)


def field_for(annotation: Any, given: Any, default: Any = None) -> Field:
    """Return the field that suits a type annotation, or a `RawField` if the value does not fit the type."""
    kinds, optional = alternatives(annotation)
    shown = default if given is None else given
    if all(_is_choice(kind) for kind in kinds):
        options = [(unit_text(str(value)), value) for kind in kinds for value in choices_of(kind)]
        return ChoiceField(given, default, options, "not set" if optional else "")
    if shown is not None and not any(_fits(kind, shown) for kind in kinds):
        return RawField(given, default)
    if len(kinds) > 1:
        return _either(kinds, given, default)
    (kind,) = kinds
    if is_model(kind):
        if optional and default is None:
            return OptionalField(given, partial(Form, kind))
        form = Form(kind, shown)
        # A required model that is absent reads as {}, so that each missing key is marked in its own row.
        form.given = {} if shown is None else given
        return form
    if _origin(kind) in _LISTS + _TABLES:
        return _collection(kind, given, default)
    if kind is bool and default is None:
        return ChoiceField(given, None, [("yes", True), ("no", False)], "not set" if optional else "")
    return _scalar(kind, given, default)


def _scalar(kind: Any, given: Any, default: Any) -> Field:
    if kind is bool:
        return fields.SwitchField(given, default)
    if kind in (int, float):
        return fields.number_field(given, default, whole=kind is int)
    if kind is datetime.date:
        return fields.date_field(given, default)
    if kind is Path:
        return fields.PathField(given, default)
    if kind is str:
        return LinesField(given) if "\n" in (given or "") else LineField(given, default)
    return RawField(given, default)


def _collection(kind: Any, given: Any, default: Any) -> Field:
    keyed = _origin(kind) in _TABLES
    inner = [each for each in get_args(kind)[keyed:] if each is not ...] or [Any]
    if len(set(map(repr, inner))) > 1:
        return RawField(given, default)
    element, shown = _bare(inner[0]), (default if given is None else given) or ()
    if not keyed and element in (int, float) and all(map(is_number, shown)):
        return fields.numbers_field(given, default, whole=element is int)
    values = shown.values() if isinstance(shown, dict) else shown
    if is_model(element) and _is_flat(element) and all(_suits_row(element, each) for each in values):
        return ListField(given, default, partial(row_field, element), keyed, row_header(element, keyed))
    return ListField(given, default, partial(field_for, element), keyed)


def row_field(model: type[BaseModel], given: Any) -> Field:
    """Return a field that shows a small model's keys side by side."""
    cells = {key: field_of(info, (given or {}).get(key)) for key, info in keyed_fields(model).items()}
    return RowField({} if given is None else given, cells, model)


def _either(kinds: list[Any], given: Any, default: Any) -> Field:
    if set(kinds) == {int, float}:
        return fields.number_field(given, default)
    if all(map(_is_single, kinds)):
        return RawField(given, default)
    shown = default if given is None else given
    fitting = [at for at, kind in enumerate(kinds) if _fits(kind, shown)] or [0]
    best = next((at for at in fitting if is_model(kinds[at]) and _suits_row(kinds[at], shown)), fitting[0])
    return EitherField(given, shown, [(_shape_name(kind), partial(field_for, kind)) for kind in kinds], best)


def _shape_name(kind: Any) -> str:
    if is_model(kind):
        return str(kind.model_config.get("title") or kind.__name__)
    if _is_choice(kind):
        return " or ".join(map(str, choices_of(kind)))
    if _origin(kind) in _LISTS + _TABLES:
        return "A list" if _origin(kind) in _LISTS else "By name"
    return "A number" if kind in (int, float) else "Text"


def alternatives(annotation: Any) -> tuple[list[Any], bool]:
    """Return the types other than None that an annotation allows, and whether it allows None."""
    annotation = _bare(annotation)
    if get_origin(annotation) not in (Union, types.UnionType):
        return [annotation], False
    kinds = [kind for each in get_args(annotation) for kind in alternatives(each)[0]]
    return [kind for kind in kinds if kind is not type(None)], type(None) in kinds


def _fits(kind: Any, value: Any) -> bool:
    if is_model(kind) or _origin(kind) in _TABLES:
        return isinstance(value, dict)
    if _origin(kind) in _LISTS:
        return isinstance(value, list | tuple)
    if _is_choice(kind):
        return value in choices_of(kind)
    if kind in (int, float):
        return is_number(value)
    return isinstance(value, kind) if kind in (bool, str) else not isinstance(value, dict | list)


def _is_flat(model: type[BaseModel]) -> bool:
    kinds = [kind for info in model.model_fields.values() for kind in alternatives(info.annotation)[0]]
    return len(model.model_fields) <= MAX_COLUMNS and all(map(_is_single, kinds))


def _suits_row(model: type[BaseModel], value: Any) -> bool:
    return isinstance(value, dict) and value.keys() <= keyed_fields(model).keys()


def _is_single(kind: Any) -> bool:
    return not is_model(kind) and _origin(kind) not in _LISTS + _TABLES


def _is_choice(kind: Any) -> bool:
    return get_origin(kind) is Literal or isinstance(kind, enum.EnumMeta)


def choices_of(kind: Any) -> list[Any]:
    """Return the values of a Literal or an Enum, or an empty list for any other type."""
    return (list(get_args(kind)) or [each.value for each in kind]) if _is_choice(kind) else []


def _origin(kind: Any) -> Any:
    return get_origin(kind) or kind


def _bare(annotation: Any) -> Any:
    return _bare(get_args(annotation)[0]) if get_origin(annotation) is Annotated else annotation


def _plain(default: Any) -> Any:
    """Return a default as the plain data that a file would hold."""
    if isinstance(default, BaseModel):
        return default.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    if isinstance(default, list | tuple):
        return [_plain(each) for each in default]
    if isinstance(default, dict):
        return {key: _plain(each) for key, each in default.items()}
    return to_jsonable_python(default)
