"""The measurement model of a weighing design by generalised least squares. Each standard adds a row."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, stdev

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.errors import AnalysisError
from analysis.mass import gls
from analysis.mass.design import Group
from analysis.mass.observations import Observations, Values, correlate_certificates, mean_input
from analysis.mass.weighing import SharedScatter, Weighed, Weighing, pooled_variance
from analysis.outcome import LOCAL, Source
from analysis.uncertainty.budget import covariance_matrix, evaluate
from analysis.uncertainty.model import Input, Model, Number

__all__ = ["Values", "WeighingModel"]

FEWEST_DOF_TO_WEIGHT_BY = 20
FEWEST_DOF_TO_SHARE = 3  # with fewer, as in a 3-1 design, each row's own scatter covers as it should
NEGLIGIBLE_GAIN = 0.01


class WeighingModel(Observations):
    """A weighing's measurement model, with all its series solved together by generalised least squares."""

    def __init__(self, weighing: Weighing) -> None:
        super().__init__(weighing)
        self._pool = False
        self.inputs = self._inputs()
        self.estimates = {each.name: each.value for each in self.inputs}
        # Weighting by variances of few degrees of freedom favours rows whose scatter is small by chance, and
        # U then covers as little as 80 %. So the fit is weighted by the pooled scatter, while the budget
        # and the test of the residuals keep each row's own.
        self._pool = _scatter_dof(self.inputs) < FEWEST_DOF_TO_WEIGHT_BY
        covariance = covariance_matrix(evaluate(Model(self._inputs(), self._observations)))
        for _ in range(4):
            self.fit = gls.fit(self.design, list(self._observations(self.estimates).values()), covariance)
            self._masses = dict(zip(self.design.ids, self.fit.masses.tolist(), strict=True))
        tested = self.fit.tested_against(evaluate(Model(self.inputs, self._observations)))
        self.fit = replace(tested, gain=self._with_feedback(self.fit.gain))
        # Only the budget has this correlation. A fit weighted by it would take the standards' ratios for
        # exact, and could use them to cancel their common error.
        self.inputs = correlate_certificates(self.inputs, self._correlated_standards())

    def true_masses(self, x: Values) -> dict[str, Number]:
        """Return each weight's true mass, by id, for the input values `x`."""
        return self.fit.masses_from(list(self._observations(x).values()))

    def solve(self, x: Values) -> dict[Group, Number]:
        return {(each,): mass for each, mass in self.true_masses(x).items()}

    def _correlated_standards(self) -> list[list[str]]:
        """Return the groups of standards whose errors are taken to be fully correlated.

        Two standards are linked by one certificate, or by sharing the pan unless their certificates are known
        to differ. Those that enter a result with opposite signs are not, since correlation would lower its U.
        """
        standards, rows = list(self.design.standards), self.design.comparisons
        sides = [set(side) for row in rows for side in (row.plus, row.minus)]
        unknown = [at for at, each in enumerate(self.design.ids) if each not in standards]
        gains = dict(zip(standards, self.fit.gain[unknown, len(rows) :].T, strict=True))

        def linked(first: str, second: str) -> bool:
            a, b = self.certificate(first), self.certificate(second)
            if (gains[first] * gains[second] < -NEGLIGIBLE_GAIN).any():
                return False
            if a.issuer and b.issuer and a.issuer.casefold() != b.issuer.casefold():
                return False
            if a.number and b.number:
                return a.number.casefold().split() == b.number.casefold().split()
            return any({first, second} <= side for side in sides)

        count, labels = connected_components(np.array([[linked(a, b) for b in standards] for a in standards]))
        return [[x for x, its in zip(standards, labels, strict=True) if its == n] for n in range(count)]

    def _with_feedback(self, gain: np.ndarray) -> np.ndarray:
        """Correct the gain for the dependence of each weight's volume on its mass.

        The observations take the volumes as fixed, but a heavier weight displaces more air.
        """
        rows, ids = self.weighing.rows, self.design.ids
        back = self.design.matrix[: len(rows)] * [
            [self._feedback(row, (each,)) for each in ids] for row in rows
        ]
        gain = np.linalg.solve(np.eye(len(ids)) - gain[:, : len(rows)] @ back, gain)
        return np.where(np.abs(gain) < 1e-13, 0.0, gain)

    def _observations(self, x: Values) -> dict[str, Number]:
        rows = {f"row {number}": value for number, value in enumerate(self._rows(x), 1)}
        return rows | {f"standard {each}": self.certified_mass(each, x) for each in self.design.standards}

    def _indication(self, name: str, row: Weighed, group: str) -> Input:
        balance = self.weighing.balance_of(row)
        if row.u is not None:
            return Input(name, fmean(row.differences), row.u, unit="ug", group=group)
        if row.shared:
            return self._fitted(name, row, row.shared, group)
        on_its_own = row.noise == 1 and not (
            self._pool or balance.pool_scatter or balance.trust_repeatability
        )
        if len(row.differences) > 1 and on_its_own:
            own = stdev(row.differences), len(row.differences) - 1
            if own[1] == 1 and (shared := self._scatter_at_load(row)):
                ensemble = f"scatter {row.series} at {self._load(row)}"
                return mean_input(name, row, *balance.scatter(*shared), group, ensemble)
            if (used := balance.scatter(*own)) == own:
                return Input.from_readings(name, row.differences, unit="ug", group=group)
            return mean_input(name, row, *used, group, self._ensemble(row))
        if (known := self._repeatability(row, self.weighing.rows)) is None:
            raise _no_scatter(row)
        return mean_input(name, row, *known, group, self._ensemble(row))

    def _scatter_at_load(self, row: Weighed) -> tuple[float, int] | None:
        """Return the pooled s and dof of the series at a row's load, or None if the row must stand alone.

        Two cycles say almost nothing of their own scatter, and the Welch-Satterthwaite formula overstates U
        for several terms of one degree of freedom.
        """
        others = [
            each
            for each in self.weighing.rows
            if each is not row and (each.series, self._load(each)) == (row.series, self._load(row))
        ]
        (own, _), (rest, dof) = pooled_variance([row]), pooled_variance(others)
        if dof < FEWEST_DOF_TO_SHARE or own > rest * gls.f_limit(1, dof, 0.99):
            return None
        return math.sqrt((own + rest * dof) / (dof + 1)), dof + 1

    def _load(self, row: Weighed) -> str:
        return f"{sum(self.weighing.weights[each].nominal for each in row.comparison.minus):.6g}"

    def _fitted(self, name: str, row: Weighed, shared: SharedScatter, group: str) -> Input:
        """Return the input for a difference that shares its readings, and so its errors, with others."""
        balance = self.weighing.balance_of(row)
        s, dof, ensemble = shared.s, float(shared.dof), f"scatter {shared.key}"
        if (self._pool or balance.pool_scatter) and (dof or balance.repeatability is None):
            alike = [each for each in self.weighing.rows if self.weighing.balance_of(each) == balance]
            fits = {each.shared.key: each.shared for each in alike if each.shared}.values()
            dof, ensemble = sum(each.dof for each in fits), self._ensemble(row)
            s = math.sqrt(sum(each.s**2 * each.dof for each in fits) / max(dof, 1))
        if (used := balance.scatter(s, dof)) != (s, dof):
            (s, dof), ensemble = used, self._ensemble(row)
        if not dof:
            raise _no_scatter(row)
        sources = [
            Source(f"{LOCAL}scatter {shared.key} {index}", s * share, dof, LOCAL + ensemble)
            for index, share in enumerate(shared.shares)
            if s * share
        ]
        u = s * math.hypot(*shared.shares)
        return Input(name, fmean(row.differences), u, dof, "t", "ug", group, ensemble, sources)

    def _ensemble(self, row: Weighed) -> str:
        balance = self.weighing.balance_of(row)
        return "repeatability" if balance == self.weighing.balance else f"repeatability {row.series}"


def _scatter_dof(inputs: Sequence[Input]) -> float:
    """Return the fewest degrees of freedom of any input from the weighing process."""
    return min(each.dof for each in inputs if each.group == "weighing process")


def _no_scatter(row: Weighed) -> AnalysisError:
    return AnalysisError(
        f"{row.comparison.name} has one cycle, which shows no scatter; weigh two or more, "
        "or state the balance's repeatability"
    )
