"""A small moisture procedure, and its simulated bench on its own."""

from app.services.jobs import make_job
from sim.clock import VirtualClock
from sim.world import Surroundings
from tests.support import example, merged


def small(name="moisture", generators=1, **parameters):
    procedure = example(name)
    entries = procedure["parameters"]["generators"][:generators]
    return merged(
        procedure, {"parameters": {"generators": entries, "levels": [60], "repeats": 2, **parameters}}
    )


def bench(name="moisture", grace_s=0.5):
    """The world, with generator A connected, and its clock."""
    job, clock = make_job(small(name), "procedure"), VirtualClock(grace_s=grace_s)
    world = job.method.simulate(job, Surroundings(0, clock))
    world.operate({"generator": "A"})
    return world, clock
