"""How soon the command answers, and how long the whole demonstration takes."""

import tempfile
from functools import partial

from tests.benchmarks import Figure, best_times, import_libraries, python


def measure(rounds=15):
    ours, bare = best_times(
        partial(python, "-m", "app", "--help"), partial(python, "-c", "import typer, rich"), rounds=rounds
    )
    yield Figure("`--help`, as a multiple of importing typer and rich", ours / bare, high=2)
    seconds, libraries = best_times(_demo, import_libraries, rounds=3)
    yield Figure("`demo` with its reports, over importing the libraries", seconds / libraries, high=35)


def _demo():
    with tempfile.TemporaryDirectory() as folder:
        python("-m", "app", "demo", "--out", folder)
