"""What the moisture method needs of its instruments.

A reading that must not be used is still handed back, so that it is kept, but it carries `INVALID` or
`STALE` among its flags. Where there is not even a number, the driver raises `NotReady`.
"""

from typing import Literal, NamedTuple, Protocol, runtime_checkable

from analysis.units import PRESSURE_PA
from drivers.readings import Measurement

INVALID, STALE = "invalid", "stale"
PA_PER = PRESSURE_PA

Position = Literal["A", "B"]


def usable(*readings: Measurement) -> bool:
    return not any(flag in (INVALID, STALE) for reading in readings for flag in reading.flags)


class FlowReference(NamedTuple):
    """The conditions at which a flow's volume is stated."""

    celsius: float
    pressure_pa: float


class FlowReading(NamedTuple):
    flow: Measurement  # mL/min
    reference: FlowReference


class FrostReading(NamedTuple):
    frost_point: Measurement  # degC
    pressure: Measurement  # Pa, absolute, where the frost point holds


@runtime_checkable
class FlowController(Protocol):
    def set_flow(self, ml_min: float, reference: FlowReference) -> None: ...

    def read_flow(self) -> FlowReading: ...


@runtime_checkable
class GasSelector(Protocol):
    """A flow controller that knows which gas it meters."""

    @property
    def gas(self) -> str:
        """One of "N2", "Air", "Ar" or "He"."""

    def select_gas(self, gas: str) -> None: ...


@runtime_checkable
class Oven(Protocol):
    def set_temperature(self, celsius: float) -> None: ...

    def read_temperature(self) -> Measurement: ...


@runtime_checkable
class Hygrometer(Protocol):
    def start_measuring(self) -> None: ...

    def read_frost_point(self) -> FrostReading: ...


@runtime_checkable
class FrostPointGenerator(Protocol):
    def generate(self, frost_point_c: float) -> None: ...

    def read_frost_point(self) -> FrostReading: ...


@runtime_checkable
class MoistureAnalyser(Protocol):
    def read_moisture(self) -> Measurement:
        """In nL/L."""


@runtime_checkable
class Valve(Protocol):
    def select(self, position: Position) -> None: ...

    def read_position(self) -> str: ...
