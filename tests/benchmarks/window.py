"""The longest stall of the window's event loop, while it shows a growing run of a million readings."""

import os
import subprocess
import sys
import time
from datetime import datetime, timedelta

import numpy as np

from app.store import runs
from app.store.history import attempts_of
from app.store.schema import attempts, stamp
from tests.benchmarks import Figure, best_times, import_libraries, scratch_lab
from tests.support import ROOT, example, simulate

KINDS = (
    ("comparator", "indication", "g"),
    ("climate", "temperature", "degC"),
    ("climate", "pressure", "hPa"),
)
MAX_STALL = 0.3  # the 100 ms that people notice, on a PC that imports the libraries in a third of a second
GROW = "from tests.benchmarks.window import grow; grow({!r}, {}, {})"


def add_readings(store, run, values, first=1):
    """In one transaction and with no digests, since only their number matters here."""
    start = datetime.fromisoformat(run.started or run.created)
    rows = [
        (run.id, seq, stamp(start + timedelta(seconds=0.04 * seq)), *KINDS[seq % 3], value)
        for seq, value in enumerate(values.tolist(), first)
    ]
    columns = "run_id, seq, time, role, quantity, unit, value, attempt, raw, tags, digest"
    with store.write() as connection:
        connection.exec_driver_sql(
            f"INSERT INTO readings ({columns}) VALUES (?,?,?,?,?,?,?,1,'','{{}}','')", rows
        )


def _add_steps(store, run, count):
    first = len(attempts_of(store, run.id)) + 1
    done = {"run_id": run.id, "time": run.started, "status": "done", "reason": ""}
    with store.write() as connection:
        connection.execute(
            attempts.insert(),
            [done | {"number": at, "step": f"x/{at}"} for at in range(first, first + count)],
        )


def grow(folder, number, first):
    """Plays the acquisition, at 100 readings a second, until it is killed."""
    from pathlib import Path

    from app.store.lab import Lab
    from app.store.ownership import own

    store, rng = Lab(Path(folder)).store, np.random.default_rng(1)
    run = runs.get_run(store, number)
    with own(store, run):
        runs.update_run(store, run.id, status=runs.RUNNING)
        for seq in range(first, first + 60_000, 10):
            add_readings(store, run, rng.normal(size=10), seq)
            time.sleep(0.1)


def measure(count=1_000_000, watch_s=10):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with scratch_lab() as lab:
        run, _ = simulate(lab, example("abba"))
        first, rng = run.reading_count + 1, np.random.default_rng(0)
        for start in range(0, count, 50_000):
            add_readings(lab.store, run, rng.normal(size=min(50_000, count - start)), first + start)
        _add_steps(lab.store, run, count // 20)
        code = GROW.format(str(lab.folder), run.number, first + count)
        with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as grower:
            try:
                while runs.get_run(lab.store, run.id).status != runs.RUNNING and grower.poll() is None:
                    time.sleep(0.1)
                stalls = _stalls(lab, count, watch_s)
            finally:
                grower.kill()
    (libraries,) = best_times(import_libraries)
    for what, (wall, _) in stalls.items():
        longest = f"longest stall ({1000 * wall:.0f} ms), over importing the libraries"
        yield Figure(f"{what}, with {count} readings: {longest}", wall / libraries, high=MAX_STALL)
    own = max(cpu for _, cpu in stalls.values())
    yield Figure("the GUI thread's own CPU in any one stall, likewise", own / libraries, high=MAX_STALL)


def _stalls(lab, count, watch_s):
    """By what was being done: the longest gap between ticks of a 5 ms timer, on the wall and in CPU."""
    from PyQt6.QtWidgets import QApplication

    from app.gui.start import prepare
    from app.gui.widgets import timer
    from app.gui.window import Home, Window
    from tests.app.gui.driving import open_tab, turn_to

    application = QApplication.instance() or QApplication([])
    prepare(application)
    window = Window(Home(lab.folder / "window.ini", lab.folder / "simulated"))
    window.resize(1366, 700)
    window.show()
    window.open_lab(lab.folder)
    stalls = {}

    def phase(what, action, condition, seconds=0.5):
        began = time.perf_counter()
        last, worst = [began, time.thread_time()], stalls.setdefault(what, [0.0, 0.0])

        def tick():
            now = [time.perf_counter(), time.thread_time()]
            worst[:] = np.maximum(worst, np.subtract(now, last))
            last[:] = now
            if (condition() and now[0] > began + seconds) or now[0] > began + 300:
                application.exit()

        ticks = timer(window, 5, tick)
        ticks.start()
        action()
        application.exec()
        ticks.stop()
        assert condition(), what

    phase("opening the lab", lambda: None, lambda: window.workspace)
    workspace = window.workspace
    page, results = workspace.run, workspace.results
    phase("catching up with the run", lambda: None, lambda: page.snapshot and page.snapshot.readings >= count)
    phase("watching it", lambda: None, lambda: page.charts.readings.plot.figure, watch_s)
    phase("its results", lambda: turn_to(window, "Results"), lambda: results.view)
    for tab in ("Budget", "Figures", "Steps", "Readings"):
        phase("its results", lambda tab=tab: open_tab(results.outcome, tab), lambda: True)
    phase("its results", lambda: None, lambda: results.readings.plot.figure)
    path, ended = lab.folder / "readings.csv", []
    _, export, arguments = results._export()
    phase(
        "exporting them",
        lambda: workspace.context.tasks.slow("Writing", export, *arguments, path, "csv", done=ended.append),
        lambda: ended,
    )
    window.shut()
    return stalls
