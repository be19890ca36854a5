"""Run by hand: `python -m tests.benchmarks [NAME...]`. Each module has `measure()`, which yields figures."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from app.services.create_lab import make_lab
from tests.support import ROOT


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    low: float | None = None  # the target's ends
    high: float | None = None

    @property
    def met(self):
        return (self.low is None or self.value >= self.low) and (self.high is None or self.value <= self.high)


def best_times(*functions, rounds=5):
    """Each function's shortest time. They take turns, so that a busy spell falls on all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


@contextlib.contextmanager
def scratch_lab():
    with tempfile.TemporaryDirectory() as folder:
        lab = make_lab(Path(folder) / "lab")
        yield lab
        lab.close()


def python(*arguments):
    """Runs Python in a process of its own."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, *map(str, arguments)], env=environment, check=True, capture_output=True)


def import_libraries():
    """The yardstick for whole commands, in place of seconds, which depend on the PC."""
    python("-c", "import numpy, scipy.special, sqlalchemy")
