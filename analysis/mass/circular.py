"""Circular weighing (MSL's MSLT.M.001): groups read in turn, fitted with a level each and one drift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError


@dataclass(frozen=True)
class CircularFit:
    """The least-squares fit of a circular weighing, with a level for each group and a common drift."""

    levels: np.ndarray
    drift: np.ndarray  # coefficients of t, t² and so on
    s: float  # of one reading
    dof: int
    cofactors: np.ndarray  # the levels' covariance over s²

    def difference(self, plus: int, minus: int) -> tuple[float, float]:
        """Return the difference between two groups' levels, and its standard uncertainty."""
        signs = np.eye(len(self.levels))[plus] - np.eye(len(self.levels))[minus]
        return float(signs @ self.levels), self.s * float(np.sqrt(signs @ self.cofactors @ signs))


def circular_dof(groups: int, cycles: int, order: int) -> int:
    """Return the degrees of freedom of a circular weighing whose drift has the given order."""
    return groups * (cycles - 1) - order


def fit_circle(
    readings: Sequence[float], groups: int, order: int, times: Sequence[float] | None = None
) -> CircularFit:
    """Fit a level for each group and a polynomial drift to the readings of a circular weighing.

    `readings` are in the order taken. Without `times`, they are assumed to be evenly spaced.
    """
    count = len(readings)
    dof = circular_dof(groups, count // groups, order)
    if count % groups or dof < 1:
        raise AnalysisError(
            f"{count} readings of {groups} groups are not enough whole cycles for a drift of order {order}"
        )
    t = np.arange(count, dtype=float) if times is None else np.array(times, dtype=float) - times[0]
    if len(t) != count or not (np.diff(t) > 0).all():
        raise AnalysisError("a drift against time needs a time for each reading, each after the last")
    powers = np.arange(1, order + 1)
    matrix = np.hstack([np.tile(np.eye(groups), (count // groups, 1)), (t / t[-1])[:, None] ** powers])
    gain = np.linalg.pinv(matrix)
    y = np.array(readings) - readings[0]  # the offset avoids losing precision at large loads
    fitted = gain @ y
    s = float(np.linalg.norm(y - matrix @ fitted) / np.sqrt(dof))
    cofactors = (gain @ gain.T)[:groups, :groups]
    return CircularFit(fitted[:groups] + readings[0], fitted[groups:] / t[-1] ** powers, s, dof, cofactors)
