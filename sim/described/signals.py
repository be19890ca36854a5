"""What a described instrument senses on a simulated bench."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from analysis.mass.air import Air
from analysis.units import MASS_UG, PRESSURE_PA, spell_unit
from sim.room import Room
from sim.world import Signal, Signals, Surroundings

_PASCALS_PER = PRESSURE_PA | {"inHg": 3386.389}


def air_signals(air: Callable[[], Air]) -> Signals:
    """Return the signals of a sensor that finds this air."""

    def signal(quantity: str, unit: str) -> Signal | None:
        now, unit = air(), spell_unit(unit)
        if quantity == "temperature":
            celsius = now.temperature_c
            return Signal({"K": celsius + 273.15, "F": 1.8 * celsius + 32}.get(unit[-1], celsius), 3)
        if quantity == "pressure":
            return Signal(now.pressure_pa / _PASCALS_PER[unit], 1 + round(math.log10(_PASCALS_PER[unit])))
        return Signal(now.humidity_pct, 2) if quantity == "humidity" else None

    return signal


@dataclass(frozen=True)
class Weighing:
    """The signals of a balance, from functions that give its indication in µg and tell if it is stable."""

    indication: Callable[[], float]
    is_stable: Callable[[], bool]
    step: float

    def __call__(self, quantity: str, unit: str) -> Signal | None:
        if quantity != "indication":
            return None
        scale = MASS_UG.factor(unit)
        places = max(0, math.ceil(math.log10(scale / self.step) - 1e-9))
        return Signal(self.indication() / scale, places, self.is_stable())


def room_signals(surroundings: Surroundings) -> Signals:
    """Return the signals of a sensor in a room of its own."""
    return air_signals(Room(surroundings).air)
