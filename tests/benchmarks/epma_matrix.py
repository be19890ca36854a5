"""The matrix correction against measured k-ratios, and its uncertainty on binaries it was not fitted to."""

import numpy as np
from scipy.optimize import minimize

from analysis.epma.matrix import k_ratio
from analysis.epma.matrix_uncertainty import FITTED, terms
from tests.benchmarks import Figure
from tests.benchmarks._binaries import heinrich, pouchou
from tests.support import SHARED_DATA

FOLDER = SHARED_DATA / "epma"
# More than 95 %, since XPP was itself tuned on Pouchou's set, from which doubtful measurements were removed.
SHARE = 0.99


def errors_and_terms(binaries):
    errors = [k_ratio(each.alloy, each.line, each.conditions) / each.k - 1 for each in binaries]
    sizes = [terms(each.alloy, {each.line.element: 1.0}, each.line, each.conditions) for each in binaries]
    return np.array(errors), np.array(sizes)


def covered(errors, sizes):
    return np.abs(errors) <= 2 * np.linalg.norm(sizes * FITTED, axis=1)


def fit(errors, sizes):
    """The first four of `FITTED`, by quantile regression of the errors' size on 2u."""

    def loss(first):
        excess = np.abs(errors) - 2 * np.linalg.norm(sizes * [*first, *FITTED[4:]], axis=1)
        return np.maximum(SHARE * excess, (SHARE - 1) * excess).sum()

    return np.abs(minimize(loss, np.full(4, 0.03), method="Nelder-Mead").x)


def measure():
    if not FOLDER.is_dir():
        yield Figure("binaries found; the published sets are not part of the project", 0)
        return
    errors, sizes = errors_and_terms(pouchou(FOLDER))
    yield Figure(f"s of calculated over measured k, Pouchou's {len(errors)}", errors.std(ddof=1), high=0.023)
    yield Figure("their mean", 1 + errors.mean(), 0.99, 1.01)
    yield Figure(
        "the terms in use differ from a fit by", np.abs(fit(errors, sizes) - FITTED[:4]).max(), high=0.001
    )
    yield Figure("% of them within 2u", 100 * covered(errors, sizes).mean())
    errors, sizes = errors_and_terms(heinrich(FOLDER))
    hits = covered(errors, sizes)
    yield Figure(f"% within 2u, of Heinrich's other {len(errors)}", 100 * hits.mean(), low=90)
    for shell, among in zip("KLM", (sizes[:, :3] > 0).T, strict=True):
        yield Figure(f"  of the {among.sum()} {shell} lines", 100 * hits[among].mean())
