import gc

import pytest

from app.gui.start import prepare
from app.gui.window import Home, Window
from tests.app.gui.driving import until, windows


@pytest.fixture(scope="package", autouse=True)
def application(qapp):
    collector = prepare(qapp)
    yield qapp
    collector.stop()
    gc.collect()
    gc.unfreeze()
    gc.enable()


@pytest.fixture
def open_window(qtbot, tmp_path):
    """open_window(lab) gives a window on that lab, with its own settings. Its runs end with the test."""
    opened, launches = [], []

    def open_window(lab=None, simulated=False):
        window = Window(Home(tmp_path / "window.ini", tmp_path / "simulated"))
        opened.append(window)
        window.setGeometry(0, 0, 1366, 700)
        window.show()
        if lab:
            window.open_lab(lab.folder, simulated)
            launches.append(until(lambda: window.workspace).context.launches)
        return window

    yield open_window
    launches += [each.workspace.context.launches for each in opened if each.workspace]
    for launch in (each for found in launches for each in found.values() if each):
        launch.process.kill()
        launch.process.wait()
    for window in opened:
        window.shut()
        window.deleteLater()
    until(lambda: not windows())


@pytest.fixture
def window(open_window, lab):
    return open_window(lab)
