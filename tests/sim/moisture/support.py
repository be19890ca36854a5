"""A small moisture procedure, and its simulated bench on its own."""

from app.services.jobs import make_job
from sim.clock import VirtualClock
from sim.world import Surroundings
from tests.support import example, merged


def small(name="moisture", generators=1, **parameters):
    """One level, without the climate, the thermometer and the closing repeats."""
    entries = [merged(each, {"thermometer": None}) for each in example(name)["parameters"]["generators"]]
    least = {"levels": [60], "repeats": 2, "record_climate": False, "closing_repeats": 0}
    return example(name, parameters={"generators": entries[:generators], **least, **parameters})


def bench(name="moisture", grace_s=0.5):
    """The world, with generator A connected, and its clock."""
    job, clock = make_job(small(name), "procedure"), VirtualClock(grace_s=grace_s)
    world = job.method.simulate(job, Surroundings(0, clock))
    world.operate({"generator": "A"})
    return world, clock
