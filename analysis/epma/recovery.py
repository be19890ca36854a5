"""Compares results on a secondary standard with its reference values."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.outcome import Check, Result, Row


@dataclass(frozen=True)
class Recovery:
    """One element's result on a secondary standard, beside its reference value. All are in wt%."""

    material: str
    element: str
    measured: float
    U: float | None
    reference: float
    u_reference: float | None
    u_own: float = 0.0  # of the measured value, without the matrix correction

    @property
    def e_n(self) -> float | None:
        """Return the difference over its expanded uncertainty, or None if either side states none."""
        if not self.U or self.u_reference is None:
            return None
        return (self.measured - self.reference) / math.hypot(self.U, 2 * self.u_reference)

    def row(self) -> Row:
        """Return its row of the table `recoveries`."""
        return {
            "standard": self.material,
            "element": self.element,
            "wt_pct": self.measured,
            "U": self.U,
            "reference_wt_pct": self.reference,
            "U_reference": None if self.u_reference is None else 2 * self.u_reference,
            "recovery_pct": 100 * self.measured / self.reference,
            "E_n": self.e_n,
        }


def recoveries(
    material: str, results: Sequence[Result], reference: Mapping[str, tuple[float, float | None]]
) -> list[Recovery]:
    """Pair results with the reference value and standard uncertainty of each element that has one."""
    found = []
    for each in (each for each in results if reference.get(each.name, (0,))[0]):
        own = math.hypot(*(line.contribution for line in each.budget if line.name != "matrix correction"))
        found.append(Recovery(material, each.name, each.value, each.U, *reference[each.name], own))
    return found


def recovery_checks(found: Sequence[Recovery]) -> list[Check]:
    """Return, for each material that has an E_n, whether all of them are within ±1."""
    checks = []
    for material in dict.fromkeys(each.material for each in found if each.e_n is not None):
        worst = max(
            (each for each in found if each.material == material), key=lambda each: abs(each.e_n or 0)
        )
        detail = (
            f"largest E_n is {worst.e_n:.2f}: {worst.element}, "
            f"with a recovery of {100 * worst.measured / worst.reference:.1f} %"
        )
        name = f"{material} agrees with its reference values"
        checks.append(Check(name, abs(worst.e_n or 0) <= 1, detail, "conformity"))
    return checks


def matrix_terms(found: Sequence[Recovery]) -> dict[str, float]:
    """Return each element's relative standard uncertainty of bias, to stand for the matrix correction's.

    It is the root mean square of the bias, the reference value's u and the result's own. A reference value
    that states no uncertainty does not count.
    """
    squares = defaultdict(list)
    for each in found:
        if each.u_reference is not None:
            size = math.hypot(each.measured - each.reference, each.u_reference, each.u_own)
            squares[each.element].append((size / each.reference) ** 2)
    return {element: math.sqrt(np.mean(values)) for element, values in squares.items()}
