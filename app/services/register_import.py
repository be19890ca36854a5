"""Imports items into the register from a table with a row for each item and a column for each key."""

import difflib
import re
import typing
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from app.core.errors import InputError
from app.core.items import Item
from app.core.settings import SettingsError, field_unit, is_model, suggestion
from app.register.dates import read_date
from app.services.dcc_import import dcc_items
from app.services.register_editing import changed_item, item_kinds
from app.store import register
from app.store.database import Store
from drivers.tables import Column, read_table
from drivers.tables.table import MISSING, key
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS

MAX_ITEMS = 10_000
_ALIASES = {
    "certificate": "number",
    "duedate": "due",
    "serialnumber": "serial",
    "class": "oimlclass",
    "nominalvalue": "nominal",
    "nominalmass": "nominal",
    "error": "correction",
    "deviation": "correction",
    "expandeduncertainty": "u",
}
# Such as "conventional mass" and "true mass correction", which name their basis.
_WITH_BASIS = re.compile(r"(conventional|true)(?:mass)?(value|correction|error|deviation|(?<=mass))")
_Field = tuple[tuple[str, ...], Any]  # its place, and its pydantic FieldInfo


def import_table(store: Store, path: Path, kind: str = "") -> dict[str, str]:
    """Import a table of items or a DCC, and return "added", "updated" or "unchanged" for each id.

    All rows are imported, or none. Empty cells change nothing. `kind` is used for the rows that give none.
    """
    if path.suffix.lower() == ".xml":
        return _import(store, dcc_items(store, path, kind))
    return _import(store, _table_items(store, path, kind))


def _table_items(store: Store, path: Path, kind: str) -> Iterator[tuple[str, dict[str, Any], str]]:
    table = read_table(path, ("id",))
    ids, kinds = table.column("id"), table.find("kind")
    if len(ids.cells) > MAX_ITEMS:
        raise InputError(f"{path}: has over {MAX_ITEMS} rows")
    reader, seen = _Reader([each for each in table.columns if each is not ids and each is not kinds]), set()
    for index, item_id in enumerate(ids.texts()):
        if item_id in seen:
            raise ids.error(index, f"{item_id} is listed twice")
        seen.add(item_id)
        held = register.find_item(store, item_id)
        its_kind = (kinds.cells[index].lower() if kinds else "") or kind or (held.kind if held else "")
        origin = f"{path}, row {ids.rows[index]}"
        yield item_id, reader.row(index, its_kind, origin), origin


def _import(store: Store, entries: Iterable[tuple[str, dict[str, Any], str]]) -> dict[str, str]:
    """Store each id's changes, which come with their place in the file."""
    described, fates = {}, {}
    for item_id, changes, origin in entries:
        held = register.find_item(store, item_id)
        described[item_id] = item = changed_item(store, item_id, changes, origin)
        fates[item_id] = (
            "added" if held is None else "unchanged" if _plain(held) == _plain(item) else "updated"
        )
    register.put_items(
        store, {item_id: item for item_id, item in described.items() if fates[item_id] != "unchanged"}
    )
    return fates


def fields_of(kind: type[Item]) -> list[_Field]:
    """Return each field that users fill in, with its place: the item's, then its certificate's."""
    annotation = kind.model_fields["certificate"].annotation
    certificate: Any = next(each for each in (annotation, *typing.get_args(annotation)) if is_model(each))
    own: list[_Field] = [
        ((name,), field) for name, field in kind.model_fields.items() if name != "certificate"
    ]
    inner = [
        (("certificate", name), field) for name, field in certificate.model_fields.items() if name != "run"
    ]
    printed = [((name,), field) for name, field in kind.printed.model_fields.items()]
    return [(place, field) for place, field in [*own, *inner, *printed] if field.title]


def nested(values: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    """Convert values that are keyed by their paths of keys into nested dictionaries."""
    data: dict[str, Any] = {}
    for place, value in values.items():
        table = data
        for part in place[:-1]:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{part} is given both as a value and as a table")
        table[place[-1]] = value
    return data


class _Reader:
    """Converts a table's rows to items' data, matching each column to a field of the row's kind."""

    def __init__(self, columns: list[Column]) -> None:
        self._columns = columns
        # Beside "density", "U density" is an expanded uncertainty; beside "Density", it may be either.
        self._has_case = any(each.name[:1].islower() for each in columns)
        self._fields = {name: _by_header(kind) for name, kind in item_kinds().items()}
        self._numbers: dict[int, list[float | None]] = {}

    def row(self, index: int, kind: str, origin: str) -> dict[str, Any]:
        if kind not in self._fields:
            cause = f"there is no kind {kind!r}" if kind else "is missing, as a column and as --kind"
            raise SettingsError(origin, [(("kind",), f"{cause}; {suggestion(kind, list(self._fields))}")])
        values: dict[tuple[str, ...], Any] = {("kind",): kind}
        units, expanded = {}, []
        bases: dict[str, str] = {}
        for column in (each for each in self._columns if each.cells[index] not in MISSING):
            if (found := self._field(column, index, kind)) is None:
                continue
            column.mark_used()
            place, field = found
            if place in values:
                raise column.error(index, f"is a second column for {'.'.join(place)}")
            values[place] = self._cell(column, index, field)
            if column.unit and place[0] in ("certificate", "correction") and not field_unit(field):
                units[column.unit] = column
            if self._has_case and column.name[0] == "U" and place[-1].startswith(("u_density", "u_volume")):
                expanded.append(place)
            named = _WITH_BASIS.fullmatch(_bare(column.name))
            if named and bases.setdefault("basis", named[1]) != named[1]:
                raise column.error(index, "give the true or the conventional mass, not both")
        for name, basis in bases.items():
            if values.setdefault(("certificate", name), basis) != basis:
                raise SettingsError(origin, [((name,), f"differs from the header, which says {basis}")])
        for place in expanded:
            values[place] /= max(1.0, values.get(("certificate", "k"), 2.0))
        for unit, column in units.items():
            if values.setdefault(("certificate", "unit"), unit) != unit:
                raise column.error(index, f"must be in {values['certificate', 'unit']}, as the value is")
        return nested(values)

    def _field(self, column: Column, index: int, kind: str) -> _Field | None:
        """Return the key that a column stands for, or None for a harmless one, such as remarks.

        One that has a unit, resembles a key or belongs to another kind is refused: its values matter.
        """
        fields, name = self._fields[kind], _bare(column.name)
        if named := _WITH_BASIS.fullmatch(name):
            name = named[2] or "value"
        if column.name == "u":  # headers ignore case, and this would halve an uncertainty
            raise column.error(index, "write U, the expanded uncertainty, with a column k")
        for header in (name + _bare(column.unit), name, _ALIASES.get(name, "")):
            if header in fields:
                stated = field_unit(fields[header][1])
                if stated and column.unit and _bare(stated) != _bare(column.unit):
                    raise column.error(index, f"must be in {stated}")
                return fields[header]
        known = list(dict.fromkeys(place[-1] for place, _ in fields.values()))
        elsewhere = any(name in others for others in self._fields.values())
        if not (column.unit or elsewhere or difflib.get_close_matches(name, fields, 1, 0.75)):
            return None
        raise column.error(index, f"a {kind} has no such key; {suggestion(column.name, known)}")

    def _cell(self, column: Column, index: int, field: Any) -> Any:
        types, cell = {field.annotation, *typing.get_args(field.annotation)}, column.cells[index]
        if UNKNOWN_LETTER in cell:
            raise column.error(index, UNKNOWN_LETTERS)
        if typing.get_origin(field.annotation) is list:
            return cell
        if types & {float, int}:
            return self._number(column, index)
        if date in types:
            return read_date(column, index)
        if column.unit and re.fullmatch(r"[\d.,]+", cell):  # "100" under "nominal (g)"
            return f"{self._number(column, index):.15g} {column.unit}"
        # A spreadsheet saves the word true as TRUE.
        words = [word for each in types for word in typing.get_args(each) if isinstance(word, str)]
        plain = " ".join(re.sub(r"[\0-\x1f\x7f]", " ", cell).split())
        return next((word for word in words if word.casefold() == plain.casefold()), plain)

    def _number(self, column: Column, index: int) -> float | None:
        if id(column) not in self._numbers:
            self._numbers[id(column)] = column.optional_numbers()
        return self._numbers[id(column)][index]


def _by_header(kind: type[Item]) -> dict[str, _Field]:
    """Map each accepted column header to its field.

    A certificate's key may omit "certificate", and a key may omit the unit at its end.
    """
    headers: dict[str, _Field] = {}
    for place, field in fields_of(kind):
        name = _bare(place[-1])
        for header in (_bare("".join(place)), name, name.removesuffix(_bare(field_unit(field)))):
            headers.setdefault(header, (place, field))
    return headers


def _bare(text: str) -> str:
    return re.sub(r"[./^]", "", key(text).replace("³", "3").replace("µ", "u").replace("μ", "u"))


def _plain(item: Item) -> dict[str, Any]:
    return item.model_dump(mode="json", exclude={"control"})
