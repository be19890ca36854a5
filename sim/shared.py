"""A room with a sensor in it, for benches that have none: guards can watch the room for any method."""

from sim.climate.ptu300 import Ptu300Transmitter
from sim.device import Device
from sim.room import Room
from sim.world import Surroundings

GUARD_DRIVER = "vaisala-ptu300"


def room_sensor(surroundings: Surroundings) -> Device:
    return Ptu300Transmitter(Room(surroundings), surroundings)
