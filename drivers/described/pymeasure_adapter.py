"""Reads the properties of a PyMeasure instrument, through our link."""

import contextlib
import functools
import importlib
import importlib.util
import json
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, model_validator

from drivers.described.roles import Reader, in_roles
from drivers.errors import BadReply, InstrumentError, MissingLibrary
from drivers.instrument import Instrument, Options, operation
from drivers.link import Framing, Link
from drivers.readings import Identity, Measurement

_PATH = r"^[A-Za-z]\w*(\.[A-Za-z]\w*)*$"
Property = Annotated[str, Field(pattern=_PATH)]


class PyMeasureOptions(Options):
    instrument: Property = Field(title="Class", description="Such as keithley.Keithley2000")
    units: dict[Property, str] = Field(title="Units", description="By the quantity to read", min_length=1)
    properties: dict[str, Property] = Field(
        {}, title="Properties", description="By quantity, where its property has another name"
    )
    setup: dict[Property, bool | int | float | str] = Field(
        {}, title="Set-up", description="Properties to set on connecting"
    )
    safe: dict[Property, bool | int | float | str] = Field(
        {}, title="Safe state", description="Properties to set when a run pauses or ends"
    )
    scpi: bool | None = Field(None, title="Answers *IDN?", description="By default, as its class says")

    @model_validator(mode="after")
    def _properties_are_read(self) -> "PyMeasureOptions":
        for quantity in self.properties.keys() - self.units.keys():
            raise ValueError(f"`units` lacks {quantity}")
        return self


class PyMeasure(Reader):
    """Any instrument of `pymeasure.instruments`. bench.toml can name its properties, and nothing else."""

    name = "pymeasure"
    title = "Any PyMeasure instrument"
    role = "sensor"
    framing = Framing(write_terminator="\n", extra_characters="°µ")
    options_model = PyMeasureOptions
    options: PyMeasureOptions

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        self._instrument: Any = None
        self._replies: list[str] = []

    @classmethod
    def for_options(cls, options: Mapping[str, Any]) -> type[Instrument]:
        units = options.get("units")
        given = units.items() if isinstance(units, dict) else ()
        return _reading(json.dumps({name: str(unit) for name, unit in given}))

    @operation
    def identify(self) -> Identity:
        kind = _class_named(self.options.instrument)
        from pymeasure.instruments import SCPIMixin

        if not (issubclass(kind, SCPIMixin) if self.options.scpi is None else self.options.scpi):
            if self.link.faults:  # with no identity to tell by, only silence shows that no reply is late
                self.link.drain(self.link.framing.timeout_s)
            return Identity(kind.__name__, "")
        reply = self.link.query("*IDN?")
        fields = [each.strip() for each in reply.split(",")]
        if len(fields) < 4 or not any(len(each) > 1 and each[:2].isalpha() for each in fields[:2]):
            raise self.link.unexpected(reply)
        return Identity(*fields[1:4])

    @operation
    def configure(self) -> None:
        with self._guarded("its class"):  # some send commands when they are made
            self._instrument = _class_named(self.options.instrument)(_adapter(self.link, self._replies))
        self._set(self.options.setup)

    @operation
    def safe_state(self) -> None:
        self._set(self.options.safe)
        self.identify()  # only an answer shows that the line was alive

    @operation
    def live(self) -> list[Measurement]:
        readings = []
        for quantity, unit in self.options.units.items():
            path = self.options.properties.get(quantity, quantity)
            with self._guarded(path):
                value = getattr(*self._property(path))
            raw = "; ".join(self._replies)
            if not isinstance(value, int | float):
                raise BadReply(f"{path} is not one number", raw.encode("latin-1"))
            readings.append(self._measurement(quantity, float(value), unit, raw))
        self.link.discard()  # a line too many means that the first was a late reply
        return readings

    def _set(self, values: Mapping[str, Any]) -> None:
        for path, value in values.items():
            with self._guarded(path):
                setattr(*self._property(path), value)

    def _property(self, path: str) -> tuple[Any, str]:
        """Return the instrument or channel that has a property, and the property's name."""
        from pymeasure.instruments.common_base import CommonBase

        *channels, name = path.split(".")
        owner = self._instrument
        for channel in channels:
            owner = getattr(owner, "__dict__", {}).get(channel)
        if not (isinstance(owner, CommonBase) and isinstance(getattr(type(owner), name, None), property)):
            raise InstrumentError(f"PyMeasure's {self.options.instrument} has no property {path}")
        return owner, name

    @contextlib.contextmanager
    def _guarded(self, what: str) -> Iterator[None]:
        """Turn PyMeasure's errors into ours: one that follows a reply is a bad reply, and is retried."""
        self._replies.clear()
        try:
            yield
        except InstrumentError:
            raise
        except Exception as error:
            message = f"PyMeasure's {self.options.instrument} failed at {what}: {error!r}"
            if self._replies:
                raise BadReply(message, self._replies[-1].encode("latin-1")) from error
            raise InstrumentError(message) from error


@functools.cache
def _reading(units: str) -> type[Instrument]:
    return in_roles(PyMeasure, json.loads(units))


def _class_named(path: str) -> type:
    if not importlib.util.find_spec("pymeasure"):
        raise MissingLibrary("this driver needs PyMeasure: pip install 'metrobench[pymeasure]'")
    instruments = importlib.import_module("pymeasure.instruments")
    module, _, name = f"pymeasure.instruments.{path.removeprefix('pymeasure.instruments.')}".rpartition(".")
    with contextlib.suppress(ImportError):
        kind = getattr(importlib.import_module(module), name, None)
        if isinstance(kind, type) and issubclass(kind, instruments.Instrument):
            return kind
    raise InstrumentError(f"PyMeasure has no instrument {path}; name one such as keithley.Keithley2000")


def _adapter(link: Link, replies: list[str]) -> Any:
    """Return a PyMeasure adapter that talks through `link`, and adds each line that it reads to `replies`."""
    from pymeasure.adapters import Adapter

    class LinkAdapter(Adapter):
        def _write(self, command: str, **_: Any) -> None:
            link.write(command.rstrip("\r\n"))

        def _write_bytes(self, content: bytes, **_: Any) -> None:
            link.write_bytes(bytes(content))

        def _read(self, **_: Any) -> str:
            replies.append(link.read_line())
            return replies[-1]

        def _read_bytes(self, count: int, break_on_termchar: bool = False, **_: Any) -> bytes:
            data = link.read_bytes(count) if count >= 0 else link.read_bytes(1) + link.drain()
            replies.append(data.hex(" "))
            return data

        def flush_read_buffer(self) -> None:
            link.drain()

    return LinkAdapter()
