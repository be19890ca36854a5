"""Builds an outcome that sets every measure of heterogeneity side by side."""

from collections.abc import Sequence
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
from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Row, Series

MAX_FIGURES = 16
MAX_PLOTTED = 3000
WEAK_PEAK = 0.1  # background over gross peak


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
    verdict: Verdict | None


def assess(samples: Sequence[Sample], criteria: Criteria, title: str = "Homogeneity") -> Outcome:
    """Assess each element's homogeneity, and return the tables `methods`, `anova` and `verdicts`.

    The outcome also has plots and warnings, and a check if `criteria` require homogeneity.
    """
    assessed = [_assess(each, criteria) for each in samples if len(each.values) > 1]
    if not assessed:
        raise AnalysisError("homogeneity needs at least two readings of an element")
    tables = {
        "methods": [_method_row(each.sample, estimate) for each in assessed for estimate in each.estimates],
        "anova": [_anova_row(each) for each in assessed],
        "verdicts": [_verdict_row(each) for each in assessed],
    }
    lone = [each.element for each in samples if len(each.values) < 2]
    return Outcome(
        title,
        tables=tables,
        checks=[_requirement(assessed, criteria)] if criteria.required else [],
        warnings=[*_warnings(assessed, criteria), *_listed("Only one reading, so not assessed", lone)],
        figures=[_figure(each, criteria.confidence) for each in assessed[:MAX_FIGURES]],
        conditions={
            "Intervals and ranges": f"half-widths at {100 * criteria.confidence:g} %, by Student's t",
            "Verdicts": f"χ² against counting noise, at {100 * criteria.significance:g} % for each element",
            "Goldstein's method": "on gross counts"
            if criteria.goldstein_counts == "gross"
            else "on net counts, where the background is known",
        },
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
    if noise is None or not np.mean(noise) > 0:
        return _Assessed(sample, components, estimates, None)
    return _Assessed(sample, components, estimates, verdict(sample.values, noise, criteria.significance))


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


def _verdict_row(each: _Assessed) -> Row:
    sample, found = each.sample, each.verdict
    row: dict[str, Any] = {
        "element": sample.element,
        "n": len(sample.values),
        "mean": float(sample.values.mean()),
        "observed_1sigma": float(sample.values.std(ddof=1)),
    }
    if found is None or sample.counting_sigma is None:
        return {**row, "verdict": "needs counts"}
    steady = "needs two points" if sample.is_one_spot else "homogeneous"
    return {
        **row,
        "counting_1sigma": float(np.sqrt(np.mean(sample.counting_sigma**2))),
        "H": found.ratio,
        "critical_H": found.critical_ratio,
        "chi_squared": found.chi_squared,
        "p": found.p,
        "verdict": "heterogeneous" if found.heterogeneous else steady,
    }


def _requirement(assessed: Sequence[_Assessed], criteria: Criteria) -> Check:
    """Check that the specimen as a whole is homogeneous.

    This is one test, so the significance level is divided among the elements (Bonferroni).
    """
    name, least = "The specimen is homogeneous", criteria.significance / len(assessed)
    tested = {each.sample.element: each.verdict.p for each in assessed if each.verdict}
    if untested := [each.sample.element for each in assessed if not each.verdict]:
        return Check(name, False, f"the counting noise of {', '.join(untested)} is not known")
    if any(each.sample.is_one_spot for each in assessed):
        return Check(name, False, "one point cannot show it")
    worst = min(tested, key=tested.__getitem__)
    return Check(
        name, tested[worst] >= least, f"lowest p is {tested[worst]:.2g} ({worst}); limit {least:.2g}"
    )


def _warnings(assessed: Sequence[_Assessed], criteria: Criteria) -> list[str]:
    varied, negative, weak, bare, untested = [], [], [], [], []
    for each in assessed:
        sample, found = each.sample, each.verdict
        if found is None:
            untested.append(sample.element)
        elif found.heterogeneous:
            varied.append(f"{sample.element} (H = {found.ratio:.2f})")
        negative += [f"{sample.element} ({level})" for level in each.components.negative]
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
        *_listed("Heterogeneous, in that the scatter exceeds counting noise", varied),
        *_listed("Negative variance components, shown as estimated but counted as zero", negative),
        *_listed("Goldstein's figures from gross counts are too small for weak peaks; use net counts", weak),
        *_listed("No background counts, so figures from counts are too small if the peak is weak", bare),
        *_listed("No verdict, since the input gives no counts", untested),
    ]


def _listed(what: str, names: Sequence[str]) -> list[str]:
    return [f"{what}: {', '.join(names)}."] if names else []


def _figure(each: _Assessed, confidence: float) -> Figure:
    sample, simple = each.sample, each.estimates[0]
    n, mean, percent = len(sample.values), float(sample.values.mean()), f"{100 * confidence:g} %"
    shown = np.arange(0, n, -(-n // MAX_PLOTTED))

    def limits(label: str, half_width: float | None, style: Any) -> Series:
        low, high = mean - (half_width or 0.0), mean + (half_width or 0.0)
        return Series(label, [1, n, np.nan, 1, n], [low, low, np.nan, high, high], style)

    series = [
        Series("readings", (shown + 1).tolist(), sample.values[shown].tolist()),
        limits(f"range, {percent}", simple.range, "line"),
        limits(f"interval of the mean, {percent}", simple.interval_of_mean, "dashed"),
    ]
    return Figure(
        f"{sample.element} against its limits", "reading", f"{sample.element} / {sample.unit}", series
    )
