"""Finds the measurement methods, each of which is a folder of this package or a plug-in.

A folder may hold:

- `method.py` with `METHOD`, a `Method`;
- `analysers.py` with `ANALYSERS`, its kinds of `metrobench analyse`;
- `certificate.py` with `findings`, the results as its certificates state them (`app.report.findings`);
- `validation.py` with `CASES`, its `PublishedCase`s, and `NOT_COVERED`, sentences on what they leave out.
"""

import importlib
import pkgutil
import re
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from app.core.published_case import PublishedCase
from app.core.settings import is_model
from app.engine.method import Analyser, Method
from drivers.plugins import Plugins

if TYPE_CHECKING:
    from app.report.findings import Layout

FIRST = "mass"  # in lists and in the demonstration


def _folders_with(part: str) -> list[str]:
    names = sorted((each.name for each in pkgutil.iter_modules(__path__) if each.ispkg), key=FIRST.__ne__)
    return [name for name in names if Path(__path__[0], name, f"{part}.py").is_file()]


def _load(name: str, part: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}.{part}")


def _name_of(method: Any) -> str:
    if not (isinstance(method, Method) and is_model(method.parameters)):
        raise ValueError("a method must be a Method, whose parameters are a subclass of Settings")
    if not re.fullmatch(r"\w[\w-]*", str(method.name)):
        raise ValueError("a method's name should be of letters, digits, - and _")
    if method.name in _folders_with("method"):
        raise ValueError(f"Metrobench has a method {method.name} of its own")
    for example in method.examples:
        if not (Path(example).is_absolute() and Path(example).is_file()):
            raise ValueError(f"its example {example} is not the full path of a file")
    return method.name


PLUGINS: Plugins[Method[Any]] = Plugins("metrobench.methods", _name_of)


def method_names() -> list[str]:
    """Return the methods' names, without importing our own methods."""
    return [*_folders_with("method"), *PLUGINS.all()]


def find_method(name: str) -> Method[Any] | None:
    """Import and return the method of that name, or None if there is none."""
    plugin = PLUGINS.all().get(name)
    return _load(name, "method").METHOD if name in _folders_with("method") else plugin


def all_methods() -> list[Method[Any]]:
    """Import and return every method that can be imported."""
    found = (PLUGINS.attempt(name, partial(find_method, name)) for name in method_names())
    return [method for method in found if method]


def all_analysers() -> dict[str, Analyser[Any]]:
    """Return every analyser, keyed by its KIND in `metrobench analyse`."""
    return {
        each.kind: each for name in _folders_with("analysers") for each in _load(name, "analysers").ANALYSERS
    }


def folder_of(run_method: str) -> str:
    """Return the name of the folder behind a run's method, which for a saved analysis is "analyse KIND"."""
    kind = run_method.removeprefix("analyse ")
    folders = _folders_with("analysers") if kind != run_method else []
    # The kind's namesake comes first, so that the others need not be imported.
    owners = (
        name
        for name in sorted(folders, key=kind.__ne__)
        for each in _load(name, "analysers").ANALYSERS
        if each.kind == kind
    )
    return next(owners, kind)


def certificate_layout(run_method: str) -> "Layout | None":
    """Return the method's own `findings` for certificates, or None if the default serves."""
    folder = "budgets" if run_method == "analyse budget" else folder_of(run_method)
    return _load(folder, "certificate").findings if folder in _folders_with("certificate") else None


def all_cases() -> list[PublishedCase]:
    """Return the published cases of every method, for `metrobench validate`."""
    return [case for name in _folders_with("validation") for case in _load(name, "validation").CASES]


def not_covered() -> list[str]:
    """Return a sentence for each calculation that no case checks."""
    modules = [_load(name, "validation") for name in _folders_with("validation")]
    return [sentence for module in modules for sentence in getattr(module, "NOT_COVERED", ())]
