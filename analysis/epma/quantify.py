"""Converts k-ratios to composition, including the elements that were not measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.epma import ziebold
from analysis.epma.matrix import Conditions, Matrix
from analysis.epma.xrays import Line, atomic_mass
from analysis.errors import AnalysisError

MAX_ITERATIONS = 200
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Recipe:
    """The rules for the elements that were not measured: fixed, by stoichiometry or by difference."""

    fixed: Mapping[str, float] = field(default_factory=dict)  # mass fractions
    oxygen: Mapping[str, float] = field(default_factory=dict)  # atoms of O for each atom of an element
    ratios: Sequence[tuple[str, str, float]] = ()  # (element, other, atoms of it for each atom of the other)
    by_difference: str = ""

    def elements(self) -> list[str]:
        """Return the elements that the fixed amounts, ratios and difference name, and oxygen if needed."""
        tied = [name for element, other, _ in self.ratios for name in (element, other)]
        oxygen = ["O"] if any(self.oxygen.values()) else []
        return list(dict.fromkeys(filter(None, [*self.fixed, *tied, self.by_difference, *oxygen])))


class Quantifier:
    """Converts rows of k-ratios against pure elements, a column for each line, to rows of mass fractions.

    The measured elements come first in `elements`. Compositions are not normalised.
    """

    def __init__(self, lines: Sequence[Line], conditions: Conditions, recipe: Recipe | None = None) -> None:
        recipe = recipe or Recipe()
        measured = [line.element for line in lines]
        stated = [*measured, *recipe.fixed, *(each[0] for each in recipe.ratios), recipe.by_difference]
        if twice := [each for each in stated if each and stated.count(each) > 1]:
            raise AnalysisError(f"{twice[0]} is given in two ways; measure it, fix it or derive it")
        self.lines, self.elements = lines, list(dict.fromkeys([*measured, *recipe.elements()]))
        self._matrix = Matrix(self.elements, conditions)
        self._completion, self._constant = _linear_rules(self.elements, len(lines), recipe)

    def complete(self, measured: np.ndarray) -> np.ndarray:
        """Return the mass fractions of all the elements, given those of the measured ones."""
        return measured @ self._completion + self._constant

    def efficiencies(self, fractions: np.ndarray) -> np.ndarray:
        """Return k/C of each line in each composition.

        A point with no signal at all, such as a hole, is taken as an equal mixture.
        """
        fractions = np.where((fractions > 0).any(axis=1, keepdims=True), fractions, 1.0)
        return np.column_stack([self._matrix.efficiency(line, fractions) for line in self.lines])

    def by_xpp(self, k: np.ndarray) -> np.ndarray:
        """Return the mass fractions found by iterating the XPP correction to convergence."""
        measured = k
        for _ in range(MAX_ITERATIONS):
            before, measured = measured, k / self.efficiencies(self.complete(measured))
            if np.all(np.abs(measured - before) <= _TOLERANCE):
                return self.complete(measured)
        raise AnalysisError("the matrix correction does not converge; check the k-ratios and the standards")

    def by_a_factors(self, k: np.ndarray, a: np.ndarray) -> np.ndarray:
        """Return the mass fractions found with the Ziebold-Ogilvie factors `a`, one for each line."""
        return self.complete(ziebold.fraction_from(k, a))


def jacobian(solve: Callable[[np.ndarray], np.ndarray], k: np.ndarray) -> np.ndarray:
    """Return ∂C/∂k at one row of k-ratios, with a row for each element."""
    step = 1e-5
    fractions = solve(np.vstack([k, k + step * np.eye(len(k))]))
    return (fractions[1:] - fractions[0]).T / step


def _linear_rules(elements: Sequence[str], measured: int, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix and the constant that take the measured mass fractions to all of them.

    Every rule is linear, C = given + rules·C, so rules that refer to each other are solved together.
    """
    at = {element: index for index, element in enumerate(elements)}
    rules, given = np.zeros((len(at), len(at))), np.zeros(len(at))
    for element, fraction in recipe.fixed.items():
        given[at[element]] = fraction
    ties = list(recipe.ratios)
    if at.get("O", 0) >= measured and "O" in at:
        ties += [("O", each, atoms) for each, atoms in recipe.oxygen.items() if each in at and each != "O"]
    for element, other, atoms in ties:
        rules[at[element], at[other]] += atoms * atomic_mass(element) / atomic_mass(other)
    if recipe.by_difference:
        rest = at[recipe.by_difference]
        rules[rest], given[rest] = -1.0, 1.0
        rules[rest, rest] = 0.0
    if np.linalg.det(np.eye(len(at)) - rules) < 1e-6:
        raise AnalysisError("the stoichiometric rules contradict each other")
    inverse = np.linalg.inv(np.eye(len(at)) - rules)
    return inverse[:, :measured].T, inverse @ given
