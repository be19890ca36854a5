"""A weighing series: one design, with its restraint, check standard and accepted process values."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.errors import AnalysisError
from analysis.mass.design import Comparison, Design, Group, group_name
from analysis.mass.weights import Basis


@dataclass(frozen=True)
class CheckHistory:
    """The statistics of a check standard's control chart, in conventional mass."""

    mean: float
    s: float
    points: int


@dataclass(frozen=True)
class Process:
    """The accepted standard deviations of a weighing process, and its check standard's accepted value."""

    within: float | None = None  # σw, of one comparison's result
    within_dof: float = math.inf
    between: float | None = None  # σb, of one weight from run to run
    history: CheckHistory | None = None
    name: str = ""  # of the control chart
    accepted: float | None = None  # the check standard's value, as stated
    basis: Basis = "conventional"  # of the accepted value


@dataclass(frozen=True)
class WeighingSeries:
    """One design among a set of weights, with its restraint, check standard and process."""

    columns: Sequence[Group]  # a summation that always goes on the pan together is one column
    comparisons: Sequence[Comparison]
    restraint: Group = ()
    restraint_from: Group = ()  # what an earlier series called it, if not the same
    check: Comparison | None = None
    process: Process = field(default_factory=Process)

    def signs(self, combination: Comparison) -> np.ndarray:
        """Return each column's sign in a combination, which must consist of whole columns."""
        given = dict(combination.signs())
        signs = [{given.pop(each, 0) for each in column} for column in self.columns]
        if given or any(len(each) > 1 for each in signs):
            names = ", ".join(map(group_name, self.columns))
            shown = combination.name if combination.minus else group_name(combination.plus)
            raise AnalysisError(f"{shown} cannot be made of whole weights of its series ({names})")
        return np.array([each.pop() for each in signs], dtype=float)

    @property
    def matrix(self) -> np.ndarray:
        return np.array([self.signs(row) for row in self.comparisons]).reshape(-1, len(self.columns))

    @property
    def dof(self) -> int:
        return len(self.comparisons) - int(np.linalg.matrix_rank(self.restrained_matrix)) + 1

    @property
    def restrained_matrix(self) -> np.ndarray:
        """Return the design matrix with the restraint as its last row."""
        return np.vstack([self.matrix, self.signs(Comparison(self.restraint, ()))])

    def undetermined(self) -> list[str]:
        """Return the names of the columns that the comparisons and the restraint do not determine."""
        names = np.array([group_name(column) for column in self.columns], dtype=object)
        rows = [Comparison(tuple(names[row > 0]), tuple(names[row < 0])) for row in self.restrained_matrix]
        design = Design(rows, [])
        return design.undetermined() + [name for name in names if name not in design.ids]


def usual_restraint(
    columns: Sequence[Group], standards: Collection[str], earlier: Sequence[Group], check: Comparison | None
) -> Group:
    """Return the default restraint of a series.

    It is the first available of: the series' standards, a summation that an earlier series found, and any
    weights that one found. The check standard is left out, unless it is a difference.
    """
    ids = [each for column in columns for each in column]
    checked = set(check.plus) if check and not check.minus else set()
    found = [column for column in earlier if set(column) <= set(ids) - checked]
    choices = (
        tuple(each for each in ids if each in standards and each not in checked),
        next((column for column in reversed(found) if len(column) > 1), ()),
        tuple(dict.fromkeys(each for column in found for each in column)),
    )
    return next((choice for choice in choices if choice), ())


def parts_of(group: Group, known: Collection[Group]) -> list[Group] | None:
    """Return the known groups that make up `group`, or None if no such set is found.

    That is the whole group if it is known; otherwise the parts are chosen greedily, largest first.
    """
    left, parts = set(group), []
    for each in sorted(known, key=len, reverse=True):
        if set(each) <= left:
            left -= set(each)
            parts.append(each)
    return None if left else parts
