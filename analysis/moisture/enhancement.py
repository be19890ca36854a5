"""How well Hardy's enhancement factor is known, by frost point, pressure and carrier gas."""

import math
from typing import Literal

from analysis.moisture.comparison import Standard
from analysis.moisture.humidity import COLDEST_FITTED_C, ZERO_C, enhancement_factor, ice_vapour_pressure

Carrier = Literal["N2", "Air", "Ar", "He"]
CARRIERS = {"N2": "nitrogen", "Air": "air", "Ar": "argon", "He": "helium"}
# The u of ln f in the gas over ln f in air, where that ratio is taken as 1. These are starting values:
# nitrogen is most of air, argon attracts water less, and helium hardly at all.
U_RATIO = {"N2": 0.12, "Air": 0.0, "Ar": 0.3, "He": 1.0}


def u_enhancement(celsius: float, pressure_pa: float) -> float:
    """Return the relative standard uncertainty of Hardy's enhancement factor over ice, in air.

    It follows the difference from ASHRAE RP-1485, which rests on later virial coefficients. Below the range
    of Hardy's fit it grows by as much again every 10 K.
    """
    at_minus_90 = 0.0013 + 0.016 * pressure_pa / 1e6
    extrapolation = 1 + max(COLDEST_FITTED_C - celsius, 0) / 10
    return at_minus_90 * math.exp(-(celsius + 90) / 35) * extrapolation


def carrier_factor(standard: Standard, gas: str, celsius: float, pressure_pa: float) -> tuple[float, float]:
    """Return the enhancement factor in the carrier gas over that in air, and its standard uncertainty."""
    if gas == "Air":
        return 1.0, 0.0
    kelvin = celsius + ZERO_C
    in_air = math.log(enhancement_factor(kelvin, pressure_pa, ice_vapour_pressure(kelvin)))
    u_ratio = U_RATIO[gas] if standard.u_enhancement_ratio is None else standard.u_enhancement_ratio
    factor = math.exp((standard.enhancement_ratio - 1) * in_air)
    return factor, factor * max(standard.u_carrier, u_ratio * in_air)


def u_vapour_pressure(standard: Standard, celsius: float) -> float:
    """Return the relative u of the vapour pressure, with any error from extrapolating its formula."""
    if celsius >= COLDEST_FITTED_C or standard.formula not in ("sonntag", "hardy"):
        return standard.u_formula
    kelvin = celsius + ZERO_C
    departure = ice_vapour_pressure(kelvin, standard.formula) / ice_vapour_pressure(kelvin) - 1
    return math.hypot(standard.u_formula, departure)
