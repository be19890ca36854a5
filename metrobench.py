"""Metrobench's public names, for scripts and plug-ins. Each is imported when it is first used.

>>> from metrobench import Input, Model, evaluate, rounded
>>> sides = [Input("a", 3.0, u=0.03), Input("b", 4.0, u=0.04)]
>>> (area,) = evaluate(Model(sides, lambda x: {"area": x["a"] * x["b"]}))
>>> rounded(area)
('12.00', '0.34')
"""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

_NAMES = {
    # Labs and runs
    "app.store.lab": "Lab",
    "app.services.create_lab": "make_lab",
    "app.services.jobs": "read_job make_job",
    "app.services.scripting": "run_procedure outcome_of analyse save_report",
    "app.services.acquisition": "enqueue acquire",
    "app.engine.simulation": "Simulation",
    "app.engine.listener": "Listener",
    "app.store.runs": "Run get_run list_runs",
    "app.store.history": "readings_of",
    # Outcomes and budgets
    "analysis.outcome": "Outcome Result BudgetLine Check",
    "analysis.uncertainty.model": "Input Model",
    "analysis.uncertainty.budget": "evaluate",
    "analysis.uncertainty.montecarlo": "MonteCarlo",
    "analysis.uncertainty.rounding": "rounded",
    "analysis.uncertainty": "functions",
    "analysis.mass.air": "air_density",
    "app.budgets.evaluation": "evaluate_file",
    # Drivers
    "drivers.instrument": "Driver ManualInstrument Options operation unrepeatable",
    "drivers.link": "Framing",
    "drivers.readings": "Identity Measurement",
    "drivers.prompt": "Prompt",
    "app.engine": "roles",
    "app.services.plugins": "register_plugin",
    # Methods
    "app.engine.method": "Method Analyser Job NamedJob Role",
    "app.engine.plan": "Plan Step",
    "app.engine.session": "Session",
    "app.store.record": "Record",
    "app.core.settings": "Settings setting Pick",
    "app.core.items": "Item",
    # Errors
    "app.core.errors": "InputError StoreError",
    "analysis.errors": "AnalysisError",
    "drivers.errors": "FileError InstrumentError NotReady",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
_NEEDS = {"analysis": ("analysis",), "drivers": ("analysis", "drivers")}
_PACKAGES = ("analysis", "drivers", "sim", "app")

if TYPE_CHECKING:
    from analysis.errors import AnalysisError as AnalysisError
    from analysis.mass.air import air_density as air_density
    from analysis.outcome import BudgetLine as BudgetLine
    from analysis.outcome import Check as Check
    from analysis.outcome import Outcome as Outcome
    from analysis.outcome import Result as Result
    from analysis.uncertainty import functions as functions
    from analysis.uncertainty.budget import evaluate as evaluate
    from analysis.uncertainty.model import Input as Input
    from analysis.uncertainty.model import Model as Model
    from analysis.uncertainty.montecarlo import MonteCarlo as MonteCarlo
    from analysis.uncertainty.rounding import rounded as rounded
    from app.budgets.evaluation import evaluate_file as evaluate_file
    from app.core.errors import InputError as InputError
    from app.core.errors import StoreError as StoreError
    from app.core.items import Item as Item
    from app.core.settings import Pick as Pick
    from app.core.settings import Settings as Settings
    from app.core.settings import setting as setting
    from app.engine import roles as roles
    from app.engine.listener import Listener as Listener
    from app.engine.method import Analyser as Analyser
    from app.engine.method import Job as Job
    from app.engine.method import Method as Method
    from app.engine.method import NamedJob as NamedJob
    from app.engine.method import Role as Role
    from app.engine.plan import Plan as Plan
    from app.engine.plan import Step as Step
    from app.engine.session import Session as Session
    from app.engine.simulation import Simulation as Simulation
    from app.services.acquisition import acquire as acquire
    from app.services.acquisition import enqueue as enqueue
    from app.services.create_lab import make_lab as make_lab
    from app.services.jobs import make_job as make_job
    from app.services.jobs import read_job as read_job
    from app.services.plugins import register_plugin as register_plugin
    from app.services.scripting import analyse as analyse
    from app.services.scripting import outcome_of as outcome_of
    from app.services.scripting import run_procedure as run_procedure
    from app.services.scripting import save_report as save_report
    from app.store.history import readings_of as readings_of
    from app.store.lab import Lab as Lab
    from app.store.record import Record as Record
    from app.store.runs import Run as Run
    from app.store.runs import get_run as get_run
    from app.store.runs import list_runs as list_runs
    from drivers.errors import FileError as FileError
    from drivers.errors import InstrumentError as InstrumentError
    from drivers.errors import NotReady as NotReady
    from drivers.instrument import Driver as Driver
    from drivers.instrument import ManualInstrument as ManualInstrument
    from drivers.instrument import Options as Options
    from drivers.instrument import operation as operation
    from drivers.instrument import unrepeatable as unrepeatable
    from drivers.link import Framing as Framing
    from drivers.prompt import Prompt as Prompt
    from drivers.readings import Identity as Identity
    from drivers.readings import Measurement as Measurement
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return _import("app").__version__
        if name not in _HOMES:
            raise AttributeError(f"module 'metrobench' has no attribute {name!r}")
        module = _import(_HOMES[name])
        found = getattr(module, name, None) or importlib.import_module(f"{module.__name__}.{name}")
        globals()[name] = found
        return found

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


def _import(module: str) -> Any:
    """Import one of our modules, unless a user's own file has taken a name that it needs."""
    for package in _NEEDS.get(module.partition(".")[0], _PACKAGES):
        ours = Path(__file__).resolve().parent / package / "__init__.py"
        spec = importlib.util.find_spec(package)
        if spec and not spec.origin and package not in sys.modules:
            # A folder without code, such as a lab's `drivers`, comes ahead of an editable installation.
            spec = importlib.util.spec_from_file_location(package, ours)
            assert spec and spec.loader
            spec.loader.exec_module(sys.modules.setdefault(package, importlib.util.module_from_spec(spec)))
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and Path(found).resolve() != ours:
            hiding = Path(found).parent if Path(found).name == "__init__.py" else found
            raise ImportError(f"Your own {hiding} hides Metrobench's package `{package}`, so rename it.")
    return importlib.import_module(module)
