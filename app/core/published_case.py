"""The types that describe a published calculation for `metrobench validate` to repeat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReferenceComparison:
    """A published figure, Metrobench's value for it, and the absolute tolerance on their difference."""

    name: str
    published: float
    ours: float
    tolerance: float
    unit: str = ""

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.published) <= self.tolerance


@dataclass(frozen=True)
class PublishedCase:
    """A published calculation that `metrobench validate` repeats through the code that users run."""

    title: str
    source: str
    compute: Callable[[], Sequence[ReferenceComparison]]
