"""How often the simulated truth lies within U, for the microgram design."""

from functools import partial

from tests.benchmarks._mass import weigh
from tests.benchmarks._seeds import inside, over_seeds, rate, seed_count
from tests.support import example


def measure():
    procedure = example("microgram", parameters={"trials": 0})
    runs = over_seeds(partial(weigh, procedure=procedure), seed_count())
    yield rate("microgram: masses within U", map(inside, runs))
