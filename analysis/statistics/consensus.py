"""The consensus of laboratories' results that come with uncertainties, and their degrees of equivalence.

The weighted mean and its χ² test follow Cox, Metrologia 39 (2002) 589, procedure A. The random-effects mean
is that of DerSimonian and Laird, Control. Clin. Trials 7 (1986) 177.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from analysis.errors import AnalysisError

EQUIVALENCE_K = 2.0  # of U(D), as comparisons state it


@dataclass(frozen=True)
class LabResult:
    """One laboratory's value and standard uncertainty, and whether it counts in the consensus."""

    lab: str
    value: float
    u: float
    include: bool = True


@dataclass(frozen=True)
class Mean:
    """A mean of the included results, each weighted by 1/(u² + τ²)."""

    value: float
    u: float
    tau: float  # the standard deviation between laboratories that their uncertainties leave unexplained
    weights: Sequence[float]  # of every result, adding up to 1

    def excess_scatter(self, results: Sequence[LabResult]) -> float:
        """Return the factor, at least 1, by which the results scatter more than u and τ explain.

        It widens the interval where τ came out too small (Knapp and Hartung, Stat. Med. 22 (2003) 2693).
        """
        squares = [
            (each.value - self.value) ** 2 / (each.u**2 + self.tau**2) for each in results if each.include
        ]
        return math.sqrt(max(1.0, sum(squares) / (len(squares) - 1)))

    def equivalence(self, at: int, result: LabResult) -> tuple[float, float]:
        """Return D and U(D) of the result with index `at`.

        A result that is in the mean is correlated with it, which gives u²(D) = u² + τ² - u²(mean).
        """
        own = math.hypot(result.u, self.tau)
        if result.include:  # in a form that does not cancel where one result has nearly all the weight
            u = own * math.sqrt(math.fsum([*self.weights[:at], *self.weights[at + 1 :]]))
        else:
            u = math.hypot(own, self.u)
        return result.value - self.value, EQUIVALENCE_K * u


@dataclass(frozen=True)
class Consensus:
    """The weighted mean with its χ² test, and the DerSimonian-Laird mean."""

    weighted: Mean
    random: Mean
    chi2: float
    dof: int

    @property
    def p(self) -> float:
        """Return the probability of so large a χ², if the uncertainties explain the scatter."""
        return float(chdtrc(self.dof, self.chi2))


def consensus(results: Sequence[LabResult]) -> Consensus:
    """Return the consensus of independent results, of which at least two must be included."""
    for each in results:
        if not (1e-30 <= each.u <= 1e30 and abs(each.value) <= 1e30):
            raise AnalysisError(f"{each.lab} needs a value within ±1e30, and a u from 1e-30 to 1e30")
    x, u, included = (
        np.array([getattr(each, name) for each in results]) for name in ("value", "u", "include")
    )
    dof = int(included.sum()) - 1
    if dof < 1:
        raise AnalysisError("a consensus needs at least two laboratories that are included")

    def mean(tau: float) -> Mean:
        weights = included / (u**2 + tau**2)
        shares, origin = weights / weights.sum(), x[weights.argmax()]
        return Mean(float(origin + shares @ (x - origin)), float(weights.sum() ** -0.5), tau, shares.tolist())

    weighted, w = mean(0.0), included / u**2
    chi2 = float(w @ (x - weighted.value) ** 2)
    slope = 2 * float(w[1:] @ np.cumsum(w)[:-1] / w.sum())  # Σw - Σw²/Σw, without the cancellation
    return Consensus(weighted, mean(math.sqrt(max(0.0, chi2 - dof) / slope)), chi2, dof)
