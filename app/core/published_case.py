"""A published calculation that `metrobench validate` repeats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReferenceComparison:
    """A published figure beside ours."""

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
    """For `metrobench validate`: recomputes published figures through the code that users run."""

    title: str
    source: str
    compute: Callable[[], Sequence[ReferenceComparison]]
