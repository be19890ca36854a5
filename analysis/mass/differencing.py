"""Reduces a block's indications to differences, keeping the correlation due to shared readings."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from analysis.errors import AnalysisError
from analysis.mass.air import Air, AnyAir, StatedAir
from analysis.mass.blocks import Block
from analysis.mass.circular import fit_circle
from analysis.mass.cycles import cycle_difference, cycle_scatter
from analysis.mass.design import Comparison
from analysis.mass.resolution import evident_step
from analysis.mass.weighing import SharedScatter, Weighed
from analysis.mass.weights import Weight

# A double substitution's deflection, (O1 − 3 O2 + 3 O3 − O4)/2, scatters this much more than its difference.
DEFLECTION_NOISE = math.sqrt(5)


@dataclass(frozen=True)
class Cycle:
    """The indications of one step: a cycle, or a whole circular weighing."""

    name: str
    indications: Sequence[float]
    times: Sequence[float] | None = None
    step: float = 0.0  # the value of the last digit shown, if that is known


def differences_of(
    block: Block, cycles: Sequence[Cycle], air: AnyAir, drift_order: int = 1, scale_interval: float = 0.0
) -> list[Weighed]:
    """Reduce a block's cycles to the indicated differences of each of its comparisons.

    Each carries the coarsest step that the digits show, or that the values prove against `scale_interval`.
    """
    indications = [each for cycle in cycles for each in cycle.indications]
    step = max([evident_step(indications, scale_interval), *(cycle.step for cycle in cycles)])
    return [
        replace(row, step=step, sensitivity=row.sensitivity and replace(row.sensitivity, step=step))
        for row in _differences(block, cycles, air, drift_order)
    ]


def _differences(block: Block, cycles: Sequence[Cycle], air: AnyAir, drift_order: int) -> list[Weighed]:
    if block.scheme == "circular":
        return [row for cycle in cycles for row in _circle(block, cycle, air, drift_order)]
    for cycle in cycles:
        if len(cycle.indications) != len(block.cycle()):
            raise AnalysisError(
                f"{block.name}: a cycle of {block.scheme} has {len(block.cycle())} readings, "
                f"not {len(cycle.indications)}"
            )
    if block.scheme == "AB1..BnA":
        return _several(block, cycles, air)
    letters = "ABBA" if block.scheme == "double substitution" else block.scheme
    values = [cycle_difference(letters, cycle.indications) for cycle in cycles]
    row = Weighed(block.comparisons[0], values, air, block.series, [cycle.name for cycle in cycles])
    if block.scheme != "double substitution":
        return [row]
    deflections = [(o1 - o4 + 3 * (o3 - o2)) / 2 for o1, o2, o3, o4 in (each.indications for each in cycles)]
    alone = Comparison((block.sensitivity_weight,), ())
    return [replace(row, sensitivity=Weighed(alone, deflections, air, block.series, noise=DEFLECTION_NOISE))]


def scatter_of(block: Block, indications: Sequence[float], drift_order: int = 1) -> float:
    """Return the scatter of one step's indications, for comparison with the scatter limit.

    It is the largest difference between two readings of one load. For a double substitution it is the
    disagreement between its two differences, and for a circular weighing the s of the fit.
    """
    if block.scheme == "circular":
        return fit_circle(indications, len(block.groups), drift_order).s
    if block.scheme == "double substitution":
        o1, o2, o3, o4 = indications
        return abs((o2 - o1) - (o3 - o4))
    if block.scheme == "AB1..BnA":
        return abs(indications[-1] - indications[0])
    return cycle_scatter(block.scheme, indications)


def share_sensitivities(rows: Sequence[Weighed], weights: Mapping[str, Weight]) -> list[Weighed]:
    """Pool the deflections of double substitutions in one series at one load, as the NIST Mass Code does."""

    def load(row: Weighed) -> tuple[int, str]:
        return row.series, f"{sum(weights[each].nominal for each in row.comparison.minus):.6g}"

    alike = defaultdict(list)
    for row in rows:
        if row.sensitivity and row.sensitivity.noise != 1:
            alike[load(row)].append(row.sensitivity)
    pooled = {
        key: replace(
            its[0],
            differences=[x for each in its for x in each.differences],
            air=mean_air([each.air for each in its]),
            step=max(each.step for each in its),
        )
        for key, its in alike.items()
    }
    return [replace(row, sensitivity=pooled.get(load(row), row.sensitivity)) for row in rows]


def mean_air(airs: Sequence[AnyAir]) -> AnyAir:
    """Return the mean of the conditions, or of the densities if any of them was only stated."""
    temperature = fmean(each.temperature_c for each in airs)
    measured = [each for each in airs if isinstance(each, Air)]
    if len(measured) < len(airs):
        return StatedAir(fmean(each.density for each in airs), temperature)
    return Air(temperature, fmean(x.pressure_pa for x in measured), fmean(x.humidity_pct for x in measured))


def _several(block: Block, cycles: Sequence[Cycle], air: AnyAir) -> list[Weighed]:
    """Return the differences of AB1..BnA cycles, in which several groups share the readings of A.

    A is interpolated to each B's turn, so that a steady drift cancels for every B.
    """
    count = len(block.groups) - 1
    late = np.arange(1, count + 1)[:, None] / (count + 1)
    gain = np.hstack([late - 1, np.eye(count), -late])
    readings = np.array([cycle.indications for cycle in cycles])
    values = (readings - readings[:, :1]) @ gain.T
    root = np.linalg.cholesky(gain @ gain.T)
    dof = count * (len(cycles) - 1)
    s = float(np.linalg.norm(np.linalg.solve(root, (values - values.mean(axis=0)).T))) / math.sqrt(
        max(dof, 1)
    )
    names = [cycle.name for cycle in cycles]
    return [
        Weighed(
            row,
            its.tolist(),
            air,
            block.series,
            names,
            shared=SharedScatter(names[0], s, dof, shares.tolist()),
        )
        for row, its, shares in zip(block.comparisons, values.T, root / math.sqrt(len(cycles)), strict=True)
    ]


def _circle(block: Block, cycle: Cycle, air: AnyAir, order: int) -> list[Weighed]:
    """Return the differences between neighbouring groups of one circular weighing."""
    count = len(block.groups)
    fit = fit_circle(cycle.indications, count, order, cycle.times)
    neighbours = np.diff(np.eye(count), axis=0)
    root = np.linalg.cholesky(neighbours @ fit.cofactors @ neighbours.T)
    return [
        Weighed(
            row,
            [float(value)],
            air,
            block.series,
            [cycle.name],
            shared=SharedScatter(cycle.name, fit.s, fit.dof, shares.tolist(), fit.drift.tolist()),
        )
        for row, value, shares in zip(block.comparisons, np.diff(fit.levels), root, strict=True)
    ]
