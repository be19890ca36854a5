"""Every driver, by its name in bench.toml: those in each package's `instruments.DRIVERS`, and plug-ins."""

import functools
import importlib
import inspect
import pkgutil
from pathlib import Path
from typing import Any

import drivers
from drivers.instrument import Driver, Instrument, ManualInstrument
from drivers.plugins import Plugins


def all_drivers() -> dict[str, type[Instrument]]:
    """Return our own drivers and those of plug-ins. A lab's descriptions are not among them."""
    return _own_drivers() | PLUGINS.all()


@functools.cache
def _own_drivers() -> dict[str, type[Instrument]]:
    names = (each.name for each in pkgutil.iter_modules(drivers.__path__))
    tables = [
        f"drivers.{name}.instruments"
        for name in names
        if Path(drivers.__path__[0], name, "instruments.py").is_file()
    ]
    modules = [PLUGINS.attempt(name, functools.partial(importlib.import_module, name)) for name in tables]
    return {driver.name: driver for module in modules if module for driver in module.DRIVERS}


def _name_of(kind: Any) -> str:
    if not (isinstance(kind, type) and issubclass(kind, Driver | ManualInstrument)):
        raise ValueError("a driver must be a subclass of Driver or ManualInstrument")
    lacking = [key for key in ("name", "title", "role") if not isinstance(getattr(kind, key, None), str)]
    lacking += ["framing"] * (issubclass(kind, Driver) and not hasattr(kind, "framing"))
    lacking += sorted(kind.__abstractmethods__) if inspect.isabstract(kind) else []
    if lacking:
        raise ValueError(f"{kind.__name__} lacks {', '.join(lacking)}")
    if kind.name in _own_drivers():
        raise ValueError(f"Metrobench has a driver {kind.name} of its own")
    return str(kind.name)


PLUGINS: Plugins[type[Instrument]] = Plugins("metrobench.drivers", _name_of)
