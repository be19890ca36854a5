"""Humidity conversions and the density of air, as functions that a budget's model can call."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from analysis.errors import AnalysisError
from analysis.mass.air import air_density
from analysis.moisture.humidity import (
    ZERO_C,
    Surface,
    enhancement_factor,
    ice_vapour_pressure,
    water_vapour_pressure,
)
from analysis.uncertainty.expression import Node
from analysis.uncertainty.formula import describe
from analysis.uncertainty.functions import log
from analysis.uncertainty.model import Number
from analysis.uncertainty.temperature import Levels
from analysis.uncertainty.term import Term
from analysis.uncertainty.units import parse_unit

HUMIDITY = (
    "Humidity follows Hardy 1998 for water and for the enhancement factor of air, and IAPWS R14-08 for ice. "
    "The formulas' own uncertainty is in the budget only if an input stands for it."
)
AIR = (
    "The density of air follows CIPM-2007, with 400 µmol/mol of CO₂ unless it is given. The formula's own "
    "relative uncertainty of 22e-6 is in the budget only if an input stands for it."
)


@dataclass(frozen=True)
class Quantity:
    """An argument or result of a function: its unit, and the range in which the formula holds."""

    name: str
    unit: str
    low: float = 0.0
    high: float = float("inf")

    def remark(self, function: str, value: float) -> str:
        """Return a warning if `value`, in `unit`, is outside the formula's range."""
        if self.low - 1e-9 <= value <= self.high + 1e-9:
            return ""
        shift, unit = (ZERO_C, "°C") if self.unit == "K" else (0.0, self.unit)
        low, high, given = (f"{each - shift:.6g} {unit}".strip() for each in (self.low, self.high, value))
        cause = f"{function} holds for a {self.name} from {low} to {high}, and this is {given}"
        if not self.unit:
            raise AnalysisError(f"{cause}; give it its unit, such as % or ppm")
        return f"{cause}; check its unit, or allow for the extrapolation"


@dataclass(frozen=True)
class Formula:
    """A physical formula, which converts the units of its arguments."""

    function: Callable[..., Number]
    arguments: Sequence[Quantity]
    result: Quantity
    optional: int = 0
    assumed: str = HUMIDITY

    def __call__(self, node: Node, parts: Sequence[Term]) -> Term:
        if not len(self.arguments) - self.optional <= len(parts) <= len(self.arguments):
            raise AnalysisError(f"write {node.function}({', '.join(each.name for each in self.arguments)})")
        given = [
            _argument(node.function, *each) for each in zip(self.arguments, node.parts, parts, strict=False)
        ]
        unit = parse_unit(self.result.unit)

        def compute(values: Mapping[str, Number]) -> Number:
            return self.function(*(each.compute(values) for each in given))

        def remark(values: Mapping[str, Number]) -> str:
            pairs = zip(self.arguments, given, strict=False)
            found = [quantity.remark(node.function, each.compute(values)) for quantity, each in pairs]
            return next(filter(None, found), "") or self.result.remark(node.function, compute(values))

        levels = Levels.of_input(node.text, unit, 0.0, "absolute")
        return Term(compute, unit, levels, remarks=frozenset([remark]))


def _argument(function: str, quantity: Quantity, written: Node, term: Term) -> Term:
    unit = parse_unit(quantity.unit)
    if term.unit.dimension != unit.dimension:
        raise AnalysisError(
            f"{function} needs a {quantity.name} with its unit, but {written.text} is {describe(term.unit)}"
        )
    if term.unit.fraction_of == "mass":
        raise AnalysisError(f"{function} needs a {quantity.name}, but {written.text} is a fraction by mass")
    if unit.is_temperature and not term.levels.from_absolute_zero:  # here it cannot be a difference
        term = replace(term.shifted(term.unit.zero / term.unit.scale), levels=Levels())
    return term.reading_in(unit)


def _vapour_pressure(temperature: Number, surface: Surface) -> Number:
    return (
        ice_vapour_pressure(temperature) if surface == "ice" else water_vapour_pressure(temperature, "hardy")
    )


def _saturated(temperature: Number, pressure: Number, surface: Surface = "water") -> Number:
    """Return the mole fraction of water in saturated air."""
    vapour = _vapour_pressure(temperature, surface)
    return enhancement_factor(temperature, pressure, vapour, surface) * vapour / pressure


def _saturation_point(fraction: Number, pressure: Number, surface: Surface) -> Number:
    """Return the temperature at which air with this mole fraction of water is saturated."""
    temperature, slope = (240.0, 6140.0) if surface == "ice" else (285.0, 5300.0)
    for _ in range(12):  # ln x is nearly -slope / T, so each round gains a digit
        temperature = 1 / (
            1 / temperature + log(_saturated(temperature, pressure, surface) / fraction) / slope
        )
    return temperature


_WATER = Quantity("temperature", "K", ZERO_C - 50, ZERO_C + 100)
_ICE = Quantity("temperature", "K", ZERO_C - 100, ZERO_C + 0.01)
_PRESSURE = Quantity("pressure", "Pa", 1e3, 2e6)
_FRACTION = Quantity("mole fraction", "", 0, 1)
_HUMIDITY = Quantity("relative humidity", "", 0, 1.05)
_VAPOUR, _RATIO = Quantity("vapour pressure", "Pa"), Quantity("ratio", "")
_ROOM = Quantity("temperature", "K", ZERO_C + 15, ZERO_C + 27), Quantity("pressure", "Pa", 60e3, 110e3)

FORMULAS = {
    "vapour_pressure_water": Formula(lambda t: _vapour_pressure(t, "water"), [_WATER], _VAPOUR),
    "vapour_pressure_ice": Formula(lambda t: _vapour_pressure(t, "ice"), [_ICE], _VAPOUR),
    "mole_fraction_dew": Formula(_saturated, [_WATER, _PRESSURE], _FRACTION),
    "mole_fraction_frost": Formula(lambda t, p: _saturated(t, p, "ice"), [_ICE, _PRESSURE], _FRACTION),
    "mole_fraction_rh": Formula(
        lambda h, t, p: h * _saturated(t, p), [_HUMIDITY, _WATER, _PRESSURE], _FRACTION
    ),
    "dew_point": Formula(lambda x, p: _saturation_point(x, p, "water"), [_FRACTION, _PRESSURE], _WATER),
    "frost_point": Formula(lambda x, p: _saturation_point(x, p, "ice"), [_FRACTION, _PRESSURE], _ICE),
    "relative_humidity": Formula(
        lambda x, t, p: x / _saturated(t, p), [_FRACTION, _WATER, _PRESSURE], _RATIO
    ),
    "air_density": Formula(
        lambda t, p, h, *co2: air_density(t - ZERO_C, p, 100 * h, *co2),
        [*_ROOM, _HUMIDITY, Quantity("mole fraction of CO₂", "", 0, 0.01)],
        Quantity("density", "kg/m3"),
        optional=1,
        assumed=AIR,
    ),
}
