"""Adds a script's own drivers and methods, and tells which installed plug-ins are broken."""

from typing import Any, TypeVar

from app import methods
from app.core.errors import InputError
from app.engine.method import Method
from drivers import catalogue

T = TypeVar("T", bound=type | Method[Any])


def register_plugin(plugin: T) -> T:
    """Make a driver or a method known to this process, as an entry point would to all.

    Args:
        plugin: A subclass of `Driver` or `ManualInstrument`, or a `Method`.

    Returns `plugin`, so this can decorate a class. Raises `InputError` if it is incomplete, or has the name
    of one of Metrobench's own. docs/extending.md has examples.
    """
    registry: Any = methods.PLUGINS if isinstance(plugin, Method) else catalogue.PLUGINS
    try:
        registry.add(plugin)
    except ValueError as error:
        raise InputError(f"the plug-in cannot be registered: {error}") from None
    return plugin


def plugin_failures() -> list[str]:
    """Load every plug-in, and return a sentence on each that is skipped."""
    catalogue.all_drivers()
    methods.all_methods()
    return [*catalogue.PLUGINS.failures, *methods.PLUGINS.failures]
