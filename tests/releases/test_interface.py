"""Every module, name, signature, command and flag of each release still works."""

import importlib
import inspect
import json
from pathlib import Path

import pytest

from tests.releases.interface import commands, members_of, parameters_of

RECORDS = sorted(Path(__file__).parent.glob("*/interface.json"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")

pytestmark = [
    pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]


def broken_calls(then, function):
    """Why a call that suited the recorded parameters could fail now."""
    now = parameters_of(function)
    if then is None:
        return
    if now is None:
        yield "cannot be called"
        return
    positions = [[name for name, kind, _ in each if kind in BY_POSITION] for each in (then, now)]
    if positions[1][: len(positions[0])] != positions[0]:
        yield f"took {positions[0]}, and now takes {positions[1]}"
    optional = {name: default or kind.startswith("VAR") for name, kind, default in now}
    yield from (f"has lost {name}" for name, _, _ in then if name not in optional)
    needed = {name for name, _, default in then if not default}
    yield from (f"now needs {name}" for name in optional if not optional[name] and name not in needed)


def broken_uses(module, name, then):
    if not hasattr(module, name):
        yield "is gone"
        return
    thing = getattr(module, name)
    yield from broken_calls(then.get("parameters"), thing)
    for member, parameters in then.get("members", {}).items():
        if hasattr(thing, member):
            yield from (f".{member} {why}" for why in broken_calls(parameters, getattr(thing, member)))
        elif parameters or not any(member in members_of(each) for each in inspect.getmro(thing)):
            yield f".{member} is gone"


def test_its_modules_names_and_signatures_work(record):
    modules = json.loads(record.read_text(encoding="utf-8"))["modules"]
    broken = [
        f"{module}.{name} {why}"
        for module, names in modules.items()
        for loaded in [importlib.import_module(module)]
        for name, then in names.items()
        for why in broken_uses(loaded, name, then)
    ]
    assert modules and not broken, "\n".join(broken)


def test_its_commands_and_flags_work(record):
    now = commands()
    for words, then in json.loads(record.read_text(encoding="utf-8"))["commands"].items():
        assert set(then["flags"]) <= set(now[words]["flags"]), words
        assert now[words]["required"] <= then["required"], words
