"""Declares a field of a model that users fill in, with what a form needs to show it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

Entry = Literal["", "file", "folder", "lines", "fraction"]


@dataclass(frozen=True)
class Pick:
    """Says that a field names an item of the register or an instrument of the bench, which a form offers.

    Attributes:
        source: Where they are listed.
        kinds: The kinds of item, or the drivers' usual roles, that suit. By default, all do.
        certified: Whether only items with a certificate suit.
        blank: What it means to pick none, if that is allowed.
        typed: Whether other text may be typed, such as a sum of ids.
        separator: What stands between the names, if one text holds several.

    >>> from metrobench import Pick, Settings, setting
    >>> class Parameters(Settings):
    ...     standard: str = setting(title="Standard", pick=Pick("register", ["weight"], certified=True))
    >>> Parameters(standard="ref-100g").standard
    'ref-100g'
    """

    source: Literal["register", "bench"]
    kinds: Sequence[str] = ()
    certified: bool = False
    blank: str = ""
    typed: bool = False
    separator: str = ""


@dataclass(frozen=True)
class Hints:
    """How a form shows a field: the arguments of `setting` that validation does not use."""

    main: bool = False
    when: Mapping[str, Any] = field(default_factory=dict)
    choices: Mapping[Any, str] = field(default_factory=dict)
    pick: Pick | None = None
    entry: Entry = ""


def setting(
    default: Any = ...,
    *,
    title: str,
    help: str = "",
    unit: str = "",
    main: bool = False,
    when: Mapping[str, Any] | None = None,
    choices: Mapping[Any, str] | Sequence[str] = (),
    pick: Pick | None = None,
    entry: Entry = "",
    **limits: Any,
) -> Any:
    """Declare a field of a `Settings` or `Options` model, with what a form needs to show it.

    Args:
        default: The value if the key is left out. Without a default, the key is required.
        title: The field's label.
        help: A short explanation, shown in forms and in error messages.
        unit: The unit of the value. A form shows a time in "s" in the unit that suits it.
        main: Whether most jobs need it. If a model has such fields, a form shows them and the required
            ones, and puts the rest under Advanced.
        when: The fields that it depends on, each with the value or the list of values for which it applies.
            True stands for any value that is set, and False for none. A form hides it otherwise.
        choices: The words for each allowed value; or for a text, the values that a form suggests.
        pick: Where a form finds the items or instruments that it can name.
        entry: How it is entered: as a "file" or "folder" to choose, as "lines" of text, or as a "fraction",
            which may be written with % or ppm.
        limits: Further arguments of `pydantic.Field`, such as `ge`, `le` or `pattern`.

    Returns the pydantic field.

    >>> from metrobench import Settings, setting
    >>> class Parameters(Settings):
    ...     settle_s: float = setting(20.0, title="Settling time", unit="s", ge=0)
    >>> Parameters().settle_s
    20.0
    """
    extra: dict[str, Any] = {"unit": unit}
    made = Field(default, title=title, description=help or None, json_schema_extra=extra, **limits)
    words = choices if isinstance(choices, Mapping) else {each: each for each in choices}
    made.metadata.append(Hints(main, when or {}, words, pick, entry))
    return made


def hints_of(info: FieldInfo) -> Hints:
    """Return what `setting` was told about how a form shows a field."""
    return next((each for each in info.metadata if isinstance(each, Hints)), Hints())
