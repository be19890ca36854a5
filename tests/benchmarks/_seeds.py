"""Simulated runs over many seeds, and the one rule by which their coverage is judged."""

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.stats import binom

from app.services.create_lab import make_lab
from tests.benchmarks import Figure

COVERAGE = 0.9545
# With 600 seeds the band is 93.2 to 97.5 %, and a true coverage of 92 % falls below it 84 times in 100.
SEEDS = 600
CONFIDENCE = 0.99
_work = {}


def seed_count(usual=SEEDS):
    """METROBENCH_SEEDS gives a quicker look, judged by a wider band."""
    return int(os.environ.get("METROBENCH_SEEDS", usual))


def over_seeds(function, seeds):
    """`function(lab, seed)` for each seed, on every core. The scratch lab is in memory if it can be."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        _work.update(function=function, folder=Path(folder))
        if "fork" not in multiprocessing.get_all_start_methods():
            try:
                return [_one(seed) for seed in range(seeds)]
            finally:
                _work.pop("lab").close()
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
            return list(pool.map(_one, range(seeds)))


def _one(seed):
    if "lab" not in _work:
        _work["lab"] = make_lab(_work["folder"] / str(os.getpid()))
    return _work["function"](_work["lab"], seed)


def inside(results):
    """For each result that has a truth, whether that lies within U."""
    return [abs(each.value - each.truth) <= each.U for each in results if each.truth is not None]


def rate(what, hits_by_seed, expected=COVERAGE):
    """A share of hits, whose target is the central 99 % of the binomial distribution.

    A run's results share its standards, so the number of trials is that of the seeds, not of the results.
    """
    shares = [np.mean(hits) for hits in hits_by_seed]
    low, high = (100 * end / len(shares) for end in binom.interval(CONFIDENCE, len(shares), expected))
    return Figure(f"{what}, % over {len(shares)} seeds", 100 * np.mean(shares), round(low, 2), round(high, 2))
