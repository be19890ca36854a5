import contextlib
import os
import shutil

import pytest
from hypothesis import settings

from app.core.bench import InstrumentEntry
from app.engine.rig import Rig
from app.services.create_lab import make_lab
from app.store.lab import Lab
from sim.clock import VirtualClock
from sim.server import Server

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.pop("METROBENCH_LAB", None)
settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_locks(tmp_path_factory):
    """Mock instruments in other test processes have the same serial numbers."""
    os.environ["METROBENCH_LOCKS"] = str(tmp_path_factory.mktemp("locks"))


@pytest.fixture(scope="session")
def new_lab_folder(tmp_path_factory):
    lab = make_lab(tmp_path_factory.mktemp("new") / "lab")
    lab.store.close()
    return lab.folder


@pytest.fixture
def lab(new_lab_folder, tmp_path):
    """As `metrobench init` leaves it."""
    lab = Lab(shutil.copytree(new_lab_folder, tmp_path / "lab"))
    yield lab
    lab.close()


@pytest.fixture
def server():
    with Server() as server:
        yield server


@pytest.fixture
def connect(server):
    """connect(driver name, device) gives the real driver, connected over loopback, and the device's port."""
    with contextlib.ExitStack() as stack:

        def connect(driver, device, clock=None, **entry):
            port = server.serve(device)
            entries = {"instrument": InstrumentEntry(**{"driver": driver, "address": port.address, **entry})}
            rig = Rig(entries, clock or VirtualClock(grace_s=0.5), lambda prompt: "")
            stack.callback(rig.close)
            rig.connect()
            return rig.instruments["instrument"], port

        yield connect
