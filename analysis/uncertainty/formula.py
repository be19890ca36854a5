"""Turns a parsed model into a function of its inputs, checking dimensions and converting units."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from analysis.errors import AnalysisError
from analysis.uncertainty.expression import FUNCTIONS, Node
from analysis.uncertainty.model import Number
from analysis.uncertainty.temperature import ADDED, Kind, Levels
from analysis.uncertainty.term import Compute, Remark, Term, is_pi
from analysis.uncertainty.units import DECIBEL, PURE, Unit, parse_unit

CONSTANTS = {"pi": math.pi, "π": math.pi}
_MAX_FACTORS = 10


Function = Callable[[Node, Sequence[Term]], Term]  # compiles a call, given its compiled arguments


def build(node: Node, known: Mapping[str, Term], functions: Mapping[str, Function] | None = None) -> Term:
    """Compile a parsed expression into a term, taking its names from `known` and more calls from `functions`.

    Raises `AnalysisError` for an unknown name, mismatched dimensions or a constant with no finite value.
    """
    return compile_node(node, [build(part, known, functions) for part in node.parts], known, functions or {})


def compile_node(
    node: Node, parts: Sequence[Term], known: Mapping[str, Term], functions: Mapping[str, Function]
) -> Term:
    """Compile one node of an expression, given its compiled operands."""
    if node.kind == "name" and node.text in known:
        return known[node.text]
    if node.kind == "name" and node.text not in CONSTANTS:
        raise AnalysisError(f"there is no input {node.text!r}")
    if node.kind == "quantity":
        return _quantity(node)
    if not node.parts:
        return _constant(CONSTANTS.get(node.text) or float(node.text))
    remarks = frozenset().union(*(part.remarks for part in parts))
    if node.function in functions:
        term = functions[node.function](node, parts)
        return replace(term, remarks=term.remarks | remarks, converts_twice=_converts_twice(node, parts))
    has_pi = any(part.has_pi for part in parts) and node.function in ("", "abs", "sqrt", "min", "max")
    try:
        term = {"sum": _sum, "product": _product, "power": _power, "call": _call}[node.kind](node, parts)
        term.unit.factor_to(PURE)
        if node.kind != "product" and _mixes_turns(parts):
            has_pi = all(part.has_pi for part in parts)
        linear = node.kind in ("sum", "product")
        has_log10 = node.function == "log10" or (linear and any(part.has_log10 for part in parts))
        if any(part.constant is None for part in parts):
            return replace(
                term,
                factors=_factors(node, parts),
                converts_twice=_converts_twice(node, parts),
                has_pi=has_pi,
                has_log10=has_log10,
                remarks=term.remarks | remarks,
            )
        with np.errstate(all="ignore"):
            value = term.compute({})
    except ArithmeticError:
        value = math.nan
    if isinstance(value, complex) or not math.isfinite(value):
        raise AnalysisError(f"{node.text} is too large, or has no value")
    factors = _factors(node, parts) if has_log10 else frozenset()
    return replace(_constant(float(value)), has_pi=has_pi, has_log10=has_log10, factors=factors)


def describe(unit: Unit) -> str:
    """Return a unit as a phrase for messages: "in kg", or "a pure number"."""
    return f"in {unit}" if unit.symbols else "a pure number"


def _constant(value: float) -> Term:
    return Term(lambda _: value, constant=value, has_pi=is_pi(value))


def _quantity(node: Node, kind: Kind | None = None) -> Term:
    """Return the term of a number with a unit, such as 90[deg], or of a unit alone."""
    number, _, unit = node.text.removesuffix("]").partition("[")
    value = float(number or 1)
    term = Term.of_input(node.text, parse_unit(unit), value, kind if number else "difference")
    inner = term.compute
    return replace(term, compute=lambda _: inner({node.text: value}))


def _factors(node: Node, parts: Sequence[Term]) -> frozenset[float]:
    """Return the constant factors of a sum or product.

    A product's are its numbers and each consecutive run of them, such as 180 / pi in `2 * a * 180 / pi`.
    """
    if node.kind == "sum":
        return frozenset().union(*(part.factors for part in parts))
    power = 0.5 if node.function == "sqrt" else parts[1].constant if node.kind == "power" else None
    if power and abs(power) <= 4:
        return frozenset(abs(each) ** power for each in parts[0].factors if 1e-50 < abs(each) < 1e50)
    if node.kind != "product":
        return frozenset()
    signed = list(zip(node.signs, parts, strict=True))
    numbers = [part.constant**sign for sign, part in signed if part.constant][:_MAX_FACTORS]
    runs = (math.prod(numbers[a:b]) for a, b in itertools.combinations(range(len(numbers) + 1), 2))
    inner = (each if sign > 0 else 1 / each for sign, part in signed for each in part.factors)
    return frozenset(itertools.islice(filter(None, itertools.chain(runs, inner)), _MAX_FACTORS**2))


def _converts_twice(node: Node, parts: Sequence[Term]) -> bool:
    units = {} if node.kind == "product" else {"": PURE} | {str(part.unit): part.unit for part in parts}
    if node.function not in ("", *FUNCTIONS):
        units = {"": PURE}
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
    if _mixes_turns(parts):  # a part with π in it has been converted already, whatever its unit says
        return next((part.unit for part in parts if not part.has_pi and part.unit.symbols), units[0])
    # A ratio plus ppm is a ratio, and a correction in mK plus a reading in °C is in °C.
    return PURE if PURE in units else next((unit for unit in units if unit.zero), units[0])


def _mixes_turns(parts: Sequence[Term]) -> bool:
    """Tell whether some of the terms are in cycles, and others in angles."""
    units = {(part.unit.angles, part.unit.cycles): part.unit for part in parts}.values()
    return any(first.turns_to(second) for first in units for second in units)


def _fold(first: Compute, steps: Sequence[tuple[Callable[..., Number], Compute]]) -> Compute:
    def compute(values: Mapping[str, Number]) -> Number:
        total = first(values)
        for operation, part in steps:
            total = operation(total, part(values))
        return total

    return compute


def _sum(node: Node, parts: Sequence[Term]) -> Term:
    if any(part.unit.dimension == DECIBEL.dimension for part in parts):
        parts = [part.in_decibels() for part in parts]
    if level := sum(
        sign * part.levels.from_absolute_zero for sign, part in zip(node.signs, parts, strict=True)
    ):
        # Taken from an absolute temperature, 20[°C] is one too; added to it, it is a rise.
        parts = [
            _quantity(written, "absolute" if sign * level < 0 else "difference")
            if written.kind == "quantity" and part.unit.zero
            else part
            for written, sign, part in zip(node.parts, node.signs, parts, strict=True)
        ]
    unit = _common_unit(node, parts)
    first, *rest = (part.converted(unit).compute for part in parts)
    signs = (operator.add if sign > 0 else operator.sub for sign in node.signs[1:])
    start = first if node.signs[0] > 0 else lambda x: -first(x)
    levels = Levels.of_sum(zip(node.signs, (part.levels for part in parts), strict=True))
    return Term(_fold(start, list(zip(signs, rest, strict=True))), unit, levels)


def _product(node: Node, parts: Sequence[Term]) -> Term:
    signed: list[tuple[int, Term]] = []
    for written, sign, part in zip(node.parts, node.signs, parts, strict=True):
        by_scale = written.text.startswith("[") and sign < 0 and part.unit.is_temperature
        if by_scale and signed[-1][0] > 0 and signed[-1][1].unit.is_temperature:  # as in t/[°C]
            signed[-1] = 1, signed[-1][1].reading_in(part.unit)
        else:
            signed.append((sign, part))
    parts = [part for _, part in signed]
    unit = math.prod((part.unit**sign for sign, part in signed), start=PURE)
    steps = [(operator.mul if sign > 0 else operator.truediv, part.compute) for sign, part in signed[1:]]
    varying = [(sign, part) for sign, part in signed if part.constant is None]
    factor = math.prod(part.constant**sign for sign, part in signed if part.constant is not None)
    remarks: set[Remark] = set()
    if len(varying) == 1 and varying[0][0] > 0:  # as in a mean of temperatures
        levels = Levels.of_sum([(factor, varying[0][1].levels)])
    else:
        levels = Levels.of_product(part.levels for part in parts)
        for sign, part in varying:
            if names := part.levels.added(factor**sign if factor else 0.0):
                remarks.add(lambda _, names=names: f"{names} {ADDED}")  # type: ignore[misc]
    return Term(_fold(parts[0].compute, steps), unit, levels, remarks=frozenset(remarks))


def _power(node: Node, parts: Sequence[Term]) -> Term:
    base, exponent = parts
    if exponent.unit.dimension == DECIBEL.dimension:
        if base.constant != 10 or not exponent.has_factor(1 / 10, 1 / 20):
            raise AnalysisError(
                "a level L in dB is the ratio 10^(L/20) of amplitudes, or 10^(L/10) of powers"
            )
        exponent = exponent.reading_in(DECIBEL)
    exponent = _pure(node.parts[1], exponent, "an exponent")
    if exponent.constant is not None and (base.unit.dimension or exponent.constant in (2, 3, 4)):
        unit = base.unit ** Fraction(exponent.constant).limit_denominator(10**6)
    else:
        base, unit = _pure(node.parts[0], base, "the base of a power that varies"), PURE
    levels = Levels.of_product(part.levels for part in parts)
    return Term(lambda x: base.compute(x) ** exponent.compute(x), unit, levels)


def _call(node: Node, parts: Sequence[Term]) -> Term:
    function, unit = FUNCTIONS[node.function], PURE
    if node.function in ("min", "max"):
        unit = _common_unit(node, parts)
        levels = Levels.of_sum((1 / len(parts), part.levels) for part in parts)
        parts = [part.converted(unit) for part in parts]
        return Term(lambda x: function(*(part.compute(x) for part in parts)), unit, levels)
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
