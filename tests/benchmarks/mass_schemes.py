"""How often the simulated truth lies within U, for each weighing scheme and solution."""

from functools import partial

from tests.app.methods.mass.designs import VARIANTS
from tests.benchmarks._mass import weigh
from tests.benchmarks._seeds import inside, over_seeds, rate, seed_count


def measure():
    for name, procedure in VARIANTS.items():
        runs = over_seeds(partial(weigh, procedure=procedure), seed_count())
        yield rate(f"{name}: masses within U", map(inside, runs))
