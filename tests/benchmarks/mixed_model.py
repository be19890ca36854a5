"""REML against statsmodels, and the posterior's effective draws, on a campaign of 10,000 particles."""

import time
import warnings

import numpy as np

from analysis.statistics.mixed import nested_design, reml
from analysis.statistics.mixed.posterior import sample_posterior
from analysis.statistics.mixed.priors import Knowledge
from tests.benchmarks import Figure, best_times


def campaign(seed=0, size=10_000):
    """6 days x 5 positions x 3 images, and 8 fixed coefficients."""
    rng = np.random.default_rng(seed)
    image = np.sort(rng.integers(90, size=size))
    nest = {"day": image // 15, "position": image // 3, "image": image}
    fixed = {
        name: rng.integers(count, size=90)[image]
        for name, count in [("probe", 3), ("force", 4), ("speed", 3)]
    }
    heights = 23.4 + 2.8 * rng.normal(size=size)
    for codes, sd in zip([*nest.values(), *fixed.values()], (0.5, 0.4, 0.2, 0.6, 0.5, 0.2), strict=True):
        heights += sd * rng.normal(size=90)[codes]
    return heights, nest, fixed


def with_statsmodels(heights, nest, fixed):
    import pandas as pd
    from statsmodels.formula.api import mixedlm

    frame = pd.DataFrame({"y": heights, **nest, **fixed})
    formula = "y ~ " + " + ".join(f"C({name}, Sum)" for name in fixed)
    within = {name: f"0 + C({name})" for name in ("position", "image")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return mixedlm(formula, frame, groups="day", re_formula="1", vc_formula=within).fit(method="powell")


def measure():
    data = campaign()
    fit, theirs = reml(nested_design(*data)), with_statsmodels(*data)
    yield Figure("REML criterion, ours less that of statsmodels", fit.criterion + 2 * theirs.llf, -0.1, 1e-4)
    times = best_times(lambda: reml(nested_design(*data)), lambda: with_statsmodels(*data), rounds=3)
    yield Figure("REML from the rows: times as fast as statsmodels with Powell", times[1] / times[0], 30)
    start = time.process_time()
    posterior = sample_posterior(fit, np.random.default_rng(0), Knowledge())
    sampling, start = time.process_time() - start, time.process_time()
    with_statsmodels(*data)
    rate = posterior.effective_draws * (time.process_time() - start) / sampling
    yield Figure(
        "effective draws of the slowest parameter in the CPU time of one statsmodels fit", rate, 2000
    )
    yield Figure("largest R-hat", posterior.r_hat, high=1.01)
