"""Masses from differences that were reduced elsewhere, each with its own uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.mass import gls
from analysis.mass.assumptions import AS_LABELLED
from analysis.mass.design import Comparison, Design, group_name
from analysis.mass.units import micrograms_per
from analysis.outcome import Outcome
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model, Number


@dataclass(frozen=True)
class Difference:
    """The mass difference found by one comparison, and its standard uncertainty, both in µg."""

    comparison: Comparison
    value: float
    u: float


def solve_differences(
    differences: Sequence[Difference],
    standards: Mapping[str, tuple[float, float]],
    relative_u_no_buoyancy: float = 0.0,
    unit: str = "g",
) -> Outcome:
    """Solve for the masses by generalised least squares, with no buoyancy correction.

    `standards` gives each id's mass and standard uncertainty, in µg. The relative uncertainty
    `relative_u_no_buoyancy` is added to every weight that is not a standard.
    """
    design = Design([row.comparison for row in differences], list(standards))
    observations = [
        Input(f"difference {number}", row.value, row.u, unit="ug", group="weighing process")
        for number, row in enumerate(differences, 1)
    ] + [Input(f"standard {each}", *mass, unit="ug", group="reference") for each, mass in standards.items()]
    fit = gls.fit(design, [y.value for y in observations], np.diag([y.u**2 for y in observations]))
    uncorrected = {
        each: Input(f"buoyancy of {each}", 0.0, relative_u_no_buoyancy, group="uncorrected buoyancy")
        for each in design.ids
        if each not in standards
    }
    scale = micrograms_per(unit)

    def masses(x: Mapping[str, Number]) -> dict[str, Number]:
        solved = fit.masses_from([x[y.name] for y in observations])
        for each, term in uncorrected.items():
            solved[each] *= 1 + x[term.name]
        return {each: mass / scale for each, mass in solved.items()}

    model = Model([*observations, *uncorrected.values()], masses, dict.fromkeys(design.ids, unit))
    buoyancy = "none applied here"
    if relative_u_no_buoyancy:
        buoyancy += f"; a relative uncertainty of {relative_u_no_buoyancy:g} allows for it"
    impossible = [
        f"{each} comes out at zero or below; check the groups, and the signs and unit of the differences."
        for each, mass in zip(design.ids, fit.masses, strict=True)
        if mass <= 0
    ]
    summed = [
        f"{group_name(shared)} share the pan, and a table takes standards as independent. If they are on one "
        "certificate, U is too small: use a TOML job, which adds their uncertainties linearly."
        for shared in dict.fromkeys(
            tuple(each for each in side if each in standards)
            for row in design.comparisons
            for side in (row.plus, row.minus)
        )
        if len(shared) > 1
    ]
    return Outcome(
        "Masses by generalised least squares",
        evaluate(model),
        tables={"residuals": fit.residual_table()},
        checks=fit.checks(),
        warnings=[*([] if design.dof else [gls.NO_REDUNDANCY]), *fit.warnings(), *impossible, *summed],
        figures=[fit.residual_figure()],
        conditions={"Degrees of freedom of the design": str(design.dof), "Buoyancy correction": buoyancy},
        assumed=[
            AS_LABELLED,
            "The differences and the standards have independent errors, and their stated u is complete.",
            "The differences need no further correction for buoyancy.",
        ],
    )
