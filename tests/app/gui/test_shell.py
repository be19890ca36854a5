import os
import subprocess
import sys
import time

import numpy as np
import pyqtgraph as pg
import pytest
from PyQt6.QtWidgets import QApplication, QProgressBar, QSplitter

from analysis.outcome import Figure, Image, Series
from app.gui import plots, prerequisites, theme
from app.gui.failure import CANCELLED
from app.gui.tasks import Tasks
from app.gui.window import Home
from tests import support
from tests.app.gui.driving import (
    CTRL,
    Key,
    click,
    dialog,
    press,
    turn_to,
    type_in,
    until,
    windows,
    words,
)

FAILS_IN_CLEANING = "try:\n    while True: pass\nfinally: 1 / 0"


def test_the_layout_the_theme_and_the_lab_are_remembered(open_window, lab):
    window = open_window(lab)
    press(window, Key.Key_4, CTRL)
    splitter = window.workspace.results.findChild(QSplitter, "results")
    splitter.moveSplitter(300, 1)
    window._themes.actions()[2].trigger()
    assert window.close()
    theme.apply_theme("light")

    window = open_window()
    window.open_last()
    workspace = until(lambda: window.workspace)
    assert workspace.context.lab.folder == lab.folder.resolve() and workspace.page is workspace.home
    turn_to(window, "Results")
    until(lambda: abs(workspace.results.findChild(QSplitter, "results").sizes()[0] - 300) < 10)
    assert theme.colour(theme.Role.Window).lightness() < 128
    theme.apply_theme("light")


def test_a_folder_that_is_no_lab_leaves_the_welcome_open(open_window, tmp_path):
    (tmp_path / "window.ini").write_text("[General]\ngeometry=spoilt\n[split]\nrun=spoilt\n")
    window = open_window()
    window.open_lab(tmp_path)
    until(lambda: "is not a lab folder" in window.messages.text.text())
    (tmp_path / "new").mkdir()
    click(window, "Set up a bench")
    asked = dialog()
    click(asked, "Mass")
    type_in(asked.form.fields["folder"], str(tmp_path / "new"))
    click(asked.go)
    workspace = until(lambda: window.workspace)
    assert workspace.page is workspace.bench and (tmp_path / "new" / "bench.toml").is_file()
    for page in workspace.pages:
        turn_to(window, page.title)
        assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 700


@pytest.mark.parametrize("name", ["dark", "light"])
def test_every_tone_has_the_contrast_that_wcag_asks_for(name):
    def luminance(role):
        parts = np.array(theme.colour(role).getRgbF()[:3])
        return np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [
            0.2126,
            0.7152,
            0.0722,
        ]

    theme.apply_theme(name)
    for tone in (theme.PLAIN, theme.MUTED, theme.BAD, theme.GOOD, theme.WARN, theme.ACCENT):
        for ground in (theme.Role.Window, theme.Role.Base):
            low, high = sorted((luminance(tone), luminance(ground)))
            assert (high + 0.05) / (low + 0.05) >= 4.5


def test_points_across_decades_are_drawn_on_a_logarithmic_axis(qtbot):
    plot = plots.Plot("test")
    qtbot.addWidget(plot)
    plot.show()
    plot.draw(Figure("U", "point", "U", [Series("", [1, 10, 1000], [1, 2, 3])], log_x=True))
    (points,) = plot.item.items
    assert list(points.getData()[0]) == [0, 1, 3] and plot.item.getAxis("bottom").logMode


def test_a_plot_stays_bounded_and_keeps_the_outlier(qtbot):
    plot = plots.Plot("test")
    qtbot.addWidget(plot)
    plot.show()
    y = np.random.default_rng(0).normal(size=1_000_000)
    y[123_457] = 50
    picture = Figure(
        "Image", "x", "y", [Series("a", [1], [1])], Image([[0, 1], [float("nan"), 3]], 2, 2, "nm")
    )
    logarithmic = Figure(
        "Log", "x", "y", [Series("a", [0, 1], [0, 10], error=[1, 20])], log_y=True, categories="ab"
    )
    counts = []
    for _ in range(3):
        for figure in (picture, logarithmic, Figure("Long", "x", "y", [Series("", np.arange(len(y)), y)])):
            plot.draw(figure)
            plot.grab()
        counts.append(len(plot.item.scene().items()))
    (curve,) = plot.item.items
    assert isinstance(curve, pg.PlotCurveItem) and len(curve.yData) <= plots.MAX_DRAWN
    assert (curve.yData.max(), curve.yData.min()) == (50, y.min())
    assert len(set(counts)) == 1


def test_a_message_moves_nothing_on_the_page(window, qtbot):
    stack = window.workspace.stack
    qtbot.wait(50)
    before = stack.geometry()
    window.messages.say("Saved.")
    qtbot.wait(50)
    assert window.messages.isVisible() and stack.geometry() == before


def test_long_work_shows_and_is_cancelled(window):
    tasks, ends = window.workspace.context.tasks, []
    tasks.slow("Sleeping", time.sleep, 600, done=ends.append, failed=ends.append)
    until(lambda: "Sleeping…" in words(window.workspace.activity))
    press(window, Key.Key_Escape)
    assert until(lambda: ends) == [CANCELLED]


def test_work_that_counts_its_steps_shows_a_percentage(window):
    script = "import time; from app.core import progress\nwith progress.part(0.5, 1, 'half'):\n"
    script += "    while True: progress.report(0.5); time.sleep(0.05)"
    activity = window.workspace.activity
    window.workspace.context.tasks.slow("Counting", exec, script, {}, failed=lambda _: None)
    until(lambda: activity.findChild(QProgressBar).text() == "75%")
    assert activity.text.text() == "Counting: half…"
    click(activity.cancel)


@pytest.mark.parametrize("work", ["pass", FAILS_IN_CLEANING])
def test_a_worker_ends_quietly_when_the_window_is_killed(work):
    window = (
        "import os, sys, threading, time; from app.gui.worker import Worker\n"
        "worker = Worker(); worker.call(int, ())\n"
        "threading.Timer(0.1, os._exit, [0]).start(); worker.call(exec, sys.argv[1:]); time.sleep(9)"
    )
    # The worker shares the pipe of errors, so this returns only once it has ended too.
    ran = subprocess.run(
        [sys.executable, "-c", window, work], cwd=support.ROOT, stderr=subprocess.PIPE, timeout=90
    )
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_only_the_latest_work_is_heard_and_a_dead_worker_is_a_sentence(qtbot):
    tasks, ends = Tasks(), []
    for number in (-1, -2, -3):
        tasks.slow("", abs, number, done=ends.append, key="one")
    until(lambda: not tasks.running)
    assert ends == [3]
    tasks.slow("", os._exit, 1, failed=ends.append)
    until(lambda: not tasks.running)
    assert "ended unexpectedly" in ends[1].message


def test_the_command_opens_the_simulated_laboratory(qtbot, tmp_path, monkeypatch):
    def look(*_):
        (window,) = windows()
        print(until(lambda: window.workspace).banner.text()[:9])
        return 0 if window.close() else 1

    monkeypatch.setattr(Home, "usual", lambda: Home(tmp_path / "window.ini", tmp_path / "simulated"))
    monkeypatch.setattr(QApplication, "exec", look)
    # What belongs to the whole process is left as the other tests need it.
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("app.gui.start.prepare", lambda application: None)
    ran = support.metrobench("gui", "--sim")
    assert (ran.status, ran.out) == (0, "SIMULATED\n")
    assert (tmp_path / "simulated" / "metrobench.db").is_file() and (tmp_path / "window.ini").is_file()


def test_help_does_not_import_qt():
    code = "import sys; from app.cli.main import build; build(); sys.exit('PyQt6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=support.ROOT).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_a_missing_display_or_library_is_a_sentence(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    ran = support.metrobench()
    assert ran.status == 2 and "there is no display" in ran.err

    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    monkeypatch.setattr(prerequisites, "_loads", lambda library: "cursor" not in library)
    ran = support.metrobench("gui", "--sim")
    assert ran.status == 2 and "sudo apt install libxcb-cursor0\n" in ran.err
