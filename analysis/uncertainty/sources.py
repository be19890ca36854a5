"""Expresses every input as a sum of independent sources, from which correlations and dof follow."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.errors import AnalysisError
from analysis.outcome import Source
from analysis.uncertainty.identity import LocalId, unique
from analysis.uncertainty.model import Input, Model


def decompose(model: Model) -> dict[str, Sequence[Source]]:
    """Return each input's independent sources, by the input's name. An exact input has none."""
    first = {each.ensemble: each for each in reversed(model.inputs)}
    sources = {each.name: each.sources or _own_source(each, first[each.ensemble]) for each in model.inputs}
    for block, matrix in _correlated_blocks(model):
        sources.update(_mix(block, matrix))
    if earlier := {source.id for each in model.inputs for source in each.sources}:
        # An input may also lie behind an earlier result that is an input here.
        owners = {name.partition("/")[0] for name in earlier}
        for name, own in sources.items():
            if own and getattr(own[0].id, "owner", None) in owners:
                sources[name] = unique(own, "")
    return sources


def with_correlated_dof(model: Model, slopes: Mapping[str, float], total: Sequence[Source]) -> list[Source]:
    """Return an output's sources, with the degrees of freedom that its correlated inputs have in it.

    Welch-Satterthwaite needs independence, so correlated inputs count as one term. Its share from the inputs
    of each dof is at most their u over the term's (Cauchy-Schwarz). That bound gives the term's dof, which
    is never below the fewest of its inputs.
    """
    found: dict[str, float] = {}
    for block, matrix in _correlated_blocks(model):
        dofs = np.array([each.dof for each in block])
        parts = np.array([slopes.get(each.name, 0.0) * each.u for each in block])
        if len(set(dofs)) > 1 and (variance := parts @ matrix @ parts) > 0:
            own = {dof: np.where(dofs == dof, parts, 0.0) for dof in set(dofs)}
            inverse = sum(part @ matrix @ part / variance / dof for dof, part in own.items())
            found[_ensemble(block)] = float(max(1 / inverse, dofs.min())) if inverse > 0 else math.inf
    return [replace(each, dof=found[each.ensemble]) if each.ensemble in found else each for each in total]


def combine(terms: Iterable[tuple[float, Sequence[Source]]]) -> list[Source]:
    """Return the sources of Σ coefficient × quantity, given each coefficient and its quantity's sources."""
    totals: dict[str, float] = defaultdict(float)
    seen: dict[str, Source] = {}
    for coefficient, sources in terms:
        for source in sources:
            totals[source.id] += coefficient * source.contribution
            if source.id not in seen or source.dof <= seen[source.id].dof:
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


def _own_source(each: Input, first_of_ensemble: Input) -> list[Source]:
    ensemble = LocalId.of(each.ensemble, first_of_ensemble.identity) if each.ensemble else ""
    return [Source(LocalId.of(each.name, each.identity), each.u, each.dof, ensemble)] if each.u else []


def _ensemble(block: Sequence[Input]) -> str:
    return LocalId.of(block[0].ensemble or f"correlated with {block[0].name}", block[0].identity)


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
    dof, ensemble = min(each.dof for each in block), _ensemble(block)  # until `with_correlated_dof`
    return {
        each.name: [
            Source(LocalId.of(other.name, other.identity), each.u * float(weight), dof, ensemble)
            for other, weight in zip(block, row, strict=True)
            if each.u
        ]
        for each, row in zip(block, root, strict=True)
    }
