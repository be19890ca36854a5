"""What is listed by default costs the same in a store of 20 000 runs as in one of 200."""

import uuid
from functools import partial

from app.gui.work.results import list_history
from app.services.monitor import unfinished
from app.store.schema import runs
from tests.benchmarks import Figure, best_times, python, scratch_lab
from tests.support import example, simulate


def fill(lab, count):
    run, _ = simulate(lab, example("abba"))
    old = {"created": "2020-01-01T00:00:00+00:00", "ended": "2020-01-01T01:00:00+00:00"}
    rows = [vars(run) | old | {"id": str(uuid.uuid4()), "number": number} for number in range(2, count + 1)]
    with lab.store.write() as connection:
        connection.execute(runs.insert(), rows)
    return lab


def measure(few=200, many=20_000):
    with scratch_lab() as small, scratch_lab() as large:
        labs = fill(small, few), fill(large, many)
        jobs = {
            "`runs`": lambda lab: python("-m", "app", "runs", "--lab", lab.folder),
            "`summary`": lambda lab: python("-m", "app", "summary", "--lab", lab.folder),
            "the window's list of runs": list_history,
            "the window's look for unfinished runs": lambda lab: [unfinished(lab.store) for _ in range(50)],
        }
        for what, job in jobs.items():
            before, after = best_times(*(partial(job, lab) for lab in labs))
            yield Figure(f"{what}: time at {many} runs over that at {few}", after / before, high=1.5)
        listing, search = best_times(
            partial(list_history, large), partial(list_history, large, "no-such-word")
        )
        yield Figure(f"a search through all {many}, over the window's list", search / listing)
