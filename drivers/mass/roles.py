from typing import Protocol, runtime_checkable

from drivers.readings import Measurement
from drivers.roles import Barometer as Barometer


@runtime_checkable
class Comparator(Protocol):
    def weigh(self) -> Measurement:
        """A stable indication, in g; `NotReady` if there is none."""


@runtime_checkable
class WeightHandler(Protocol):
    def load(self, position: int) -> None:
        """Puts what stands at `position`, from 1, on the pan."""

    def lift(self) -> None:
        """Clears the pan."""
