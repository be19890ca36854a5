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
from app.gui.tasks import Collector
from app.gui.window import Home, Window
from app.gui.worker import Worker
from app.methods import all_analysers, all_methods
from app.store.lab import Lab
from drivers.catalogue import all_drivers


def prepare(application: QApplication) -> Collector:
    """What would stall the window later is done before it shows."""
    application.setApplicationName("Metrobench")
    application.setStyle("Fusion")
    font = application.font()
    font.setPointSizeF(max(font.pointSizeF(), 10.0))
    application.setFont(font)
    for worker in [Worker.take(), Worker.take()]:
        worker.release()
    for load in (all_methods, all_analysers, all_drivers):
        load()
    gc.freeze()  # a full collection need not go through every module again
    return Collector(application)


def open_window(folder: Path | None, simulated: bool) -> int:
    if folder and not simulated:
        folder = Lab.find(folder).folder
    elif not simulated:
        with contextlib.suppress(InputError):
            folder = Lab.find(None).folder
    application: QApplication = QApplication.instance() or QApplication(["metrobench"])
    prepare(application)
    window = Window(Home.usual())
    sys.excepthook = lambda kind, error, trace: window.complain(failure_of(error))  # PyQt would abort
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
