"""How often the simulated truth lies within U; and blind fits over the range of sizes.

The bench's counts go straight to the analysis, without the engine.
"""

from functools import partial

import numpy as np

from tests.analysis.scattering.scans import blind_outcome
from tests.benchmarks import Figure
from tests.benchmarks._seeds import inside, over_seeds, rate, seed_count
from tests.sim.scattering.direct import direct_outcome
from tests.support import example

# Fewer samples and angles than the ready procedures have, and narrower searches, for time's sake.
REDUCED = {
    "scattering": {"samples": 3, "fit": {"min_diameter_nm": 700, "max_diameter_nm": 1100}},
    "small-spheres": {"samples": 3, "fit": {"max_diameter_nm": 400}},
    "single-sphere": {
        "step_deg": 5,
        "fit": {"min_diameter_nm": 860, "max_diameter_nm": 970, "min_index": 1.57, "max_index": 1.66},
    },
}


def _one(lab, seed, name):
    outcome = direct_outcome(example(name, parameters={**REDUCED[name], "trials": 0}), seed)
    return inside(outcome.results), outcome.passed


def measure(sizes=40):
    for name in REDUCED:
        runs = over_seeds(partial(_one, name=name), seed_count())
        for at, result in enumerate(("diameter", "index")[: len(runs[0][0])]):
            yield rate(f"{name}: {result} within U", [hits[at] for hits, _ in runs])
        yield Figure(f"{name}: % that pass their checks", 100 * np.mean([passed for _, passed in runs]), 97)
    diameters = np.geomspace(200, 4000, sizes)
    results = [blind_outcome(diameter, seed).result("diameter") for seed, diameter in enumerate(diameters)]
    worst = 100 * abs([each.value for each in results] / diameters - 1).max()
    yield Figure(f"worst error of {sizes} blind noisy scans from 200 nm to 4 µm, in %", worst, high=1)
