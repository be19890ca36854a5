"""Takes apart the type annotations of models' fields."""

import enum
import types
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from app.core.settings import is_model


def bare(annotation: Any) -> Any:
    """Return a type without the `Annotated` around it."""
    return bare(get_args(annotation)[0]) if get_origin(annotation) is Annotated else annotation


def alternatives(annotation: Any) -> tuple[list[Any], bool]:
    """Return the types other than None that an annotation allows, and whether it allows None."""
    annotation = bare(annotation)
    if get_origin(annotation) not in (Union, types.UnionType):
        return [annotation], False
    kinds = [kind for each in get_args(annotation) for kind in alternatives(each)[0]]
    return [kind for kind in kinds if kind is not type(None)], type(None) in kinds


def is_choice(kind: Any) -> bool:
    """Tell whether a type is a Literal or an Enum."""
    return get_origin(kind) is Literal or isinstance(kind, enum.EnumMeta)


def choices_of(kind: Any) -> list[Any]:
    """Return the values of a Literal or an Enum, or an empty list for any other type."""
    return (list(get_args(kind)) or [each.value for each in kind]) if is_choice(kind) else []


def models_in(annotation: Any, outer: tuple[type, ...] = ()) -> Iterator[type[BaseModel]]:
    """Yield each model in an annotation, followed by those in its fields."""
    if not is_model(annotation):
        for each in get_args(annotation):
            yield from models_in(each, outer)
    elif annotation not in outer:
        yield annotation
        for info in annotation.model_fields.values():
            yield from models_in(info.annotation, (*outer, annotation))
