"""Reduces a nested table, without loss, to a count and a mean per cell and one sum of squares."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.statistics.mixed.coding import Factor, Labels, Term, crossed, factor_of, term_columns, term_name

RESIDUAL = "residual"
MAX_LEVELS = 6  # random effects, nested or crossed
MAX_CROSSED = 100  # labels of all the crossed effects together
MAX_COEFFICIENTS = 100


@dataclass(frozen=True)
class Design:
    """A nested table reduced to its cells, with the fixed terms of its model.

    A cell holds the rows that share every group and every fixed level. Values are standardised.
    """

    centre: float
    scale: float
    counts: np.ndarray
    means: np.ndarray
    within: float  # the sum of squares about the cells' means
    groups: Mapping[str, np.ndarray]  # each cell's group at every level of nesting, outermost first
    factors: Mapping[str, Factor]  # each cell's level
    terms: Sequence[Term] = ()
    warnings: Sequence[str] = ()
    crossed: Mapping[str, Factor] = field(default_factory=dict)  # random effects that cut across the groups

    @property
    def size(self) -> int:
        """Return the number of values."""
        return int(self.counts.sum())

    def group_count(self, level: str) -> int:
        """Return the number of groups of a random effect; for the residual, the number of values."""
        if level in self.crossed:
            return len(self.crossed[level].levels)
        return self.size if level == RESIDUAL else int(self.groups[level][-1]) + 1

    def matrix(self) -> np.ndarray:
        """Return the fixed effects' design matrix, a row for each cell: the intercept, then each term."""
        columns = [term_columns(term, self.factors) for term in self.terms]
        return np.hstack([np.ones((len(self.counts), 1)), *columns])

    def indicators(self, level: str) -> np.ndarray:
        """Return a crossed effect's design matrix, with a row for each cell and a column for each label."""
        return np.eye(self.group_count(level))[self.crossed[level].codes]

    def width(self, term: Term) -> int:
        """Return the number of a term's coefficients."""
        return math.prod(len(self.factors[name].levels) - 1 for name in term)

    def columns(self) -> dict[Term, slice]:
        """Return the slice of `matrix()`'s columns that each term occupies."""
        ends = np.cumsum([1, *map(self.width, self.terms)]).tolist()
        return {term: slice(ends[at], ends[at + 1]) for at, term in enumerate(self.terms)}

    def without(self, term: Term) -> "Design":
        """Return the design with one fixed term removed."""
        return replace(self, terms=[each for each in self.terms if each != term])

    def dof(self) -> dict[str, int]:
        """Return each variance's degrees of freedom as in an ANOVA, less those of the fixed terms."""
        matrix = self.matrix()
        ranks = [_rank(matrix)]
        for level in self.crossed:
            matrix = np.hstack([matrix, self.indicators(level)])
            ranks.append(_rank(matrix))
        for level, codes in self.groups.items():
            first = np.searchsorted(codes, codes)
            ranks.append(self.group_count(level) + _rank(matrix - matrix[first]))
        names = [*self.crossed, *self.groups, RESIDUAL]
        return dict(zip(names, np.diff([*ranks, self.size]).tolist(), strict=True))

    def levels(self, also: Collection[str] = ()) -> list[str]:
        """Return the random effects whose variances the data can separate, and those named in `also`.

        The nested ones come first, from the outermost inwards.
        """
        dof = self.dof()
        separable = [level for level in self.groups if dof[level]]
        if not dof[RESIDUAL]:  # one row in each of the innermost groups: they are the residual
            separable = separable[:-1]
        return [*(level for level in self.groups if level in separable or level in also), *self.crossed]


def nested_design(
    values: Sequence[float] | np.ndarray,
    nest: Mapping[str, Labels],
    fixed: Mapping[str, Labels] | None = None,
    interactions: Sequence[Sequence[str]] = (),
    across: Mapping[str, Labels] | None = None,
) -> Design:
    """Build the design of a mixed model from the values and the labels of each.

    `nest` runs from the outermost level inwards; a label need only be unique within its parent. A fixed term
    that the data cannot separate from the rest is left out, and the design's `warnings` say so.
    `across` has the crossed random effects, each of whose labels means the same thing in every group.
    """
    y, fixed, across = np.asarray(values, float), fixed or {}, across or {}
    if both := [name for name in across if name in nest]:
        raise AnalysisError(f"{both[0]} names two effects, one nested and one crossed")
    _check(y, {**nest, **across}, fixed, interactions)
    centre, scale = float(y.mean()), float(y.std())
    cell, groups = np.zeros(len(y), np.int64), {}
    for level, labels in nest.items():
        cell = groups[level] = crossed(cell, factor_of(labels).codes)
    factors = {name: factor_of(labels) for name, labels in fixed.items()}
    random = {name: factor_of(labels) for name, labels in across.items()}
    for factor in [*factors.values(), *random.values()]:
        cell = crossed(cell, factor.codes)
    y = (y - centre) / scale
    _, first, counts = np.unique(cell, return_index=True, return_counts=True)
    means = np.bincount(cell, y) / counts
    design = Design(
        centre,
        scale,
        counts.astype(float),
        means,
        float(np.sum((y - means[cell]) ** 2)),
        {level: codes[first] for level, codes in groups.items()},
        {name: factor.rows(first) for name, factor in factors.items()},
    )
    crossings = dict.fromkeys(tuple(name for name in fixed if name in each) for each in interactions)
    design = _with_terms(design, [*((name,) for name in fixed), *sorted(crossings, key=len)])
    for name, factor in random.items():
        design = _with_crossed(design, name, factor.rows(first))
    return design


def _with_crossed(design: Design, name: str, factor: Factor) -> Design:
    wider = replace(design, crossed={**design.crossed, name: factor})
    if len(factor.levels) < 2:
        raise AnalysisError(f"{name} has one label only, so it has no variance to estimate")
    if sum(map(wider.group_count, wider.crossed)) > MAX_CROSSED:
        raise AnalysisError(
            f"with {name}, the crossed effects have over {MAX_CROSSED} labels; nest the one with the most"
        )
    before, after = design.dof(), wider.dof()
    if not after[name]:
        raise AnalysisError(f"{name} changes only with the other effects, so it cannot be crossed with them")
    if lost := [level for level in before if before[level] and not after[level]]:
        raise AnalysisError(f"{name} is not crossed with {lost[0]}, and cannot be told from it; nest it")
    return wider


def _check(
    y: np.ndarray, nest: Mapping[str, Labels], fixed: Mapping[str, Labels], crossings: Sequence[Sequence[str]]
) -> None:
    if len(y) < 2:
        raise AnalysisError("a variance needs at least two values")
    if not (np.abs(y) < 1e100).all():
        raise AnalysisError("every value must be a finite number, below 1e100")
    if y.min() == y.max() or not y.std():
        raise AnalysisError(f"every value is {y[0]:g}, so there is no variance to divide up")
    if len(nest) > MAX_LEVELS:
        raise AnalysisError(f"at most {MAX_LEVELS} levels can be nested or crossed")
    for name, labels in [*nest.items(), *fixed.items()]:
        if len(labels) != len(y):
            raise AnalysisError(f"{name} has {len(labels)} labels for {len(y)} values")
        if name in (RESIDUAL, "mean") or (name in nest and name in fixed):
            raise AnalysisError(
                f"{name} names two effects; each is either random, fixed, the mean or the residual"
            )
    for each in crossings:
        if len(set(each)) < 2 or not set(each) <= set(fixed):
            raise AnalysisError(f"the interaction {':'.join(each)} must join two or more fixed factors")


def _with_terms(design: Design, terms: Sequence[Term]) -> Design:
    warnings = []
    for term in terms:
        if cause := _obstacle(design, term):
            warnings.append(f"{term_name(term)} is left out of the model: {cause}.")
        else:
            design = replace(design, terms=[*design.terms, term])
            warnings += _partly_confounded(design, term)
    return replace(design, warnings=warnings)


def _obstacle(design: Design, term: Term) -> str:
    if missing := [name for name in term if len(term) > 1 and (name,) not in design.terms]:
        return f"so is {missing[0]}"
    if not design.width(term):
        return "it has one level only, so its effect is not seen"
    if 1 + sum(map(design.width, [*design.terms, term])) > MAX_COEFFICIENTS:
        raise AnalysisError(f"with {term_name(term)}, the fixed effects number over {MAX_COEFFICIENTS}")
    wider = replace(design, terms=[*design.terms, term])
    matrix = wider.matrix()
    if _rank(matrix) < matrix.shape[1]:
        if len(term) > 1:
            return "some of its combinations were not measured, or are confounded with other terms"
        return f"it is confounded with {_partners(design, term)}"
    before, after = design.dof(), wider.dof()
    lost = [level for level in before if before[level] and not after[level]]
    return f"it is confounded with {lost[0]}, whose variance includes it" if lost else ""


def _partners(design: Design, term: Term) -> str:
    for other in design.terms:
        pair = replace(design, terms=[other, term]).matrix()
        if _rank(pair) < pair.shape[1]:
            return term_name(other)
    return " and ".join(map(term_name, design.terms))


def _partly_confounded(design: Design, term: Term) -> list[str]:
    level = next((level for level in design.groups if design.group_count(level) > 1), None)
    if level is None or len(term) > 1:
        return []
    factor = design.factors[term[0]]
    alone = [
        label
        for code, label in enumerate(factor.levels)
        if not np.ptp(design.groups[level][factor.codes == code])
    ]
    if not alone:
        return []
    return [
        f"{term[0]} is partly confounded with {level}: {', '.join(alone[:6])} occurred in one {level} only."
    ]


def _rank(matrix: np.ndarray) -> int:
    # The entries are small integers, so the cross-product is exact.
    return int(np.linalg.matrix_rank(matrix.T @ matrix, hermitian=True))
