"""Density of moist air by CIPM-2007: Picard et al., Metrologia 45 (2008) 149."""

from dataclasses import dataclass, field

import numpy as np

from analysis.errors import AnalysisError
from analysis.uncertainty.functions import estimate, exp
from analysis.uncertainty.model import Number

FORMULA_RELATIVE_U = 22e-6
USUAL_CO2 = 0.0004


@dataclass(frozen=True)
class Air:
    """The measured temperature, pressure and relative humidity of the air during a weighing."""

    temperature_c: float
    pressure_pa: float
    humidity_pct: float
    observed: "Air | None" = field(default=None, compare=False)  # before the sensors' corrections

    @property
    def density(self) -> float:
        return float(air_density(self.temperature_c, self.pressure_pa, self.humidity_pct))

    @property
    def within_formula_range(self) -> bool:
        return 15 <= self.temperature_c <= 27 and 60_000 <= self.pressure_pa <= 110_000


@dataclass(frozen=True)
class StatedAir:
    """Air whose density was worked out elsewhere."""

    density: float
    temperature_c: float = 20.0
    within_formula_range = True


AnyAir = Air | StatedAir


def air_density(
    temperature_c: Number, pressure_pa: Number, humidity_pct: Number, co2: Number = USUAL_CO2
) -> Number:
    """Return the density of moist air in kg/m³, by the CIPM-2007 formula.

    Args:
        temperature_c: The air's temperature, in °C.
        pressure_pa: Its absolute pressure, in Pa.
        humidity_pct: Its relative humidity, in per cent.
        co2: Its mole fraction of carbon dioxide, in mol/mol.

    The formula holds from 15 to 27 °C and from 600 to 1100 hPa. Only values that suggest another unit are
    refused: over 100 °C, or under 2000 Pa. Its own relative standard uncertainty, 22e-6, is not included.
    The function can be called inside a `Model`, to propagate the uncertainties of its arguments.

    The source is Picard et al., Metrologia 45 (2008) 149.

    >>> from metrobench import air_density
    >>> print(f"{air_density(20.0, 101_325.0, 50.0):.4f}")
    1.1993
    """
    # Monte Carlo draws may stray, so an array is refused only if all of it is out.
    if np.all(estimate(temperature_c) > 100):
        raise AnalysisError("air_density takes the temperature in °C, up to 100; is this one in kelvin?")
    if np.all(estimate(pressure_pa) < 2000):
        raise AnalysisError("air_density takes the pressure in Pa, from 2000; is this one in hPa or kPa?")
    t, p, kelvin = temperature_c, pressure_pa, temperature_c + 273.15
    saturation = exp(1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin)
    enhancement = 1.00062 + 3.14e-8 * p + 5.6e-7 * t**2
    vapour = humidity_pct / 100 * enhancement * saturation / p
    virial = (
        1.58123e-6
        - 2.9331e-8 * t
        + 1.1043e-10 * t**2
        + (5.707e-6 - 2.051e-8 * t) * vapour
        + (1.9898e-4 - 2.376e-6 * t) * vapour**2
    )
    compressibility = 1 - p / kelvin * virial + (p / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * vapour**2)
    dry_molar_mass = (28.96546 + 12.011 * (co2 - USUAL_CO2)) * 1e-3
    molar_mass = dry_molar_mass * (1 - vapour) + 18.01528e-3 * vapour
    return p * molar_mass / (compressibility * 8.314472 * kelvin)
