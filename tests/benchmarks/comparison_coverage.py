"""How often the simulated hygrometer's true errors lie within U, without the engine."""

from dataclasses import replace

from analysis.comparison.points import Calibration, Point, directions
from app.methods.comparison.reduction import evaluation_of
from app.services.jobs import make_job
from sim.world import Surroundings
from tests.benchmarks._seeds import inside, over_seeds, rate, seed_count
from tests.support import example

UNIT = "customer_hygrometer"
SETTLED_S = 4200  # about as long as the ready procedure waits
POINTS = [-60, -20, -60]


def one_run(lab, seed, certificate):
    items = {"standard-hygrometer": {"certificate": certificate}}
    job = make_job(example("hygrometer", parameters={"points": POINTS}, items=items), "hygrometer")
    parameters, surroundings, points = job.parameters, Surroundings(seed), []
    world = job.method.simulate(job, surroundings)
    for name, nominal, way in zip(parameters.result_names(UNIT), POINTS, directions(POINTS), strict=True):
        world.bench.set(nominal)
        surroundings.clock.sleep(SETTLED_S)
        pairs = []
        for _ in range(parameters.readings):
            surroundings.clock.sleep(parameters.interval_s)
            pairs.append([world.bench.read(role) for role in parameters.meters])
        points.append(Point(name, nominal, way, *zip(*pairs, strict=True)))
    outcome = evaluation_of(job).outcome("", [Calibration(UNIT, "degC", "degC", 0.01, points)])
    return inside(replace(each, truth=world.truth()[each.name]) for each in outcome.results)


def measure():
    for what, certificate in (
        ("as shipped", {}),
        ("with a standard of U = 0.08 K", {"value": 0.1, "U": 0.08}),
    ):
        runs = over_seeds(lambda lab, seed, its=certificate: one_run(lab, seed, its), seed_count())
        yield rate(f"hygrometer {what}: errors within U", runs)
