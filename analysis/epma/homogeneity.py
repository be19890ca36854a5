"""Builds an outcome that sets every measure of heterogeneity side by side."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.epma.anova import LEVELS, Components, nested_anova
from analysis.epma.heterogeneity import (
    Estimate,
    GoldsteinCounts,
    Sample,
    Verdict,
    goldstein,
    lifshin,
    marinenko,
    verdict,
    weight_percent,
)
from analysis.epma.level_tests import POWER, LevelTest, level_tests
from analysis.epma.stability import stability_warnings
from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Row, Series

MAX_FIGURES = 16
MAX_PLOTTED = 3000
MAX_SPECIMENS_PLOTTED = 30  # more have no room for their names
WEAK_PEAK = 0.1  # background over gross peak
BELOW_DETECTION = "below detection"
_WARNING_SHARE = 0.2  # of the significance, so that few uniform materials get a warning


@dataclass(frozen=True)
class Criteria:
    """The settings by which homogeneity is assessed."""

    confidence: float = 0.95
    significance: float = 0.05
    goldstein_counts: GoldsteinCounts = "net"
    required: bool = False  # whether heterogeneity fails a check


@dataclass(frozen=True)
class _Assessed:
    sample: Sample
    components: Components
    estimates: Sequence[Estimate]
    verdict: Verdict | None  # against counting noise
    tests: Sequence[LevelTest]

    @property
    def p(self) -> float:
        return min((each.adjusted_p for each in self.tests), default=1.0)


def assess(samples: Sequence[Sample], criteria: Criteria, title: str = "Homogeneity") -> Outcome:
    """Assess each element's homogeneity.

    The outcome has the tables `verdicts`, `comparison`, `specimens`, `methods` and `anova`, with plots and
    warnings, and a check if `criteria` require homogeneity.
    """
    detected = [each for each in samples if not each.is_below_detection]
    assessed = [_assess(each, criteria) for each in detected if len(each.values) > 1]
    if not assessed:
        raise AnalysisError("homogeneity needs at least two readings of an element")
    faint = [each.element for each in samples if each.is_below_detection]
    verdicts = [_verdict_row(each, criteria.significance) for each in assessed]
    methods = [_method_row(each.sample, estimate) for each in assessed for estimate in each.estimates]
    tables = {
        "verdicts": filled([*verdicts, *({"element": name, "verdict": BELOW_DETECTION} for name in faint)]),
        "comparison": _comparison_rows(methods),
        "specimens": _specimen_rows([each.sample for each in assessed]),
        "methods": methods,
        "anova": [_anova_row(each) for each in assessed],
    }
    lone = [each.element for each in detected if len(each.values) < 2]
    return Outcome(
        title,
        tables={name: rows for name, rows in tables.items() if rows},
        checks=[_requirement(assessed, criteria)] if criteria.required else [],
        warnings=[
            *_warnings(assessed, criteria),
            *stability_warnings([each.sample for each in assessed]),
            *_listed("Only one reading, so not assessed", lone),
            *_listed("Below detection, wholly or at some points, so not assessed for homogeneity", faint),
        ],
        figures=[_figure(each, criteria.confidence) for each in assessed[:MAX_FIGURES]],
        conditions={
            "Intervals and ranges": f"half-widths at {100 * criteria.confidence:g} %, by Student's t",
            "Verdicts": f"F at each level of the design, at {100 * criteria.significance:g} % for each "
            f"element; a detectable σ is found {100 * POWER:g} times in 100",
            "Goldstein's method": "on gross counts"
            if criteria.goldstein_counts == "gross"
            else "on net counts, where the background is known",
        },
        assumed=_assumed(assessed),
    )


def _assess(sample: Sample, criteria: Criteria) -> _Assessed:
    components, confidence = nested_anova(sample.values, sample.regions, sample.points), criteria.confidence
    estimates = [
        weight_percent(sample.values, confidence),
        marinenko(components, confidence),
        *goldstein(sample, confidence, criteria.goldstein_counts),
        *lifshin(sample, confidence),
    ]
    noise = sample.counting_sigma
    counted = (
        None
        if noise is None or not np.mean(noise) > 0
        else verdict(sample.values, noise, criteria.significance)
    )
    return _Assessed(
        sample, components, estimates, counted, level_tests(sample, components, criteria.significance)
    )


def filled(rows: Sequence[Row]) -> list[Row]:
    """Return the rows, each with every column that any of them has."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return [{key: row.get(key) for key in keys} for row in rows]


def _comparison_rows(methods: Sequence[Row]) -> list[Row]:
    """Return the figures of `methods` as the paper sets them out: methods down, elements across."""
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    figures = {"range": "range", "interval_of_mean": "interval of the mean", "level_pct": "level / %"}
    for key, figure in figures.items():
        for row in (row for row in methods if row[key] is not None):
            place = rows.setdefault((figure, row["method"]), {"figure": figure, "method": row["method"]})
            place[row["element"]] = row[key]
    return filled(list(rows.values()))


def _specimens(sample: Sample) -> dict[Hashable, list[int]]:
    """Return the indices of each specimen's readings."""
    found: dict[Hashable, list[int]] = {}
    for (region, _), indices in sample.spots.items():
        found.setdefault(region, []).extend(indices)
    return found


def _specimen_rows(samples: Sequence[Sample]) -> list[Row]:
    rows: dict[Hashable, dict[str, Any]] = {}
    for sample in samples:
        for region, indices in _specimens(sample).items():
            row = rows.setdefault(region, {"specimen": region, "readings": 0})
            row["readings"] = max(row["readings"], len(indices))
            row[sample.element] = float(sample.values[indices].mean())
    return filled(list(rows.values())) if len(rows) > 1 else []


def _method_row(sample: Sample, estimate: Estimate) -> Row:
    mean = float(sample.values.mean()) if estimate.mean is None else estimate.mean
    published = estimate.range if estimate.range is not None else estimate.interval_of_mean
    row = {
        "element": sample.element,
        "method": estimate.method,
        "mean": mean,
        "interval_of_mean": estimate.interval_of_mean,
        "range": estimate.range,
        "level_pct": 100 * estimate.range / mean if estimate.range is not None and mean > 0 else None,
        "readings_outside": None
        if published is None
        else int(np.sum(np.abs(sample.values - mean) > published)),
    }
    if sample.standard:
        row["range_with_standard"] = estimate.range_with_standard
    return {**row, "unit": sample.unit, "note": estimate.note}


def _anova_row(each: _Assessed) -> Row:
    components = each.components
    return {
        "element": each.sample.element,
        **{f"var_{level}": components.variances.get(level) for level in LEVELS},
        **{f"ms_{level}": components.mean_squares.get(level) for level in LEVELS},
        "reading_1sigma": components.s_point,
        "mean_1sigma": components.u_mean,
        "negative": ", ".join(components.negative),
    }


def _verdict_row(each: _Assessed, significance: float) -> Row:
    sample, found = each.sample, each.verdict
    untested = "needs two points" if sample.is_one_spot else "needs counts"
    row: dict[str, Any] = {
        "element": sample.element,
        "verdict": untested
        if not each.tests
        else "heterogeneous"
        if each.p < significance
        else "homogeneous",
        "n": len(sample.values),
        "mean": float(sample.values.mean()),
        "observed_1sigma": float(sample.values.std(ddof=1)),
    }
    for test in each.tests:
        figures = {"F": test.f, "p": test.p, "detectable": test.detectable}
        row |= {f"{name}_{test.level}": value for name, value in figures.items()}
    if found is None or sample.counting_sigma is None:
        return row
    return {
        **row,
        "counting_1sigma": float(np.sqrt(np.mean(sample.counting_sigma**2))),
        "H": found.ratio,
        "critical_H": found.critical_ratio,
        "chi_squared": found.chi_squared,
        "p": found.p,
    }


def untestable(cause: str) -> Check:
    """Return the failed check of a specimen that is required to be homogeneous, but cannot be tested."""
    return Check("The specimen is homogeneous", False, cause, "conformity")


def _requirement(assessed: Sequence[_Assessed], criteria: Criteria) -> Check:
    """Check that the specimen as a whole is homogeneous.

    This is one test, so the significance level is divided among the elements (Bonferroni).
    """
    if any(each.sample.is_one_spot for each in assessed):
        return untestable("one point cannot show it")
    if untested := [each.sample.element for each in assessed if not each.tests]:
        return untestable(f"{', '.join(untested)} cannot be tested without replicates, specimens or counts")
    worst = min(assessed, key=lambda each: each.p)
    test = min(worst.tests, key=lambda each: each.adjusted_p)
    least = test.share * criteria.significance / len(assessed)
    detail = f"{_finding(worst)}; the limit of p is {least:.2g}"
    if test.p >= least:
        detail += f"; a σ of {test.detectable:.2g} {worst.sample.unit} was detectable"
    return Check("The specimen is homogeneous", test.p >= least, detail, "conformity")


def _finding(each: _Assessed) -> str:
    test = min(each.tests, key=lambda each: each.adjusted_p)
    return f"{each.sample.element} among {test.level}s (F = {test.f:.3g}, p = {test.p:.2g})"


def _assumed(assessed: Sequence[_Assessed]) -> list[str]:
    def those(condition: Callable[[_Assessed], object]) -> list[str]:
        return [each.sample.element for each in assessed if condition(each)]

    negative = [f"{each.sample.element} ({level})" for each in assessed for level in each.components.negative]
    return [
        *_listed("Negative variance components are shown as estimated, but counted as zero", negative),
        *_listed(
            "Without replicates, any scatter beyond counting noise is put down to the material",
            those(lambda each: any(test.by_counting for test in each.tests)),
        ),
        *_listed(
            "Without replicates or counts, differences among points cannot be tested",
            those(lambda each: each.verdict is None and "replicate" not in each.components.levels),
        ),
    ]


def _warnings(assessed: Sequence[_Assessed], criteria: Criteria) -> list[str]:
    least = _WARNING_SHARE * criteria.significance / len(assessed)
    varied, weak, bare = [_finding(each) for each in assessed if each.p < least], [], []
    for sample in (each.sample for each in assessed):
        if sample.peak is None or sample.unit == "counts":
            continue
        if sample.background is None:
            bare.append(sample.element)
        elif (
            criteria.goldstein_counts == "gross" and sample.background.mean() > WEAK_PEAK * sample.peak.mean()
        ):
            weak.append(sample.element)
    spots = [each.sample.element for each in assessed if each.sample.is_one_spot]
    return [
        *_listed("Replicates of one point show no heterogeneity, so the figures hold for that spot", spots),
        *_listed("Heterogeneous", varied),
        *_listed("Goldstein's figures from gross counts are too small for weak peaks; use net counts", weak),
        *_listed("No background counts, so figures from counts are too small if the peak is weak", bare),
    ]


def _listed(what: str, names: Sequence[str]) -> list[str]:
    return [f"{what}: {', '.join(names)}."] if names else []


def _figure(each: _Assessed, confidence: float) -> Figure:
    """Plot the readings between their limits: in the order of measurement, or by specimen with its mean."""
    sample, nested, groups = each.sample, marinenko(each.components, confidence), _specimens(each.sample)
    n, mean = len(sample.values), each.components.mean
    shown, x, means = np.arange(0, n, -(-n // MAX_PLOTTED)), np.arange(1.0, n + 1), []
    is_grouped = 1 < len(groups) <= min(MAX_SPECIMENS_PLOTTED, n - 1)
    ends = [-0.5, len(groups) - 0.5] if is_grouped else [1, n]

    def levels(label: str, spans: Sequence[Sequence[float]], heights: Sequence[float], style: Any) -> Series:
        across = [end for span in spans for end in (np.nan, *span)]
        return Series(label, across[1:], [y for each in heights for y in (np.nan, each, each)][1:], style)

    def limits(label: str, half_width: float | None, style: Any) -> Series:
        return levels(label, [ends, ends], [mean - (half_width or 0.0), mean + (half_width or 0.0)], style)

    if is_grouped:
        for at, indices in enumerate(groups.values()):
            x[indices] = at + np.linspace(-0.4, 0.4, len(indices) + 2)[1:-1]
        spans = [(at - 0.4, at + 0.4) for at in range(len(groups))]
        heights = [float(sample.values[indices].mean()) for indices in groups.values()]
        means = [levels("specimen's mean", spans, heights, "line")]
    series = [
        Series("readings", x[shown].tolist(), sample.values[shown].tolist()),
        limits("range", nested.range, "line"),
        limits("interval of the mean", nested.interval_of_mean, "dashed"),
        *means,
    ]
    return Figure(
        f"{sample.element} against its {100 * confidence:g} % limits by nested ANOVA",
        "specimen" if is_grouped else "reading",
        f"{sample.element} / {sample.unit}",
        series,
        categories=[str(name) for name in groups] if is_grouped else (),
    )
