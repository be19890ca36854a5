"""What tests and benchmarks share: the command, in this process or another, and whole simulated runs."""

import contextlib
import io
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from app.cli.main import main
from app.core.tomlfile import read_toml
from app.engine.simulation import Simulation
from app.services.acquisition import acquire, enqueue
from app.services.jobs import EXAMPLES, make_job
from app.store.analyses import find_analysis

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"


def shared_data(*parts):
    """Other laboratories' files are not part of the project, so a test that needs one skips without it."""
    path = SHARED_DATA.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{'/'.join(parts)}, which is not part of the project")
    return path


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def result(self, name):
        return next(each for each in self.json["results"] if each["name"] == name)


def metrobench(*arguments):
    """Runs the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as end:
        main([str(each) for each in arguments])
    return Ran(int(end.value.code or 0), out.getvalue(), err.getvalue())


def spawn(*arguments, **options):
    """Starts the command in a process of its own, with text pipes."""
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    return subprocess.Popen(command, env=environment, encoding="utf-8", **options)


def until(condition, seconds=60):
    """Waits for another thread or process. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def merged(table, changes):
    """`changes` laid over `table`, inner tables too; None removes a key."""
    result = dict(table)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return result


def example(name, **changes):
    """A ready procedure's tables, with changes."""
    return merged(read_toml(EXAMPLES / f"{name}.toml"), changes)


def simulate(lab, procedure, seed=0, faults=0.0, listener=None, interrupt=None, defect=""):
    """A whole run through the engine, drivers and simulators: the run, and its outcome if it finished."""
    queue = enqueue(
        lab, [make_job(procedure, "procedure", lab.store)], Simulation(seed, faults=faults, defect=defect)
    )
    (run,) = acquire(lab, queue, listener, interrupt)
    return run, outcome_of(lab, run)


def outcome_of(lab, run):
    analysis = find_analysis(lab.store, run)
    return analysis.outcome if analysis else None
