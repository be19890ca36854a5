import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import pytest

from app.core.errors import InputError
from app.methods import all_methods, find_method
from app.services.create_lab import make_lab
from app.services.plugins import plugin_failures, register_plugin
from drivers.catalogue import all_drivers
from drivers.instrument import Driver
from sim.described.device import TableDevice
from tests.manual import HERE_DOCUMENT
from tests.plugins import installer
from tests.support import ROOT, example, metrobench, simulate

BROKEN = """
[project]
name = "broken"
[project.entry-points."metrobench.drivers"]
raises = "broken_raises:Thing"
exits = "broken_exits:Thing"
absent = "broken_absent:Thing"
other = "json:dumps"
ours = "drivers.mass.sbi:Sbi"
[project.entry-points."metrobench.methods"]
raises_too = "broken_raises:METHOD"
other = "json:dumps"
"""


@pytest.fixture
def acme(tmp_path):
    """The manual's package, and its procedure."""
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    (folder := tmp_path / "acme").mkdir()
    for _, path, _, text in HERE_DOCUMENT.findall(page):
        if path.startswith(("acme/", "lab/procedures/")):
            (folder / Path(path).name).write_text(text, encoding="utf-8")
    return folder


def test_a_run_on_the_wire_is_shown_and_reported_when_its_plug_in_is_gone(lab, acme, server, tmp_path):
    address = server.serve(TableDevice({"ID": "ACME T1 77", "T": "T=04791E"})).address
    lab.bench_path.write_text(
        f'[instruments.thermometer]\ndriver = "acme-t1"\naddress = "{address}"\n'
        '[[certificates.cmc]]\nmethod = "bath"\nunit = "K"\nU = 0.001\n'
    )
    with (acme / "bath.toml").open("a") as procedure:
        procedure.write("every_s = 0\n")
    with installer() as install:
        install(acme)
        ran = metrobench("run", acme / "bath.toml", "--json", "--lab", lab.folder)
        assert ran.status == 0, ran.err
        assert (ran.result("bath")["value"], ran.result("bath")["u"]) == pytest.approx((293.15, 0.005))

    assert find_method("bath") is None and "acme-t1" not in all_drivers()
    assert metrobench("show", 1, "--json", "--lab", lab.folder).result("bath") == ran.result("bath")
    for command in (
        ["runs"],
        ["summary"],
        ["verify"],
        ["report", 1, "--out", tmp_path / "bath.html"],
        ["certificate", "draft", 1, "--out", tmp_path / "bath.pdf"],
        ["export", 1, "--out", tmp_path / "bath.xlsx"],
    ):
        shown = metrobench(*command, "--lab", lab.folder)
        assert shown.status == 0, shown.err
    assert "293.15" in (tmp_path / "bath.html").read_text(encoding="utf-8")
    again = metrobench("reanalyse", 1, "--lab", lab.folder)
    assert again.status == 2 and "plug-in" in again.err


def test_broken_plug_ins_are_reported_and_skipped(lab, acme, tmp_path, caplog):
    (folder := tmp_path / "broken").mkdir()
    (folder / "pyproject.toml").write_text(BROKEN)
    (folder / "broken_raises.py").write_text("1 / 0")
    (folder / "broken_exits.py").write_text("raise SystemExit(1)")
    lab.bench_path.write_text('[instruments.spare]\ndriver = "raises"\n')
    with installer() as install:
        install(folder), install(acme)
        run, _ = simulate(lab, example("abba", parameters={"cycles": 2, "trials": 20_000}))
        assert run.status == "done" and find_method("bath") and "acme-t1" in all_drivers()
        assert len(plugin_failures()) == 7 == caplog.text.count("is skipped")
        assert "raises (broken_raises:Thing) is skipped: ZeroDivisionError" in caplog.text


def test_a_script_registers_its_own(lab, acme, tmp_path):
    with installer() as install:
        install(acme)
        own = dataclasses.replace(find_method("bath"), name="own", examples=[str(acme / "pyproject.toml")])
        assert register_plugin(own) in all_methods()
        make_lab(tmp_path / "other").close()  # although its example is no procedure
        procedure = {"method": "own", "parameters": {"u_thermometer_k": 0.01}}
        assert simulate(lab, procedure)[1].results[0].value == pytest.approx(293.15)

        lab.bench_path.write_text('[instruments.thermometer]\ndriver = "vaisala-ptu300"\n')
        with pytest.raises(InputError, match="own method has no simulator"):
            simulate(lab, procedure)
        with pytest.raises(InputError, match="mass of its own"):
            register_plugin(dataclasses.replace(own, name="mass"))
        with pytest.raises(InputError, match="lacks name, title, role, framing, identify"):
            register_plugin(type("Bare", (Driver,), {}))


def test_a_script_in_a_lab_folder_is_not_misled_by_its_drivers_folder(tmp_path):
    (tmp_path / "drivers").mkdir()
    # As an editable installation finds the packages: only after the path has been searched.
    script = f"""
import importlib.machinery, sys
class Editable:
    def find_spec(name, path=None, target=None):
        return None if path else importlib.machinery.PathFinder.find_spec(name, [{str(ROOT)!r}])
sys.meta_path.insert(sys.meta_path.index(importlib.machinery.PathFinder) + 1, Editable)
from metrobench import Identity
"""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
