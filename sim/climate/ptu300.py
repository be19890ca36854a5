"""A Vaisala PTU300, with its echo, its prompt and a layout that anyone can change."""

import math
import re

import numpy as np

from analysis.mass.air import Air
from analysis.mass.climate import Points
from analysis.mass.weighing import AirSensors
from sim.device import SERIAL_PREFIX, LineDevice
from sim.room import Room
from sim.world import Surroundings

SERIAL = f"{SERIAL_PREFIX}3001"
FACTORY_LAYOUT = '"P=" 4.1 P " " U3 " T=" 3.1 T " " U2 " RH=" 3.1 RH " " U3 #r #n'
PASCALS_PER = {"hPa": 100.0, "Pa": 1.0, "kPa": 1000.0, "mmHg": 101325 / 760}
TYPICAL_SENSORS = AirSensors(u_temperature_k=0.05, u_pressure_pa=8.0, u_humidity_pct=1.0)
RIPPLE_PA = 0.3  # from the ventilation: a barometer's last digit is never still


def _uncorrected(true: float, points: Points) -> float:
    """Return the reading of a sensor whose certificate has these points."""
    if not points:
        return true
    readings, corrections = np.array(points).T
    return true - float(np.interp(true, readings + corrections, corrections))


class Ptu300Transmitter(LineDevice):
    model, serial, modules = "PTU300", SERIAL, 2
    poll_address: int | None = None  # if it is set to POLL mode

    def __init__(self, room: Room, surroundings: Surroundings, sensors: AirSensors = TYPICAL_SENSORS) -> None:
        self._room, self._clock, self._certificate = room, surroundings.clock, sensors.corrections
        self._stuck_at: Air | None = None
        spreads = (sensors.u_temperature_k, sensors.u_pressure_pa, sensors.u_humidity_pct)
        self._errors = surroundings.truth_rng("climate sensors").normal(0, spreads)
        self.power_cycle()

    def power_cycle(self) -> None:
        self._opened = False
        self.layout, self.echo, self.metric, self.pressure_unit = FACTORY_LAYOUT, True, True, "hPa"

    def answer(self, request: bytes) -> bytes:
        if self.poll_address is not None and not self._opened:
            self._opened = request.upper().split() == [b"OPEN", b"%d" % self.poll_address]
            if self._opened:
                return f"{self.model}: {self.poll_address} line opened for operator commands\r\n".encode()
            return super().answer(request) if request == b"??" else b""
        echoed = request + b"\r\n" if self.echo else b""
        return echoed + super().answer(request) + (b">" if self.echo else b"")

    def reply(self, command: str) -> str | list[str] | None:
        match command.upper().split():
            case [] | ["S"]:
                return None
            case ["?" | "??"]:
                settings = {"Serial number": self.serial, "Baud P D S": "4800 E 7 1"}
                settings["Address"] = str(self.poll_address or 0)
                settings |= {
                    f"Module {n + 1}": "not installed" if n else "BARO-1" for n in range(self.modules)
                }
                return [f"{self.model} / 5.16", *(f"{key:15}: {value}" for key, value in settings.items())]
            case ["*9900SN"]:
                return self.serial
            case ["ECHO", "ON" | "OFF" as state]:
                self.echo = state == "ON"
                return f"Echo           : {state}"
            case ["UNIT", "M" | "N" as system]:
                self.metric = system == "M"
                return f"Output units   : {'metric' if self.metric else 'non metric'}"
            case ["UNIT", "P", _] if command.split()[2] in PASCALS_PER:
                self.pressure_unit = command.split()[2]
                return f"P              : {self.pressure_unit}"
            case ["FORM", "?"] | ["FORM"]:
                return "Output format  : " + self.layout.replace("#", "\\")
            case ["FORM", *_]:
                self.layout = command.split(maxsplit=1)[1]
                return "OK"
            case ["ERRS"]:
                return "No errors"
            case ["SEND"]:
                return self._line()
        return "Unknown command"

    def stick(self, rng: np.random.Generator) -> None:
        """Freeze the readings at those of another day."""
        air, (dt, dp, dh) = self.sensed(), rng.normal(0, (0.5, 1500, 5))
        self._stuck_at = Air(air.temperature_c + dt, air.pressure_pa + dp, air.humidity_pct + dh)

    def sensed(self) -> Air:
        """Return what the sensors show, with the errors on their certificates and those that remain."""
        air, (dt, dp, dh), known = self._room.air(), self._errors, self._certificate
        ripple = RIPPLE_PA * math.sin(self._clock.monotonic() / 17)
        return self._stuck_at or Air(
            _uncorrected(air.temperature_c + dt, known.temperature),
            100 * _uncorrected((air.pressure_pa + dp + ripple) / 100, known.pressure),
            _uncorrected(air.humidity_pct + dh, known.humidity),
        )

    def _line(self) -> str:
        air = self.sensed()
        celsius = air.temperature_c
        values = {
            "T": (celsius, "'C") if self.metric else (1.8 * celsius + 32, "'F"),
            "P": (air.pressure_pa / PASCALS_PER[self.pressure_unit], self.pressure_unit),
            "RH": (air.humidity_pct, "%RH"),
        }
        line, whole, places, unit = "", 3, 1, ""
        for field in re.findall(r'"[^"]*"|\S+', self.layout):
            if field.startswith('"'):
                line += field.strip('"')
            elif re.fullmatch(r"\d\.\d", field):
                whole, places = int(field[0]), int(field[2])
            elif field in values:
                value, unit = values[field]
                line += f"{value:{whole + places + 1}.{places}f}"
            elif re.fullmatch(r"U\d", field):
                line += unit.ljust(int(field[1]))
            elif field == "SN":
                line += self.serial
        return line
