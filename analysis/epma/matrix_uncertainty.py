"""The uncertainty of the matrix correction from a standard to a specimen."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.epma.matrix import Conditions, Matrix
from analysis.epma.xrays import Line, absorption, edge_energies

SOFT_KEV = 1.0
_NEAR_EDGE = 0.02  # relative, in energy
_STEP = 0.05  # in an absorption coefficient


class Terms(NamedTuple):
    """What the error of a correction grows with; or, as `FITTED`, the relative uncertainty for each."""

    k_line: float  # for such a line, 0 if specimen and standard are alike, rising to 1 if they are unlike
    l_line: float
    m_line: float
    atomic_number: float  # the logarithm of that factor of the correction
    fluorescence: float  # likewise
    absorption: float  # the correction's sensitivity to the coefficients, added in quadrature
    soft_absorption: float  # the same, for a line below `SOFT_KEV`
    edge: float  # its change if the line lay beyond an absorption edge that is next to it


# The first four are fitted to Pouchou's binaries by the benchmark epma_matrix. The others are set beforehand:
# those binaries hardly fluoresce, and the measured coefficients came in part from them.
FITTED = Terms(0.022, 0.031, 0.048, 0.029, 0.1, 0.06, 0.15, 0.3)
_WHOLLY_UNLIKE = 0.3  # up to this differing mass fraction, the model's variance grows in proportion

# For Chantler's and Elam's tables: set so that 95 % of Pouchou's binaries lie within 2u.
U_MODEL, U_OF_CORRECTION, U_ABSORPTION, U_SOFT_ABSORPTION = 0.015, 0.05, 0.06, 0.15
_UNLIKE = 0.1  # the differing mass fraction from which all of U_MODEL counts


class _Correction:
    """The correction from a standard to a specimen, in logarithms."""

    def __init__(
        self, specimen: Mapping[str, float], standard: Mapping[str, float], line: Line, conditions: Conditions
    ) -> None:
        self._line, self._conditions = line, conditions
        self.elements = list({line.element: 0.0, **specimen, **standard})
        rows = np.array([[each.get(name, 0.0) for name in self.elements] for each in (specimen, standard)])
        self._rows = rows.clip(0) / rows.clip(0).sum(axis=1, keepdims=True)
        self.unlike = float(np.abs(self._rows[0] - self._rows[1]).sum() / 2)
        self.factors = self._factors({})
        self.size = float(self.factors.sum())

    def shift(self, absorber: str, factor: float) -> float:
        """Return the change in the correction if one element absorbed `factor` times as much."""
        return float(self._factors({absorber: factor}).sum()) - self.size

    def _factors(self, bias: Mapping[str, float]) -> np.ndarray:
        found = Matrix(self.elements, self._conditions, bias).factors(self._line, self._rows)
        return np.log(found[:, 0] / found[:, 1])


def terms(
    specimen: Mapping[str, float], standard: Mapping[str, float], line: Line, conditions: Conditions
) -> Terms:
    """Return the size of each thing that the correction's error grows with. All vanish for like materials."""
    correction = _Correction(specimen, standard, line, conditions)
    root, is_soft = math.sqrt(min(1.0, correction.unlike / _WHOLLY_UNLIKE)), line.energy < SOFT_KEV
    sensitivity = math.hypot(*(correction.shift(each, 1 + _STEP) for each in correction.elements)) / _STEP
    jumps = {each: jump for each in correction.elements if (jump := _jump(each, line, conditions))}
    return Terms(
        root * (line.shell == "K"),
        root * (line.shell == "L"),
        root * (line.shell == "M"),
        abs(float(correction.factors[0])),
        abs(float(correction.factors[2])),
        sensitivity * (not is_soft),
        sensitivity * is_soft,
        math.hypot(*(correction.shift(each, jump) for each, jump in jumps.items())),
    )


def relative_uncertainty(
    specimen: Mapping[str, float], standard: Mapping[str, float], line: Line, conditions: Conditions
) -> float:
    """Return the relative standard uncertainty of the matrix correction from standard to specimen.

    Both are given as mass fractions. The result is zero if they are alike.
    """
    if conditions.table == "mac30":
        return math.hypot(*np.multiply(FITTED, terms(specimen, standard, line, conditions)))
    correction = _Correction(specimen, standard, line, conditions)
    u = U_SOFT_ABSORPTION if line.energy < SOFT_KEV else U_ABSORPTION
    shifts = [correction.shift(each, 1 + u) for each in correction.elements]
    model = U_MODEL * min(1.0, correction.unlike / _UNLIKE)
    return math.hypot(model, U_OF_CORRECTION * correction.size, *shifts)


def table_effect(
    specimen: Mapping[str, float], standard: Mapping[str, float], line: Line, conditions: Conditions
) -> float:
    """Return the relative difference between the corrections by Chantler's and by Elam's table.

    It is large for a line beside an absorption edge.
    """
    chantler, elam = (
        _Correction(specimen, standard, line, each).size
        for each in (replace(conditions, table="chantler"), replace(conditions, table="elam"))
    )
    return abs(chantler - elam)


def _jump(absorber: str, line: Line, conditions: Conditions) -> float | None:
    """Return the factor by which absorption changes across another element's edge beside the line."""
    here = absorption(absorber, line.energy, conditions.table)
    if absorber == line.element or conditions.absorption(absorber, line) != here:  # measured, or the user's
        return None
    edge = min(edge_energies(absorber).values(), key=lambda each: abs(each - line.energy))
    if abs(edge / line.energy - 1) > _NEAR_EDGE:
        return None
    return absorption(absorber, edge * (1.001 if edge >= line.energy else 0.999), conditions.table) / here
