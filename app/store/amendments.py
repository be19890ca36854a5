"""The amendments of a run, which exclude steps or correct readings and inputs.

Nothing stored is changed: each exclusion or correction is a new row, with who made it and why.
"""

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.core.errors import InputError
from app.core.settings import suggestion
from app.store import schema
from app.store.database import Store, append, rows_of

EXCLUDE, INCLUDE = "exclude", "include"  # the target is a step's key, or that of a part of a step
PART = "@"  # between a step's key and its part, in the column `id` of an outcome's table
CORRECT_READING = "correct reading"  # the target is a reading's seq
CORRECT_INPUT = "correct input"  # the target is a dotted key of the procedure
_POSITION = re.compile(r"(?:\[([0-9]{1,9})\]|([0-9]{1,9})(?=$|[.\[]))\.?(.*)", re.DOTALL)


@dataclass(frozen=True)
class Amendment:
    """One exclusion, re-inclusion or correction, with who made it and why."""

    kind: str
    target: str
    who: str
    reason: str
    value: Any = None
    number: int = 0
    time: str = ""

    def __str__(self) -> str:
        what = {
            EXCLUDE: f"excluded {self.target}",
            INCLUDE: f"included {self.target} again",
            CORRECT_READING: f"corrected reading {self.target} to {self.value}",
            CORRECT_INPUT: f"corrected {self.target} to {self.value}",
        }
        return f"{self.who} {what[self.kind]}: {self.reason}"


def add_amendment(store: Store, run_id: str, amendment: Amendment) -> None:
    """Store a run's next amendment. The store assigns its number and time."""
    values = {name: getattr(amendment, name) for name in ("kind", "target", "who", "reason", "value")}
    with store.write() as connection:
        append(connection, schema.amendments, run_id, time=schema.stamp(), **values)


def amendments_of(store: Store, run_id: str) -> list[Amendment]:
    """Return a run's amendments, oldest first."""
    return [Amendment(**row) for row in rows_of(store, schema.amendments, run_id)]


def excluded_steps(amendments: Sequence[Amendment]) -> set[str]:
    """Return the keys of the steps that were excluded and have not been included again."""
    latest = {each.target: each.kind for each in amendments if each.kind in (EXCLUDE, INCLUDE)}
    return {step for step, kind in latest.items() if kind == EXCLUDE}


def included_parts(amendments: Sequence[Amendment]) -> dict[str, bool]:
    """Return the parts of steps that were excluded (False) or included (True), the latest decision last."""
    parts: dict[str, bool] = {}
    for each in amendments:
        if each.kind in (EXCLUDE, INCLUDE) and PART in each.target:
            parts.pop(each.target, None)
            parts[each.target] = each.kind == INCLUDE
    return parts


def amended_procedure(original: Mapping[str, Any], amendments: Sequence[Amendment]) -> dict[str, Any]:
    """Return a copy of a stored procedure with the corrections of its inputs applied in order."""
    procedure = copy.deepcopy(dict(original))
    for each in amendments:
        if each.kind == CORRECT_INPUT:
            # A saved job holds only the keys that were written; analysing it again refuses a wrong one.
            may_add = "files" in original and not each.target.startswith(("items.", "options."))
            _put(procedure, each.target, each.value, may_add)
    return procedure


def _put(table: dict[str, Any], path: str, value: Any, may_add: bool = False) -> None:
    """Replace the value at a path such as `series[2].cycles`. A key can hold dots, as the id 0.5 does."""
    if path in table or (may_add and path.isidentifier()):
        table[path] = copy.deepcopy(value)
        if "sources" in table and path in ("U", "k", "dof", "unit"):
            table["sources"] = []  # an adopted certificate's breakdown no longer adds up
        return
    for key in sorted(table, key=len, reverse=True):
        if path.startswith((f"{key}.", f"{key}[")):
            rest = path.removeprefix(key).removeprefix(".")
            if isinstance(table[key], dict):
                return _put(table[key], rest, value, may_add)
            if isinstance(table[key], list):
                return _put_in_list(table[key], key, rest, value, may_add)
    raise InputError(f"the run has no input {path!r} there; {suggestion(path.split('.')[0], list(table))}")


def _put_in_list(entries: list[Any], name: str, path: str, value: Any, may_add: bool) -> None:
    """Replace a value within a list. Positions count from 1, as they do in messages."""
    found = _POSITION.fullmatch(path)
    if not found or not 1 <= (position := int(found[1] or found[2])) <= len(entries):
        raise InputError(f"{name} is a list of {len(entries)}, counted from 1; write {name}[1] for its first")
    entry, rest = entries[position - 1], found[3]
    if not rest:
        entries[position - 1] = copy.deepcopy(value)
    elif isinstance(entry, list):
        _put_in_list(entry, f"{name}[{position}]", rest, value, may_add)
    elif isinstance(entry, dict):
        _put(entry, rest, value, may_add)
    else:
        raise InputError(f"{name}[{position}] is a single value, and has no {rest!r}")
