"""Puts an instrument in every reading role for which it has the quantities, whatever their units."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

from drivers.described.units import convert
from drivers.errors import InstrumentError, NotReady, Overload
from drivers.instrument import Driver
from drivers.mass.units import SETTLING_TIMEOUT_S
from drivers.moisture.roles import FrostReading
from drivers.readings import Measurement
from drivers.roles import Climate, ThermoHygrometer, plausible

POLL_S = 0.5
SCPI_OVERLOAD = 9.9e37  # SCPI-99, 7.2.1: infinity; and 9.91e37 is "not a number"


class _Need(NamedTuple):
    unit: str
    names: tuple[str, ...]
    by_unit: bool = True  # whether the only quantity in such a unit will do; a dew point is no temperature


_NEEDS = {
    "indication": _Need("g", ("mass", "indication", "weight", "net")),
    "temperature": _Need("degC", ("temperature", "temp", "t"), by_unit=False),
    "humidity": _Need("%RH", ("humidity", "relative_humidity", "rh"), by_unit=False),
    "pressure": _Need("hPa", ("pressure",)),
    "frost point": _Need("degC", ("frost_point",), by_unit=False),
    "moisture": _Need("nL/L", ("moisture",), by_unit=False),
    "beam current": _Need("A", ("current",)),
    "power": _Need("W", ("power",)),
}


class Reader(Driver):
    """A driver whose `live` gives all its quantities, from which its roles take theirs."""

    sources: ClassVar[Mapping[str, str]] = {}  # its own quantity for each that a role needs

    def _read(self, *needs: str) -> list[Measurement]:
        """Read the instrument, and return these quantities under the names and in the units of the roles."""
        present, found = {each.quantity: each for each in self.live()}, []
        for need in needs:
            reading, unit = present[self.sources[need]], _NEEDS[need].unit
            value = convert(repr(reading.value), reading.unit, unit)
            assert value is not None
            found.append(replace(reading, quantity=need, value=value, unit=unit))
        return found

    def _measurement(self, quantity: str, value: float, unit: str, raw: str) -> Measurement:
        if not abs(value) < SCPI_OVERLOAD:
            raise Overload(f"{self.name} is overloaded, or has no value for the {quantity}: {raw}")
        return Measurement(quantity, value, unit, raw)


class _Comparator(Reader):
    def weigh(self) -> Measurement:
        clock, cause = self.link.clock, ""
        deadline = clock.monotonic() + SETTLING_TIMEOUT_S
        while clock.monotonic() < deadline:
            try:
                return self._read("indication")[0]
            except Overload as error:  # waiting does not help
                raise InstrumentError(str(error)) from None
            except NotReady as error:
                cause = str(error)
            clock.sleep(POLL_S)
        raise NotReady(f"the balance did not settle: {cause}")


class _Barometer(Reader):
    def read_pressure(self) -> Measurement:
        return plausible(self._read("pressure")[0], self.name)


class _ClimateSensor(Reader):
    def read_climate(self) -> Climate:
        return Climate(*(plausible(each, self.name) for each in self._read(*Climate._fields)))


class _ThermoHygrometer(Reader, ThermoHygrometer):
    def read_air(self) -> list[Measurement]:
        return [plausible(each, self.name) for each in self._read("temperature", "humidity")]


class _Hygrometer(Reader):
    def start_measuring(self) -> None:
        """Do nothing: its set-up commands have started it."""

    def read_frost_point(self) -> FrostReading:
        frost_point, pressure = self._read("frost point", "pressure")
        return FrostReading(
            frost_point, replace(pressure, quantity="line pressure", value=100 * pressure.value, unit="Pa")
        )


class _MoistureAnalyser(Reader):
    def read_moisture(self) -> Measurement:
        return self._read("moisture")[0]


class _Picoammeter(Reader):
    def read_current(self) -> Measurement:
        return self._read("beam current")[0]


class _PowerMonitor(Reader):
    def tune(self, wavelength_nm: float) -> None:
        """Do nothing: its set-up commands give the wavelength."""

    def read_power(self) -> Measurement:
        return self._read("power")[0]


_ROLES: dict[type, set[str]] = {
    _Comparator: {"indication"},
    _Barometer: {"pressure"},
    _ClimateSensor: {"temperature", "humidity", "pressure"},
    _ThermoHygrometer: {"temperature", "humidity"},
    _Hygrometer: {"frost point", "pressure"},
    _MoistureAnalyser: {"moisture"},
    _Picoammeter: {"beam current"},
    _PowerMonitor: {"power"},
}


def sources_in(units: Mapping[str, str]) -> dict[str, str]:
    """Return the instrument's own quantity for each that a role needs, given the unit of each."""
    sources = {}
    for name, need in _NEEDS.items():
        able = [each for each, unit in units.items() if convert("1", unit, need.unit) is not None]
        named = [each for known in need.names for each in able if each.lower() == known]
        if named or (need.by_unit and len(able) == 1):
            sources[name] = (named or able)[0]
    return sources


def in_roles(base: type[Reader], units: Mapping[str, str], **attributes: Any) -> type[Reader]:
    """Return a subclass of `base` with these attributes, which fills each role that `units` allow."""
    sources = sources_in(units)
    roles = [role for role, needs in _ROLES.items() if needs <= sources.keys()]
    if _ROLES[_ClimateSensor] <= sources.keys():
        roles.remove(_ThermoHygrometer)
    return type(base.__name__, (base, *roles), {"sources": sources, **attributes})
