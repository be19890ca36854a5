"""F tests of the fixed terms, and backward elimination."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from analysis.statistics.mixed.coding import Term
from analysis.statistics.mixed.fit import Fit, reml


@dataclass(frozen=True)
class TermTest:
    """The F test of one fixed term, and whether the term was kept."""

    term: Term
    f: float
    dof: int
    denominator_dof: float
    p: float
    kept: bool = True


def term_test(fit: Fit, term: Term) -> TermTest:
    """Test a fixed term by Wald's F.

    The denominator's degrees of freedom follow Fai and Cornelius, J. Stat. Comput. Simul. 54 (1996) 363.
    """
    columns = fit.design.columns()[term]
    variances, axes = np.linalg.eigh(fit.covariance[columns, columns])
    contrasts = axes.T @ np.eye(len(fit.coefficients))[columns]
    f = float(np.mean((contrasts @ fit.coefficients) ** 2 / variances))
    dofs = np.array([fit.contrast_dof(contrast) for contrast in contrasts])
    if dofs.min() > 2:
        expected = float(np.sum(dofs / (dofs - 2)))
        denominator = 2 * expected / (expected - len(dofs))
    else:
        denominator = float(dofs.min())
    return TermTest(term, f, len(dofs), denominator, float(fdtrc(len(dofs), denominator, f)))


def select(fit: Fit, alpha: float) -> tuple[Fit, list[TermTest]]:
    """Drop the least significant term until all have p <= alpha, and return the final fit and the tests.

    A factor stays while one of its interactions does. Each term's test is from the last model that had it.
    """
    dropped: list[TermTest] = []
    while True:
        terms = fit.design.terms
        tests = [term_test(fit, term) for term in terms]
        free = [test for test in tests if not any(set(test.term) < set(other) for other in terms)]
        weakest = max(free, key=lambda test: test.p, default=None)
        if weakest is None or weakest.p <= alpha:
            return fit, [*tests, *dropped]
        dropped.append(replace(weakest, kept=False))
        fit = reml(fit.design.without(weakest.term))
