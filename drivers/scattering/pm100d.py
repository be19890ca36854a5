"""Thorlabs PM100D power meter, and the PM100A and PM100USB, by SCPI."""

import re
from typing import cast

from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing
from drivers.readings import Identity, Measurement, number
from drivers.setting import setting

SAMPLE_S = 0.003
OVER_RANGE = 9e37  # as SCPI writes infinity
MEASURES_POWER, TUNABLE = 1, 32  # in a sensor's flags


class Pm100dOptions(Options):
    averages: int = setting(30, title="Samples averaged", ge=1, le=10_000)
    range_w: float | None = setting(
        None,
        title="Fixed range",
        help="A change of range within a scan would put a step into it",
        unit="W",
        gt=0,
        le=1000,
    )


class Pm100d(Driver):
    name = "thorlabs-pm100d"
    title = "Thorlabs PM100D power meter"
    role = "laser_monitor"
    options_model = Pm100dOptions
    framing = Framing(write_terminator="\n")
    _tunable = True
    _wavelength_nm = 0  # to set again after a power cut

    @operation
    def identify(self) -> Identity:
        reply = self.link.query("*IDN?")
        if not (match := re.fullmatch(r"Thorlabs[^,]*, *([^,]+), *([^,]+), *([^,]+)", reply, re.IGNORECASE)):
            raise self.link.unexpected(reply)
        if not match[1].startswith("PM100"):  # the TSP01 thermometer answers much the same queries
            raise InstrumentError(f"this is a Thorlabs {match[1]}, not a PM100 power meter")
        return Identity(*match.groups())

    @operation
    def configure(self) -> None:
        options = cast(Pm100dOptions, self.options)
        self.link.write("*CLS")
        sensor = self.link.query("SYST:SENS:IDN?")
        name, flags = sensor.split(",")[0].strip('" '), sensor.split(",")[-1].strip()
        if name.casefold() == "no sensor":
            raise InstrumentError("the PM100D has no sensor plugged in")
        if "," not in sensor or not flags.isdecimal():
            raise self.link.unexpected(sensor)
        if not int(flags) & MEASURES_POWER:
            raise InstrumentError(f"the PM100D's sensor, {name}, does not measure power")
        self._tunable = bool(int(flags) & TUNABLE)
        ranging = ["AUTO 0", f"UPP {options.range_w:g}"] if options.range_w else ["AUTO 1"]
        self._set("POW:UNIT W", f"AVER:COUN {options.averages}", *(f"POW:RANG:{each}" for each in ranging))
        if self._wavelength_nm:
            self.tune(self._wavelength_nm)

    @operation
    def tune(self, wavelength_nm: float) -> None:
        wanted = round(wavelength_nm)
        if (unit := self.link.query("SENS:POW:UNIT?")) != "W":
            if unit.upper() != "DBM":
                raise self.link.unexpected(unit)
            self._set("POW:UNIT W")
        if self._tunable:
            reply = self.link.query("SENS:CORR:WAV?")
            if number(reply, reply) != wanted:
                self._set(f"CORR:WAV {wanted}")
        self._wavelength_nm = wanted

    @operation
    def read_power(self) -> Measurement:
        averaging = SAMPLE_S * cast(Pm100dOptions, self.options).averages
        reply = self.link.query("MEAS:POW?", self.link.framing.timeout_s + 2 * averaging)
        if abs(watts := number(reply, reply)) >= OVER_RANGE:
            raise NotReady("the PM100D is over its range")
        return Measurement("power", watts, "W", reply)

    def live(self) -> list[Measurement]:
        return [self.read_power()]

    def _set(self, *settings: str) -> None:
        for command in settings:
            self.link.write(f"SENS:{command}")
        reply = self.link.query("SYST:ERR?")
        if not (match := re.fullmatch(r'([-+]?\d+), *"(.*)"', reply)):
            raise self.link.unexpected(reply)
        if int(match[1]):
            raise InstrumentError(f"the PM100D refuses {'; '.join(settings)}: {match[2]} ({match[1]})")
