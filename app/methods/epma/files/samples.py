"""Extracts from an export the samples whose homogeneity is assessed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from analysis.epma import ziebold
from analysis.epma.counts import Signal
from analysis.epma.heterogeneity import Sample
from analysis.epma.study import equivalent_counts, tally
from analysis.errors import AnalysisError
from app.methods.epma.files.imported import Imported
from app.methods.epma.files.tables import label_of
from app.methods.epma.options import amounts

Quantity = Literal["auto", "wt-pct", "net-rate", "peak-counts"]
MAX_WT_PCT = 200.0  # a pure metal reported as its oxide exceeds 100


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
                sample = own
            elif sample and sample.standard and first.element not in amounts(imported.settings.a_factors):
                warnings.append("Lifshin's figures take a = 1 for elements that --a-factors leaves out.")
        if sample is None and quantity != "wt-pct":
            sample = (_peak_counts if quantity == "peak-counts" else _net_rates)(
                imported, label_of(first), indices
            )
        samples += [sample] if sample else []
        lacking += [] if sample else [name]
    if zeroed := [each.element for each in samples if each.unit == "wt%" and np.any(each.values == 0)]:
        warnings.append(
            f"Zeros may stand for negative values, which would hide scatter: {', '.join(zeroed)}."
        )
    what = "mass fractions or count rates" if quantity == "auto" else quantity.replace("-", " ")
    if not samples:
        raise AnalysisError(f"there are no {what} to assess")
    return samples, [
        *warnings,
        *([f"Left out, for lack of {what}: {', '.join(lacking)}."] if lacking else []),
    ]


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
    indices = [at for at in indices if imported.entries[at].printed.wt_pct is not None]
    if not indices:
        return None
    values = np.array([imported.entries[at].printed.wt_pct for at in indices])
    if values.mean() > MAX_WT_PCT:
        raise AnalysisError(
            f"{name} averages {values.mean():g} wt%; if it is in ppm, end its header with (ppm)"
        )
    a = amounts(imported.settings.a_factors).get(imported.entries[indices[0]].element, 1.0)
    sample = _sample(imported, name, indices, values, "wt%")
    return replace(sample, sensitivity=ziebold.sensitivity(float(values.mean()) / 100, a))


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
