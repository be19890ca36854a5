"""Builds the outcome of an export, for `metrobench analyse wds` and for the watched folder."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.epma.checks import HIGH_BACKGROUNDS, cautions
from analysis.epma.composition import composition_outcome
from analysis.epma.homogeneity import untestable
from analysis.epma.matrix import k_ratio
from analysis.epma.trend import trend_outcome
from analysis.epma.xrays import excited_line
from analysis.errors import AnalysisError
from analysis.outcome import Check, Outcome, Row
from app.methods.epma.files import tables
from app.methods.epma.files.imported import Imported
from app.methods.epma.files.samples import mean_checks, mean_rows_of, samples_of
from app.methods.epma.options import Reduction
from drivers.epma.records import KnownMaterial, symbol

TOTAL_TOLERANCE_PCT = 2.0


def import_outcome(imported: Imported, title: str) -> Outcome:
    """Return an export's outcome: its composition or its count logs, with every table that it supports."""
    if any(entry.untimed for entry in imported.entries):
        raise AnalysisError("count rates need counting times; add a column peak_s")
    core = _trends(imported, title) if imported.export.is_log else _composition(imported, title)
    predicted = _predictions(imported.export.known, imported.settings)
    means: list[Row] = []
    if not (core.tables or imported.groups):
        with contextlib.suppress(AnalysisError):  # there may be no mass fractions
            means = mean_rows_of(imported, samples_of(imported, "wt-pct")[0])
    found = {
        "means": means,
        "counts": tables.count_rows(imported),
        "point_means": tables.mean_rows(imported),
        "k_ratios": tables.k_rows(imported),
        "composition": tables.composition_rows(imported),
        "standards": tables.standard_rows(imported),
        "summary": [] if core.tables else tables.summary_rows(imported),
        "agreement": _agreement(predicted),
        "predictions": predicted,
    }
    return replace(
        core,
        tables={**core.tables, **{name: rows for name, rows in found.items() if rows or name == "counts"}},
        checks=[*_vendor_check(imported), *mean_checks(means), *core.checks],
        warnings=list(dict.fromkeys([*imported.warnings, *_poor_totals(imported, core), *core.warnings])),
        assumed=[*imported.assumed, *core.assumed],
    )


def _composition(imported: Imported, title: str) -> Outcome:
    """Return the means and budgets, or an outcome that says why there are none.

    They need readings that were taken alike.
    """
    settings, analyses = imported.settings, [group.analysis for group in imported.groups]
    if group := imported.only_group():
        is_one = settings.measurand == "one-specimen"
        return composition_outcome(
            group.analysis, title, imported.allowances, settings.criteria(), settings.coverage, is_one
        )
    reason = "the points differ in elements, standards or conditions"
    warnings = [warning for each in analyses for warning in cautions(each)]
    checks = [untestable("it could not be assessed")]
    return Outcome(
        title,
        checks=checks if settings.require_homogeneous else [],
        warnings=[*warnings, f"There are no means or budgets, since {reason}."]
        if analyses
        else [*_missing_standards(imported), *_negative_rates(imported)],
    )


def _missing_standards(imported: Imported) -> list[str]:
    counted = [entry for entry in imported.entries if entry.peak]
    if any(imported.references) or not counted:
        return []
    which = "every" if all(entry.on_standard for entry in counted) else "no matching"
    return [f"No k-ratios or compositions are calculated, since {which} reading is on a standard."]


def _negative_rates(imported: Imported) -> list[str]:
    names = [
        element
        for element, signal in imported.signals().items()
        if signal.net.sum() < -3 * math.sqrt(signal.variance.sum())
    ]
    return [f"The net rate of {', '.join(names)} is negative: {HIGH_BACKGROUNDS}."] if names else []


def _trends(imported: Imported, title: str) -> Outcome:
    rates = defaultdict(list)
    for entry, rate in zip(imported.entries, imported.signal.net.tolist(), strict=True):
        rates[f"{entry.region} {entry.element}".strip()].append(rate)
    return trend_outcome({name: np.array(values) for name, values in rates.items()}, title)


def _vendor_check(imported: Imported) -> list[Check]:
    settings = imported.settings
    gaps = [
        (abs(net - entry.printed.net_cps), entry)
        for entry, net in zip(imported.entries, imported.signal.net.tolist(), strict=True)
        if entry.peak and entry.printed.net_cps is not None
    ]
    if (
        not gaps
        or settings.dead_time_us is not None
        or (settings.dead_time_form, settings.background == "exponential") != ("single", False)
    ):
        return []
    apart = [(gap, entry) for gap, entry in gaps if gap > entry.printed.net_tolerance]
    gap, worst = max(apart or gaps, key=lambda each: each[0])
    detail = (
        f"{len(gaps) - len(apart)} of {len(gaps)} do; the largest difference is {gap:.3g} cps "
        f"({worst.element}, point {worst.point})"
    )
    return [Check("Net rates agree with the file's own", not apart, detail)]


def _poor_totals(imported: Imported, core: Outcome) -> list[str]:
    """Warn of totals far from 100 wt%, unless their mean is within three of its standard uncertainties."""
    totals = [100 * total for group in imported.groups for total in group.analysis.fractions.sum(axis=1)]
    poor = [total for total in totals if abs(total - 100) > TOTAL_TOLERANCE_PCT]
    u = math.hypot(*(each.u for each in core.results if symbol(each.name)))
    if not poor or (core.results and abs(np.mean(totals) - 100) <= max(3 * u, TOTAL_TOLERANCE_PCT)):
        return []
    return [
        f"{len(poor)} of {len(totals)} totals lie outside 100 ± {TOTAL_TOLERANCE_PCT:g} wt% "
        f"({min(poor):.1f} to {max(poor):.1f}); an element left out would bias the others."
    ]


def _predictions(known: Sequence[KnownMaterial], settings: Reduction) -> list[Row]:
    rows = []
    for each in known:
        if min(each.wt_pct.values()) < 0 or not any(each.wt_pct.values()) or not 5 <= each.take_off_deg <= 90:
            raise AnalysisError(f"{each.name}: needs a composition, and a take-off angle from 5 to 90°")
        fractions = {element: wt_pct / 100 for element, wt_pct in each.wt_pct.items()}
        line = excited_line(each.element, each.line, each.beam_kv)
        k = k_ratio(fractions, line, settings.conditions(each.beam_kv, each.take_off_deg))
        rows.append(
            {
                "sample": each.name,
                "line": str(line),
                "beam_kv": each.beam_kv,
                "wt_pct": each.wt_pct[each.element],
                "k_ratio": k,
                "measured_k_ratio": each.measured_k,
                "ratio": k / each.measured_k if each.measured_k else math.nan,
            }
        )
    return tables.tidy(rows)


def _agreement(predicted: Sequence[Row]) -> list[Row]:
    """Return the statistics of calculated over measured k-ratios, if there are at least two."""
    ratios = np.array([row["ratio"] for row in predicted if row.get("ratio")])
    if len(ratios) < 2:
        return []
    figures = {"mean": ratios.mean(), "observed_1sigma": ratios.std(ddof=1), "median": np.median(ratios)}
    return tables.tidy([{"n": len(ratios), **figures}])
