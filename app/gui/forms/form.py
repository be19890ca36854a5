"""Builds a form for any model, choosing the field that suits each type.

A value that does not fit its type is shown as it is, never made to fit.
"""

import collections.abc
import datetime
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from analysis.units import unit_text
from app.core.annotations import alternatives as alternatives
from app.core.annotations import bare, is_choice
from app.core.annotations import choices_of as choices_of
from app.core.items import Certificate, Item
from app.core.settings import Place, field_unit, hints_of, is_model
from app.gui.forms import fields
from app.gui.forms.fields import ChoiceField, Field, LineField, LinesField, Problems, RawField, is_number
from app.gui.forms.groups import EitherField, Fold, ListField, OptionalField, RowField, row_header
from app.gui.forms.labels import NEEDED, Note, is_missing, keyed_fields, title_of, unit_of
from app.gui.forms.pickers import PickField, PicksField
from app.gui.widgets import Label, column, em, heading, panel, row
from app.gui.wording import for_window

MAX_COLUMNS = 6
_LISTS = (list, tuple, set, frozenset, collections.abc.Sequence)
_TABLES = (dict, collections.abc.Mapping)


@dataclass
class _Row:
    """A field's place in its form."""

    widget: QWidget
    default: Any
    when: Mapping[str, Any]
    advanced: bool
    marked: bool = False


class Form(Field):
    """A form with a labelled field for each key of a model.

    It shows the fields that are required or `main`, and folds the rest away. A field that does not apply
    is hidden, unless it has a problem or a value of its own. Every field keeps its value, shown or not.

    Args:
        model: What it is a form of.
        given: The values to start with.
        omit: Keys that something else edits.
        special: Fields to use in place of the generated ones.
        narrow: Whether help goes under each field, not beside it.
        fold: Another form's fold, to hold its advanced fields under the heading `section`.
        section: That heading.
        more: The title of its own fold, if it is given none. With no title, it folds nothing away.
    """

    wide = True

    def __init__(
        self,
        model: type[BaseModel],
        given: Mapping[str, Any] | None = None,
        omit: Collection[str] = (),
        special: Mapping[str, Field] | None = None,
        narrow: bool = False,
        *,
        fold: Fold | None = None,
        section: str = "",
        more: str = "Advanced",
    ) -> None:
        super().__init__(given)
        self.model, self._narrow = model, narrow
        self.fields: dict[str, Field] = {}
        self.notes: dict[str, Note] = {}
        self.fold = fold or Fold(more)
        self._rows: dict[str, _Row] = {}
        self._outer: Form | None = None
        self._general = Note(hide_empty=True)
        self._main, self._advanced = column(), column(*[section_heading(section)] * bool(section))
        self._folded = panel(self._advanced)
        self.setLayout(layout := column(self._general, self._main))
        data, known = given or {}, keyed_fields(model)
        self._kept = {key: data.get(key) for key, info in known.items() if _is_bookkeeping(model, key, info)}
        shown = {key: info for key, info in known.items() if key not in omit and key not in self._kept}
        folds = bool(more) and any(hints_of(info).main for info in known.values())
        advanced = {key for key, info in shown.items() if folds and not _is_main(model, key, info)}
        if advanced:
            self.fold.add(self._folded)
        made = {
            key: (special or {}).get(key) or self._field(key, info, data.get(key), key in advanced)
            for key, info in shown.items()
        }
        for key in sorted(made, key=lambda key: made[key].wide):
            self._add(key, made[key], shown[key], key in advanced)
        for key in data:
            if key not in known and key not in omit:
                stray = FieldInfo(title=key, description="Empty this to remove it")
                self._add(key, RawField(data[key]), stray, False)
        if not fold:
            layout.addWidget(self.fold)  # last, since Tab follows the order of adding
        self._refresh()

    def data(self, place: Place, problems: Problems) -> dict[str, Any]:
        """Return the form's values by key, adding any that cannot be read to `problems`.

        Keys without a value are left out. Unlike `read`, it returns a dict even if nothing was given or
        edited.
        """
        values = {key: field.read((*place, key), problems) for key, field in self.fields.items()}
        return {key: value for key, value in (self._kept | values).items() if value is not None}

    def locate(self, place: Place) -> Place:
        """Return the place among the fields for a place in the form's data, which is usually the same."""
        return place

    def mark(self, place: Place, cause: str) -> bool:
        place = self.locate(place)
        key = str(place[0]) if place else ""
        if key not in self.fields:
            return self._general.mark(place, for_window(cause, self.model))
        field, note, its = self.fields[key], self.notes[key], self._rows[key]
        its.marked = True
        its.widget.show()
        if its.advanced:
            self._folded.show()
            self.fold.open()
        if field.mark(place[1:], cause):
            return True
        if len(place) == 1 and is_missing(cause):
            return note.mark((), NEEDED)
        if isinstance(field, fields.DurationField):  # its limits are in seconds, whatever unit it shows
            cause = re.sub(r"(than|to|not) (-?\d[\d.e+-]*)", r"\1 \2 s", cause)
        return note.mark(place[1:], for_window(cause, self.model))

    def unmark(self) -> None:
        for note in (self._general, *self.notes.values()):
            note.unmark()
        for key, field in self.fields.items():
            field.unmark()
            self._rows[key].marked = False

    def mark_all(self, problems: Problems) -> None:
        """Show these problems beside their fields, in place of any shown before."""
        self.unmark()
        for place, cause in problems:
            self.mark(place, cause)
        self._refresh()

    def _read(self, place: Place, problems: Problems) -> Any:
        return self.data(place, problems)

    def _touch(self) -> None:
        self.edited = True
        self._refresh()
        self.changed.emit()

    def _field(self, key: str, info: FieldInfo, given: Any, advanced: bool) -> Field:
        """Return a key's field. A form within this one shares its fold, or has none if it is in the fold."""
        inner = partial(Form, narrow=self._narrow, more="" if advanced else "More")
        if is_model(info.annotation) and not advanced:
            inner = partial(inner, fold=self.fold, section=title_of(key, info))
        field = field_of(info, given, inner)
        if isinstance(field, Form):
            field._outer = self
        return field

    def _add(self, key: str, field: Field, info: FieldInfo, advanced: bool) -> None:
        title, unit = title_of(key, info), "" if isinstance(field, fields.DurationField) else unit_of(info)
        note = Note(info.description or "", hide_empty=field.wide or self._narrow)
        self.fields[key], self.notes[key] = field, note
        field.name(title)
        field.changed.connect(self._touch)
        if field.wide:
            widget = _section(f"{title} / {unit}" if unit else title, note, field)
        else:
            entry = panel(row((field, 1), Label(unit, wrap=False))) if unit else field
            widget = form_row(title, entry, note, self._narrow)
            note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        (self._advanced if advanced else self._main).addWidget(widget)
        self._rows[key] = _Row(widget, _default_of(info), hints_of(info).when, advanced)

    def _refresh(self, applies: bool = True) -> None:
        """Hide the fields that do not apply, and count the advanced ones that are changed."""
        changed = 0
        for key, its in self._rows.items():
            field = self.fields[key]
            differs = bool(its.when or its.advanced) and self._differs(key)
            changed += differs and its.advanced
            shown = differs or its.marked or all(self._holds(*each) for each in its.when.items())
            its.widget.setVisible(shown)
            if isinstance(field, Form):
                field._refresh(applies and shown)
        if self._folded.parent():
            self._folded.setVisible(applies)
        self.fold.count(self, changed)

    def _differs(self, key: str) -> bool:
        field, problems = self.fields[key], Problems()
        if isinstance(field, Form):
            return any(map(field._differs, field.fields))
        return field.read((), problems) not in (None, self._rows[key].default) or bool(problems)

    def _holds(self, key: str, wanted: Any) -> bool:
        if key not in self.fields:
            return self._outer._holds(key, wanted) if self._outer else True
        value = self.fields[key].read((), [])
        value = self._rows[key].default if value is None else value
        if isinstance(wanted, bool):
            return bool(value) == wanted
        return value in (wanted if isinstance(wanted, list | tuple) else [wanted])


def form_row(title: str, entry: QWidget, note: QWidget, narrow: bool = False) -> QWidget:
    """Return a row of a form: a label, what is entered, and a note beside that, or under it if `narrow`."""
    label = Label(title)
    label.setFixedWidth(em(label, 10))
    label.setMinimumHeight(em(label, 1.5))
    if narrow:
        layout = row(label, (column(entry, note), 1))
    else:
        entry.setFixedWidth(em(label, 17))
        note.setMinimumWidth(em(label, 7))
        layout = row(label, entry, (note, 1))
    if narrow or isinstance(entry, ListField | LinesField):
        layout.setAlignment(label, Qt.AlignmentFlag.AlignTop)
    return panel(layout)


def section_heading(title: str) -> QWidget:
    """Return a heading for a group of rows, with space above it."""
    made = heading(title, 1.05)
    made.setContentsMargins(0, 10, 0, 0)
    return made


def _is_main(model: type[BaseModel], key: str, info: FieldInfo) -> bool:
    """Tell whether a field is shown at once. One that a subclass declares again stays as main as it was."""
    declared = (
        each.model_fields.get(key) for each in model.__mro__ if is_model(each) and each is not BaseModel
    )
    return info.is_required() or any(each and hints_of(each).main for each in declared)


def _section(title: str, note: Note, field: Field) -> QWidget:
    layout = column(heading(title, 1.05), note, field)
    layout.setContentsMargins(0, 10, 0, 2)
    layout.setSpacing(3)
    return panel(layout)


def _is_bookkeeping(model: type[BaseModel], key: str, info: FieldInfo) -> bool:
    """Return whether a key is an item's kind or provenance, which the form passes on without showing."""
    return issubclass(model, Item | Certificate) and (info.title is None or key in ("kind", "run"))


def field_of(info: FieldInfo, given: Any, inner: Callable[..., Form] | None = None) -> Field:
    """Return the field for one key of a model, with that key's default. `inner` makes a form within it."""
    default = _default_of(info)
    if hinted := _as_hinted(info, given, default):
        return hinted
    if info.is_required() and given is None and _origin(info.annotation) is list:
        default = [None] if is_model(get_args(info.annotation)[0]) else None  # a first entry, to fill in
    return field_for(info.annotation, given, default, inner)


def _default_of(info: FieldInfo) -> Any:
    return None if info.is_required() else _plain(info.get_default(call_default_factory=True))


def _as_hinted(info: FieldInfo, given: Any, default: Any) -> Field | None:
    """Return the field that `setting` asks for, if it asks for one and the value fits that."""
    hints, (kinds, optional) = hints_of(info), alternatives(info.annotation)
    if all(map(is_choice, kinds)):
        values = [value for kind in kinds for value in choices_of(kind)]
        options = [(hints.choices.get(value) or unit_text(str(value)), value) for value in values]
        return ChoiceField(given, default, options, "not set" if optional else "")
    if hints.entry == "fraction" and not isinstance(given, dict | list):
        return fields.fraction_field(given, default)
    if kinds == [float] and field_unit(info) == "s" and (given is None or is_number(given)):
        return fields.DurationField(given, default)
    if hints.pick and _origin(kinds[0]) is list:
        fits = given is None or (isinstance(given, list) and all(isinstance(each, str) for each in given))
        return PicksField(given, hints.pick, info.is_required()) if fits else None
    if not isinstance(given, str | None) or (hints.entry != "lines" and "\n" in (given or "")):
        return None
    if hints.pick:
        return (PicksField if hints.pick.separator else PickField)(given, hints.pick, info.is_required())
    if hints.entry == "lines":
        return LinesField(given)
    if hints.entry or kinds == [Path]:
        return fields.PathField(given, default, hints.entry or "file")
    return fields.WordsField(given, default, hints.choices) if hints.choices else None


def field_for(
    annotation: Any, given: Any, default: Any = None, inner: Callable[..., Form] | None = None
) -> Field:
    """Return the field that suits a type annotation, or a `RawField` if the value does not fit the type."""
    inner = inner or partial(Form, more="More")
    kinds, optional = alternatives(annotation)
    shown = default if given is None else given
    if all(is_choice(kind) for kind in kinds):
        options = [(unit_text(str(value)), value) for kind in kinds for value in choices_of(kind)]
        return ChoiceField(given, default, options, "not set" if optional else "")
    if shown is not None and not any(_fits(kind, shown) for kind in kinds):
        return RawField(given, default)
    if len(kinds) > 1:
        return _either(kinds, given, default)
    (kind,) = kinds
    if is_model(kind):
        if optional and default is None:
            return OptionalField(given, partial(inner, kind))
        form = inner(kind, shown)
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
    element, shown = bare(inner[0]), (default if given is None else given) or ()
    if not keyed and element in (int, float) and all(map(is_number, shown)):
        return fields.numbers_field(given, default, whole=element is int)
    values = shown.values() if isinstance(shown, dict) else shown
    if is_model(element) and _is_flat(element) and all(_suits_row(element, each or {}) for each in values):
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
    if is_choice(kind):
        return " or ".join(map(str, choices_of(kind)))
    if _origin(kind) in _LISTS + _TABLES:
        return "A list" if _origin(kind) in _LISTS else "By name"
    return "A number" if kind in (int, float) else "Text"


def _fits(kind: Any, value: Any) -> bool:
    if is_model(kind) or _origin(kind) in _TABLES:
        return isinstance(value, dict)
    if _origin(kind) in _LISTS:
        return isinstance(value, list | tuple)
    if is_choice(kind):
        return value in choices_of(kind)
    if kind in (int, float):
        return is_number(value)
    return isinstance(value, kind) if kind in (bool, str) else not isinstance(value, dict | list)


def _is_flat(model: type[BaseModel]) -> bool:
    kinds = [kind for info in model.model_fields.values() for kind in alternatives(info.annotation)[0]]
    folds = any(hints_of(info).main for info in model.model_fields.values())
    return not folds and len(model.model_fields) <= MAX_COLUMNS and all(map(_is_single, kinds))


def _suits_row(model: type[BaseModel], value: Any) -> bool:
    return isinstance(value, dict) and value.keys() <= keyed_fields(model).keys()


def _is_single(kind: Any) -> bool:
    return not is_model(kind) and _origin(kind) not in _LISTS + _TABLES


def _origin(kind: Any) -> Any:
    return get_origin(kind) or kind


def _plain(default: Any) -> Any:
    """Return a default as the plain data that a file would hold."""
    if isinstance(default, BaseModel):
        return default.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    if isinstance(default, list | tuple):
        return [_plain(each) for each in default]
    if isinstance(default, dict):
        return {key: _plain(each) for key, each in default.items()}
    return to_jsonable_python(default)
