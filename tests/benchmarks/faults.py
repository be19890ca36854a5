"""Whole microgram runs with 2 % of exchanges corrupted, each reading held to what the simulator sent."""

from tests.app.engine.bench import Witness
from tests.benchmarks import Figure, scratch_lab
from tests.support import example


def measure(seeds=10):
    procedure = example("microgram", parameters={"trials": 0})
    with scratch_lab() as lab:
        trials = [Witness(lab, procedure, seed=seed, faults=0.02).execute() for seed in range(seeds)]
        faults = sum(sum(port.faults.injected.values()) for each in trials for port in each.ports())
    unfinished = sum(each.run.status != "done" for each in trials)
    yield Figure(f"runs unfinished, of {seeds} with {faults} injected faults", unfinished, high=0)
    checked, wrong = sum(each.checked for each in trials), sum(len(each.wrong) for each in trials)
    yield Figure(f"stored values not as sent, of {checked}", wrong, high=0)
