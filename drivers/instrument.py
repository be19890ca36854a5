"""The base classes and decorators of drivers, which let the engine treat all instruments alike."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar, cast

from pydantic import BaseModel, ConfigDict

from drivers.link import Framing, Link
from drivers.prompt import Ask
from drivers.readings import Identity, Measurement

F = TypeVar("F", bound=Callable[..., Any])


class Options(BaseModel):
    """The base class of a driver's own settings, which come from `options` in bench.toml.

    It is an immutable pydantic model that refuses unknown keys, infinity and NaN. Name the subclass in the
    driver's `options_model`; the driver then finds the values in `self.options`.

    >>> from metrobench import Options
    >>> class ThermometerOptions(Options):
    ...     channel: int = 1
    >>> ThermometerOptions(channel=2).channel
    2
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Instrument(ABC):
    """The interface that every instrument has, whether it is read through a link or by the operator."""

    name: ClassVar[str]  # as bench.toml spells it
    title: ClassVar[str]
    role: ClassVar[str]  # the role that it usually fills
    options_model: ClassVar[type[Options]] = Options
    unfit_for: ClassVar[tuple[type, ...]] = ()  # roles whose methods it has, but that it cannot fill

    @classmethod
    def for_options(cls, options: Mapping[str, Any]) -> "type[Instrument]":
        """Return the class to use with these options, where they decide which roles it can fill."""
        return cls

    @classmethod
    def can_fill(cls, protocol: type) -> bool:
        """Tell whether it can fill a role that needs this class or protocol."""
        return issubclass(cls, protocol) and protocol not in cls.unfit_for

    @abstractmethod
    def identify(self) -> Identity:
        """Return the instrument's identity, by a query whose reply cannot be mistaken for a reading.

        The link resynchronises on this, so it must work whatever state the instrument was left in.
        """

    def configure(self) -> None:  # noqa: B027
        """Send every setting that the driver relies on.

        This is called after every connection, and so after a power cut too.
        """

    def safe_state(self) -> None:  # noqa: B027
        """Put the instrument in a state in which it is safe to leave unattended.

        This is called whenever a run ends or pauses, and before it starts or resumes.
        """

    def live(self) -> list[Measurement]:
        """Return the present values, for display only. It must be quick, and must move nothing."""
        return []


class Driver(Instrument):
    """The base class of an instrument that is controlled over a serial, VISA or TCP link.

    A subclass implements `identify`, and overrides `configure`, `safe_state` and `live` where it needs them.
    Mark each public method with `operation` or `unrepeatable`.

    Args:
        link: The connection to the instrument's port, which other drivers may share.
        options: The driver's own settings. By default, those of `options_model()`.

    Attributes:
        name: The driver's name in bench.toml.
        title: The instrument's name, for people.
        role: The role that it usually fills, such as "comparator".
        framing: Its default line settings.
        options_model: Its subclass of `Options`, if it has settings of its own.
        simulated_replies: Its reply to each command under `--sim`, on a bench that has no device for it.

    >>> from metrobench import Driver, Framing, Identity, Measurement, operation
    >>> class Thermometer(Driver):
    ...     name, title, role = "acme-t1", "Acme T1 thermometer", "thermometer"
    ...     framing = Framing(baud=19200)
    ...
    ...     def identify(self):
    ...         reply = self.link.query("*IDN?")
    ...         if not reply.startswith("ACME,T1,"):
    ...             raise self.link.unexpected(reply)
    ...         return Identity("T1", serial=reply.split(",")[2])
    ...
    ...     @operation
    ...     def zero(self):
    ...         if (reply := self.link.query("ZERO")) != "OK":
    ...             raise self.link.unexpected(reply)
    """

    framing: ClassVar[Framing]
    simulated_replies: ClassVar[Mapping[str, str]] = {}

    def __init__(self, link: Link, options: Options | None = None) -> None:
        self.link = link
        self.options = options or self.options_model()
        link.attach(self)


class ManualInstrument(Instrument):
    """The base class of an instrument that has no interface, and that the operator reads.

    A subclass sets `name`, `title` and `role` as a `Driver` does, and implements `identify`.

    Args:
        ask: A function that puts a `Prompt` to the operator and returns the answer.
        options: The instrument's own settings. By default, those of `options_model()`.

    >>> from metrobench import Identity, ManualInstrument, Measurement, Prompt
    >>> class Thermometer(ManualInstrument):
    ...     name, title, role = "glass", "Liquid-in-glass thermometer", "thermometer"
    ...
    ...     def identify(self):
    ...         return Identity(self.title, serial="")
    ...
    ...     def read(self):
    ...         answer = self.ask(Prompt("Read the thermometer", typed=True, unit="°C"))
    ...         return Measurement("temperature", float(answer), "°C", answer)
    >>> Thermometer(lambda prompt: "20.1").read().value
    20.1
    """

    def __init__(self, ask: Ask, options: Options | None = None) -> None:
        self.ask = ask
        self.options = options or self.options_model()


def operation(method: F) -> F:
    """Mark a driver's method as safe to repeat: after a link fault, the link recovers and it runs again.

    Args:
        method: A method of a `Driver` that is harmless to do twice, such as a query or an absolute move.

    Returns the wrapped method, which raises `InstrumentError` once the link's tries are used up. `Driver`
    has an example.
    """
    return _guarded(method, repeat=True)


def unrepeatable(method: F) -> F:
    """Mark a driver's method as unsafe to repeat: after a link fault, it does not run again.

    Args:
        method: A method of a `Driver` that must not be done twice, such as a toggle or a relative move.

    Returns the wrapped method. After a fault within it, the link recovers and `NotReady` is raised, so that
    the engine repeats the whole step.
    """
    return _guarded(method, repeat=False)


def _guarded(method: F, repeat: bool) -> F:
    @functools.wraps(method)
    def guarded(self: Driver, *args: Any, **kwargs: Any) -> Any:
        return self.link.perform(lambda: method(self, *args, **kwargs), repeat)

    return cast(F, guarded)
