"""Evaluates the restricted likelihood for many sets of variances, with no matrix as large as the data.

A group's weighted mean has variance 1/w about the group's own effect, and 1/w + σ² about its parent's.
So each level adds its scatter to [X y]' V⁻¹ [X y], and passes its means and weights up to the next.
Crossed effects Z go through that as further columns, and are then integrated out by Woodbury's identity.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError
from analysis.statistics.mixed.design import Design

_CHUNK = 250_000  # numbers in the largest working array
_MIN_SCATTER = 1e-13  # of the total: repeats that agree exactly would make the likelihood unbounded


@dataclass(frozen=True)
class Factorised:
    """The Cholesky factors and determinants of the likelihood, with an entry for each set of variances."""

    log_det: np.ndarray  # of V
    root: np.ndarray  # the lower Cholesky factor of [X y]' V⁻¹ [X y]

    @property
    def log_dets(self) -> np.ndarray:
        """Return log |V| + log |X' V⁻¹ X|."""
        return self.log_det + 2 * np.log(np.diagonal(self.root, axis1=1, axis2=2)[:, :-1]).sum(axis=1)

    @property
    def squares(self) -> np.ndarray:
        """Return the generalised residual sum of squares."""
        return self.root[:, -1, -1] ** 2

    @property
    def deviance(self) -> np.ndarray:
        """Return minus twice the log of the restricted likelihood, up to a constant."""
        return self.log_dets + self.squares

    def coefficients(self, noise: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the estimates of the fixed coefficients.

        With standard normal `noise`, the result is a draw from their conditional distribution instead.
        """
        upper = self.root[:, :-1, :-1].transpose(0, 2, 1)
        return np.linalg.solve(upper, (self.root[:, -1, :-1] + noise)[..., None])[..., 0]

    def covariance(self) -> np.ndarray:
        """Return the covariance of the fixed coefficients, (X' V⁻¹ X)⁻¹."""
        inverse = np.linalg.inv(self.root[:, :-1, :-1])
        return inverse.transpose(0, 2, 1) @ inverse


class Likelihood:
    """The restricted likelihood of a design, as a function of its variances.

    A set of variances is a row of the nested levels', outermost first, then the crossed effects', then the
    residual's, in standardised units.
    """

    def __init__(self, design: Design, levels: Sequence[str], known_mean: tuple[float, float] | None = None):
        crossed = [level for level in levels if level in design.crossed]
        self._labels = np.array([design.group_count(level) for level in crossed], int)
        rows = np.column_stack([*map(design.indicators, crossed), design.matrix(), design.means])
        self.size, self.width = design.size, rows.shape[1] - 1 - int(self._labels.sum())
        nest = [design.groups[level] for level in levels if level not in crossed]
        self._depth = len(nest)
        innermost = nest[-1] if nest else np.zeros(len(rows), np.int64)
        starts = _starts(innermost)
        self._counts = np.add.reduceat(design.counts, starts)
        self._means = np.add.reduceat(design.counts[:, None] * rows, starts) / self._counts[:, None]
        about = rows - self._means[innermost]
        self._scatter = about.T @ (design.counts[:, None] * about)
        self._scatter[-1, -1] += max(design.within, _MIN_SCATTER * design.size)
        self._parents = []  # from the inside outwards: each group's parent, and each parent's first group
        for inner, outer in zip(nest[:0:-1], nest[-2::-1], strict=True):
            parent = outer[_starts(inner)]
            self._parents.append((parent, _starts(parent)))
        self._known = np.zeros_like(self._scatter)
        if known_mean:  # a normal prior on the intercept acts as one more observation of it
            row = np.zeros(rows.shape[1])
            row[-1 - self.width], row[-1] = 1, (known_mean[0] - design.centre) / design.scale
            self._known = np.outer(row, row) * (design.scale / known_mean[1]) ** 2

    def at(self, variances: np.ndarray) -> Factorised:
        """Evaluate the likelihood at each row of variances."""
        step = max(1, _CHUNK // max(self._means.size, self._scatter.size))
        parts = [self._sums(variances[at : at + step]) for at in range(0, len(variances), step)]
        log_det, sums = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        try:
            return Factorised(log_det, np.linalg.cholesky(sums))
        except np.linalg.LinAlgError:
            raise AnalysisError("the effects explain the values exactly, which leaves no residual") from None

    def noise_floors(self, variances: np.ndarray) -> np.ndarray:
        """Return, for each level, the variance that the levels within it give a typical group's mean."""
        weights, floors = self._counts / variances[-1], []
        for depth, variance in enumerate(variances[: self._depth][::-1]):
            if depth:
                weights = np.add.reduceat(weights, self._parents[depth - 1][1])
            floors.append(1 / weights.mean())
            weights = weights / (1 + variance * weights)
        return np.append(floors[::-1], variances[-1] * self._labels / self.size)

    def _sums(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residual = variances[:, -1]
        log_det = self.size * np.log(residual)
        sums = self._scatter / residual[:, None, None] + self._known
        weights, means = self._counts / residual[:, None], self._means[None]
        for depth, variance in enumerate(variances.T[: self._depth][::-1]):
            if depth:
                parent, starts = self._parents[depth - 1]
                totals = np.add.reduceat(weights, starts, axis=1)
                centres = np.add.reduceat(weights[..., None] * means, starts, axis=1) / totals[..., None]
                sums += _cross_product(means - centres[:, parent], weights)
                weights, means = totals, centres
            widening = 1 + variance[:, None] * weights
            log_det += np.log(widening).sum(axis=1)
            weights = weights / widening
        sums += _cross_product(means, weights)
        if not self._labels.size:
            return log_det, sums
        each = np.repeat(variances[:, self._depth : -1], self._labels, axis=1)[..., None]
        z = each.shape[1]
        inner = np.eye(z) + each * sums[:, :z, :z]
        explained = sums[:, z:, :z] @ np.linalg.solve(inner, each * sums[:, :z, z:])
        return log_det + np.linalg.slogdet(inner)[1], sums[:, z:, z:] - explained


def _starts(codes: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(codes, prepend=-1))


def _cross_product(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (rows * weights[..., None]).transpose(0, 2, 1) @ rows
