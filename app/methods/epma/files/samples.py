"""Extracts from an export the samples whose homogeneity is assessed."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from analysis.epma import ziebold
from analysis.epma.anova import nested_anova
from analysis.epma.checks import HIGH_BACKGROUNDS
from analysis.epma.counts import Signal
from analysis.epma.heterogeneity import Sample, marinenko
from analysis.epma.homogeneity import BELOW_DETECTION
from analysis.epma.study import equivalent_counts, tally
from analysis.errors import AnalysisError
from analysis.outcome import Check, Row
from app.methods.epma.files.imported import Imported
from app.methods.epma.files.oxides import share
from app.methods.epma.files.tables import label_of
from app.methods.epma.options import amounts, oxides
from drivers.epma.records import Entry, cation

Quantity = Literal["auto", "wt-pct", "net-rate", "peak-counts"]
MAX_WT_PCT = 200.0  # a pure metal reported as its oxide exceeds 100
# A mean without a budget has no uncertainty for the background. Down to the first figure below zero it is
# below detection, down to the second it gets a warning, and beyond that it fails a check.
_FAINT_WT_PCT, _IMPOSSIBLE_WT_PCT = 0.02, 0.1
_MAX_ELEMENT_WT_PCT = 105.0


def samples_of(imported: Imported, quantity: Quantity) -> tuple[list[Sample], list[str]]:
    """Return a sample of the chosen quantity for each element, and any warnings.

    "auto" takes the mass fractions of each element that has any, and otherwise its net rates.
    """
    entries, found = imported.entries, defaultdict(list)
    only_standards = all(entry.on_standard for entry in entries)
    for at, entry in enumerate(entries):
        if only_standards or not entry.on_standard:
            found[label_of(entry, as_oxide=True)].append(at)
    group = imported.only_group()
    ours = {each.element: each for each in group.analysis.samples()} if group else {}
    samples, warnings, lacking = [], [], []
    for name, indices in found.items():
        first = entries[indices[0]]
        sample = None
        if quantity in ("auto", "wt-pct"):
            sample, own = _as_printed(imported, name, indices), ours.get(label_of(first))
            # A vendor rounds its own figures, and sets negative ones to zero.
            if own and (sample is None or (first.standard and first.standard.net_cps)):
                sample = replace(own, is_below_detection=_is_noise(own))
            elif sample and sample.standard and first.element not in amounts(imported.settings.a_factors):
                warnings.append("Lifshin's figures take a = 1 for elements that --a-factors leaves out.")
        if sample is None and quantity != "wt-pct":
            sample = (_peak_counts if quantity == "peak-counts" else _net_rates)(
                imported, label_of(first), indices
            )
        samples += [sample] if sample else []
        lacking += [] if sample else [name]
    lacking = [name for name in lacking if name not in {cation(each.element) for each in samples}]
    detected = [each for each in samples if not each.is_below_detection]
    if zeroed := [each.element for each in detected if each.unit == "wt%" and np.any(each.values == 0)]:
        warnings.append(
            f"Zeros may stand for negative values, which would hide scatter: {', '.join(zeroed)}."
        )
    if low := [
        each.element
        for each in detected
        if each.unit == "wt%" and -_IMPOSSIBLE_WT_PCT <= each.values.mean() < 0
    ]:
        warnings.append(f"The mean of {', '.join(low)} is negative: {HIGH_BACKGROUNDS}.")
    what = "mass fractions or count rates" if quantity == "auto" else quantity.replace("-", " ")
    if not samples:
        held = {"detection limits": "limit_ppm", "standard deviations": "sigma_wt_pct"}
        kinds = [kind for kind, key in held.items() if any(getattr(each.printed, key) for each in entries)]
        raise AnalysisError(f"there are no {what} to assess" + f", only {' and '.join(kinds)}" * bool(kinds))
    if not detected:
        marks = [
            f", as in {each.printed.below_detection}" for each in entries if each.printed.below_detection
        ]
        raise AnalysisError(f"every element is below detection{''.join(marks[:1])}")
    return samples, [
        *warnings,
        *([f"Left out, for lack of {what}: {', '.join(lacking)}."] if lacking else []),
    ]


def mean_rows_of(imported: Imported, samples: Sequence[Sample]) -> list[Row]:
    """Return the table `means`: each mean in wt%, as an oxide if the input names one, and their total."""
    named = {each.element: each.species for each in imported.entries if each.species}
    named |= oxides(imported.settings.oxides)
    printed = {label_of(each, as_oxide=True) for each in imported.entries if each.printed.wt_pct is not None}
    rows: list[Row] = []
    for sample in (each for each in samples if each.unit == "wt%"):
        name = sample.element if sample.element in printed else named.get(sample.element, sample.element)
        factor, mean, interval = 1 / share(name) if name != sample.element else 1.0, None, None
        if not sample.is_below_detection:
            mean = factor * float(sample.values.mean())
            if len(sample.values) > 1:
                found = marinenko(
                    nested_anova(sample.values, sample.regions, sample.points), imported.settings.confidence
                )
                mean, interval = factor * (found.mean or 0.0), factor * (found.interval_of_mean or 0.0)
        note = BELOW_DETECTION if sample.is_below_detection else ""
        rows.append(
            {
                "element": name,
                "n": len(sample.values),
                "wt_pct": mean,
                "interval_of_mean": interval,
                "note": note,
            }
        )
    return [*rows, *_total_rows(rows, imported.entries)] if rows else []


def _total_rows(rows: Sequence[Row], entries: Sequence[Entry]) -> list[Row]:
    means = {row["element"]: row["wt_pct"] or 0.0 for row in rows if cation(row["element"])}
    oxidised = {cation(name) for name in means if name != cation(name)}
    totals = (
        {"total": sum(mean for name, mean in means.items() if name not in {*oxidised, "O"})}
        if oxidised
        else {}
    )
    stated = {(each.region, each.point, each.replicate): each.printed.total_wt_pct for each in entries}
    if values := [each for each in stated.values() if each is not None]:
        totals["the file's total"] = float(np.mean(values))
    return [
        {"element": name, "n": None, "wt_pct": value, "interval_of_mean": None, "note": ""}
        for name, value in totals.items()
    ]


def mean_checks(rows: Sequence[Row]) -> list[Check]:
    """Return a failed check for each of the `means` that is clearly negative, or an element over 100 wt%."""
    checks = []
    for row in (row for row in rows if row["n"] and row["wt_pct"] is not None):
        name, mean, interval = row["element"], row["wt_pct"], row["interval_of_mean"]
        if interval is not None and mean < -max(interval, _IMPOSSIBLE_WT_PCT):
            checks.append(
                Check(
                    f"{name} is not negative", False, f"{mean:.3g} ± {interval:.2g} wt%: {HIGH_BACKGROUNDS}"
                )
            )
        elif name == cation(name) and mean > _MAX_ELEMENT_WT_PCT + (interval or 0.0):
            cause = "its column may be of an oxide, or of another quantity"
            checks.append(Check(f"{name} is not over 100 wt%", False, f"{mean:.4g} wt%: {cause}"))
    return checks


def _is_noise(sample: Sample) -> bool:
    """Return whether a sample's mean is within 3σ of zero, by counting noise."""
    if sample.counting_sigma is None:
        return False
    return bool(
        abs(sample.values.mean()) < 3 * math.sqrt(np.mean(sample.counting_sigma**2) / len(sample.values))
    )


def _is_under_limit(entries: Sequence[Entry], values: np.ndarray) -> bool:
    """Return whether printed mass fractions average about zero, or less than the printed limit, as 3σ."""
    limits = [
        1e-4 * limit * (3 if each.printed.limit_kind == "1σ" else 1)
        for each in entries
        if (limit := each.printed.limit_ppm)
    ]
    return bool(-_FAINT_WT_PCT <= values.mean() <= 0) or bool(limits and abs(values.mean()) < np.mean(limits))


def _sample(imported: Imported, name: str, indices: Sequence[int], values: np.ndarray, unit: str) -> Sample:
    """Build a sample from the values, with the counts and counting noise where they are known.

    The values are taken as proportional to the net rate.
    """
    entries, signal = [imported.entries[at] for at in indices], imported.signal.take(indices)
    peak, background = equivalent_counts(signal)
    steady, references = _steady(signal), {imported.references[at] for at in indices}
    sigma = np.abs(values) * np.array([entry.printed.relative_sigma for entry in entries], dtype=float)
    if unit == "cps":
        sigma = np.sqrt(steady.variance)
    elif peak is not None and steady.net.mean() > 0:
        sigma = np.sqrt(steady.variance) * abs(values.mean()) / steady.net.mean()
    known = ~np.isnan(sigma)
    reference = references.pop() if len(references) == 1 else None
    return Sample(
        name,
        values,
        [entry.region for entry in entries],
        [entry.point for entry in entries],
        unit,
        sigma[known] if known.any() else None,
        peak,
        background if all(entry.low or entry.high for entry in entries) else None,
        tally(Signal.joined(reference.visits)) if reference and reference.rate_per_na else None,
    )


def _as_printed(imported: Imported, name: str, indices: Sequence[int]) -> Sample | None:
    is_marked = any(imported.entries[at].printed.below_detection for at in indices)
    indices = [at for at in indices if imported.entries[at].printed.wt_pct is not None]
    values = np.array([imported.entries[at].printed.wt_pct for at in indices])
    if is_marked:  # the other readings alone would give too high a mean, and too little scatter
        return Sample(name, values, [], [], is_below_detection=True)
    if not indices:
        return None
    if values.mean() > MAX_WT_PCT:
        raise AnalysisError(
            f"{name} averages {values.mean():g} wt%; if it is in ppm, end its header with (ppm)"
        )
    a = amounts(imported.settings.a_factors).get(imported.entries[indices[0]].element, 1.0)
    sample = _sample(imported, name, indices, values, "wt%")
    return replace(
        sample,
        sensitivity=ziebold.sensitivity(float(values.mean()) / 100, a),
        is_below_detection=_is_under_limit([imported.entries[at] for at in indices], values),
    )


def _net_rates(imported: Imported, name: str, indices: Sequence[int]) -> Sample | None:
    indices = [at for at in indices if not np.isnan(imported.signal.net[at])]
    if not indices:
        return None
    sample = _sample(imported, name, indices, _steady(imported.signal.take(indices)).net, "cps")
    return replace(sample, unit="counts") if imported.entries[indices[0]].untimed else sample


def _peak_counts(imported: Imported, name: str, indices: Sequence[int]) -> Sample | None:
    """Return a sample of raw peak counts with √N as their noise, or None if a reading has no counts.

    This is the classical test, which makes no allowance for dead time, drift or background.
    """
    entries = [imported.entries[at] for at in indices]
    gates = [entry.peak for entry in entries if entry.peak]
    if len(gates) < len(entries):
        return None
    if np.ptp([gate.seconds for gate in gates]) > 0.002 * gates[0].seconds:
        raise AnalysisError(f"{name} was counted for different times; assess its net-rate instead")
    counts = np.array([gate.counts for gate in gates])
    regions, points = [entry.region for entry in entries], [entry.point for entry in entries]
    return Sample(name, counts, regions, points, "counts", np.sqrt(counts), counts)


def _steady(signal: Signal) -> Signal:
    current = float(signal.current_na.mean())
    return signal if np.isnan(current) else signal.at_current(current)
