"""Roles that any method may need. A method's own roles are in `drivers/<method>/roles.py`."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol, runtime_checkable

from drivers.errors import InstrumentError, NotReady
from drivers.readings import Measurement

PLAUSIBLE = {"temperature": (-40, 80), "pressure": (500, 1100), "humidity": (0, 100)}


class Climate(NamedTuple):
    temperature: Measurement  # degC
    pressure: Measurement  # hPa
    humidity: Measurement  # %RH


@runtime_checkable
class ClimateSensor(Protocol):
    def read_climate(self) -> Climate: ...


@runtime_checkable
class Barometer(Protocol):
    def read_pressure(self) -> Measurement:
        """In hPa."""


class ThermoHygrometer(ABC):
    """A climate sensor that has no pressure of its own, and takes it from the bench's barometer."""

    barometer: Barometer | None = None

    @abstractmethod
    def read_air(self) -> list[Measurement]:
        """Return the temperature and the humidity."""

    def read_climate(self) -> Climate:
        if self.barometer is None:
            raise InstrumentError("the climate sensor gives no pressure, and the run has no barometer")
        temperature, humidity = self.read_air()
        return Climate(temperature, self.barometer.read_pressure(), humidity)


def plausible(reading: Measurement, instrument: str) -> Measurement:
    """Return a reading of the climate, or raise `NotReady` if no room could give it."""
    low, high = PLAUSIBLE[reading.quantity]
    if not low <= reading.value <= high:
        raise NotReady(
            f"{instrument} gives a {reading.quantity} of {reading.value:g} {reading.unit}, which no room has"
        )
    return reading
