"""A mass run from the simulated bench straight to the analysis, without drivers, engine or store."""

from dataclasses import replace

from app.methods.mass.items import weights_of
from app.methods.mass.plan import steps
from app.methods.mass.steps import CycleStep
from app.services.jobs import make_job
from app.store.history import DONE, Reading
from app.store.record import Record
from sim.world import Surroundings


def weigh(lab, seed, procedure):
    """The results, each with its truth."""
    job, surroundings = make_job(procedure, "procedure", lab.store), Surroundings(seed)
    world, clock, readings = job.method.simulate(job, surroundings), surroundings.clock, []

    def record(cycle, role, quantity, value, **tags):
        tags["row"] = cycle.label
        readings.append(
            Reading(len(readings), clock.now(), cycle.key, 1, DONE, role, quantity, value, "", "", tags)
        )

    def climate(cycle):
        air = world.device("vaisala-ptu300", "climate").sensed()
        record(cycle, "climate", "temperature", air.temperature_c)
        record(cycle, "climate", "pressure", air.pressure_pa / 100)
        record(cycle, "climate", "humidity", air.humidity_pct)

    for cycle in (step.action for step in steps(job.parameters, weights_of(job))):
        if isinstance(cycle, CycleStep):
            climate(cycle)
            for side, group in cycle.loads:
                world.operate({"pan": group})
                clock.sleep(job.parameters.balance.settle_s)
                world.pan.settle()
                record(cycle, "comparator", "indication", world.pan.indication() / 1e6, side=side)
            climate(cycle)
    truth = world.truth()
    results = job.method.analyse(job, Record(readings, bytes)).results
    return [replace(each, truth=truth[each.name]) for each in results]
