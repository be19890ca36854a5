"""Vapour pressures, enhancement factors and frost points. Temperatures are in K and pressures in Pa."""

import math
from collections.abc import Callable, Sequence
from typing import Literal

from analysis.errors import AnalysisError
from analysis.uncertainty.functions import exp, log
from analysis.uncertainty.model import Number

ZERO_C = 273.15
NANO = 1e-9
COLDEST_FITTED_C = -100.0  # the lower limit of the enhancement factor and of Sonntag and Hardy
FROST_POINTS_C = (-130.0, 0.0)  # the range that is accepted as plausible

IceFormula = Literal["iapws", "sonntag", "hardy", "murphy-koop"]
WaterFormula = Literal["iapws", "hardy"]
Surface = Literal["ice", "cold ice", "water"]

ICE_FORMULA_TITLES = {
    "iapws": "IAPWS R14-08(2011)",
    "sonntag": "Sonntag 1990",
    "hardy": "Hardy 1998",
    "murphy-koop": "Murphy & Koop 2005",
}

_SUBLIMATION = ((-21.2144006, 0.00333333333), (27.3203819, 1.20666667), (-6.10598130, 1.70333333))
_WAGNER_PRUSS = (
    (-7.85951783, 1),
    (1.84408259, 1.5),
    (-11.7866497, 3),
    (22.6807411, 3.5),
    (-15.9618719, 4),
    (1.80122502, 7.5),
)
_SONNTAG_ICE = (-6024.5282, 29.32707, 1.0613868e-2, -1.3198825e-5)
_HARDY_ICE = (-5866.6426, 22.32870244, 1.39387003e-2, -3.4262402e-5, 2.7040955e-8)
_HARDY_WATER = (
    -2836.5744,
    -6028.076559,
    19.54263612,
    -2.737830188e-2,
    1.6261698e-5,
    7.0229056e-10,
    -1.8680009e-13,
)
# Hardy 1998, for air: the polynomials of α and ln β. "ice" is -100 to 0 °C, "cold ice" -100 to -50 °C.
_ENHANCEMENT = {
    "ice": (
        (-6.0190570e-2, 7.3984060e-4, -3.0897838e-6, 4.3669918e-9),
        (-94.868712, 0.72392075, -2.1963437e-3, 2.4668279e-6),
    ),
    "cold ice": (
        (-7.4712663e-2, 9.5972907e-4, -4.1935419e-6, 6.2038841e-9),
        (-103.85289, 0.85783626, -2.8578612e-3, 3.5499292e-6),
    ),
    "water": (
        (-0.16302041, 1.8071570e-3, -6.7703064e-6, 8.5813609e-9),
        (-59.890467, 0.34378043, -7.7326396e-4, 6.3405286e-7),
    ),
}


def _polynomial(coefficients: Sequence[float], x: Number) -> Number:
    total: Number = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _iapws_ice(t: Number) -> Number:
    """Return the logarithm of the sublimation pressure in Pa, by IAPWS R14-08(2011)."""
    theta = t / 273.16
    return math.log(611.657) + sum(a * theta**b for a, b in _SUBLIMATION) / theta


_LN_ICE: dict[str, Callable[[Number], Number]] = {
    "iapws": _iapws_ice,
    "sonntag": lambda t: _polynomial(_SONNTAG_ICE, t) / t - 0.49382577 * log(t),
    "hardy": lambda t: _polynomial(_HARDY_ICE, t) / t + 0.67063522 * log(t),
    "murphy-koop": lambda t: 9.550426 - 5723.265 / t + 3.53068 * log(t) - 0.00728332 * t,
}


def ice_vapour_pressure(temperature: Number, formula: IceFormula = "iapws") -> Number:
    """Return the saturation vapour pressure over ice in Pa, at a temperature in K."""
    return exp(_LN_ICE[formula](temperature))


def water_vapour_pressure(temperature: Number, formula: WaterFormula = "iapws") -> Number:
    """Return the saturation vapour pressure over liquid water in Pa, at a temperature in K."""
    if formula == "hardy":
        return exp(_polynomial(_HARDY_WATER, temperature) / temperature**2 + 2.7150305 * log(temperature))
    tau = 1 - temperature / 647.096
    return 22.064e6 * exp(647.096 / temperature * sum(a * tau**b for a, b in _WAGNER_PRUSS))


def enhancement_factor(
    temperature: Number, pressure: Number, vapour_pressure: Number, surface: Surface = "ice"
) -> Number:
    """Return the enhancement factor of water vapour in air, in Greenspan's form with Hardy's coefficients."""
    alpha, ln_beta = (_polynomial(each, temperature) for each in _ENHANCEMENT[surface])
    return exp(alpha * (1 - vapour_pressure / pressure) + exp(ln_beta) * (pressure / vapour_pressure - 1))


def moisture_at(frost_point: Number, pressure: Number, formula: IceFormula = "iapws") -> Number:
    """Return the mole fraction of water in nL/L, for a frost point in K and a pressure in Pa."""
    vapour = ice_vapour_pressure(frost_point, formula)
    return enhancement_factor(frost_point, pressure, vapour) * vapour / pressure / NANO


def frost_point_of(moisture: float, pressure: float, formula: IceFormula = "iapws") -> float:
    """Return the frost point in K of a moisture in nL/L, as the inverse of `moisture_at`."""
    if not 1e-6 <= moisture * NANO * pressure <= 620:
        raise AnalysisError(f"{moisture:g} nL/L at {pressure:g} Pa has no frost point from -130 °C to 0 °C")
    temperature = 200.0
    for _ in range(20):  # ln x is nearly -6140 K / T, so each iteration gains two digits
        excess = math.log(moisture_at(temperature, pressure, formula) / moisture)
        temperature = 1 / (1 / temperature + excess / 6140)
        if abs(excess) < 1e-12:
            break
    return temperature
