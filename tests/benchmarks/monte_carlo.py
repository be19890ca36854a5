"""Monte Carlo on JCGM 101 §9.3, from the budget file to the intervals, beside plain vectorised NumPy."""

import subprocess
import sys
import time

import numpy as np

from app.budgets.evaluation import MonteCarlo, evaluate_file
from app.budgets.files import example_budgets
from tests.benchmarks import Figure, best_times
from tests.support import ROOT

# Not getrusage, whose peak a child inherits from the process that starts it.
PEAK = """
from app.cli.main import main
try:
    main(["budget", "jcgm101-9-3", "--trials", "{trials}", "--json"])
finally:
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def plain_numpy(trials):
    rng = np.random.default_rng(0)
    mass = rng.normal(100_000, 0.05, trials) + rng.normal(1.234, 0.02, trials)
    air, weight, reference = (rng.uniform(*ends, trials) for ends in ((1.1, 1.3), (7000, 9000), (7950, 8050)))
    y = np.sort(mass * (1 + (air - 1.2) * (1 / weight - 1 / reference)) - 100_000)
    span = round(0.95 * trials)
    start = np.argmin(y[span:] - y[:-span])
    return y.mean(), y.std(ddof=1), y[start], y[start + span]


def cpu_seconds(function):
    start = time.process_time()  # of all threads
    function()
    return time.process_time() - start


def measure(trials=1_000_000, rounds=15):
    path = example_budgets()["jcgm101-9-3"]
    both = lambda: evaluate_file(path, MonteCarlo(trials)), lambda: plain_numpy(trials)
    ours, theirs = best_times(*both, rounds=rounds)
    yield Figure(
        f"wall time of {trials} trials over that of plain NumPy with a sort", ours / theirs, high=0.8
    )
    ours, theirs = np.min([[cpu_seconds(each) for each in both] for _ in range(rounds)], axis=0)
    yield Figure(f"CPU time of {trials} trials over that of plain NumPy with a sort", float(ours / theirs))
    if sys.platform == "linux":
        command = [sys.executable, "-c", PEAK.format(trials=10 * trials)]
        output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
        peak = int(output.split()[-1]) * 1024 / 1e6
        yield Figure(f"peak MB of the whole command at {10 * trials} trials", peak, high=400)
