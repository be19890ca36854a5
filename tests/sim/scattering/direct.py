"""A simulated run without the engine, drivers or store: the bench's counts go straight to the analysis."""

from dataclasses import replace
from datetime import UTC, datetime

from app.methods.scattering.steps import COUNTER, DARK, MONITOR, REPEAT, STAGE
from app.services.jobs import make_job
from app.store.history import DONE, Reading
from app.store.record import Record
from sim.world import Surroundings

SPEED_DEG_S = 10.0


class _Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def direct_outcome(procedure, seed, defect=""):
    """The outcome, with the truth in its results."""
    job, clock, readings = make_job(procedure, "procedure"), _Clock(), []
    world = job.method.simulate(job, Surroundings(seed, clock, defect=defect))
    bench, parameters = world.bench, job.parameters

    def record(role, value, **tags):
        time = datetime.fromtimestamp(clock.now, UTC)
        readings.append(Reading(len(readings), time, str(tags), 1, DONE, role, "", value, "", "", tags))

    def count_at(angle, seconds=parameters.count_s, **tags):
        tags |= {"angle_deg": angle, "seconds": seconds}
        position = parameters.goniometer.position_of(angle)
        clock.sleep(abs(position - bench.arm_deg) / SPEED_DEG_S + parameters.settle_s)
        bench.swing_arm(position)
        record(STAGE, position, **tags)
        record(MONITOR, bench.monitor_w(), **tags)
        record(COUNTER, bench.count(seconds), **tags)
        clock.sleep(seconds)
        record(MONITOR, bench.monitor_w(), **tags)

    for sample in parameters.fillings:
        bench.set_shutter(False)
        world.operate({"cell": sample})
        record(
            COUNTER,
            bench.count(dark_s := parameters.dark_s),
            sample=sample,
            polarisation=DARK,
            seconds=dark_s,
        )
        bench.set_shutter(True)
        for polarisation in parameters.polarisations:
            bench.plate_deg = parameters.goniometer.plate_for(polarisation)
            for angle in parameters.angles_deg:
                count_at(angle, sample=sample, polarisation=polarisation)
            if parameters.repeat_first and sample:
                count_at(parameters.angles_deg[0], sample=sample, polarisation=polarisation, **{REPEAT: True})
    outcome, truth = job.method.analyse(job, Record(readings, None)), world.truth()
    return replace(outcome, results=[replace(each, truth=truth[each.name]) for each in outcome.results])
