"""A compiled part of a model: a function of the inputs, with its unit and what is known of its meaning."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from analysis.errors import AnalysisError
from analysis.uncertainty.model import Number
from analysis.uncertainty.temperature import Kind, Levels
from analysis.uncertainty.units import DECIBEL, PURE, Unit

Compute = Callable[[Mapping[str, Number]], Number]
Remark = Callable[[Mapping[str, Number]], str]  # a warning at these values of the inputs, or ""


@dataclass(frozen=True)
class Term:
    """A compiled part of a model: a function of the inputs, with its unit."""

    compute: Compute  # gives the value in `unit`
    unit: Unit = PURE
    levels: Levels = field(default_factory=Levels)
    constant: float | None = None  # its value, where it holds no name
    factors: frozenset[float] = frozenset()  # the plain numbers that it is multiplied by
    converts_twice: bool = False  # whether such a number in it repeats an automatic unit conversion
    estimate: float | None = None  # the value as written, of a lone input or a number with a unit
    has_pi: bool = False  # whether its author has used π, and so turned cycles into radians
    has_log10: bool = False  # whether it is a multiple of a common logarithm, and so may be in dB
    remarks: frozenset[Remark] = frozenset()

    @classmethod
    def of_input(cls, name: str, unit: Unit, value: float, kind: Kind | None) -> "Term":
        """Return the term that reads one input. An absolute temperature is measured from 0 K."""
        levels, pi = Levels.of_input(name, unit, value, kind), not unit.symbols and is_pi(value)
        term = cls(operator.itemgetter(name), unit, levels, estimate=value, has_pi=pi)
        return term.shifted(unit.zero / unit.scale) if kind == "absolute" else term

    def converted(self, unit: Unit) -> "Term":
        """Return the term scaled to `unit`, which must have the same dimension."""
        factor, inner = self.unit.factor_to(unit), self.compute
        if not self.has_pi:
            factor *= math.tau ** float(self.unit.turns_to(unit))
        return replace(self, unit=unit, compute=inner if factor == 1 else lambda x: inner(x) * factor)

    def reading_in(self, unit: Unit) -> "Term":
        """Return the pure number that is the term's value in `unit`; for a temperature, on that scale."""
        term = self.converted(unit)
        if abs(self.levels.from_absolute_zero - 1) < 1e-9:
            term = term.shifted(-unit.zero / unit.scale)
        elif self.levels.unstated and self.unit.zero != unit.zero:
            raise AnalysisError(
                f"converting {self.unit} to {unit} may or may not shift the zero; give its inputs "
                'temperature = "absolute" or temperature = "difference"'
            )
        return Term(term.compute, levels=Levels({}, self.levels.spent), remarks=self.remarks)

    def in_decibels(self) -> "Term":
        """Return the term in dB if it is 10 or 20 times a common logarithm, and otherwise as it is."""
        is_level = self.has_log10 and not self.unit.dimension and self.has_factor(10, 20)
        return replace(self.converted(PURE), unit=DECIBEL, factors=frozenset()) if is_level else self

    def has_factor(self, *numbers: float) -> bool:
        """Tell whether the term is multiplied by any of these plain numbers."""
        return any(math.isclose(abs(each), n, rel_tol=1e-3) for each in self.factors for n in numbers)

    def repeats_conversion(self, unit: Unit) -> bool:
        """Tell whether the term already contains the factor that converts it to `unit`.

        Examples are `m * 1000` for g into mg, and `100 * a / b` into %.
        """
        if self.unit.dimension != unit.dimension:
            return False
        factor, turns = self.unit.factor_to(unit), math.tau ** float(self.unit.turns_to(unit))
        if factor == 1:
            return False
        return self.has_factor(*with_halves(factor), factor * turns, *[360.0] * (turns > 1 and factor > 50))

    def shifted(self, offset: float) -> "Term":
        """Return the term with `offset` added to its value."""
        inner = self.compute
        return replace(self, compute=lambda x: inner(x) + offset) if offset else self


def with_halves(factor: float) -> list[float]:
    """Return a unit's factor, and for a power of ten the multiples that hide it, as 2000 hides 1000."""
    power = math.log10(factor)
    decimal = abs(power) > 1.5 and math.isclose(power, round(power))
    return [factor * 2**n for n in (range(-3, 4) if abs(power) > 5 else (-1, 0, 1))] if decimal else [factor]


def is_pi(value: float) -> bool:
    """Tell whether a number is π, 2π or 1/2π, as people type them."""
    return any(math.isclose(value, each, rel_tol=6e-4) for each in (math.pi, math.tau, 1 / math.tau))
