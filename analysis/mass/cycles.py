"""Weighing cycles that cancel a steady drift (OIML R 111-1, C.4). A is the minus side, B the plus side."""

from collections.abc import Sequence
from statistics import fmean

from analysis.errors import AnalysisError


def cycle_difference(scheme: str, indications: Sequence[float]) -> float:
    """Return B − A, from indications taken in the order of the scheme's letters."""
    a, b = _sides(scheme, indications)
    return fmean(b) - fmean(a)


def cycle_scatter(scheme: str, indications: Sequence[float]) -> float:
    """Return the largest difference between two indications of the same load in one cycle."""
    return max(max(side) - min(side) for side in _sides(scheme, indications))


def _sides(scheme: str, indications: Sequence[float]) -> tuple[list[float], list[float]]:
    if len(indications) != len(scheme):
        raise AnalysisError(f"an {scheme} cycle has {len(scheme)} readings, not {len(indications)}")
    pairs = list(zip(scheme, indications, strict=True))
    return [x for side, x in pairs if side == "A"], [x for side, x in pairs if side == "B"]
