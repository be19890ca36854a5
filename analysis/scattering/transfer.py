"""Sizes smaller spheres by electron microscopy, against larger ones on the same grids.

The larger spheres are the magnification standard, as for SRM 1691: Mulholland, J. Res. NIST 110 (2005) 27.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Row, Series
from analysis.uncertainty.budget import evaluate, validation_warnings
from analysis.uncertainty.model import Input, Model, Number
from analysis.uncertainty.montecarlo import MonteCarlo

MAX_DISAGREEMENT = 0.05  # of a grid from the median
FAR_OUT = 0.25  # of a sphere from its grid's median: a doublet, a typing error, or the other kind


@dataclass(frozen=True)
class Grid:
    """The apparent diameters of the standard and sample spheres on one grid, in any one unit."""

    label: str
    standard: Sequence[float]
    sample: Sequence[float]

    @property
    def ratio(self) -> float:
        """Return the sample's mean diameter divided by the standard's."""
        return statistics.fmean(self.sample) / statistics.fmean(self.standard)


def transfer(
    grids: Sequence[Grid], standard: Input, u_edge_nm: float, coverage: float, trials: int = 0
) -> Outcome:
    """Return the sample's mean diameter, from its ratio to the standard on each grid.

    `standard` is the larger spheres' mean diameter in nm, with its sources of error if it has any.
    """
    for grid in grids:
        if not (grid.standard and grid.sample):
            raise AnalysisError(f"grid {grid.label} needs diameters of both the standard and the sample")
    if len(grids) < 2:
        raise AnalysisError("the repeatability needs at least two grids")
    diameters = [standard.value * grid.ratio for grid in grids]
    inputs = [
        Input.from_readings("grids", diameters, unit="nm"),
        replace(standard, name="magnification", unit="nm"),
        Input("edge location", 0.0, u_edge_nm, unit="nm"),
    ]

    def function(x: Mapping[str, Number]) -> dict[str, Number]:
        return {"diameter": x["grids"] * x["magnification"] / standard.value + x["edge location"]}

    monte_carlo = MonteCarlo(trials, digits=1) if trials else None
    (result,) = evaluate(Model(inputs, function, {"diameter": "nm"}), coverage, monte_carlo)
    rows = [_row(grid, diameter) for grid, diameter in zip(grids, diameters, strict=True)]
    numbers = list(range(len(grids)))
    series = [
        Series("grid", numbers, diameters),
        Series("mean", [0, numbers[-1]], [result.value] * 2, "dashed"),
    ]
    return Outcome(
        "Sphere diameter by transfer",
        [replace(result, quantity="mean diameter")],
        {"grids": rows},
        [_agreement(grids, diameters)],
        [*_warnings(grids, result.value, standard.value), *validation_warnings([result])],
        [
            Figure(
                "Diameter from each grid",
                "grid",
                "diameter (nm)",
                series,
                categories=[g.label for g in grids],
            )
        ],
        assumed=[
            "On each grid both kinds of sphere have one magnification, and the beam shrinks neither more.",
            "The spheres that were measured are a fair sample of each kind.",
        ],
    )


def _row(grid: Grid, diameter: float) -> Row:
    spread = statistics.stdev(grid.sample) / statistics.fmean(grid.sample) if len(grid.sample) > 1 else None
    return {
        "grid": grid.label,
        "standard_spheres": len(grid.standard),
        "sample_spheres": len(grid.sample),
        "ratio": grid.ratio,
        "diameter_nm": diameter,
        "spread_pct": None if spread is None else 100 * spread,
    }


def _agreement(grids: Sequence[Grid], diameters: Sequence[float]) -> Check:
    median = statistics.median(diameters)
    gap, label = max(
        (abs(each / median - 1), grid.label) for each, grid in zip(diameters, grids, strict=True)
    )
    detail = f"grid {label} is {100 * gap:.2g} % from the median (limit {100 * MAX_DISAGREEMENT:g} %)"
    return Check("The grids agree", gap <= MAX_DISAGREEMENT, detail)


def _warnings(grids: Sequence[Grid], diameter: float, standard: float) -> list[str]:
    warnings = []
    if diameter > standard:
        warnings.append("The sample is larger than the standard; check that the two are not swapped.")
    for grid in grids:
        for kind, values in (("standard", grid.standard), ("sample", grid.sample)):
            median = statistics.median(values)
            if odd := [each for each in values if abs(math.log(each / median)) > FAR_OUT]:
                warnings.append(
                    f"Grid {grid.label}: {len(odd)} of the {kind}'s diameters, such as {odd[0]:g}, "
                    f"are far from their median of {median:g}. They are in the mean."
                )
    return warnings
