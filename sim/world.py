"""What a method's simulated bench offers, and what it is given."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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

    def truth_rng(self, label: str) -> np.random.Generator:
        """For properties of artefacts. It follows from the seed alone, so a resumed run meets the same."""
        return _rng(f"{self.seed} truth {label}")

    def noise_rng(self, label: str) -> np.random.Generator:
        """For noise, which must not repeat itself after a resume."""
        return _rng(f"{self.seed} noise {self.resumes} {label}")


def _rng(text: str) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()))


class World(ABC):
    @abstractmethod
    def device(self, driver: str, role: str) -> Device | None:
        """The device that `driver` talks to, if this bench has one. Roles that share a port share it."""

    @abstractmethod
    def truth(self) -> Mapping[str, float]:
        """By the name of each result, in its unit."""

    def operate(self, action: Mapping[str, Any]) -> str:
        """Does what a prompt asks of the operator, and returns what they would type."""
        return ""
