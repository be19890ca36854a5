"""Turns a parsed model into a function of its inputs, checking dimensions and converting units."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from analysis.errors import AnalysisError
from analysis.uncertainty.expression import FUNCTIONS, Node
from analysis.uncertainty.model import Number
from analysis.uncertainty.temperature import Kind, Levels
from analysis.uncertainty.units import PURE, Unit

Compute = Callable[[Mapping[str, Number]], Number]
CONSTANTS = {"pi": math.pi, "π": math.pi}
_MAX_FACTORS = 10


@dataclass(frozen=True)
class Term:
    """A compiled part of a model: a function of the inputs, with its unit."""

    compute: Compute  # gives the value in `unit`
    unit: Unit = PURE
    levels: Levels = field(default_factory=Levels)
    constant: float | None = None  # its value, where it holds no name
    factors: frozenset[float] = frozenset()  # the plain numbers that it is multiplied by
    converts_twice: bool = False  # whether such a number in it repeats an automatic unit conversion

    @classmethod
    def of_input(cls, name: str, unit: Unit, value: float, kind: Kind | None) -> "Term":
        """Return the term that reads one input. An absolute temperature is measured from 0 K."""
        term = cls(operator.itemgetter(name), unit, Levels.of_input(name, unit, value, kind))
        return term.shifted(unit.zero / unit.scale) if kind == "absolute" else term

    def converted(self, unit: Unit) -> "Term":
        """Return the term scaled to `unit`, which must have the same dimension."""
        factor, inner = self.unit.factor_to(unit), self.compute
        return replace(self, unit=unit, compute=inner if factor == 1 else lambda x: inner(x) * factor)

    def repeats_conversion(self, unit: Unit) -> bool:
        """Tell whether the term already contains the factor that converts it to `unit`.

        Examples are `m * 1000` for g into mg, and `100 * a / b` into %.
        """
        if self.unit.dimension != unit.dimension or (factor := self.unit.factor_to(unit)) == 1:
            return False
        return any(math.isclose(abs(each), factor, rel_tol=1e-3) for each in self.factors)

    def shifted(self, offset: float) -> "Term":
        """Return the term with `offset` added to its value."""
        inner = self.compute
        return replace(self, compute=lambda x: inner(x) + offset) if offset else self


def build(node: Node, known: Mapping[str, Term]) -> Term:
    """Compile a parsed expression into a term, taking its names from `known`.

    Raises `AnalysisError` for an unknown name, mismatched dimensions or a constant with no finite value.
    """
    if node.kind == "name" and node.text in known:
        return known[node.text]
    if node.kind == "name" and node.text not in CONSTANTS:
        raise AnalysisError(f"there is no input {node.text!r}")
    if not node.parts:
        return _constant(CONSTANTS.get(node.text) or float(node.text))
    parts = [build(part, known) for part in node.parts]
    try:
        term = {"sum": _sum, "product": _product, "power": _power, "call": _call}[node.kind](node, parts)
        term.unit.factor_to(PURE)
        if any(part.constant is None for part in parts):
            return replace(term, factors=_factors(node, parts), converts_twice=_converts_twice(node, parts))
        with np.errstate(all="ignore"):
            value = term.compute({})
    except ArithmeticError:
        value = math.nan
    if isinstance(value, complex) or not math.isfinite(value):
        raise AnalysisError(f"{node.text} is too large, or has no value")
    return _constant(float(value))


def describe(unit: Unit) -> str:
    """Return a unit as a phrase for messages: "in kg", or "a pure number"."""
    return f"in {unit}" if unit.symbols else "a pure number"


def _constant(value: float) -> Term:
    return Term(lambda _: value, constant=value)


def _factors(node: Node, parts: Sequence[Term]) -> frozenset[float]:
    """Return the constant factors of a sum or product.

    A product's are its numbers and each consecutive run of them, such as 180 / pi in `2 * a * 180 / pi`.
    """
    if node.kind == "sum":
        return frozenset().union(*(part.factors for part in parts))
    if node.kind != "product":
        return frozenset()
    signed = list(zip(node.signs, parts, strict=True))
    numbers = [part.constant**sign for sign, part in signed if part.constant][:_MAX_FACTORS]
    runs = (math.prod(numbers[a:b]) for a, b in itertools.combinations(range(len(numbers) + 1), 2))
    inner = (each if sign > 0 else 1 / each for sign, part in signed for each in part.factors)
    return frozenset(itertools.islice(filter(None, itertools.chain(runs, inner)), _MAX_FACTORS**2))


def _converts_twice(node: Node, parts: Sequence[Term]) -> bool:
    units = {} if node.kind == "product" else {"": PURE} | {str(part.unit): part.unit for part in parts}
    return any(part.converts_twice or any(map(part.repeats_conversion, units.values())) for part in parts)


def _common_unit(node: Node, parts: Sequence[Term]) -> Unit:
    for written, part in zip(node.parts, parts, strict=True):
        if part.unit.dimension != parts[0].unit.dimension:
            literal = part.constant is not None or parts[0].constant is not None
            raise AnalysisError(
                f"the dimensions differ: {node.parts[0].text} is {describe(parts[0].unit)}, but "
                f"{written.text} is {describe(part.unit)}"
                + ("; make the number an input with a value and a unit" if literal else "")
            )
    units = [part.unit for part in parts]
    # A ratio plus ppm is a ratio, and a correction in mK plus a reading in °C is in °C.
    return PURE if PURE in units else next((unit for unit in units if unit.zero), units[0])


def _fold(first: Compute, steps: Sequence[tuple[Callable[..., Number], Compute]]) -> Compute:
    def compute(values: Mapping[str, Number]) -> Number:
        total = first(values)
        for operation, part in steps:
            total = operation(total, part(values))
        return total

    return compute


def _sum(node: Node, parts: Sequence[Term]) -> Term:
    unit = _common_unit(node, parts)
    first, *rest = (part.converted(unit).compute for part in parts)
    signs = (operator.add if sign > 0 else operator.sub for sign in node.signs[1:])
    start = first if node.signs[0] > 0 else lambda x: -first(x)
    levels = Levels.of_sum(zip(node.signs, (part.levels for part in parts), strict=True))
    return Term(_fold(start, list(zip(signs, rest, strict=True))), unit, levels)


def _product(node: Node, parts: Sequence[Term]) -> Term:
    signed = list(zip(node.signs, parts, strict=True))
    unit = math.prod((part.unit**sign for sign, part in signed), start=PURE)
    steps = [(operator.mul if sign > 0 else operator.truediv, part.compute) for sign, part in signed[1:]]
    varying = [(sign, part) for sign, part in signed if part.constant is None]
    factor = math.prod(part.constant**sign for sign, part in signed if part.constant is not None)
    if len(varying) == 1 and varying[0][0] > 0:  # as in a mean of temperatures
        levels = Levels.of_sum([(factor, varying[0][1].levels)])
    else:
        levels = Levels.of_product(part.levels for part in parts)
    return Term(_fold(parts[0].compute, steps), unit, levels)


def _power(node: Node, parts: Sequence[Term]) -> Term:
    base, exponent = parts[0], _pure(node.parts[1], parts[1], "an exponent")
    if base.unit.dimension and exponent.constant is not None:
        unit = base.unit ** Fraction(exponent.constant).limit_denominator(10**6)
    else:
        base, unit = _pure(node.parts[0], base, "the base of a power that varies"), PURE
    levels = Levels.of_product(part.levels for part in parts)
    return Term(lambda x: base.compute(x) ** exponent.compute(x), unit, levels)


def _call(node: Node, parts: Sequence[Term]) -> Term:
    function, unit = FUNCTIONS[node.function], PURE
    if node.function == "atan2":
        common = _common_unit(node, parts)
        parts = [part.converted(common) for part in parts]
    elif node.function == "abs" or (node.function == "sqrt" and parts[0].unit.dimension):
        unit = parts[0].unit ** Fraction(1, 2 if node.function == "sqrt" else 1)
    else:
        parts = [_pure(node.parts[0], parts[0], f"the argument of {node.function}")]
    levels = Levels.of_product(part.levels for part in parts)
    return Term(lambda x: function(*(part.compute(x) for part in parts)), unit, levels)


def _pure(node: Node, term: Term, role: str) -> Term:
    if term.unit.dimension:
        raise AnalysisError(f"{role} must have no dimension, but {node.text} is {describe(term.unit)}")
    return term.converted(PURE)
