"""Expresses every input as a sum of independent sources, from which correlations and dof follow."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.errors import AnalysisError
from analysis.outcome import LOCAL, Source
from analysis.uncertainty.model import Input, Model


def decompose(model: Model) -> dict[str, Sequence[Source]]:
    """Return each input's independent sources, by the input's name. An exact input has none."""
    sources = {each.name: each.sources or _own_source(each) for each in model.inputs}
    for block, matrix in _correlated_blocks(model):
        sources.update(_mix(block, matrix))
    return sources


def combine(terms: Iterable[tuple[float, Sequence[Source]]]) -> list[Source]:
    """Return the sources of Σ coefficient × quantity, given each coefficient and its quantity's sources."""
    totals: dict[str, float] = defaultdict(float)
    seen: dict[str, Source] = {}
    for coefficient, sources in terms:
        for source in sources:
            totals[source.id] += coefficient * source.contribution
            seen[source.id] = source
    return [Source(key, total, seen[key].dof, seen[key].ensemble) for key, total in totals.items() if total]


def standard_uncertainty(sources: Sequence[Source]) -> float:
    """Return the root sum of squares of the sources' contributions."""
    return math.hypot(*(source.contribution for source in sources))


def covariance(first: Sequence[Source], second: Sequence[Source]) -> float:
    """Return the covariance of two quantities, from the sources that they share."""
    other = {source.id: source.contribution for source in second}
    return math.fsum(source.contribution * other.get(source.id, 0.0) for source in first)


def effective_dof(sources: Sequence[Source]) -> float:
    """Return the effective degrees of freedom, by the Welch-Satterthwaite formula (GUM G.4.1).

    An ensemble counts as one term (Willink, Metrologia 44 (2007) 340).
    """
    u = standard_uncertainty(sources)
    shares: dict[tuple[str, float], float] = defaultdict(float)
    for source in sources:
        if source.contribution:
            shares[source.ensemble or source.id, source.dof] += (source.contribution / u) ** 2
    inverse = sum(share**2 / dof for (_, dof), share in shares.items())
    return 1 / inverse if inverse else math.inf


def _own_source(each: Input) -> list[Source]:
    ensemble = LOCAL + each.ensemble if each.ensemble else ""
    return [Source(LOCAL + each.name, each.u, each.dof, ensemble)] if each.u else []


def _correlated_blocks(model: Model) -> list[tuple[list[Input], np.ndarray]]:
    inputs = {each.name: each for each in model.inputs}
    names = list(dict.fromkeys(name for pair in model.correlations for name in pair))
    for name in names:
        if name not in inputs:
            raise AnalysisError(f"a correlation names {name!r}, which is not an input")
        if inputs[name].sources:
            raise AnalysisError(f"{name} brings its own correlations, so no more can be stated for it")
    matrix = np.eye(len(names))
    for (first, second), r in model.correlations.items():
        if first == second or not -1 <= r <= 1:
            raise AnalysisError(f"r({first}, {second}) needs two different inputs and a value from -1 to 1")
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = r
    count, labels = connected_components(matrix != 0) if names else (0, np.empty(0))
    blocks = [np.flatnonzero(labels == label) for label in range(count)]
    return [([inputs[names[i]] for i in at], matrix[np.ix_(at, at)]) for at in blocks if len(at) > 1]


def _mix(block: Sequence[Input], matrix: np.ndarray) -> Mapping[str, Sequence[Source]]:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -1e-9:
        names = ", ".join(each.name for each in block)
        raise AnalysisError(f"the correlations among {names} cannot all hold at once; check their signs")
    root = vectors * np.sqrt(eigenvalues.clip(0)) @ vectors.T
    # Welch-Satterthwaite needs independence, so a correlated block counts once, with its fewest dof.
    dof = min(each.dof for each in block)
    ensemble = LOCAL + (block[0].ensemble or f"correlated with {block[0].name}")
    return {
        each.name: [
            Source(LOCAL + other.name, each.u * float(weight), dof, ensemble)
            for other, weight in zip(block, row, strict=True)
            if each.u
        ]
        for each, row in zip(block, root, strict=True)
    }
