"""A room, with any number of climate sensors in it."""

from collections.abc import Mapping

from sim.climate.ptb330 import Ptb330Barometer
from sim.climate.ptu300 import Ptu300Transmitter
from sim.device import Device
from sim.room import Room
from sim.world import Surroundings, World


class LogWorld(World):
    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings, self._room = surroundings, Room(surroundings)

    def device(self, driver: str, role: str) -> Device | None:
        kind = {"vaisala-ptu300": Ptu300Transmitter, "vaisala-ptb330": Ptb330Barometer}.get(driver)
        return kind(self._room, self._surroundings) if kind else None

    def truth(self) -> Mapping[str, float]:
        return {}  # a log reports indications, which have no true value
