"""The prompt by which a step or a manual instrument asks the operator for something."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Prompt:
    """A request to the operator, answered in the terminal, in the window or by the simulated operator.

    Attributes:
        text: The request, short enough to read from a metre away: "Place 200a + 100".
        detail: Further instructions.
        typed: Whether the answer is text, and not just a confirmation.
        unit: The unit of the number to type.
        choices: The permitted answers, if they are limited.
        action: The same request as data, for the simulated operator.
    """

    text: str
    detail: str = ""
    typed: bool = False
    unit: str = ""
    choices: tuple[str, ...] = ()
    action: Mapping[str, Any] = field(default_factory=dict)


Ask = Callable[[Prompt], str]
