"""The types that describe a published calculation for `metrobench validate` to repeat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

# Where a reference figure comes from: print, another program's output, or our own forward model.
Origin = Literal["published", "software", "round trip"]


@dataclass(frozen=True)
class ReferenceComparison:
    """A published figure, Metrobench's value for it, and the absolute tolerance on their difference."""

    name: str
    published: float
    ours: float
    tolerance: float
    unit: str = ""
    bound: Literal["", "upper", "lower"] = ""  # where the source gives only a limit
    known_difference: str = ""  # why ours is not the source's; it is then listed, and not counted as agreeing
    origin: Origin | None = None  # if not the case's

    @property
    def agrees(self) -> bool:
        excess = self.ours - self.published
        return {"upper": excess, "lower": -excess, "": abs(excess)}[self.bound] <= self.tolerance


@dataclass(frozen=True)
class PublishedCase:
    """A published calculation that `metrobench validate` repeats through the code that users run."""

    title: str
    source: str
    compute: Callable[[], Sequence[ReferenceComparison]]
    origin: Origin = "published"
