"""Finds where a model's meaning depends on a hidden factor, and rewrites it so that it does not."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from analysis.errors import AnalysisError
from analysis.uncertainty.expression import Node, normalised
from analysis.uncertainty.formula import Function, build, compile_node, describe
from analysis.uncertainty.term import Term, with_halves
from analysis.uncertainty.units import PURE, ROTATIONS, Unit, parse_unit

Edit = tuple[tuple[int, int], str]  # a span of the model, and what takes its place
CONVERTS_TWICE = (
    "the model seems to convert a unit by hand, as in * 100, / 1000 or * pi / 180. Units are converted "
    "anyway, so that factor counts twice; take it out, so that d / 2000 becomes d / 2"
)
_MAX_RADIANS = 7  # a plain number above this is unlikely to be in radians
_ZEROS = (273, 273.15, 273.16, 273.2, 459.67)  # as people type them
_MOLAR_MASS_OR_DENSITY = ({"[mass]": 1, "[substance]": -1}, {"[mass]": 1, "[length]": -3})


class Reading:
    """One model, compiled with a check of each place where a unit could hide a factor.

    `unit` is that of the output, if it states one. Raises `AnalysisError` where the meaning is in doubt.
    `term` is the compiled model, and `notes` are warnings about what is only suspect.
    """

    def __init__(
        self,
        text: str,
        tree: Node,
        known: Mapping[str, Term],
        functions: Mapping[str, Function],
        unit: Unit | None,
    ) -> None:
        self._text, self._tree, self._known, self._functions = normalised(text), tree, known, functions
        self._unit, self._scaled_by_hand = unit, list[Unit]()
        self.notes: list[str] = []
        self.term = self._compile(tree)

    def check_output(self, unit: Unit) -> None:
        """Check the conversion of the model's value to the output's unit."""
        term, inputs = self.term, [self._known[name].unit for name in self._names(self._tree)]
        by_hand = any(each.dimension != unit.dimension for each in self._scaled_by_hand)
        if term.converts_twice or term.repeats_conversion(unit) or by_hand:
            self.notes.append(CONVERTS_TWICE)
        if set(unit.dimension) - {"[time]"} and not unit.angles and not unit.cycles:
            if term.unit.cycles > 0 and ROTATIONS & set(term.unit.symbols) and not term.has_pi:
                self.notes.append(
                    "a speed in rpm, rps or rev/min counts turns. For an angular velocity, as in torque × "
                    "speed, multiply it by 2 * pi; or else write the other quantity per turn, as in mm/rev"
                )
            if term.has_factor(math.tau) and any(
                x.angles == 1 and x.dimension == {"[time]": -1} for x in inputs
            ):
                self.notes.append("an angular velocity is in radians already; take out the 2 * pi")
        self._check_fractions([*inputs, unit])

    def _compile(self, node: Node, halved: bool = False) -> Term:
        halves_parts = node.kind == "product" and any(each.text in ("2", "0.5") for each in node.parts)
        parts = [self._compile(part, halves_parts) for part in node.parts]
        if (node.kind == "sum" and len(parts) > 1) or node.function in ("min", "max", "atan2"):
            self._check_offset(node, parts, halved)
            self._check_numbers(node, parts)
        if node.function in ("sin", "cos", "tan"):
            self._check_angle(node.parts[0], parts[0])
        if node.kind == "product":
            self._check_coefficients(node, parts)
        term = compile_node(node, parts, self._known, self._functions)
        varying = [part for part in parts if part.constant is None]
        if node.kind == "product" and any(part.constant for part in parts):
            for sign, part in zip(node.signs, parts, strict=True):
                scale = part.unit.scale**sign
                halves = with_halves(scale) if len(varying) == 1 else [scale]
                if ROTATIONS & set(part.unit.symbols):  # as in pi / 30, and 1 / 9550 for kW
                    halves += [(math.tau * part.unit.scale / n) ** sign for n in (1, 1000)]
                if part.estimate is not None and not math.isclose(scale, 1) and term.has_factor(*halves):
                    self._scaled_by_hand.append(part.unit)
        return term

    def _check_coefficients(self, node: Node, parts: Sequence[Term]) -> None:
        """Warn of a coefficient per °C or °F times a temperature from 0 K, as in R0 * (1 + A * t)."""
        above = [(x, part) for x, sign, part in zip(node.parts, node.signs, parts, strict=True) if sign > 0]
        for written, part in above:
            if not (part.levels.holds_absolute and set(part.unit.dimension) == {"[temperature]"}):
                continue
            name = next(iter(self._names(written)), written.text)
            self.notes += [
                f"{name} counts from 0 K, but {other.text} is per °{scale}; for the temperature in °{scale}, "
                f"write ({name} - 0[°{scale}]), and otherwise give {other.text} per K"
                for other, term in above
                for scale in "CF"
                if term.unit.symbols.get(f"deg{scale}", 0) < 0
            ]

    def _check_angle(self, node: Node, term: Term) -> None:
        """Refuse an angle that is in cycles, or is a number too large to be in radians, as in sin(30)."""
        for written in node.parts if node.kind == "sum" and term.constant is None else [node]:
            part = term if written is node else build(written, self._known, self._functions)
            if part.unit.cycles == 1 and not (part.has_pi or part.unit.dimension):
                model = self._rewritten([(written.span, f"2 * pi * {self._text[slice(*written.span)]}")])
                raise AnalysisError(
                    f'{written.text} counts cycles, and not radians; write model = "{model}". If it is an '
                    "angle already, give its frequency the unit rad/s"
                )
            if abs(part.constant or 0) > _MAX_RADIANS and not part.has_pi:
                model = self._rewritten([_with_unit(written, parse_unit("deg"), self._text)])
                raise AnalysisError(
                    f'{written.text} has no unit, so is in radians. For degrees write model = "{model}"; '
                    "for radians, put [rad] after it"
                )
            if abs(part.estimate or 0) > _MAX_RADIANS and not part.unit.symbols:
                self.notes.append(f"{written.text} has no unit, and so is in radians; give it deg or rad")

    def _check_offset(self, node: Node, parts: Sequence[Term], halved: bool) -> None:
        """Refuse 273.15 added by hand to a temperature, as a number or an input. A mean is `halved`."""
        for at, part in enumerate(parts if node.kind == "sum" else ()):
            plain = part.constant is not None
            size = abs((part.constant if plain else part.estimate) or 0)
            if size not in _ZEROS:
                continue
            for other, sign, term in zip(node.parts, node.signs, parts, strict=True):
                if term is part or not term.unit.is_temperature:
                    continue
                mixed = term.levels.unstated and not part.unit.zero
                absolute = term.levels.from_absolute_zero and not (halved and part.levels.from_absolute_zero)
                twice = sign == node.signs[at] and (absolute or mixed)
                if plain or twice:
                    cut = (node.parts[at - 1].span[1], node.parts[at].span[1])
                    edit = cut if at else (node.parts[0].span[0], node.parts[1].span[0]), ""
                    name = next(iter(self._names(other)), other.text)
                    if sign != node.signs[at]:
                        raise AnalysisError(
                            f'{node.text} shifts a zero by hand. Give {name} temperature = "absolute". For '
                            f'an output in °C, write model = "{self._rewritten([edit])}"; for the Celsius '
                            f"temperature inside a formula, write ({other.text} - 0[°C])"
                        )
                    raise AnalysisError(
                        f"{node.text} adds the scale's zero by hand, and so would add it twice or make a sum "
                        f'of two absolute temperatures. Give {name} temperature = "absolute", which adds it, '
                        f'and write model = "{self._rewritten([edit])}". Any other temperature in it needs '
                        "its unit, as in 293.15[K]"
                    )

    def _check_numbers(self, node: Node, parts: Sequence[Term]) -> None:
        """Refuse a plain number beside a quantity whose unit it may or may not share."""
        pairs = list(zip(node.parts, parts, strict=True))
        numbers = [(written, part) for written, part in pairs if part.constant is not None]
        for written, part in pairs:
            unit = part.unit
            if unit.dimension:
                if plain := [each for each, term in numbers if not term.has_log10]:
                    raise self._dimensions_differ(plain, written, part)
            elif self._is_written_so(written, unit):
                self._check_scaled(pairs, written, unit)
        if node is self._tree and self._unit and all(part.unit.scale == 1 for part in parts):
            unit, in_radians = self._unit, any(part.unit.angles for part in parts)
            for written, part in numbers if not unit.dimension and unit.scale != 1 else ():
                size = abs(part.constant or 0)
                as_angle = unit.angles and (size > _MAX_RADIANS or not in_radians)
                if _hides(part, unit) and (as_angle or math.isclose(size * unit.scale, 1)):
                    raise AnalysisError(
                        f"{written.text} has no unit, but the output is in {unit}. If the number is too, "
                        f'write model = "{self._rewritten([_with_unit(written, unit, self._text)])}"'
                    )

    def _check_scaled(self, pairs: Sequence[tuple[Node, Term]], beside: Node, unit: Unit) -> None:
        hidden = [written for written, part in pairs if _hides(part, unit)]
        for at, (written, part) in enumerate(pairs):
            bare = part.estimate if not part.unit.symbols and not part.has_pi else None
            suspect = bare and (unit.angles == 1 or math.isclose(bare * unit.scale, 1))
            if suspect or (at and part.constant == 1 and not hidden):
                self.notes.append(
                    f"{written.text} has no unit, so it is not in {unit} as {beside.text} is; if it should "
                    "be, give it that unit" + (f", as in 1[{unit}]" if part.constant else "")
                )
        if not hidden:
            return
        if unit.angles == 1:
            model = self._rewritten(_with_unit(each, unit, self._text) for each in hidden)
        else:  # as a spreadsheet would have it: every such input is a plain number
            alike = {name for name in self._names(self._tree) if _same_symbols(self._known[name].unit, unit)}
            model = self._rewritten(self._as_numbers(self._tree, alike))
            others = [self._known[name].unit for name in self._names(self._tree) if name not in alike]
            if self._output_is_in(unit, others):
                model = f"({model}) * [{self._unit or self._known[min(alike)].unit}]"
        raise AnalysisError(
            f"{hidden[0].text} has no unit, but {beside.text} is in {unit}, so the meaning depends on a "
            f'hidden factor. If the number is in {unit} too, write model = "{model}". If it is '
            f"{'in radians' if unit.angles == 1 else 'a plain ratio'}, put "
            f"{'[rad]' if unit.angles == 1 else '[1]'} after it"
        )

    def _output_is_in(self, unit: Unit, others: Sequence[Unit]) -> bool:
        """Tell whether the output takes its unit from the inputs in `unit`, and not from the `others`."""
        if any(not each.dimension and each.scale != 1 and not each.angles for each in others):
            return False
        return bool(self._unit and _same_symbols(self._unit, unit))

    def _dimensions_differ(self, numbers: Sequence[Node], written: Node, part: Term) -> AnalysisError:
        names = {name for name in self._names(written) if self._known[name].unit.dimension}
        if any(each.kind in ("product", "power") for each in written.walk()):
            advice = "if the formula's coefficients hide units, write"
            model = self._rewritten(self._as_numbers(written, names))
        else:
            advice = "make the number an input with a value and a unit, or write"
            model = self._rewritten(_with_unit(each, part.unit, self._text) for each in numbers)
        return AnalysisError(
            f"the dimensions differ: {written.text} is {describe(part.unit)}, but {numbers[0].text} is a "
            f'pure number; {advice} model = "{model}"'
        )

    def _check_fractions(self, units: Sequence[Unit]) -> None:
        kinds = {each.fraction_of for each in units} - {""}
        if "mass" not in kinds or len(kinds) < 2 or any(x.dimension in _MOLAR_MASS_OR_DENSITY for x in units):
            return
        other = min(kinds - {"mass"})
        cause = (
            f"a fraction by {other} and a fraction by mass differ by a ratio of "
            f"{'molar masses' if other == 'amount' else 'densities'}; put that ratio in the model, as in "
            + ("w = x * M / M_mixture" if other == "amount" else "w = x * rho / rho_mixture")
        )
        if all(each.kind != "product" for each in self._tree.walk()):
            raise AnalysisError(cause)
        self.notes.append(cause)

    def _is_written_so(self, node: Node, unit: Unit) -> bool:
        """Tell whether `unit` has a factor, and is that of an input and not just a ratio such as g/mg."""
        scaled = not math.isclose(unit.scale, 1)
        return scaled and any(_same_symbols(self._known[name].unit, unit) for name in self._names(node))

    def _names(self, node: Node) -> list[str]:
        return [name for name in dict.fromkeys(node.names()) if name in self._known]

    def _as_numbers(self, node: Node, names: set[str]) -> Iterator[Edit]:
        for each in node.walk():
            if each.kind == "name" and each.text in names:
                yield each.span, f"({each.text}/[{_spelt(self._known[each.text].unit)}])"

    def _rewritten(self, edits: Iterable[Edit]) -> str:
        text = self._text
        for (start, stop), new in sorted(edits, reverse=True):
            text = text[:start] + new + text[stop:]
        return " ".join(re.sub(r"(?<![\w ])( *)\((\w+)\)", r"\1\2", text).split())


def _hides(part: Term, unit: Unit) -> bool:
    """Tell whether a term is a plain number that may be meant in `unit`, as 1 and π are not."""
    if not part.constant:
        return False
    return not part.has_pi if unit.angles == 1 else abs(part.constant) != 1 and not unit.angles


def _same_symbols(first: Unit, second: Unit) -> bool:
    return first.symbols.keys() == second.symbols.keys() != PURE.symbols.keys()


def _with_unit(node: Node, unit: Unit, text: str) -> Edit:
    written = text[node.span[0] : node.span[1]]
    plain = re.fullmatch(r"-?[\d.]+(?:[eE][-+]?\d+)?", written)
    return node.span, f"{written}[{_spelt(unit)}]" if plain else f"({written} * [{_spelt(unit)}])"


def _spelt(unit: Unit) -> str:
    return str(unit).replace("degC", "°C").replace("degF", "°F")
