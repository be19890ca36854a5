"""Lists the inputs of a finished run that can be corrected, under the names that its forms give them."""

import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from app.core.items import Item
from app.core.particulars import Particulars
from app.core.procedure import Procedure
from app.core.settings import field_unit, hints_of, is_model
from app.methods import all_analysers, find_method
from app.services.reanalysis import DESCRIPTIONS
from app.services.register_editing import item_kinds
from app.store.amendments import amended_procedure, amendments_of
from app.store.database import Store
from app.store.runs import Run

MAX_INPUTS = 5000
_KEPT_BY_US = ("kind", "control", "sources", "run", "analysis", "result", "adopted_by", "simulated", "lab")


@dataclass(frozen=True)
class RunInput:
    """One value of a run's procedure, as amended so far.

    Attributes:
        target: Its dotted key, as an amendment names it.
        titles: Its title, after those of the groups that hold it.
        value: Its value; None if it is left out.
        unit: Its unit, if the value does not state it.
        is_number: Whether it takes a number.
        choices: The only values that it takes, if they are few, with the words for each.
    """

    target: str
    titles: Sequence[str]
    value: Any
    unit: str = ""
    is_number: bool = False
    choices: Mapping[Any, str] = field(default_factory=dict)


def inputs_of(store: Store, run: Run) -> list[RunInput]:
    """Return the run's first `MAX_INPUTS` inputs: its particulars, its items, and then its settings."""
    procedure = amended_procedure(run.procedure, amendments_of(store, run.id))
    fields = Procedure.model_fields | Particulars.model_fields
    keys = ["title", *Particulars.model_fields] if run.from_files else DESCRIPTIONS
    found = [RunInput(key, [str(fields[key].title)], procedure.get(key) or "") for key in keys]
    kinds = item_kinds()
    for name, item in (procedure.get("items") or {}).items():
        found += _within(f"items.{name}", [name], item, kinds.get(item.get("kind"), Item))
    method, analyser = find_method(run.method), all_analysers().get(run.method.removeprefix("analyse "))
    found += _within("parameters", [], procedure.get("parameters", {}), method.parameters if method else None)
    if run.from_files and analyser:
        found += _within("options", [], procedure.get("options", {}), analyser.options)
    return found[:MAX_INPUTS]


def _within(
    target: str, titles: Sequence[str], table: Mapping[str, Any], model: type[BaseModel] | None
) -> Iterator[RunInput]:
    fields = {info.alias or name: info for name, info in model.model_fields.items()} if model else {}
    for key, value in table.items():
        if not (key in _KEPT_BY_US and target.startswith(("items.", "options"))):
            info = fields.get(key)
            title = (info and info.title) or key.replace("_", " ").capitalize()
            unit = str(table.get("unit") or "") if key in ("value", "U") else ""  # as in a certificate
            yield from _of_value(RunInput(f"{target}.{key}", [*titles, title], value, unit), info)


def _of_value(given: RunInput, info: FieldInfo | None) -> Iterator[RunInput]:
    value, types = given.value, list(_types(info.annotation)) if info else []
    model = next(filter(is_model, types), None)
    if isinstance(value, dict):
        if dict in types and model:  # a table of models, by name
            for name, entry in value.items():
                yield from _within(f"{given.target}.{name}", [*given.titles, name], entry or {}, model)
        else:
            yield from _within(given.target, given.titles, value, model)
    elif isinstance(value, list):
        for at, entry in enumerate(value[:MAX_INPUTS], 1):
            titles = [*given.titles[:-1], f"{given.titles[-1]} {at}"]
            yield from _of_value(RunInput(f"{given.target}[{at}]", titles, entry), info)
    elif value is not None or not (model or {list, dict, tuple} & set(types)):
        numeric = type(value) in (int, float) or (value is None and bool({int, float} & set(types)))
        choices: dict[Any, str] = {}
        if isinstance(value, bool) or bool in types:
            choices = {True: "yes", False: "no"}
        elif info and not numeric and str not in types:
            choices = {
                each: hints_of(info).choices.get(each, each) for each in types if isinstance(each, str)
            }
        yield replace(
            given, unit=(info and field_unit(info)) or given.unit, is_number=numeric, choices=choices
        )


def _types(annotation: Any) -> Iterator[Any]:
    """Yield all that an annotation is made of: its containers, its classes and its literal values."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    yield origin or annotation
    for each in parts[:1] if origin is typing.Annotated else parts:
        yield from _types(each)
