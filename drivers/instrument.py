"""What every driver provides, so that the engine can treat them all alike."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

from pydantic import BaseModel, ConfigDict

from drivers.link import Framing, Link
from drivers.prompt import Ask
from drivers.readings import Identity, Measurement

F = TypeVar("F", bound=Callable[..., Any])


class Options(BaseModel):
    """A driver's own settings, from `options` in bench.toml."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Instrument(ABC):
    name: ClassVar[str]  # as bench.toml spells it
    title: ClassVar[str]
    role: ClassVar[str]  # the role that it usually fills
    options_model: ClassVar[type[Options]] = Options

    @abstractmethod
    def identify(self) -> Identity:
        """Asks something whose answer is known and cannot be mistaken for a reading.

        The link resynchronises on this, so it must work whatever state the instrument was left in.
        """

    def configure(self) -> None:  # noqa: B027
        """Sets all that the driver relies on. Called after every connection, so after a power cut too."""

    def safe_state(self) -> None:  # noqa: B027
        """Leaves the instrument fit to be left alone. Called on every exit, and before resuming."""

    def live(self) -> list[Measurement]:
        """Present values, for display only: quick, and moving nothing."""
        return []


class Driver(Instrument):
    """An instrument at the end of a link. Mark each public method with `operation` or `unrepeatable`."""

    framing: ClassVar[Framing]

    def __init__(self, link: Link, options: Options | None = None) -> None:
        self.link = link
        self.options = options or self.options_model()
        link.attach(self)


class ManualInstrument(Instrument):
    """An instrument with no interface, which the operator reads."""

    def __init__(self, ask: Ask, options: Options | None = None) -> None:
        self.ask = ask
        self.options = options or self.options_model()


def operation(method: F) -> F:
    """Harmless to do twice: after a link fault, the link recovers and the method runs again."""
    return _guarded(method, repeat=True)


def unrepeatable(method: F) -> F:
    """A toggle or a relative move: after a link fault, the link recovers and `NotReady` is raised."""
    return _guarded(method, repeat=False)


def _guarded(method: F, repeat: bool) -> F:
    @functools.wraps(method)
    def guarded(self: Driver, *args: Any, **kwargs: Any) -> Any:
        return self.link.perform(lambda: method(self, *args, **kwargs), repeat)

    return cast(F, guarded)
