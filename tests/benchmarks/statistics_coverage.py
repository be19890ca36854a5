"""Coverage of the mixed model's means and of the consensus values, from arrays and without the engine."""

import numpy as np

from analysis.statistics.consensus import LabResult
from analysis.statistics.consensus_study import consensus_study
from analysis.statistics.mixed import nested_design, reml
from analysis.statistics.mixed.study import Choices, mixed_outcome
from analysis.uncertainty.coverage import coverage_factor
from tests.benchmarks._seeds import over_seeds, rate, seed_count

U = np.array([1.03, 0.69, 0.83, 0.29, 0.40, 0.38])  # and τ = 1.7, as in PCB 28


def two_days(rng):
    day = np.repeat([0, 1], 3)
    y = rng.normal(size=2)[day] + 0.1 * rng.normal(size=6)
    outcome = mixed_outcome(nested_design(y, {"day": day}), Choices(draws=1600), "y", "", 0.9545)
    return {f"two days: {each.name}": abs(each.value) <= each.U for each in outcome.results[:2]}


def crossed(rng):
    plate, sample = np.indices((24, 6)).reshape(2, -1)
    y = 0.85 * rng.normal(size=24)[plate] + 1.9 * rng.normal(size=6)[sample] + 0.55 * rng.normal(size=144)
    fit = reml(nested_design(y, {"plate": plate}, across={"sample": sample}))
    return {"24 plates crossed with 6 samples: mean": abs(fit.mean) <= coverage_factor(fit.dof) * fit.u}


def comparison(rng, tau):
    values = rng.normal(0, np.hypot(U, tau))
    return consensus_study({"": [LabResult(f"L{at}", x, U[at]) for at, x in enumerate(values)]})


def one(lab, seed):
    rng = np.random.default_rng(seed)
    consistent, scattered = comparison(rng, 0), comparison(rng, 1.7)
    weighted, random = consistent.results[0], scattered.results[1]
    return {
        **two_days(rng),
        **crossed(rng),
        "consistent laboratories: weighted mean": abs(weighted.value) <= weighted.U,
        "consistent laboratories: D": [abs(row["E_n"]) <= 1 for row in consistent.tables["labs"]],
        "scattered laboratories: DerSimonian-Laird": abs(random.value) <= random.U,
    }


def measure():
    found = over_seeds(one, seed_count())
    for name in found[0]:
        yield rate(name, [each[name] for each in found])
