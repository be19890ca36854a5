"""Published cases for the mixed model, the consensus of a comparison, and Grubbs' test for a pair."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.statistics.consensus import LabResult, consensus
from analysis.statistics.mixed import nested_design, reml
from analysis.statistics.precision_pairs import pair_critical
from app.core.published_case import PublishedCase, ReferenceComparison

# Each in the order of its nesting: 10 batches x 3 casks x 2 assays, 8 lots x 3 wafers x 3 sites, and
# 5 instruments x 5 replicates.
PASTES = """
62.8 62.6 60.1 62.3 62.7 63.1 60 61.4 57.5 56.9 61.1 58.9 58.7 57.5 63.9 63.1 65.4 63.7 57.1
56.4 56.9 58.6 64.7 64.5 55.1 55.1 54.7 54.2 58.8 57.5 63.4 64.9 59.3 58.1 60.5 60 62.5 62.6 61
58.7 56.9 57.7 59.2 59.4 65.2 66 64.8 64.1 54.8 54.8 64 64 57.7 56.8 58.3 59.3 59.2 59.2 58.9
56.6
"""
OXIDE = """
2006 1999 2007 1980 1988 1982 2000 1998 2007 1991 1990 1988 1987 1989 1988 1985 1983 1989 2000
2004 2004 2001 1996 2004 1999 2000 2002 1997 1994 1996 1996 2000 2002 1987 1990 1995 2013 2004
2009 2023 2018 2010 2020 2023 2015 2032 2036 2030 2018 2022 2026 2009 2010 2011 1984 1993 1993
1992 1992 1990 1996 1993 1987 1996 1989 1996 1997 1993 1996 1990 1989 1992
"""
RESISTIVITY = """
196.3052 196.1240 196.1890 196.2569 196.3403 196.3042 196.3825 196.1669 196.3257 196.0422
196.1303 196.2005 196.2889 196.0343 196.1811 196.2795 196.1748 196.1494 196.1485 195.9885
196.2119 196.1051 196.1850 196.0052 196.2090
"""
PCB_28 = [(34.30, 1.03), (32.90, 0.69), (34.53, 0.83), (32.42, 0.29), (31.90, 0.40), (35.80, 0.38)]  # ng/g
# Critical values at 5 % and 1 %, by the number of laboratories.
GRUBBS_PAIR = {
    5: ("0.0090", "0.0018"),
    8: ("0.1101", "0.0563"),
    9: ("0.1492", "0.0851"),
    12: ("0.2537", "0.1738"),
    20: ("0.4391", "0.3585"),
    30: ("0.5672", "0.4985"),
}


def _printed(name: str, printed: str, ours: float, unit: str = "") -> ReferenceComparison:
    """Compare with a figure as it was printed, to half a unit of its last digit."""
    return ReferenceComparison(
        name, float(printed), ours, 0.5 * 10.0 ** -len(printed.partition(".")[2]), unit
    )


def _compare(
    values: str, counts: Mapping[str, int], published: Mapping[str, str], fixed: Mapping[str, Sequence[int]]
) -> list[ReferenceComparison]:
    """Fit a data set by REML, and compare the results with the published ones."""
    labels = np.indices([*counts.values()]).reshape(len(counts), -1)
    nest = dict(zip(list(counts)[:-1], labels, strict=False))
    fit = reml(nested_design(np.array(values.split(), float), nest, fixed))
    ours = {f"variance: {level}": variance for level, variance in fit.variances.items()}
    ours |= {"mean": fit.mean, "standard error": fit.u, "REML criterion": fit.criterion}
    return [_printed(name, value, ours[name]) for name, value in published.items()]


def _pastes() -> list[ReferenceComparison]:
    variances = {"variance: batch": "1.65731", "variance: cask": "8.43367", "variance: residual": "0.678000"}
    rest = {"mean": "60.05333", "standard error": "0.676870", "REML criterion": "246.99075"}
    return _compare(PASTES, {"batch": 10, "cask": 3, "assay": 2}, variances | rest, {})


def _oxide() -> list[ReferenceComparison]:
    variances = {"variance: lot": "129.907", "variance: wafer": "35.8657", "variance: residual": "12.5694"}
    rest = {"mean": "2000.15278", "standard error": "4.23171", "REML criterion": "454.02207"}
    return _compare(OXIDE, {"lot": 8, "wafer": 3, "site": 3}, variances | rest, {})


def _oxide_by_source() -> list[ReferenceComparison]:
    published = {"variance: lot": "119.892", "variance: wafer": "35.8657", "standard error": "4.08112"}
    return _compare(OXIDE, {"lot": 8, "wafer": 3, "site": 3}, published, {"source": [1] * 36 + [2] * 36})


def _resistivity() -> list[ReferenceComparison]:
    between, within = 1.27865654e-2, 1.0831828e-2  # the certified mean squares
    # To six digits, as lme4's are: REML finds them by a search, not by the formulas of the ANOVA.
    published = {
        "variance: instrument": f"{(between - within) / 5:.6g}",
        "variance: residual": f"{within:.6g}",
    }
    return _compare(RESISTIVITY, {"instrument": 5, "replicate": 5}, published, {})


def _pcb_28() -> list[ReferenceComparison]:
    found = consensus([LabResult(str(at), *each) for at, each in enumerate(PCB_28)])
    return [_printed("DerSimonian-Laird mean", "33.6", found.random.value, "ng/g")]


def _grubbs_pair() -> list[ReferenceComparison]:
    *rest, last = (
        _printed(f"p = {p}, {percent} %", printed, pair_critical(p, percent / 100))
        for p, values in GRUBBS_PAIR.items()
        for percent, printed in zip((5, 1), values, strict=True)
    )
    return [*rest, replace(last, known_difference="Ours is 0.49855, on the edge between two roundings")]


_LME4 = "fitted by lme4 1.1-31"
CASES = (
    PublishedCase("Nested REML: Pastes", f"Data set of the R package lme4, {_LME4}", _pastes, "software"),
    PublishedCase("Nested REML: Oxide", f"Data set of the R package nlme, {_LME4}", _oxide, "software"),
    PublishedCase(
        "Nested REML: Oxide, source fixed",
        f"Data set of the R package nlme, {_LME4}",
        _oxide_by_source,
        "software",
    ),
    PublishedCase(
        "One-way REML: silicon resistivity", "NIST Statistical Reference Dataset SiRstv", _resistivity
    ),
    PublishedCase("Consensus of six laboratories: PCB 28", "NIST Consensus Builder's example", _pcb_28),
    PublishedCase("Critical values of Grubbs' test for a pair", "ISO 5725-2", _grubbs_pair),
)
NOT_COVERED = (
    "Mixed models: crossed effects, unbalanced designs, the F tests, and the posterior behind `pooled mean` "
    "and `single value`.",
    "Consensus: the weighted mean, χ², τ, the uncertainties of both means, and the degrees of equivalence.",
    "Precision studies: unequal cells, and the intervals of s_r and s_R.",
)
