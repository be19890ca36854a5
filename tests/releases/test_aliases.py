"""An old name gives the same object as the new one, and warns where the user wrote it."""

import importlib
import os
import subprocess
import sys

import pytest

from app import aliases
from app.core import tomlfile
from sim.world import Surroundings
from tests.support import ROOT


@pytest.mark.parametrize(("old", "new"), aliases.MODULES.items())
def test_an_old_module_is_the_new_one(old, new, monkeypatch):
    monkeypatch.delitem(sys.modules, old, raising=False)
    with pytest.warns(DeprecationWarning, match=f"{old} is deprecated; use {new}$") as caught:
        assert importlib.import_module(old) is importlib.import_module(new)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("module", "old", "home", "new"),
    [
        ("drivers.errors", "Silence", "drivers.errors", "ReplyTimeout"),
        ("app.core.tomlfile", "MOST_BYTES", "app.core.tomlfile", "MAX_BYTES"),
        ("app.engine.method", "Comparand", "app.core.published_case", "ReferenceComparison"),
        ("app.store.database", "open_store", "app.store.opening", "open_store"),
    ],
)
def test_an_old_name_is_the_new_object(module, old, home, new):
    with pytest.warns(DeprecationWarning, match=f"use {home}.{new}$"):
        assert getattr(importlib.import_module(module), old) is getattr(importlib.import_module(home), new)


def test_a_limit_can_be_set_by_its_old_name(monkeypatch):
    monkeypatch.setattr(tomlfile, "MAX_BYTES", tomlfile.MAX_BYTES)
    with pytest.warns(DeprecationWarning):
        tomlfile.MOST_BYTES = 5
    assert tomlfile.MAX_BYTES == 5


def test_old_arguments_and_attributes_work():
    with pytest.warns(DeprecationWarning, match="use resumes"):
        surroundings = Surroundings(sitting=3)
    with pytest.warns(DeprecationWarning, match="use Surroundings.resumes"):
        assert surroundings.sitting == surroundings.resumes == 3


@pytest.mark.parametrize(
    "line",
    [
        "from analysis.mass.scrutiny import nominal_check",
        "from drivers.mass.ptu300 import Ptu300",
        "import sim.backstage; sim.backstage.BackstageDevice",
        "from drivers.errors import *; Silence, FileError",
        "from app import lab; lab.Lab",
    ],
)
def test_a_script_of_0_1_0_runs_and_is_warned(line):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, "-c", line], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0 and "<string>:1: DeprecationWarning" in ran.stderr, ran.stderr
