"""Tests whether a logged count rate drifts under the beam."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtr

from analysis.errors import AnalysisError
from analysis.outcome import Figure, Outcome, Row, Series

_ENDS = 10  # readings
_MIN_P = 0.001


def trend_outcome(rates: Mapping[str, np.ndarray], title: str) -> Outcome:
    """Return the statistics and plot of each logged rate, with a warning for any that drifts.

    `rates` are in counts per second, evenly spaced in time.
    """
    rows = [_row(name, values) for name, values in rates.items()]
    warnings = [
        f"{row['signal']} drifts from {row['first_ten_cps']:.5g} to {row['last_ten_cps']:.5g} cps."
        for row in rows
        if row["p_steady"] < _MIN_P
    ]
    figures = [  # one each, since a strong signal would flatten a weak one
        Figure(
            f"Count rate of {name}",
            "reading",
            "rate / cps",
            [Series(name, list(range(1, len(values) + 1)), values.tolist(), "line")],
        )
        for name, values in rates.items()
    ]
    return Outcome(
        title,
        tables={"logs": rows},
        warnings=warnings,
        figures=figures,
        assumed=["A log's rates are as recorded: no background is subtracted."],
    )


def _row(name: str, values: np.ndarray) -> Row:
    n = len(values)
    if n < 3:
        raise AnalysisError(f"the log of {name} needs at least three readings")
    r = float(np.corrcoef(np.arange(n), values)[0, 1]) if np.ptp(values) else 0.0
    t = abs(r) * np.sqrt((n - 2) / max(1 - r**2, 1e-15))
    return {
        "signal": name,
        "n": n,
        "mean_cps": float(values.mean()),
        "observed_1sigma_cps": float(values.std(ddof=1)),
        "first_ten_cps": float(values[:_ENDS].mean()),
        "last_ten_cps": float(values[-_ENDS:].mean()),
        "p_steady": float(2 * stdtr(n - 2, -t)),
    }
