from pathlib import Path

import pytest
import tomlkit

from app.budgets.evaluation import MonteCarlo, evaluate_budget
from app.budgets.files import make_budget
from tests.support import metrobench


@pytest.fixture
def write(tmp_path):
    """write(model or outputs, inputs, ...) gives the path of a budget file."""

    def write(outputs, inputs, name="budget.toml", unit="", **top):
        if isinstance(outputs, str):
            outputs = {"y": {"model": outputs, "unit": unit}}
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(tomlkit.dumps({**top, "outputs": outputs, "inputs": inputs}), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run(write):
    def run(*budget, flags=(), **more):
        return metrobench("budget", write(*budget, **more), "--json", *flags)

    return run


@pytest.fixture(scope="session")
def evaluated():
    """evaluated(model or outputs, inputs, ...) gives the outcome, with no file."""

    def evaluated(outputs, inputs, unit="", trials=None, **top):
        if isinstance(outputs, str):
            outputs = {"y": {"model": outputs, "unit": unit}}
        budget = make_budget({**top, "outputs": outputs, "inputs": inputs})
        return evaluate_budget(budget, Path(), trials and MonteCarlo(trials))

    return evaluated
