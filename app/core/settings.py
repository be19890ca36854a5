"""The base of every model that users fill in, and its errors put as sentences."""

import difflib
import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from app.core.errors import InputError

M = TypeVar("M", bound=BaseModel)
Place = Sequence[str | int]
Problem = tuple[Place, str]  # where, and the cause


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and {int, float} & {annotation, *typing.get_args(annotation)}:
            raise ValueError("should be a number")
        return value


def setting(default: Any = ..., *, title: str, help: str = "", unit: str = "", **limits: Any) -> Any:
    """A field, with what a form needs to show it."""
    extra: dict[str, Any] = {"unit": unit}
    return Field(default, title=title, description=help or None, json_schema_extra=extra, **limits)


def field_unit(field: FieldInfo) -> str:
    """As `setting` was given it."""
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def is_model(annotation: Any) -> TypeGuard[type[BaseModel]]:
    plain_class = typing.get_origin(annotation) is None and isinstance(annotation, type)
    return plain_class and issubclass(annotation, BaseModel)


class SettingsError(InputError):
    """Keeps each problem with its place, so that a form can show it beside the field."""

    def __init__(self, origin: str, problems: Sequence[Problem]) -> None:
        self.problems = problems
        lines = [f"{origin}: {dotted(place)}{': ' if place else ''}{cause}" for place, cause in problems[:10]]
        super().__init__("\n".join(lines))


def dotted(place: Place) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def validate(model: type[M], data: Any, origin: str, within: Place = ()) -> M:
    """`origin` is the file, and `within` the keys that lead to `data`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [((*within, *each["loc"]), _cause(model, each)) for each in error.errors()]
        raise SettingsError(origin, problems) from None


def suggestion(word: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(word, known, 1)
    return f"did you mean {close[0]}?" if close else f"use one of: {', '.join(known)}"


def _cause(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    fields = _fields_beside(model, error["loc"])
    key = str(error["loc"][-1]) if error["loc"] else ""
    if error["type"] == "extra_forbidden":
        return f"unknown key; {suggestion(key, list(fields))}" if fields else "unknown key; remove it"
    field = fields.get(key)
    meaning = f" ({(field.description or field.title).rstrip('.')})" if field and field.title else ""
    if error["type"] == "missing":
        return f"is missing; add it{meaning}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("model_type", "dict_type"):
        return f"should be a table of keys{meaning}"
    secret = "notify" in error["loc"] or isinstance(error["input"], dict | list)
    given = "" if secret else f", not {error['input']!r:.60}"
    return f"{error['msg'].removeprefix('Input ').removeprefix('String ')}{given}{meaning}"


def _fields_beside(model: type[BaseModel], place: Place) -> Mapping[str, Any]:
    for part in place[:-1]:
        if part in model.model_fields:
            inner = _model_within(model.model_fields[str(part)].annotation)
            if inner is None:
                return {}
            model = inner
    return model.model_fields


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if is_model(annotation):
        return annotation
    return next(filter(None, map(_model_within, typing.get_args(annotation))), None)
