"""`import metrobench`: its names, their examples, and the traps of a script."""

import ast
import doctest
import inspect
import logging
import os
import re
import subprocess
import sys
import threading

import pytest

import metrobench
from app.store import steering
from tests.support import ROOT, example, until

HAND_LOADED = example("abba", parameters={"cycles": 2, "trials": 20_000})


def python(script, folder):
    (folder / "script.py").write_text(script, encoding="utf-8")
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)


def test_the_names_are_few_and_type_checkers_see_them_all():
    tree = ast.parse((ROOT / "metrobench.py").read_text(encoding="utf-8"))
    declared = {name.asname for node in ast.walk(tree) for name in getattr(node, "names", ()) if name.asname}
    assert 30 <= len(metrobench.__all__) <= 60 and declared == set(metrobench.__all__)


@pytest.mark.parametrize("name", metrobench.__all__)
def test_each_name_is_documented_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(metrobench, name)
    text = inspect.cleandoc(thing.__doc__)
    assert not text.startswith(f"{name}(") and text.split("\n\n")[0].endswith(".")
    if inspect.isfunction(thing):
        assert [each for each in inspect.signature(thing).parameters if f"{each}:" not in text] == []
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(thing, name, globs={}):
        assert runner.run(test).failed == 0


def test_the_module_s_own_example_runs():
    assert tuple(doctest.testmod(metrobench)) == (0, 4)


def test_the_manual_s_scripts_import_only_from_metrobench():
    page = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    imported = set(re.findall(r"^(?:from|import) (\w+)", page, re.MULTILINE))
    assert imported - sys.stdlib_module_names == {"metrobench"}


def test_importing_it_loads_nothing_else(tmp_path):
    ran = python("import metrobench, sys; print({'app', 'analysis', 'numpy'} & set(sys.modules))", tmp_path)
    assert ran.stdout == "set()\n"


@pytest.mark.parametrize("own", ["analysis.py", "app.py", "drivers/__init__.py"])
def test_a_user_s_own_module_that_hides_ours_is_named(own, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('it was run')")
    last = python("from metrobench import make_lab", tmp_path).stderr.splitlines()[-1]
    assert f"Your own {tmp_path / own.split('/')[0]} hides Metrobench's package" in last


def test_a_user_s_own_app_does_not_stand_in_the_way_of_a_budget(tmp_path):
    (tmp_path / "app.py").write_text("raise SystemExit('it was run')")
    assert python("from metrobench import Model, evaluate", tmp_path).returncode == 0


def test_a_script_answers_the_prompts(lab, caplog):
    asked = []
    with caplog.at_level(logging.DEBUG, "metrobench"):
        simulation = metrobench.Simulation(confirm=True)
        run = metrobench.run_procedure(lab, HAND_LOADED, simulation, ask=asked.append)
    assert run.status == "done" and len(asked) >= 4
    assert {"metrobench.run", "metrobench.wire"} <= {record.name for record in caplog.records}
    assert not any("is waiting" in record.message for record in caplog.records)


def test_a_prompt_that_nobody_answers_is_not_waited_for_in_silence(lab, caplog):
    arguments = (lab, HAND_LOADED, metrobench.Simulation(confirm=True))
    thread = threading.Thread(target=metrobench.run_procedure, args=arguments)
    thread.start()
    try:
        (record,) = until(lambda: [each for each in caplog.records if "is waiting" in each.getMessage()])
    finally:
        steering.request(lab.store, metrobench.get_run(lab.store, 1), steering.STOP)
        thread.join()
    assert record.levelno == logging.WARNING and "metrobench answer" in record.getMessage()
    with pytest.raises(metrobench.InputError, match="not finished"):
        metrobench.outcome_of(lab, 1)
