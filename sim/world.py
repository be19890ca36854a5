"""What a method's simulated bench offers, and what it is given."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sim.clock import VirtualClock
from sim.device import Device


class SimulationError(ValueError):
    """The simulated bench cannot do what was asked."""


@dataclass(frozen=True)
class Surroundings:
    seed: int = 0
    clock: VirtualClock = field(default_factory=VirtualClock)
    resumes: int = 0  # counts up at each resume
    defect: str = ""  # the name of the `Defect` that the bench has, if any

    def truth_rng(self, label: str) -> np.random.Generator:
        """For properties of artefacts. It follows from the seed alone, so a resumed run meets the same."""
        return _rng(f"{self.seed} truth {label}")

    def noise_rng(self, label: str) -> np.random.Generator:
        """For noise, which must not repeat itself after a resume."""
        return _rng(f"{self.seed} noise {self.resumes} {label}")


def _rng(text: str) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()))


@dataclass(frozen=True)
class Defect:
    """A way in which a simulated bench breaks an assumption of the analysis, as real benches do.

    A `World` finds its defect's name in `Surroundings.defect`, and draws the size from `truth_rng`. It raises
    `SimulationError` if its procedure cannot have that defect.
    """

    name: str
    procedure: str  # a ready one that shows it
    detail: str  # what goes wrong, and by how much
    cause: str  # a pattern that a warning matches if it names this cause


class Signal(NamedTuple):
    """What an instrument shows of one quantity."""

    value: float
    places: int  # decimals
    stable: bool = True


# Given a role's quantity, such as "temperature", and a unit; None for a quantity that is not sensed.
Signals = Callable[[str, str], Signal | None]


class World(ABC):
    @abstractmethod
    def device(self, driver: str, role: str) -> Device | None:
        """The device that `driver` talks to, if this bench has one. Roles that share a port share it."""

    @abstractmethod
    def truth(self) -> Mapping[str, float]:
        """By the name of each result, in its unit."""

    def signals(self, role: str) -> Signals | None:
        """Return what a described instrument senses in this role, if the bench can have one there."""
        return None

    def operate(self, action: Mapping[str, Any]) -> str:
        """Does what a prompt asks of the operator, and returns what they would type."""
        return ""
