"""Corrections to the climate sensors' readings, and the test that a sensor is not stuck."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from analysis.mass.air import Air
from analysis.outcome import Row

Points = tuple[tuple[float, float], ...]  # a reading and what to add to it, in rising order of reading
UNITS = {"temperature": "°C", "pressure": "hPa", "humidity": "%"}
# How far beyond its table a correction is taken to hold, without a warning.
REACH = {"temperature": 1.0, "pressure": 10.0, "humidity": 5.0}
# By the sensor's decimals: for how many seconds real air may leave its last digit unchanged.
STEADY_S = {1: 4 * 3600, 2: 1800, 3: 600}
FEWEST_READINGS = 4


@dataclass(frozen=True)
class ClimateCorrections:
    """The corrections from the climate sensors' certificates, in °C, hPa and % of relative humidity.

    Each is interpolated linearly, and held at its end value beyond its table.
    """

    temperature: Points = ()
    pressure: Points = ()
    humidity: Points = ()

    def __bool__(self) -> bool:
        return bool(self.temperature or self.pressure or self.humidity)

    def applied(self, air: Air) -> Air:
        """Return the corrected air, which keeps the readings as its `observed`."""
        if not self:
            return air
        t, p, h = (self._correction(name, value) for name, value in _quantities(air).items())
        return Air(air.temperature_c + t, air.pressure_pa + 100 * p, air.humidity_pct + h, air)

    def table(self, name: str, air: Air) -> list[Row]:
        """Return the observed value, correction and corrected value of each quantity of a comparison."""
        return [
            {
                "comparison": name,
                "quantity": quantity,
                "observed": value,
                "correction": self._correction(quantity, value),
                "corrected": _quantities(air)[quantity],
                "unit": UNITS[quantity],
            }
            for quantity, value in _quantities(air.observed or air).items()
            if getattr(self, quantity)
        ]

    def warnings(self, airs: Sequence[Air]) -> list[str]:
        """Return a warning for each table that the readings lie well outside, or that was not used."""
        if self and not airs:
            return ["The climate corrections were not used, since no climate readings are given."]
        found = []
        for quantity, unit in UNITS.items():
            if len(points := getattr(self, quantity)) < 2:
                continue
            low, high, reach = points[0][0], points[-1][0], REACH[quantity]
            values = (_quantities(air.observed or air)[quantity] for air in airs)
            if outside := [value for value in values if not low - reach <= value <= high + reach]:
                found.append(
                    f"The {quantity} read {outside[0]:.1f} {unit}, outside its corrections ({low:g} to "
                    f"{high:g} {unit}), so the nearest was used. Have the sensor calibrated there."
                )
        return found

    def _correction(self, quantity: str, reading: float) -> float:
        points = getattr(self, quantity)
        return float(np.interp(reading, *np.array(points).T)) if points else 0.0


def decimals_of(values: Sequence[float]) -> int:
    """Return how many decimals a sensor's values show, counting from one to three."""
    return next((n for n in (1, 2) if all(abs(round(x, n) - x) < 1e-9 for x in values)), 3)


def stuck_text(quantity: str, seconds: Sequence[float], values: Sequence[float], decimals: int) -> str:
    """Describe a reading that stayed the same for longer than real air does, or return an empty string."""
    for value, same in groupby(zip(values, seconds, strict=True), key=lambda each: each[0]):
        times = [time for _, time in same]
        if len(times) >= FEWEST_READINGS and (span := times[-1] - times[0]) >= STEADY_S[decimals]:
            return f"the {quantity} stayed at {value:.7g} {UNITS[quantity]} for {span / 60:.0f} min"
    return ""


def _quantities(air: Air) -> dict[str, float]:
    return {"temperature": air.temperature_c, "pressure": air.pressure_pa / 100, "humidity": air.humidity_pct}
