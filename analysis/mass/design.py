"""Weighing designs: which weights are compared with which, and which masses that determines."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from analysis.errors import AnalysisError

Group = tuple[str, ...]


def parse_group(text: str) -> Group:
    """Return the ids in a group of weights written as "50 + 50a"."""
    ids = tuple(part.strip() for part in text.split("+"))
    if not all(ids):
        raise AnalysisError(f"{text!r} is not a group of weights; write ids joined by +, such as 50+50a")
    return ids


def group_name(group: Group) -> str:
    """Return a group's ids joined by +, or "empty pan" if it has none."""
    return " + ".join(group) or "empty pan"


@dataclass(frozen=True)
class Comparison:
    """One row of a design; its difference is plus − minus."""

    plus: Group
    minus: Group

    def __post_init__(self) -> None:
        ids = self.plus + self.minus
        if repeated := [each for each in ids if ids.count(each) > 1]:
            raise AnalysisError(f"{self.name} uses {repeated[0]} twice")

    @property
    def name(self) -> str:
        return f"{group_name(self.plus)} vs {group_name(self.minus)}"

    def signs(self) -> list[tuple[str, int]]:
        """Return each weight's id with its sign: +1 on the plus side, −1 on the minus side."""
        return [(each, 1) for each in self.plus] + [(each, -1) for each in self.minus]


def parse_combination(text: str) -> Comparison:
    """Parse a combination of weights written as "a + b - c".

    The minus sign needs a space on each side, since ids can contain hyphens.
    """
    plus, *minus = re.split(r"\s[-−]\s", text)
    if any("+" in each for each in minus):
        raise AnalysisError(f"{text!r}: write the weights that are added first, as in a + b - c - d")
    return Comparison(parse_group(plus), tuple(each for part in minus for each in parse_group(part)))


def combination_name(combination: Comparison) -> str:
    """Return a combination of weights written as "a + b - c"."""
    return " - ".join([group_name(combination.plus), *combination.minus])


def design_text(comparisons: int, rank: int | None, dof: int) -> str:
    """Describe a design by its number of comparisons, its rank if given, and its degrees of freedom."""
    if comparisons == 1 and not dof:  # a plain substitution, of which rank says nothing
        return "1 comparison"
    parts = [
        f"{comparisons} comparison{'s' * (comparisons != 1)}",
        *([] if rank is None else [f"rank {rank}"]),
        f"{dof} degree{'s' * (dof != 1)} of freedom",
    ]
    return ", ".join(parts)


def weight_ids(comparisons: Iterable[Comparison]) -> list[str]:
    """Return the ids of the compared weights, in order of first appearance."""
    return list(dict.fromkeys(each for row in comparisons for each, _ in row.signs()))


@dataclass(frozen=True)
class Design:
    """A set of comparisons, and the standards whose known masses count as further observations."""

    comparisons: Sequence[Comparison]
    standards: Sequence[str]

    @property
    def ids(self) -> list[str]:
        return list(dict.fromkeys([*weight_ids(self.comparisons), *self.standards]))

    @property
    def matrix(self) -> np.ndarray:
        """Return the design matrix: a column per id, a row per comparison and then one per standard."""
        column = {each: index for index, each in enumerate(self.ids)}
        rows = [row.signs() for row in self.comparisons] + [[(each, 1)] for each in self.standards]
        matrix = np.zeros((len(rows), len(column)))
        for row, signs in zip(matrix, rows, strict=True):
            for each, sign in signs:
                row[column[each]] = sign
        return matrix

    @property
    def rank(self) -> int:
        return int(np.linalg.matrix_rank(self.matrix))

    @property
    def dof(self) -> int:
        return len(self.comparisons) + len(self.standards) - self.rank

    @property
    def is_substitution(self) -> bool:
        """Whether each comparison has one weight of its own, and otherwise only standards."""
        unknown = [[x for x, _ in row.signs() if x not in self.standards] for row in self.comparisons]
        return all(len(each) == 1 for each in unknown) and len({x for (x,) in unknown}) == len(unknown)

    def undetermined(self) -> list[str]:
        """Return the weights whose mass could change without changing any observation."""
        freedom = np.abs(null_space(self.matrix)).sum(axis=1)
        return [each for each, free in zip(self.ids, freedom, strict=True) if free > 1e-9]

    def idle_standards_text(self) -> str:
        """Return a message naming the standards that are in no comparison, or an empty string."""
        compared = weight_ids(self.comparisons)
        idle = ", ".join(each for each in self.standards if each not in compared)
        return f"These standards are in no comparison, so check their spelling: {idle}" if idle else ""

    def require_solvable(self) -> None:
        """Raise `AnalysisError` unless the design determines every mass."""
        if loose := self.undetermined():
            cause = (
                f"the design cannot determine {', '.join(loose)} (rank {self.rank} for {len(self.ids)} "
                "weights); add comparisons that tie them to a standard"
            )
            raise AnalysisError(". ".join(filter(None, [cause, self.idle_standards_text()])))
