"""Makes the manual's pictures from a new simulated laboratory: `python -m tests.screenshots [FOLDER]`."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QApplication

from app.gui import theme
from app.gui.start import prepare
from app.gui.window import Home, Window
from tests.app.gui.driving import click, click_row, pick, turn_to, until
from tests.support import ROOT

SIZE = (1366, 700)  # what a screen of 1366 × 768 leaves, between the title bar and the task bar
LOADS = 17  # four cycles, and the first reading of the fifth


def save(window, path):
    """Write the window as a PNG of few colours, once it has had nothing to wait for during a second."""
    tasks, busy = window.workspace.context.tasks, time.monotonic()
    while time.monotonic() - busy < 1.2:
        until(lambda: True)
        time.sleep(0.02)
        busy = time.monotonic() if any(each.apart for each in tasks.running) else busy
    picture = window.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    pixels = np.frombuffer(picture.constBits().asstring(picture.sizeInBytes()), np.uint32)
    colours, counts = np.unique(pixels, return_counts=True)
    commonest = colours[np.argsort(-counts)[:256]].tolist()
    assert picture.convertToFormat(QImage.Format.Format_Indexed8, commonest).save(str(path))


def tour(window):
    """Work the window as its operator does, and yield a name whenever it shows one of the pictures."""
    window.open_simulated()
    workspace = until(lambda: window.workspace, 300)
    yield "home"
    click_row(turn_to(window, "Results").history, "9")
    yield "results"
    page = turn_to(window, "Certificates")
    click_row(page.runs, "10")
    click(page.specimen)
    yield "certificates"

    setup = turn_to(window, "Set up")
    until(lambda: setup.form)
    pick(setup.source, "50 g to 10 g")
    theme.apply_theme("dark")
    yield "design"
    theme.apply_theme("light")
    click(turn_to(window, "Home"), "Calibrate a weight")
    for key, item in (("weight", "test-100g"), ("standard", "ref-100g")):
        pick(setup.form.editor.form.fields[key].choice, item)
    pick(setup.form.parameters.fields["balance"].fields["scale_interval"].choice, "0.01 mg")
    pick(setup.speed, "full speed")
    yield "setup"
    click(setup.start)
    instruction = workspace.run.instruction
    for _ in range(LOADS):
        until(lambda: instruction.ready)
        instruction.press()
    until(lambda: instruction.ready)
    yield "run"


def main(folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication(["metrobench"])
    prepare(application)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        window = Window(Home(Path(home, "window.ini"), Path(home, "simulated-lab"), with_samples=True))
        window.tone.setChecked(False)
        theme.apply_theme("light")
        window.setGeometry(0, 0, *SIZE)
        window.show()
        try:
            for name in tour(window):
                save(window, folder / f"{name}.png")
        finally:
            for launch in filter(
                None, window.workspace.context.launches.values() if window.workspace else ()
            ):
                launch.process.kill()
                launch.process.wait()
            window.shut()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "images")
