"""The matrix correction: XPP, with Reed's characteristic fluorescence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.epma.xpp import depth_distribution
from analysis.epma.xrays import (
    DEFAULT_TABLE,
    AbsorptionTable,
    Line,
    atomic_mass,
    atomic_number,
    find_line,
    line_absorption,
)

# Reed's weight for one shell excited by another: (excited, exciting). Any pair with an M shell has 0.02.
_SHELL_WEIGHT = {("K", "K"): 1.0, ("L", "L"): 1.0, ("K", "L"): 4.17, ("L", "K"): 0.24}


@dataclass(frozen=True)
class Conditions:
    """The beam voltage, take-off angle and absorption table of a matrix correction."""

    beam_kv: float
    take_off_deg: float = 40.0
    table: AbsorptionTable = DEFAULT_TABLE
    # The user's own, in cm²/g, which come before the table's: ("B Ka", "Ni", 37000.0).
    coefficients: Sequence[tuple[str, str, float]] = ()

    def absorption(self, absorber: str, line: Line) -> float:
        """Return an absorber's mass absorption coefficient for a line, in cm²/g."""
        own = (mu for name, element, mu in self.coefficients if (name, element) == (str(line), absorber))
        return next(own, 0.0) or line_absorption(absorber, line, self.table)


class Matrix:
    """The matrix correction for a set of elements under one set of conditions.

    Compositions are rows of mass fractions.
    """

    def __init__(
        self, elements: Sequence[str], conditions: Conditions, bias: Mapping[str, float] | None = None
    ) -> None:
        """Look up the elements' atomic data.

        `bias` multiplies an element's absorption coefficients, to find how much they matter.
        """
        self.elements, self.conditions = list(elements), conditions
        self._bias = np.array([(bias or {}).get(each, 1.0) for each in elements])
        self._numbers = np.array([atomic_number(each) for each in elements], dtype=float)
        self._masses = np.array([atomic_mass(each) for each in elements])

    def efficiency(self, line: Line, fractions: np.ndarray) -> np.ndarray:
        """Return k/C in each composition: the line's intensity per mass fraction, over the pure element's."""
        return self.factors(line, fractions).prod(axis=0)

    def factors(self, line: Line, fractions: np.ndarray) -> np.ndarray:
        """Return the three factors of k/C in each composition: atomic number, absorption and fluorescence."""
        pure = np.array([[float(each == line.element) for each in self.elements]])
        present = np.maximum(fractions, 0)  # a negative net rate stays in the result, but absorbs nothing
        rows, conditions = np.vstack([present / present.sum(axis=1, keepdims=True), pure]), self.conditions
        chi = rows @ self._absorption(line) / math.sin(math.radians(conditions.take_off_deg))
        shape = depth_distribution(rows, self._numbers, self._masses, line, conditions.beam_kv)
        found = np.array(
            [shape.area, shape.emitted(chi) / shape.area, 1 + self._fluorescence(line, rows, chi)]
        )
        return found[:, :-1] / found[:, -1:]

    def _absorption(self, line: Line) -> np.ndarray:
        return self._bias * np.array([self.conditions.absorption(each, line) for each in self.elements])

    def _fluorescence(self, line: Line, fractions: np.ndarray, chi: np.ndarray) -> np.ndarray:
        """Return the fluorescence factor γ due to the other elements' Kα and Lα lines.

        The formula is from Reed, Br. J. Appl. Phys. 16 (1965) 913.
        """
        beam_kv, emitter = self.conditions.beam_kv, self.elements.index(line.element)
        lenard = 4.5e5 / (beam_kv**1.65 - line.edge**1.65)
        gamma = np.zeros(len(fractions))
        for index, element in enumerate(self.elements):
            for other in filter(None, (find_line(element, "Ka"), find_line(element, "La"))):
                if index == emitter or other.energy <= line.edge or other.edge >= beam_kv:
                    continue
                coefficients = self._absorption(other)
                mu = fractions @ coefficients
                strength = (
                    0.5
                    * _SHELL_WEIGHT.get((line.shell, other.shell), 0.02)
                    * (1 - 1 / line.jump_ratio)
                    * other.fluorescence_yield
                    * (self._masses[emitter] / self._masses[index])
                    * (_ionisations(beam_kv / other.edge) / _ionisations(beam_kv / line.edge))
                )
                escape = np.log1p(chi / mu) / (chi / mu) + np.log1p(lenard / mu) / (lenard / mu)
                gamma += strength * fractions[:, index] * coefficients[emitter] / mu * escape
        return gamma


def efficiency_in(
    composition: Mapping[str, float],
    line: Line,
    conditions: Conditions,
    bias: Mapping[str, float] | None = None,
) -> float:
    """Return k/C of a line in one material, given as mass fractions.

    The material need not contain the line's element.
    """
    fractions = {line.element: 0.0, **composition}
    matrix = Matrix(list(fractions), conditions, bias)
    return float(matrix.efficiency(line, np.array([list(fractions.values())]))[0])


def k_ratio(composition: Mapping[str, float], line: Line, conditions: Conditions) -> float:
    """Return the predicted k-ratio of a line in a material, against the pure element."""
    return composition.get(line.element, 0.0) * efficiency_in(composition, line, conditions)


def _ionisations(overvoltage: float) -> float:
    return overvoltage * math.log(overvoltage) - overvoltage + 1
