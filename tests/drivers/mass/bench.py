from analysis.mass.weights import Weight
from sim.climate.ptu300 import TYPICAL_SENSORS
from sim.mass.scene import Scene
from sim.mass.world import MassWorld
from sim.world import Surroundings


def loaded_world():
    """With 100 g just put on the pan."""
    scene = Scene([Weight("w", 1e8, 8000, 0), Weight("spare", 1e8, 8000, 0)], 10.0, 0.0, TYPICAL_SENSORS)
    world = MassWorld(scene, Surroundings())
    world.operate({"pan": ["w"]})
    return world
