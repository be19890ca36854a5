"""Restrained least squares, series by series, as in the NIST Mass Code (NIST/SEMATECH e-Handbook 2.3.3).

The standards are not adjusted: their sum is held at its certified value. Type A uncertainty comes from
the accepted deviations within a run (σw) and between runs (σb), against which each run is tested.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from analysis.errors import AnalysisError
from analysis.mass.design import Comparison, Group, group_name
from analysis.mass.observations import Observations, Values, correlate_certificates, mean_input
from analysis.mass.series import WeighingSeries, parts_of
from analysis.mass.weighing import Weighed, Weighing
from analysis.outcome import Source
from analysis.uncertainty.model import Input, Number
from analysis.uncertainty.sources import combine, standard_uncertainty

WITHIN, BETWEEN = "within the run", "between runs"
MASS_CODE_GROUPS = ("reference", WITHIN, BETWEEN)


@dataclass
class SeriesFit:
    """The restrained least-squares solution of one series, b = gain·y + h·R.

    b holds the masses, y the observed differences and R the restraint's value. The statistics are filled in
    once the masses have converged.
    """

    number: int
    series: WeighingSeries
    rows: list[int]  # indices in the weighing
    restraint: list[Group]  # the standards, or the results of earlier series, that R is the sum of
    matrix: np.ndarray
    gain: np.ndarray
    h: np.ndarray
    dof: int
    residuals: np.ndarray
    within: float = 0.0
    within_dof: float = math.inf
    within_from: str = ""
    between: float = 0.0
    between_dof: float = math.inf
    type_a: Sequence[Sequence[Source]] = ()  # by column
    type_b: Sequence[Sequence[Source]] = ()
    masses: Sequence[float] = ()
    feedback: np.ndarray | None = None  # volume's dependence on mass, which the Mass Code's U leaves out

    @property
    def s(self) -> float | None:
        """Return the residual standard deviation, or None if the series has no redundancy."""
        return float(np.linalg.norm(self.residuals)) / math.sqrt(self.dof) if self.dof else None

    def factors(self, signs: np.ndarray) -> tuple[float, float]:
        """Return the factors K1 and K2, which multiply σw and σb, for a combination of columns."""
        return float(np.linalg.norm(signs @ self.gain)), float(
            np.linalg.norm(signs @ self.gain @ self.matrix)
        )


class RestrainedModel(Observations):
    """A weighing's measurement model, solved series by series by restrained least squares.

    With `mass_code_budget`, only the standards, σw and σb contribute uncertainty.
    """

    def __init__(self, weighing: Weighing, mass_code_budget: bool = False) -> None:
        super().__init__(weighing)
        self.fits: list[SeriesFit] = []
        for index, series in enumerate(weighing.series):
            self.fits.append(self._set_up(index, series))
        self.estimates = {each.name: each.value for each in self._inputs()}
        for _ in range(4):
            self._learn(self.solve(self.estimates))
        observed = np.array(self._rows(self.estimates))
        for fit, masses in zip(self.fits, self.by_series(self.estimates), strict=True):
            fit.residuals = observed[fit.rows] - fit.matrix @ masses if fit.dof else fit.residuals
            self._accept_within(fit)
            if not mass_code_budget:
                fit.masses, fit.feedback = masses, self._feedback_of(fit)
        restraints = [[x for x, *_ in fit.restraint if x in self.design.standards] for fit in self.fits]
        self.inputs = correlate_certificates(self._inputs(), restraints)
        for fit in self.fits:
            self.inputs += self._process_inputs(fit)
        if mass_code_budget:
            self.inputs = [
                each if each.group in MASS_CODE_GROUPS else replace(each, u=0.0, sources=())
                for each in self.inputs
            ]
        self.estimates = {each.name: each.value for each in self.inputs}

    def solve(self, x: Values) -> dict[Group, Number]:
        """Return the true mass of each column, taken from the first series in which it appears."""
        solved: dict[Group, Number] = {}
        for fit, masses in zip(self.fits, self.by_series(x), strict=True):
            for column, mass in zip(fit.series.columns, masses, strict=True):
                solved.setdefault(column, mass)
        return solved

    def by_series(self, x: Values) -> list[list[Number]]:
        """Return the true masses of each series' columns, passing results down as later restraints."""
        observed = self._rows(x)
        known: dict[Group, Number] = {(each,): self.certified_mass(each, x) for each in self.design.standards}
        solutions = []
        for fit in self.fits:
            wander = [x.get(f"between {fit.number} {at}", 0.0) for at in range(len(fit.h))]
            y = [
                observed[at] + x.get(f"within {at}", 0.0) + _dot(signs, wander)
                for at, signs in zip(fit.rows, fit.matrix, strict=True)
            ]
            restraint = sum(known[part] for part in fit.restraint)
            masses = [_dot(row, y) + float(h) * restraint for row, h in zip(fit.gain, fit.h, strict=True)]
            if fit.feedback is not None:
                shifts = [mass - settled for mass, settled in zip(masses, fit.masses, strict=True)]
                masses = [mass + _dot(row, shifts) for mass, row in zip(masses, fit.feedback, strict=True)]
            known = dict(zip(fit.series.columns, masses, strict=True)) | known
            solutions.append(masses)
        return solutions

    def _set_up(self, index: int, series: WeighingSeries) -> SeriesFit:
        rows = [at for at, row in enumerate(self.weighing.rows) if row.series == index]
        series = replace(series, comparisons=[self.weighing.rows[at].comparison for at in rows])
        earlier = [column for fit in self.fits for column in fit.series.columns]
        restraint = restraint_parts(index + 1, series, self.design.standards, earlier)
        if loose := series.undetermined():
            raise AnalysisError(f"series {index + 1} cannot determine {', '.join(loose)}")
        matrix, r = series.matrix, series.restrained_matrix[-1:]
        inverse = np.linalg.inv(np.block([[matrix.T @ matrix, r.T], [r, np.zeros((1, 1))]]))
        gain, h = inverse[:-1, :-1] @ matrix.T, inverse[:-1, -1]
        gain[np.abs(gain) < 1e-13] = 0.0
        return SeriesFit(index + 1, series, rows, restraint, matrix, gain, h, series.dof, np.zeros(len(rows)))

    def _feedback_of(self, fit: SeriesFit) -> np.ndarray:
        rows = [self.weighing.rows[at] for at in fit.rows]
        return fit.gain @ (
            fit.matrix * [[self._feedback(row, each) for each in fit.series.columns] for row in rows]
        )

    def _indication(self, name: str, row: Weighed, group: str) -> Input:
        if group != "sensitivity":  # its scatter is covered by σw
            return Input(name, fmean(row.differences), unit="ug", group=group)
        fit = self.fits[row.series]
        s = fit.within * math.sqrt(len(self.weighing.rows[fit.rows[0]].differences))
        return mean_input(name, row, s, fit.within_dof, group, f"within {fit.number}")

    def _accept_within(self, fit: SeriesFit) -> None:
        """Set σw from the first available of: the accepted value, the repeatability, the residuals."""
        process, rows = fit.series.process, [self.weighing.rows[at] for at in fit.rows]
        if process.within is not None:
            origin = "stated" if math.isinf(process.within_dof) else "control chart"
            fit.within, fit.within_dof, fit.within_from = process.within, process.within_dof, origin
        elif known := self._repeatability(rows[0], rows):
            of_mean = known[0] * math.sqrt(fmean(1 / len(row.differences) for row in rows))
            fit.within, fit.within_dof, fit.within_from = of_mean, known[1], "repeatability of a cycle"
        elif fit.s is not None:
            fit.within, fit.within_dof, fit.within_from = fit.s, fit.dof, "residuals"
        else:
            raise AnalysisError(f"series {fit.number} shows no scatter; state its sigma_within")

    def _process_inputs(self, fit: SeriesFit) -> list[Input]:
        """Return a series' inputs for σw and σb, and fill in its Type A and Type B sources."""
        passed_a, passed_b = self._passed_down(fit)
        self._accept_between(fit, standard_uncertainty(passed_a))
        within = [
            Input(f"within {at}", 0.0, fit.within, fit.within_dof, "t", "ug", WITHIN, f"within {fit.number}")
            for at in fit.rows
        ]
        name = f"between {fit.number}"
        between = [
            Input(f"{name} {at}", 0.0, fit.between, fit.between_dof, "t", "ug", BETWEEN, name)
            for at in range(len(fit.h))
        ]
        own = [[Source(each.name, each.u, each.dof, each.ensemble)] for each in within + between]
        slopes = np.hstack([fit.gain, fit.gain @ fit.matrix])
        fit.type_a = [
            combine([*zip(row.tolist(), own, strict=True), (float(h), passed_a)])
            for row, h in zip(slopes, fit.h, strict=True)
        ]
        fit.type_b = [combine([(float(h), passed_b)]) for h in fit.h]
        return within + between

    def _passed_down(self, fit: SeriesFit) -> tuple[list[Source], list[Source]]:
        """Return the sources of the restraint's Type A and Type B uncertainty."""
        named = {each.name: each for each in self.inputs}
        known: dict[Group, tuple[Sequence[Source], Sequence[Source]]] = {
            (each,): ((), _sources(named, f"certificate of {each}", f"instability of {each}"))
            for each in self.design.standards
        }
        for earlier in self.fits[: fit.number - 1]:
            known = (
                dict(
                    zip(earlier.series.columns, zip(earlier.type_a, earlier.type_b, strict=True), strict=True)
                )
                | known
            )
        return (
            combine((1.0, known[part][0]) for part in fit.restraint),
            combine((1.0, known[part][1]) for part in fit.restraint),
        )

    def _accept_between(self, fit: SeriesFit, u_restraint: float) -> None:
        """Set σb to the stated value, or else estimate it from the control chart.

        The estimate is the check standard's scatter beyond what σw and the restraint explain.
        """
        process, check = fit.series.process, fit.series.check
        if process.between is not None:
            fit.between = process.between
        elif process.history and check:
            signs = fit.series.signs(check)
            k1, k2 = fit.factors(signs)
            excess = process.history.s**2 - (k1 * fit.within) ** 2 - (signs @ fit.h * u_restraint) ** 2
            fit.between = math.sqrt(max(excess, 0.0)) / k2 if k2 > 1e-9 else 0.0
            fit.between_dof = process.history.points - 1


def restraint_parts(
    number: int, series: WeighingSeries, standards: Sequence[str], earlier: Sequence[Group]
) -> list[Group]:
    """Return the standards, or results of earlier series, whose sum is the restraint's value."""
    if not series.restraint:
        raise AnalysisError(
            f"series {number} has no restraint: no standard, and nothing from an earlier series"
        )
    series.signs(Comparison(series.restraint, ()))
    wanted = series.restraint_from or series.restraint
    parts = parts_of(wanted, list(dict.fromkeys([*((each,) for each in standards), *earlier])))
    if parts is None:
        raise AnalysisError(
            f"series {number} is restrained by {group_name(wanted)}, which is neither made of standards "
            "nor found by an earlier series"
        )
    return parts


def _sources(named: Mapping[str, Input], *names: str) -> list[Source]:
    return [source for name in names for source in named[name].sources or [Source(name, named[name].u)]]


def _dot(coefficients: np.ndarray, values: Sequence[Number]) -> Number:
    return sum(float(each) * value for each, value in zip(coefficients, values, strict=True) if each)
