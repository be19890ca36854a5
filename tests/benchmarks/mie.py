"""Our Mie series and global fit, against miepython with its JIT."""

import os

import numpy as np

from analysis.scattering import mie, optics, search
from analysis.scattering.fit import fit_pattern
from analysis.scattering.mie import amplitudes
from app.methods.scattering.files import ScatteringOptions
from tests.analysis.scattering.scans import ANGLES, GIVEN, WATER, counts_of, pattern_of, sized
from tests.benchmarks import Figure, best_times


def measure(sizes=2000):
    os.environ["MIEPYTHON_USE_JIT"] = "1"  # read on import
    import miepython

    assert miepython.USE_JIT, "miepython was imported without its JIT"
    x, m, mu = np.linspace(100, 2000, sizes) * WATER.x_per_nm, WATER.m, np.cos(np.radians(ANGLES))

    def theirs():
        return [miepython.S1_S2(m, size, mu, norm="wiscombe") for size in x]

    def ours():
        return amplitudes(x, m, ANGLES)

    expected = np.conj(theirs()).transpose(1, 0, 2)
    worst = (abs(np.array(ours()) - expected).max(axis=2) / abs(expected).max(axis=2)).max()
    yield Figure(
        "largest difference from miepython, in ppm of a size's largest amplitude", 1e6 * worst, high=1
    )
    pattern = pattern_of(counts_of(895, 0, reflection=0.004, acceptance_deg=1, spread=0.01))
    options = ScatteringOptions(**GIVEN)
    estimator = options.estimator(options)
    batch, our_batch, fit, whole = best_times(
        theirs,
        ours,
        lambda: _afresh(fit_pattern, pattern, estimator),
        lambda: _afresh(sized, pattern),
        rounds=7,
    )
    yield Figure(f"times as fast as miepython, {sizes} diameters × 141 angles", batch / our_batch, low=5)
    yield Figure("global fit from 100 nm to 5 µm, over that miepython batch", fit / batch, high=2)
    yield Figure("the same with the diagnosis, the budget's refits and the figures", whole / batch, high=5)


def _afresh(function, *arguments):
    """Calls it with nothing cached by an earlier round."""
    for module in (mie, optics, search):
        for each in vars(module).values():
            if hasattr(each, "cache_clear"):
                each.cache_clear()
    return function(*arguments)
