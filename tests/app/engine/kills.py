"""Kills `metrobench run` at random moments, resumes it, and holds the store to what was acknowledged."""

import json
import random
import subprocess
import time
from collections import Counter
from dataclasses import dataclass

from app.engine.status import state_of
from app.store import history
from app.store.runs import list_runs
from app.store.verify import verify_run
from tests.support import outcome_of, spawn


@dataclass
class Tally:
    kills: int = 0
    runs: int = 0
    acknowledged: int = 0
    lost: int = 0
    duplicated: int = 0
    unsound: int = 0  # runs unfinished, failing `verify`, with a step counted twice, or far from the truth


def kill_and_resume(lab, procedure, kills, seed=0, most_readings=40):
    rng, tally, acknowledged = random.Random(seed), Tally(), Counter()
    while tally.kills < kills or list_runs(lab.store, unfinished=True):
        unfinished = list_runs(lab.store, unfinished=True)
        command = ["resume"] if unfinished else ["run", procedure, "--sim", "--seed", rng.randrange(1000)]
        with spawn(*command, "--events", "--lab", lab.folder, stderr=subprocess.DEVNULL) as process:
            lines = []
            if tally.kills < kills:
                lines = [process.stdout.readline() for _ in range(rng.randint(1, most_readings))]
                time.sleep(rng.uniform(0, 0.01))  # so that it falls anywhere, a commit included
                if process.poll() is None:
                    process.kill()
                    tally.kills += 1
            lines += process.stdout.readlines()
        if process.returncode not in (0, 1):
            assert process.returncode != 2 and all(
                state_of(lab.store, run) == "interrupted" for run in list_runs(lab.store, unfinished=True)
            ), f"exit status {process.returncode}"
        acknowledged.update((event["run"], event["seq"]) for event in map(json.loads, filter(None, lines)))
    stored = Counter()
    for run in list_runs(lab.store):
        stored.update((run.id, reading.seq) for reading in history.readings_of(lab.store, run.id))
        tally.runs += 1
        tally.unsound += not _is_sound(lab, run)
    tally.acknowledged, tally.lost = len(acknowledged), len(acknowledged.keys() - stored.keys())
    tally.duplicated = sum(count - 1 for count in [*acknowledged.values(), *stored.values()])
    return tally


def _is_sound(lab, run):
    done = [each.step for each in history.attempts_of(lab.store, run.id) if each.status == history.DONE]
    results = [each for each in outcome_of(lab, run).results if each.truth is not None]
    near = results and all(abs(each.value - each.truth) < 2.5 * each.U for each in results)
    return near and len(done) == len(set(done)) and not verify_run(lab.store, run)
