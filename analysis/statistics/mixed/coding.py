"""Codes labels as integers, and fixed factors as sum-to-zero columns of a design matrix."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

Labels = Sequence[Hashable] | np.ndarray
Term = tuple[str, ...]  # one factor, or the factors of an interaction


@dataclass(frozen=True)
class Factor:
    """A categorical variable: its levels, and the level of each row."""

    levels: Sequence[str]
    codes: np.ndarray  # an index into `levels` for each row

    def rows(self, index: np.ndarray) -> "Factor":
        """Return the factor for the selected rows, with all its levels kept."""
        return Factor(self.levels, self.codes[index])


def factor_of(labels: Labels) -> Factor:
    """Code a column of labels as a factor.

    The levels are sorted, so that the order of the rows changes nothing.
    """
    items = labels.tolist() if isinstance(labels, np.ndarray) else labels
    levels = sorted(set(items), key=lambda label: (len(str(label)), str(label)))
    index = {label: code for code, label in enumerate(levels)}
    return Factor([str(label) for label in levels], np.array([index[label] for label in items], np.int64))


def crossed(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """Return each row's code for its pair of outer and inner codes.

    The pairs that occur are numbered through one outer group after another.
    """
    return np.unique(outer * (inner.max() + 1) + inner, return_inverse=True)[1]


def term_name(term: Term) -> str:
    """Return a term's name, such as "probe:speed"."""
    return ":".join(term)


def term_columns(term: Term, factors: Mapping[str, Factor]) -> np.ndarray:
    """Return a term's columns of the design matrix, in sum-to-zero coding.

    The last level of each factor is minus the sum of the others, as in R's contr.sum.
    """
    columns = np.ones((len(factors[term[0]].codes), 1))
    for name in term:
        free = len(factors[name].levels) - 1
        coded = np.vstack([np.eye(free), -np.ones(free)])[factors[name].codes]
        columns = (columns[:, :, None] * coded[:, None, :]).reshape(len(coded), -1)
    return columns


def every_combination(term: Term, factors: Mapping[str, Factor]) -> dict[str, Factor]:
    """Return the term's factors, with one row for each combination of their levels."""
    grid = np.indices([len(factors[name].levels) for name in term]).reshape(len(term), -1)
    return {name: Factor(factors[name].levels, codes) for name, codes in zip(term, grid, strict=True)}
