"""How often the simulated truth lies within U, over whole runs of one level by each route."""

from functools import partial

from tests.benchmarks._seeds import inside, over_seeds, rate, seed_count
from tests.sim.moisture.support import small
from tests.support import simulate

LEVELS = {"moisture": [10, 20, 40, 60, 80, 100], "frost-point": [60, 80, 100]}


def one_run(lab, seed, name):
    level = LEVELS[name][seed % len(LEVELS[name])]
    return inside(simulate(lab, small(name, levels=[level], repeats=4), seed)[1].results)


def measure():
    for name in LEVELS:
        route = small(name)["parameters"]["route"]
        runs = over_seeds(partial(one_run, name=name), seed_count())
        for at, quantity in enumerate(("calculated", "measured", "difference")):
            yield rate(f"{route}: {quantity} values within U", [[hits[at]] for hits in runs])
