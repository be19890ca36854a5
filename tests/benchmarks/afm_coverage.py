"""Whether simulated campaigns recover the truth, from the exported bytes to the calibrated PDF."""

from dataclasses import replace

import numpy as np

from analysis.afm.calibration import RESIDUAL
from app.engine import watched_folder
from app.services.jobs import make_job
from app.store.history import Reading
from app.store.record import Record
from sim.afm.scene import PARTICLE_SDS, POPULATION_SD
from sim.world import Surroundings
from tests.benchmarks import Figure
from tests.support import example

QUICK = {"design": {"grating_positions": 1}, "model": {"draws": 4000}}


def campaign(job, seed):
    """The analysis of a run, without the engine and the store."""
    world = job.method.simulate(job, Surroundings(seed))
    files = dict(map(world.export, range(job.parameters.image_count)))
    blank = Reading(0, None, "", 0, "done", watched_folder.ROLE, watched_folder.TAKEN, 0, "B", "", {})
    readings = [replace(blank, raw=name, tags={"files": {name: name}}) for name in files]
    return job.method.analyse(job, Record(readings, files.get)), world.truth()


def measure(seeds=80):
    job = make_job(example("afm", parameters=QUICK), "example")
    means, singles, scores, ratios, intervals, passed = [], [], [], [], [], []
    for seed in range(seeds):
        outcome, truth = campaign(job, seed)
        mean, single = outcome.results
        error = mean.value - truth[mean.name]
        means.append(abs(error) <= mean.U)
        singles.append(abs(single.value - truth[single.name]) <= single.U)
        residual = next(line.contribution for line in mean.budget if line.name == RESIDUAL)
        scores.append(error / (mean.u**2 - residual**2) ** 0.5)
        passed.append(outcome.passed)
        sds = {**PARTICLE_SDS, "residual": POPULATION_SD}
        variances, posterior = (
            [row for row in outcome.tables[name] if row["sample"] == "gold"]
            for name in ("variances", "posterior")
        )
        ratios.append(
            {
                row["effect"]: row["variance"] / (sds[row["effect"]] * truth[mean.name]) ** 2
                for row in variances
            }
        )
        intervals += [
            row["low"] <= sds[row["effect"]] * truth[mean.name] <= row["high"]
            for row in posterior
            if row["kind"] == "random"
        ]
    yield Figure(f"% of {seeds} mean heights within U of the truth", 100 * np.mean(means), 92)
    yield Figure("% of single particles within U", 100 * np.mean(singles), 90)
    yield Figure(
        "rms of error over u, without the curve's residual", np.sqrt(np.mean(np.square(scores))), 0.75, 1.25
    )
    yield Figure("% within twice that u", 100 * np.mean(np.abs(scores) <= 2), 90)
    yield Figure("mean of error over that u", np.mean(scores), -0.3, 0.3)
    yield Figure(
        "% of true standard deviations within their 95 % intervals", 100 * np.mean(intervals), 88, 99
    )
    for effect in ratios[0]:
        yield Figure(
            f"mean REML variance over the true one: {effect}",
            np.mean([each[effect] for each in ratios]),
            0.7,
            1.4,
        )
    yield Figure("% of campaigns with every check passed", 100 * np.mean(passed), 95)
