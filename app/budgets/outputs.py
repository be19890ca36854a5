"""Compiles a budget's models into one function from its inputs to its outputs."""

import graphlib
import operator
from collections.abc import Mapping
from dataclasses import replace

from analysis.errors import AnalysisError
from analysis.uncertainty.expression import canonical, parse
from analysis.uncertainty.formula import CONSTANTS, Compute, Term, build, describe
from analysis.uncertainty.model import Input, Number
from analysis.uncertainty.temperature import Kind, as_it_stands, may_be_cold
from analysis.uncertainty.units import PURE, Unit, parse_unit
from app.budgets.problems import located
from app.budgets.schema import Budget
from app.core.errors import InputError
from app.core.settings import SettingsError, suggestion

_CONVERTS_TWICE = (
    "the model seems to convert a unit by hand, as in * 100, / 1000 or * pi / 180. Units are converted "
    "anyway, so that factor counts twice; remove it, or leave out the units"
)


class Outputs:
    """The measurement function of a budget: called with the inputs' values, it returns the outputs'.

    Constructing it checks the models' names and dimensions, and works out each output's unit.
    """

    def __init__(
        self, budget: Budget, inputs: Mapping[str, Input], kinds: Mapping[str, Kind | None], origin: str
    ) -> None:
        self.units: dict[str, str] = {}
        self.kinds: dict[str, Kind | None] = {}
        self.uses: dict[str, set[str]] = {}  # the inputs that each output depends on
        self.warnings: list[str] = []
        self._budget, self._inputs, self._kinds, self._origin = budget, inputs, kinds, origin
        self._steps: list[tuple[str, Compute, Compute]] = []
        self._trees = {name: parse(entry.model) for name, entry in budget.outputs.items()}
        self._known = {
            canonical(name): Term.of_input(name, parse_unit(each.unit), each.value, kinds[name])
            for name, each in inputs.items()
        }
        self._input_names = {canonical(name): name for name in inputs}
        # An input hides an output of the same name, as in m = m + correction.
        self._output_names = {
            canonical(name): name for name in budget.outputs if canonical(name) not in self._input_names
        }
        for name in self._in_order():
            self._add(name)

    def __call__(self, inputs: Mapping[str, Number]) -> dict[str, Number]:
        values, outputs = dict(inputs), {}
        for name, compute, finish in self._steps:
            try:
                values[f"={name}"] = compute(values)
            except (ArithmeticError, ValueError, TypeError) as error:
                cause = "it divides by zero" if isinstance(error, ZeroDivisionError) else "out of range"
                raise AnalysisError(
                    f"{name}: the model has no value or no slope at these inputs ({cause})"
                ) from error
            outputs[name] = finish(values)
        return {name: outputs[name] for name in self._budget.outputs}

    def _in_order(self) -> list[str]:
        names = [*self._input_names, *self._output_names]
        needs = {}
        for name, tree in self._trees.items():
            for used in dict.fromkeys(tree.names()):
                if used not in names and used not in CONSTANTS:
                    cause = f"there is no input {used[:40]!r}; {suggestion(used, names)}"
                    raise SettingsError(self._origin, [(("outputs", name, "model"), cause)])
            needs[name] = [self._output_names[used] for used in tree.names() if used in self._output_names]
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cause = f"the outputs form a cycle: {' -> '.join(error.args[1])}"
            raise SettingsError(self._origin, [(("outputs", error.args[1][0], "model"), cause)]) from None

    def _add(self, name: str) -> None:
        entry, tree = self._budget.outputs[name], self._trees[name]
        self.uses[name] = set()
        for used in set(tree.names()):
            if used in self._input_names:
                self.uses[name].add(self._input_names[used])
            elif used in self._output_names:
                self.uses[name] |= self.uses[self._output_names[used]]
        with located(self._origin, "outputs", name, "model"):
            term = build(tree, self._known)
        with located(self._origin, "outputs", name, "unit"):
            self.units[name] = entry.unit or self._natural_unit(name, term.unit)
            unit = parse_unit(self.units[name])
            if unit.dimension != term.unit.dimension:
                raise InputError(
                    f"the dimensions differ: the model is {describe(term.unit)}, not {describe(unit)}"
                )
            if entry.temperature and not unit.is_temperature:
                raise InputError(f"a quantity that is {describe(unit)} is not a temperature")
            self.kinds[name], notes = term.levels.resolve(unit, entry.temperature)
            if term.converts_twice or term.repeats_conversion(unit):
                notes.append(_CONVERTS_TWICE)
        if not entry.temperature:
            notes += self._cold_notes(self.uses[name], unit)
        self.warnings += [f"{name}: {note}." for note in notes]
        worked_out = replace(term, compute=operator.itemgetter(f"={name}"), converts_twice=False)
        if canonical(name) in self._output_names:
            self._known[canonical(name)] = worked_out
        zero = unit.zero / unit.scale if self.kinds[name] == "absolute" else 0.0
        self._steps.append((name, term.compute, worked_out.converted(unit).shifted(-zero).compute))

    def _cold_notes(self, used: set[str], unit: Unit) -> list[str]:
        """Return a warning about low kelvin values used with °C or °F.

        77 K may be a difference, or the temperature of liquid nitrogen.
        """
        inputs = [each for each in self._inputs.values() if each.name in used]
        meets_a_zero = unit.zero or any(parse_unit(each.unit).zero for each in inputs)
        cold = [
            x.name for x in inputs if not self._kinds[x.name] and may_be_cold(parse_unit(x.unit), x.value)
        ]
        return [as_it_stands(", ".join(cold))] if cold and meets_a_zero else []

    def _natural_unit(self, name: str, unit: Unit) -> str:
        """Return the unit for an output that states none.

        It is that of a matching input, as the user spelt it, or else the model's own product of units.
        """
        written = [each.unit for each in self._inputs.values() if each.name in self.uses[name]]
        same = [text for text in written if parse_unit(text).symbols == unit.symbols]
        alike = [text for text in written if parse_unit(text).dimension == unit.dimension]
        return (same + ([*alike, str(unit)] if unit.dimension else [str(PURE)]))[0]
