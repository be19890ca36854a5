"""Writes users' TOML files, keeping the comments and the layout of whatever has not changed."""

import contextlib
import tomllib
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError


def toml_text(data: Mapping[str, Any], earlier: str = "", in_full: Mapping[str, Any] | None = None) -> str:
    """Return `data` as TOML, made from `earlier` by as few changes as will do. None is left out.

    `in_full` is the same data with its defaults written in; a default that `earlier` spells out then stays.
    """
    wanted, full = _without_none(data), _without_none(in_full or data)
    with contextlib.suppress(TOMLKitError, ValueError):
        document = tomlkit.parse(earlier)
        _update(document, wanted, full)
        text = tomlkit.dumps(document)
        if _says(tomllib.loads(text), wanted, full):  # the numbers matter more than the comments
            return text
    return tomlkit.dumps(wanted)


def _update(table: MutableMapping[str, Any], wanted: Mapping[str, Any], full: Mapping[str, Any]) -> None:
    for key in [key for key in table if key not in wanted]:
        if key not in full or not _says(table[key], None, full[key]):
            del table[key]
    for key, value in wanted.items():
        old = table.get(key)
        if isinstance(old, MutableMapping) and isinstance(value, Mapping):
            _update(old, value, full[key])
        elif _is_rows(old) and _is_rows(value):
            _update_rows(old, value, full[key])
        elif not _says(old, value, full[key]):
            table[key] = _item(value)


def _update_rows(rows: Any, wanted: list[Any], full: list[Any]) -> None:
    """Edit a list of tables in place, so that each row's comments stay with it."""
    for at, (row, whole) in enumerate(zip(wanted, full, strict=True)):
        while len(rows) > len(wanted) and not _says(rows[at], row, whole):
            del rows[at]
        if at < len(rows):
            _update(rows[at], row, whole)
        else:
            rows.append(row)
    while len(rows) > len(wanted):
        del rows[len(wanted)]


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, Mapping) for row in value)


def _item(value: Any) -> Any:
    """Prepare a value for tomlkit, so that a list of flat tables is written one row to a line."""
    if not _is_rows(value) or any(isinstance(cell, dict) for row in value for cell in row.values()):
        return value
    rows = tomlkit.array()
    for row in value:
        inline = tomlkit.inline_table()
        inline.update(row)
        rows.append(inline)
    return rows.multiline(True)


def _says(found: Any, wanted: Any, full: Any) -> bool:
    """Tell whether `found` has every key of `wanted`, and agrees with `full` on all that it has."""
    found = found.unwrap() if hasattr(found, "unwrap") else found
    if isinstance(found, dict) and isinstance(full, dict):
        wanted = wanted or {}
        return wanted.keys() <= found.keys() <= full.keys() and all(
            _says(found[key], wanted.get(key), full[key]) for key in found
        )
    if isinstance(found, list) and isinstance(full, list):
        return len(found) == len(full) and all(map(_says, found, wanted or full, full))
    return isinstance(found, bool) == isinstance(full, bool) and bool(found == full)  # true is not 1


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _without_none(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_without_none(each) for each in value]
    return str(value) if isinstance(value, Path) else value
