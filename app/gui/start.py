"""Opens the window, and runs it until it is closed."""

import contextlib
import gc
import signal
import sys
import threading
from pathlib import Path

from PyQt6.QtWidgets import QApplication

from app.core.errors import InputError
from app.gui.failure import failure_of
from app.gui.icon import icon
from app.gui.tasks import Collector
from app.gui.window import Home, Window
from app.gui.wording import form_models
from app.gui.worker import Worker
from app.methods import all_analysers, all_methods
from app.store.lab import Lab
from drivers.catalogue import all_drivers


def prepare(application: QApplication) -> Collector:
    """Set the application's style, and do the slow start-up work before the window shows.

    That work would otherwise stall the window later. Returns the garbage collector's timer.
    """
    application.setApplicationName("Metrobench")
    application.setWindowIcon(icon())
    application.setStyle("Fusion")
    font = application.font()
    font.setPointSizeF(max(font.pointSizeF(), 10.0))
    application.setFont(font)
    for worker in [Worker.take(), Worker.take()]:
        worker.release()
    for load in (all_methods, all_analysers, all_drivers, form_models):
        load()
    gc.freeze()  # a full collection need not go through every module again
    return Collector(application)


def open_window(folder: Path | None, simulated: bool) -> int:
    """Open the window, run it until it is closed, and return the exit status.

    Without `folder` it opens the simulated lab if `simulated`; otherwise the lab around the working folder,
    or else the one that was open last.
    """
    if folder and not simulated:
        folder = Lab.find(folder).folder
    elif not simulated:
        with contextlib.suppress(InputError):
            folder = Lab.find(None).folder
    application: QApplication = QApplication.instance() or QApplication(["metrobench"])
    prepare(application)
    window = Window(Home.usual())
    sys.excepthook = lambda kind, error, trace: window.complain(failure_of(error))  # or PyQt aborts
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, lambda *_: window.shut())
    if folder:
        window.open_lab(folder, simulated, make=simulated)
    elif simulated:
        window.open_simulated()
    else:
        window.open_last()
    window.show()
    return application.exec()
