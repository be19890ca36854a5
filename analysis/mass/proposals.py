"""Proposes the few extra comparisons that improve a design most."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from analysis.mass.design import Comparison, Design

MAX_WEIGHTS = 5  # in one comparison: more are hard to handle
MAX_CANDIDATES = 5000
MAX_GROUPS = 50_000
_LOOSE = 1e-6  # a weak prior, so that the normal matrix can always be inverted


@dataclass(frozen=True)
class Proposal:
    """A comparison to add to a design, and the number that would then remain unchecked."""

    comparison: Comparison
    unchecked: int  # comparisons that could still hide a gross error, after this and earlier proposals


def unchecked(design: Design) -> list[Comparison]:
    """Return the comparisons that no other can contradict, which are those with a leverage of one."""
    leverage = np.diag(design.matrix @ np.linalg.pinv(design.matrix))
    return [row for row, each in zip(design.comparisons, leverage, strict=False) if each > 1 - 1e-9]


def propose(design: Design, nominals: Mapping[str, float], most: int = 4) -> list[Proposal]:
    """Propose up to `most` balanced comparisons, stopping once every comparison is checked by others.

    Each is the one that ties in an undetermined weight, or else checks the most comparisons; among equals,
    the one that lowers the weights' variances most.
    """
    proposals: list[Proposal] = []
    standards_first = sorted(design.ids, key=lambda each: each not in design.standards)
    candidates = list(islice(_candidates(standards_first, nominals), MAX_CANDIDATES))
    while candidates and len(proposals) < most and (unchecked(design) or design.undetermined()):
        best = _best(design, candidates)
        if best is None:
            break
        design = Design([*design.comparisons, best], design.standards)
        proposals.append(Proposal(best, len(unchecked(design))))
    return proposals


def _best(design: Design, candidates: Sequence[Comparison]) -> Comparison | None:
    """Return the most useful candidate, or None if none raises the rank or checks an unchecked row."""
    matrix, count = design.matrix, len(design.comparisons)
    signs = np.array(
        [[given.get(each, 0) for each in design.ids] for given in (dict(x.signs()) for x in candidates)]
    )
    inverse = np.linalg.pinv(matrix)
    through = signs @ inverse  # each candidate as a combination of the existing rows
    new = np.abs(through @ matrix - signs).max(axis=1) > 1e-9
    alone = np.diag(matrix @ inverse)[:count] > 1 - 1e-9
    checked = np.where(new, 0, (np.abs(through[:, :count][:, alone]) > 1e-9).sum(axis=1))
    covariance = np.linalg.inv(matrix.T @ matrix + _LOOSE * np.eye(len(design.ids)))
    pull = signs @ covariance
    gain = (pull**2 / np.diag(covariance)).sum(axis=1) / (1 + (pull * signs).sum(axis=1))
    at = max(range(len(candidates)), key=lambda at: (new[at], checked[at], round(gain[at], 6)))
    return candidates[at] if new[at] or checked[at] else None


def _candidates(ids: Sequence[str], nominals: Mapping[str, float]) -> Iterator[Comparison]:
    """Yield the comparisons whose sides have equal nominal mass, those with the fewest weights first."""
    by_load: dict[int, dict[str, list[tuple[str, ...]]]] = defaultdict(lambda: defaultdict(list))
    for size in range(1, MAX_WEIGHTS):
        for group in islice(combinations(ids, size), MAX_GROUPS):
            by_load[size][f"{sum(nominals[each] for each in group):.9g}"].append(group)
    for total in range(2, MAX_WEIGHTS + 1):
        for size in range(1, total // 2 + 1):
            for load, few in by_load[size].items():
                for minus in few:
                    for plus in by_load[total - size].get(load, ()):
                        if set(plus).isdisjoint(minus) and (
                            len(plus) > size or ids.index(plus[0]) > ids.index(minus[0])
                        ):
                            yield Comparison(plus, minus)
