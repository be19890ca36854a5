"""The base class of every model that users fill in, and its validation errors as readable messages."""

import difflib
import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from app.core.errors import InputError
from drivers.setting import Pick as Pick
from drivers.setting import hints_of as hints_of
from drivers.setting import setting as setting

M = TypeVar("M", bound=BaseModel)
Place = Sequence[str | int]
Problem = tuple[Place, str]  # where, and the cause


class Settings(BaseModel):
    """The base class of a method's parameters, and of every other table that users fill in.

    It is an immutable pydantic model. It refuses unknown keys, infinity, NaN, and true or false in place of
    a number, and strips the spaces around text. Declare each field with `setting`.

    >>> from metrobench import Settings, setting
    >>> class Parameters(Settings):
    ...     cycles: int = setting(6, title="Cycles", ge=2)
    >>> Parameters(cycles=10)
    Parameters(cycles=10)
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and {int, float} & {annotation, *typing.get_args(annotation)}:
            raise ValueError("should be a number")
        return value


def field_unit(field: FieldInfo) -> str:
    """Return the unit that `setting` was given for a field, or an empty string."""
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def is_model(annotation: Any) -> TypeGuard[type[BaseModel]]:
    """Tell whether a type annotation is a pydantic model class."""
    plain_class = typing.get_origin(annotation) is None and isinstance(annotation, type)
    return plain_class and issubclass(annotation, BaseModel)


class SettingsError(InputError):
    """Invalid settings, with the place of each problem so that a form can show it beside the field."""

    def __init__(self, origin: str, problems: Sequence[Problem]) -> None:
        self.problems = problems
        lines = [f"{origin}: {dotted(place)}{': ' if place else ''}{cause}" for place, cause in problems[:10]]
        super().__init__("\n".join(lines))


def dotted(place: Place) -> str:
    """Format a place as a dotted key, such as `comparisons[1].plus`. List positions count from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def validate(model: type[M], data: Any, origin: str, within: Place = ()) -> M:
    """Return `data` as an instance of `model`, or raise `SettingsError` with every problem found.

    For the message, `origin` names the file, and `within` gives the keys that lead to `data`.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [((*within, *each["loc"]), _cause(model, each)) for each in error.errors()]
        raise SettingsError(origin, problems) from None


def suggestion(word: str, known: Sequence[str]) -> str:
    """Return advice for an unknown word: the closest known one, or else the list of all."""
    close = difflib.get_close_matches(word, known, 1)
    return f"did you mean {close[0]}?" if close else f"use one of: {', '.join(known)}"


def _cause(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    """Word one pydantic error for the user, without quoting a value that may be a secret."""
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
    """Return the fields of the nested model that holds the last key of `place`."""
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
