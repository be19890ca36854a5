"""Decides whether labels that recur in several parents are nested in them or crossed with them.

Cask a of every batch is a different cask, but sample A on every plate is one sample. The labels look alike,
so only the values can tell: a crossed label has an effect that all its parents share.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from analysis.errors import AnalysisError
from analysis.statistics.mixed.coding import Labels, crossed, factor_of
from analysis.statistics.mixed.design import Design, nested_design
from analysis.statistics.mixed.fit import reml

CROSSED_BELOW, DOUBTFUL_BELOW = 0.001, 0.05  # p of the shared effect


def design_of(
    values: Sequence[float] | np.ndarray,
    labels: Mapping[str, Labels],
    nest: Sequence[str],
    across: Sequence[str] = (),
    fixed: Sequence[str] = (),
    interactions: Sequence[Sequence[str]] = (),
    detect: bool = True,
) -> tuple[Design, list[str]]:
    """Return the design of a table with the named effects, and what it assumes of labels that recur.

    An effect in both `nest` and `across` is crossed, and has an interaction with its parent. With `detect`,
    a nested effect is made so if its labels have an effect that their parents share.
    """

    def build(across: Collection[str]) -> Design:
        return nested_design(
            values,
            _nested(labels, nest, across),
            {name: labels[name] for name in fixed},
            interactions,
            {name: labels[name] for name in across},
        )

    design, warnings, assumed = build(across), [], []
    for parent, name in _recurring(labels, nest):
        if name in across:
            continue
        separate = f"Each {name} is taken to belong to one {parent}, though the labels recur"
        if not detect:
            assumed.append(f"{separate}.")
            continue
        try:
            wider = build([*design.crossed, name])
            p = _p_value(design, wider)
        except AnalysisError as error:
            warnings.append(f"{separate}. That could not be tested ({error}); --keep-nested confirms it.")
            continue
        if p < CROSSED_BELOW:
            design = wider
            warnings.append(
                f"{name} is fitted as crossed with {parent}, not nested: each label has a like effect in "
                f"every {parent} (p = {p:.1g}). Confirm that with --crossed {name}, "
                "or refuse it with --keep-nested."
            )
        elif p < DOUBTFUL_BELOW:
            warnings.append(
                f"{separate} and may have a like effect in each (p = {p:.1g}). If a label means the same "
                f"{name} throughout, u is too small: add --crossed {name}. If not, add --keep-nested."
            )
        else:
            assumed.append(f"{separate}: they show no common effect (p = {p:.2f}).")
    return replace(design, warnings=[*warnings, *design.warnings]), assumed


def _nested(labels: Mapping[str, Labels], nest: Sequence[str], across: Collection[str]) -> dict[str, Labels]:
    """Return the nested effects. A crossed one stays as its interaction, unless that is the residual."""
    found: dict[str, Labels] = {}
    for at, (name, groups) in enumerate(zip(nest, _groups(labels, nest), strict=True)):
        if name not in across or not at:
            found[name] = labels[name]
        elif groups.max() + 1 < len(groups):
            found[f"{nest[at - 1]}:{name}"] = labels[name]
    return found


def _groups(labels: Mapping[str, Labels], nest: Sequence[str]) -> list[np.ndarray]:
    groups: list[np.ndarray] = []
    for name in nest:
        codes = factor_of(labels[name]).codes
        groups.append(crossed(groups[-1], codes) if groups else codes)
    return groups


def _recurring(labels: Mapping[str, Labels], nest: Sequence[str]) -> list[tuple[str, str]]:
    """Return each nested effect that has a label in more than one parent, after the parent's name."""
    counts = [int(each.max()) + 1 for each in _groups(labels, nest)]
    return [
        (nest[at - 1], name)
        for at, name in enumerate(nest)
        if at and counts[at] > max(counts[at - 1], len(set(labels[name])))
    ]


def _p_value(design: Design, wider: Design) -> float:
    """Test one more variance by the ratio of the restricted likelihoods.

    Zero is on the boundary, which halves the p of χ² (Self & Liang, J. Am. Stat. Assoc. 82 (1987) 605).
    """
    return float(chdtrc(1, max(0.0, reml(design).criterion - reml(wider).criterion))) / 2
