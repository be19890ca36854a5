"""Finds what installed packages and scripts add to Metrobench. One that is broken is reported and skipped."""

import logging
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")
log = logging.getLogger("metrobench.plugins")


class Plugins(Generic[T]):
    """The plug-ins of one entry-point group.

    `name_of` returns a plug-in's name, or raises `ValueError` to say what is wrong with it.
    """

    def __init__(self, group: str, name_of: Callable[[Any], str]) -> None:
        self.group, self._name_of = group, name_of
        self._lock = threading.RLock()
        self.forget()

    def forget(self) -> None:
        """Drop every plug-in, so that the entry points are looked for again."""
        self.failures: list[str] = []
        self._found: dict[str, T] = {}
        self._searched = False

    def add(self, plugin: T) -> None:
        """Add a script's plug-in, in place of any earlier one of its name."""
        self.all()
        self._found[self._name_of(plugin)] = plugin

    def all(self) -> dict[str, T]:
        """Return the plug-ins that work, by name."""
        with self._lock:
            if not self._searched:
                from importlib.metadata import entry_points

                self._searched = True
                for entry in self.attempt(self.group, lambda: entry_points(group=self.group)) or ():
                    self._load(entry)
            return self._found

    def attempt(self, what: str, load: Callable[[], Any]) -> Any:
        """Return what `load` returns, or report its failure and return None."""
        try:
            return load()
        except (Exception, SystemExit) as error:
            message = f"The plug-in {what} is skipped: {type(error).__name__}: {error}"
            if message not in self.failures:
                self.failures.append(message)
                log.warning("%s", message)
            return None

    def _load(self, entry: Any) -> None:
        def load() -> None:
            plugin = entry.load()
            if self._found.setdefault(name := self._name_of(plugin), plugin) is not plugin:
                raise ValueError(f"another plug-in has the name {name}")

        self.attempt(f"{entry.name} ({entry.value})", load)
