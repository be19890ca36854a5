"""Coverage factors (GUM G.3, G.6.4)."""

import math

from scipy.special import ndtri, stdtrit

from analysis.errors import AnalysisError

DEFAULT_COVERAGE = 0.9545


def coverage_factor(dof: float, coverage: float = DEFAULT_COVERAGE, round_down: bool = True) -> float:
    """Return k for a two-sided interval, from Student's t or, at infinite `dof`, the normal distribution.

    With `round_down`, a `dof` of 1 or more is first truncated to a whole number.
    """
    if not 0 < coverage < 1:
        raise AnalysisError(f"the coverage must be a probability such as 0.95, not {coverage:g}")
    quantile = (1 + coverage) / 2
    if math.isinf(dof):
        return float(ndtri(quantile))
    # The 1e-9 keeps a dof of 8.999999999999998 from becoming 8.
    return float(stdtrit(math.floor(dof + 1e-9) if round_down and dof >= 1 else dof, quantile))
