"""A budget's calibration lines and polynomials: their calls in a model, warnings, tables and figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import Figure, Row, Series
from analysis.uncertainty.expression import Node, canonical
from analysis.uncertainty.fitting import SIGNIFICANCE, Fit
from analysis.uncertainty.formula import Function, describe
from analysis.uncertainty.model import Number
from analysis.uncertainty.temperature import Levels
from analysis.uncertainty.term import Term
from analysis.uncertainty.units import parse_unit
from app.budgets.schema import BudgetFit

ASSUMED = (
    "A fit takes its x as exact and the errors of its points as independent. An error that all its points "
    "share is in the budget only if an input stands for it."
)


@dataclass(frozen=True)
class Curve:
    """A fit, with the units that the budget gives it."""

    fit: Fit
    entry: BudgetFit

    @classmethod
    def of(cls, name: str, entry: BudgetFit) -> "Curve":
        """Fit the points of a `[fits.NAME]` table."""
        parse_unit(entry.x_unit), parse_unit(entry.y_unit)
        return cls(Fit(name, entry.x, entry.y, entry.degree, entry.u_y, entry.weights), entry)

    def functions(self) -> dict[str, Function]:
        """Return the calls that a model can make: forwards, inverse and the slope."""
        name = canonical(self.fit.name)
        ways = {name: "forward", f"{name}.inverse": "inverse", f"{name}.slope": "slope"}
        return {call: partial(self._call, way) for call, way in ways.items()}

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each way in which the points contradict the fit."""
        fit = self.fit
        if not fit.stated and not fit.chi_squared:
            yield f"{fit.label}: the points lie exactly on the curve, so its u is 0; give u_y."
        if fit.scatter_probability() < SIGNIFICANCE:
            yield (
                f"{fit.label}: the points scatter more than u_y allows (χ² = {fit.chi_squared:.3g} on "
                f"{fit.spare} degrees of freedom), so its u is too small; leave out u_y, or give weights."
            )
        if (at := fit.outlier()) is not None:
            yield f"{fit.label}: point {at + 1} (x = {fit.x[at]:g}) is far from the others' curve; check it."
        elif fit.curvature_probability() < SIGNIFICANCE:
            yield f"{fit.label}: the residuals are curved; try degree = {fit.degree + 1}."

    def rows(self) -> list[Row]:
        """Return a table row for each coefficient, with its correlation with each of the lower ones."""
        values, covariance = self.fit.coefficients()
        u = np.sqrt(np.diag(covariance))
        return [
            {"fit": self.fit.name, "power": n, "coefficient": float(value), "u": float(u[n])}
            | {"unit": self._unit_of(n), "dof": float(self.fit.dof), "s": self.fit.s}
            | {f"r_{m}": float(covariance[n, m] / u[n] / u[m]) for m in range(n) if u[n]}
            for n, value in enumerate(values)
        ]

    def figure(self) -> Figure:
        """Return the plot of the residuals."""
        fit, entry = self.fit, self.entry
        points = Series("points", entry.x, fit.residuals.tolist(), error=entry.u_y or ())
        labels = f"x / {entry.x_unit}".removesuffix(" / "), f"residual / {entry.y_unit}".removesuffix(" / ")
        return Figure(
            f"Residuals of {fit.label}", *labels, [points, Series("fit", fit.range, [0, 0], "line")]
        )

    def _unit_of(self, power: int) -> str:
        x, y = self.entry.x_unit, self.entry.y_unit
        if not (power and x):
            return y
        return f"{y or 1}/{x if x.lstrip('°').isalpha() else f'({x})'}" + f"^{power}" * (power > 1)

    def _call(self, way: str, node: Node, parts: Sequence[Term]) -> Term:
        fit, x_unit, y_unit = self.fit, parse_unit(self.entry.x_unit), parse_unit(self.entry.y_unit)
        if len(parts) != 1:
            raise AnalysisError(f"{node.function} takes one argument")
        key, takes = ("y_unit", y_unit) if way == "inverse" else ("x_unit", x_unit)
        (argument,) = parts
        if argument.constant is None:  # a plain number is in the fit's own unit
            unstated = not getattr(self.entry, key) and not math.isclose(argument.unit.scale, 1)
            if argument.unit.dimension != takes.dimension or unstated:
                raise AnalysisError(
                    f"{node.parts[0].text} is {describe(argument.unit)}, but what {node.function} takes is "
                    f"{describe(takes)}; give fits.{fit.name} the {key} of its points, or the input its unit"
                )
            argument = argument.reading_in(takes)

        def compute(values: Mapping[str, Number]) -> Number:
            return getattr(fit, way)(values, argument.compute(values))

        def remark(values: Mapping[str, Number]) -> str:
            x, (low, high) = (compute if way == "inverse" else argument.compute)(values), fit.range
            if abs(2 * x - low - high) <= (high - low) * 1.02:
                return ""
            return f"{node.text} extrapolates to x = {x:g}, from points between {low:g} and {high:g}"

        unit = {"forward": y_unit, "inverse": x_unit, "slope": y_unit * x_unit**-1}[way]
        of_x = None if y_unit.is_temperature else self.entry.temperature
        kind = {"forward": self.entry.temperature, "inverse": of_x, "slope": "difference"}[way]
        size = max(map(abs, self.entry.x if way == "inverse" else self.entry.y))
        levels = Levels.of_input(node.text, unit, size, kind)
        term = Term(compute, unit, replace(levels, spent=argument.levels.spent), remarks=frozenset([remark]))
        return term.shifted(unit.zero / unit.scale) if kind == "absolute" else term
