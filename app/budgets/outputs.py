"""Compiles a budget's models into one function from its inputs to its outputs."""

import graphlib
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.uncertainty.ambiguity import Reading
from analysis.uncertainty.expression import canonical, parse
from analysis.uncertainty.formula import CONSTANTS, Function, describe
from analysis.uncertainty.model import Input, Number
from analysis.uncertainty.temperature import Kind, as_it_stands, may_be_cold
from analysis.uncertainty.term import Compute, Remark, Term
from analysis.uncertainty.units import DECIBEL, PURE, STANDARD_FLOWS, Unit, parse_unit
from app.budgets.fits import Curve
from app.budgets.physics import FORMULAS
from app.budgets.problems import located
from app.budgets.schema import Budget
from app.core.errors import InputError
from app.core.settings import SettingsError, suggestion

_FLOW = {"[length]": 3, "[time]": -1}
_DECIBELS = (
    "; a ratio r in dB is 20 * log10(r), or 10 * log10(r) for powers, and back it is 10^(L/20) or 10^(L/10)"
)
_NUMBERS = "; a number that has a unit takes it in square brackets, as in 293.15[K] or (...) * [K]"
_STANDARD_FLOW = (
    "sccm and slm are at standard conditions, and the other flows may not be; if they are not, put the "
    "ratios of temperature and pressure in the model"
)


class Outputs:
    """The measurement function of a budget: called with the inputs' values, it returns the outputs'.

    Constructing it checks the models' names and dimensions, and works out each output's unit. `parts`
    names, for each input, the further inputs of value 0 that are added to it.
    """

    def __init__(
        self,
        budget: Budget,
        inputs: Mapping[str, Input],
        kinds: Mapping[str, Kind | None],
        origin: str,
        parts: Mapping[str, Sequence[str]] | None = None,
        curves: Sequence[Curve] = (),
    ) -> None:
        self.units: dict[str, str] = {}
        self.kinds: dict[str, Kind | None] = {}
        self.uses: dict[str, set[str]] = {}  # the inputs and fits that each output depends on
        self.warnings: list[str] = []
        self._budget, self._inputs, self._kinds, self._origin = budget, inputs, kinds, origin
        self._steps: list[tuple[str, Compute, Compute]] = []
        self.assumed: list[str] = []
        self._parts = parts or {}
        self._owners = {part: name for name, each in self._parts.items() for part in each}
        self._fits = {call: curve.fit.label for curve in curves for call in curve.functions()}
        self._functions: dict[str, Function] = dict(FORMULAS)
        self._remarks: dict[Remark, str] = {}
        self._trees = {}
        for curve in curves:
            self._functions |= curve.functions()
        for name, entry in budget.outputs.items():
            with located(origin, "outputs", name, "model"):
                self._trees[name] = parse(entry.model, self._functions)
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
        for name in (*inputs, *budget.outputs):
            if name in CONSTANTS and not (
                name in inputs and math.isclose(inputs[name].value, math.pi, rel_tol=1e-3)
            ):
                self.warnings.append(f"{name}: this name takes the place of π in every model; rename it.")
        nominal = {each.name: each.value for each in inputs.values()} | dict.fromkeys(self._owners, 0.0)
        self._add_remarks(
            nominal | {key: value for curve in curves for key, value in curve.fit.values.items()}
        )

    def owner(self, name: str) -> str:
        """Return the input of which `name` is a component, or else `name` itself."""
        return self._owners.get(name, name)

    def __call__(self, inputs: Mapping[str, Number]) -> dict[str, Number]:
        return self._compute(dict(inputs))

    def _compute(self, values: dict[str, Number]) -> dict[str, Number]:
        """Return the outputs, and leave each one's value in `values` for the models that use it."""
        outputs = {}
        for part, name in self._owners.items():
            values[name] = values[name] + values[part]
        for name, compute, finish in self._steps:
            try:
                values[f"={name}"] = compute(values)
            except AnalysisError as error:
                raise AnalysisError(f"{name}: {error}") from error
            except (ArithmeticError, ValueError, TypeError) as error:
                cause = "it divides by zero" if isinstance(error, ZeroDivisionError) else "out of range"
                raise AnalysisError(
                    f"{name}: the model has no value or no slope at these inputs ({cause})"
                ) from error
            outputs[name] = finish(values)
        return {name: outputs[name] for name in self._budget.outputs}

    def _add_remarks(self, values: dict[str, Number]) -> None:
        """Add the warnings that depend on the inputs' values, such as of a fit that is extrapolated."""
        if not self._remarks:
            return
        with located(self._origin), np.errstate(all="ignore"):
            self._compute(values)
            found = set()
            for remark, name in self._remarks.items():
                with located(self._origin, "outputs", name, "model"):
                    found |= {f"{name}: {text}." for text in [remark(values)] if text}
        self.warnings += sorted(found)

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
        calls = dict.fromkeys(node.function for node in tree.walk())
        self.uses[name] |= {self._fits[call] for call in calls if call in self._fits}
        self.assumed += [
            FORMULAS[call].assumed for call in calls if call in FORMULAS and call not in self._fits
        ]
        with located(self._origin, "outputs", name, "unit"):
            stated = parse_unit(entry.unit) if entry.unit else None
        with located(self._origin, "outputs", name, "model"):
            reading = Reading(entry.model, tree, self._known, self._functions, stated)
        if stated and stated.dimension == DECIBEL.dimension:
            reading.term = reading.term.in_decibels()
        term = reading.term
        with located(self._origin, "outputs", name, "unit"):
            self.units[name] = entry.unit or self._natural_unit(name, term.unit)
            unit = parse_unit(self.units[name])
            if unit.dimension != term.unit.dimension:
                in_decibels = DECIBEL.dimension in (unit.dimension, term.unit.dimension)
                raise InputError(
                    f"the dimensions differ: the model is {describe(term.unit)}, not {describe(unit)}"
                    + (_DECIBELS if in_decibels else _NUMBERS * bool(term.factors or term.unit == PURE))
                )
            if entry.temperature and not unit.is_temperature:
                raise InputError(f"a quantity that is {describe(unit)} is not a temperature")
            self.kinds[name], notes = term.levels.resolve(unit, entry.temperature)
            reading.check_output(unit)
        notes += [*reading.notes, *self._unit_notes(name, term, unit)]
        self._remarks = dict.fromkeys(term.remarks, name) | self._remarks
        if not entry.temperature:
            notes += self._cold_notes(self.uses[name], unit)
        self.warnings += [f"{name}: {note}." for note in dict.fromkeys(notes)]
        worked_out = replace(term, compute=operator.itemgetter(f"={name}"), converts_twice=False)
        if canonical(name) in self._output_names:
            # Later models meet an output in %, deg or rad/s in that unit, as they would an input.
            as_shown = term.unit.turns_to(unit) or (unit.symbols and not unit.dimension)
            later = replace(worked_out.converted(unit), has_pi=False, factors=frozenset())
            self._known[canonical(name)] = later if as_shown else worked_out
        zero = unit.zero / unit.scale if self.kinds[name] == "absolute" else 0.0
        self._steps.append((name, term.compute, worked_out.converted(unit).shifted(-zero).compute))

    def _unit_notes(self, name: str, term: Term, unit: Unit) -> list[str]:
        """Return the warnings on units that look alike, and add to `assumed` what they were taken to mean."""
        if term.unit.turns_to(unit):
            how = "the model's own π converts them" if term.has_pi else "the factor 2π is applied"
            self.assumed.append(f"{name}: one turn or cycle is 2π rad, and {how}.")
        units = [unit, *(parse_unit(x.unit) for x in self._inputs.values() if x.name in self.uses[name])]
        percent = [x.name for x in self._inputs.values() if x.name in self.uses[name] and "%" in x.unit]
        if percent and any(node.kind == "number" for node in self._trees[name].walk()):
            self.assumed.append(
                f"{', '.join(percent)}: a value in % enters the model as a fraction, 45 % as 0.45."
            )
        if {"amount", "volume"} <= {each.fraction_of for each in units}:
            self.assumed.append(f"{name}: fractions by volume and by amount are equal, as in an ideal gas.")
        standard = {bool(STANDARD_FLOWS & set(each.symbols)) for each in units if each.dimension == _FLOW}
        if True in standard:
            self.assumed.append(
                "Flows in sccm or slm are volumes a minute, all at the same standard conditions."
            )
        corrected = any(each.is_temperature for each in units)
        return [_STANDARD_FLOW] if len(standard) > 1 and not corrected else []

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
