"""How often the simulated truth lies within U, and how often the verdict on homogeneity is right.

Counts go from the simulated probe to the analysis without the engine and the drivers.
"""

from functools import cache, partial

import numpy as np

from analysis.epma.budget import budgets
from analysis.epma.counts import Counts, Signal, background_weights, net_rates
from analysis.epma.deadtime import CurrentSeries, calibrate
from analysis.epma.heterogeneity import Sample
from analysis.epma.homogeneity import Criteria, assess
from analysis.epma.study import Analysis, Channel, Study
from analysis.epma.xrays import excited_line
from app.methods.epma.items import materials_of
from app.services.jobs import make_job
from sim.epma.keithley6485 import KeithleyPicoammeter
from sim.epma.probe import Probe
from sim.world import Surroundings
from tests.benchmarks import Figure
from tests.benchmarks._seeds import over_seeds, rate, seed_count
from tests.support import example

SMALL = {"regions": 5, "points": 2, "replicates": 2, "standard_replicates": 3}
# The F between the chips of a real study, 5.14, as a variance over that of one reading.
CHIPS, CHIP_VARIANCE = (10, 6, 5), (5.14 - 1) / 30


@cache
def bench(name, exact_matrix):
    changes = {**SMALL, "reduction": {"u_matrix": 0} if exact_matrix else {}}
    job = make_job(example(name, parameters=changes), name)
    return job, job.method.simulate(job, Surroundings()).probe.scene


def count(probe, line, position, replicates):
    probe.tune(line.spectrometer, line.element, position)
    probe.cup_in = False
    return np.array([probe.pulses(line.spectrometer, 0.0, line.seconds(position)) for _ in range(replicates)])


def visit(job, probe, lines, replicates, *place):
    probe.go_to(*place)
    probe.cup_in = True
    current, signals = probe.cup_na(), []
    for line in lines:
        columns = [
            each
            for position in ("peak", "low", "high")
            for each in (count(probe, line, position, replicates), line.seconds(position))
        ]
        tau = job.parameters.spectrometer(line.spectrometer).dead_time_us
        columns += [*background_weights(line.low_mm, line.high_mm), current, tau]
        signals.append(net_rates(Counts(*np.array(np.broadcast_arrays(*columns), dtype=float))))
    return signals


def study(name, exact_matrix, seed):
    job, scene = bench(name, exact_matrix)
    parameters, materials, probe = job.parameters, materials_of(job), Probe(scene, Surroundings(seed))
    places, lines = parameters.places(), parameters.lines
    points = [visit(job, probe, lines, parameters.replicates, parameters.specimen, *each) for each in places]
    channels = [
        Channel(
            excited_line(line.element, line.line, parameters.beam_kv),
            Signal.joined([each[at] for each in points]),
            [visit(job, probe, [line], parameters.standard_replicates, line.standard)[0] for _ in range(2)],
            materials[line.standard].standard(line.element, 0.0),
            str(line.spectrometer),
            parameters.spectrometer(line.spectrometer).u_dead_time_us,
        )
        for at, line in enumerate(lines)
    ]
    regions, numbers = np.repeat(places, parameters.replicates, axis=0).T.tolist()
    conditions = parameters.reduction.conditions(parameters.beam_kv, parameters.take_off_deg)
    return Analysis(Study(channels, regions, numbers, conditions)), job, probe


def fractions(lab, seed, name, exact_matrix):
    """Whether U holds the true mean; then whether U of one specimen holds one more spot, or the verdicts."""
    analysis, job, probe = study(name, exact_matrix, seed)
    specimen, allowances = probe.scene.specimen, job.parameters.reduction.allowances()

    def hits(truth, one_specimen):
        results = budgets(analysis, allowances, one_specimen=one_specimen)
        return [abs(each.value - 100 * truth[each.name]) <= each.U for each in results]

    if specimen.spreads:
        return hits(specimen.fractions, False), hits(probe.composition(specimen, 99, 1), True)
    verdicts = assess(analysis.samples(), Criteria()).tables["verdicts"] if exact_matrix else ()
    return hits(specimen.fractions, False), [row["verdict"] == "heterogeneous" for row in verdicts]


def dead_times(lab, seed):
    job, scene = bench("epma-dead-time", False)
    parameters, surroundings = job.parameters, Surroundings(seed)
    probe, rows = Probe(scene, surroundings), []
    meter = KeithleyPicoammeter(probe, surroundings)
    for command in ("INIT", "SYST:ZCOR:ACQ", "SYST:ZCOR ON", "SYST:ZCH OFF"):
        meter.reply(command)
    probe.go_to(parameters.lines[0].standard)
    for current in parameters.currents_na:
        probe.set_current(current, cup_error=True)
        probe.cup_in = True
        read = -1e9 * float(meter.reply("READ?").partition("A")[0])
        rows.append([(read, count(probe, line, "peak", 1)[0], line.peak_s) for line in parameters.lines])
    series = [CurrentSeries(str(n), *each.T) for n, each in enumerate(np.swapaxes(rows, 0, 1), 1)]
    results = calibrate(series, "", "single", scene.u_current, scene.u_range_gain).results
    return [abs(each.value - probe.dead_times_us[int(each.name)]) <= each.U for each in results]


def chips(lab, seed, variance, noise=0.0):
    """Whether counts on chips with this variance among them, and this instrument noise, are accused."""
    rng = np.random.default_rng(seed)
    means = 1e4 + 100 * rng.normal(0, variance**0.5, (CHIPS[0], 1, 1))
    counts = rng.poisson(means * rng.normal(1, noise, CHIPS)).ravel().astype(float)
    regions, points, _ = np.indices(CHIPS).reshape(3, -1).tolist()
    sample = Sample("Ni", counts, regions, points, "counts", np.sqrt(counts))
    return [assess([sample], Criteria()).tables["verdicts"][0]["verdict"] == "heterogeneous"]


def measure():
    seeds = seed_count()

    def runs(name, exact_matrix):
        return zip(*over_seeds(partial(fractions, name=name, exact_matrix=exact_matrix), seeds), strict=True)

    hits, accused = runs("epma", True)
    yield rate("mass fractions within U, with an exact matrix correction", hits)
    yield rate("uniform elements called heterogeneous", accused, 0.05)
    means, spots = runs("epma-heterogeneous", True)
    yield rate("means of a heterogeneous alloy within U, likewise", means)
    yield rate("one more spot within U of one specimen", spots)
    yield rate("dead times within U", over_seeds(dead_times, seeds))
    accused = over_seeds(partial(chips, variance=0.0, noise=0.006), seeds)
    yield rate("uniform chips with 0.6 % instrument noise called heterogeneous", accused, 0.05)
    found = over_seeds(partial(chips, variance=CHIP_VARIANCE), seeds)
    yield Figure("% of sets of chips that differ by 0.37σ found to", 100 * np.mean(found), low=85)
    # The simulator draws the matrix correction's error from the budget's own figure, so the others omit it.
    yield rate("mass fractions within U, whole budget", next(runs("epma", False)))
