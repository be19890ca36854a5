"""Whether simulated campaigns recover the truth, from the exported bytes to the calibrated PDF."""

from dataclasses import replace
from functools import partial

import numpy as np

from analysis.afm.calibration import Calibration, Grating
from analysis.statistics.mixed.pool import Pdf
from analysis.uncertainty.model import Input
from app.engine import watched_folder
from app.services.jobs import make_job
from app.store.history import Reading
from app.store.record import Record
from sim.world import Surroundings
from tests.benchmarks import Figure
from tests.benchmarks._seeds import COVERAGE, inside, over_seeds, rate, seed_count
from tests.support import example

CERTIFIED, U_CERTIFIED = np.array([18.1, 43.8, 100.4, 179.6]), np.array([0.25, 0.3, 0.4, 0.6])
TRIALS = 10_000


def campaign(lab, seed):
    """The results of the short ready procedure with their truths, without the engine and the store."""
    job = make_job(example("afm-short"), "example")
    world = job.method.simulate(job, Surroundings(seed))
    files = dict(map(world.export, range(job.parameters.image_count)))
    blank = Reading(0, None, "", 0, "done", watched_folder.ROLE, watched_folder.TAKEN, 0, "B", "", {})
    readings = [replace(blank, raw=name, tags={"files": {name: name}}) for name in files]
    outcome = job.method.analyse(job, Record(readings, files.get))
    return [replace(each, truth=world.truth()[each.name]) for each in outcome.results]


def quadratic(lab, seed, form):
    """A height of 24 nm through the full procedure's curve, from summaries of the images."""
    rng = np.random.default_rng(seed)

    def measured(height, u):
        value = 0.1 + 1.03 * height + 5e-5 * height**2 + rng.normal(0, u)
        return Pdf(value, rng.normal(value, u, TRIALS), {"day": u**2})

    gratings = [
        Grating(str(value), Input(str(value), value, u), measured(rng.normal(value, u), 0.003 * value))
        for value, u in zip(CERTIFIED, U_CERTIFIED, strict=True)
    ]
    result = Calibration(gratings, "quadratic", True, TRIALS, form).carry("h", measured(24, 0.5), COVERAGE)
    return [replace(result, truth=24)]


def measure():
    seeds = seed_count()
    excess, paper = (over_seeds(partial(quadratic, form=form), seeds) for form in ("excess", "paper"))
    yield rate("a quadratic on four gratings, with the residual's excess", map(inside, excess))
    yield Figure("  with the paper's residual, %", 100 * np.mean([inside(each) for each in paper]))
    means, singles = zip(*over_seeds(campaign, seeds), strict=True)
    yield rate("mean heights within U", (inside([each]) for each in means))
    yield rate("single particles within U", (inside([each]) for each in singles))
    scores = np.array([(each.value - each.truth) / each.u for each in means])
    yield Figure("rms of the mean's error over u", np.sqrt(np.mean(scores**2)))
    yield Figure("mean of that error over u", scores.mean())
