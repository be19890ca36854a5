"""Builds the tables of an imported file, with the vendor's figures beside Metrobench's."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from analysis.epma.counts import limit_1sigma, limit_3sigma
from analysis.epma.xrays import mass_fractions
from analysis.outcome import Row
from app.methods.epma.files.imported import Imported
from app.methods.epma.options import oxides
from drivers.epma.records import Entry


def count_rows(imported: Imported) -> list[Row]:
    """Return the table `counts`: each reading's net rate, counting noise, background and current."""
    signal, rows = imported.signal, []
    for at, entry in enumerate(imported.entries):
        if not math.isnan(signal.net[at]):
            cells = {
                "net_cps": signal.net[at],
                "vendor_net_cps": entry.printed.net_cps if entry.peak else None,
                "net_1sigma_cps": signal.poisson_sigma[at],
                "background_cps": signal.background[at],
                "current_na": entry.current_na,
            }
            rows.append({**_place(entry), **cells})
    return tidy(rows)


def mean_rows(imported: Imported) -> list[Row]:
    """Return each point's mean net rate over its replicates, or no rows if no point has replicates."""
    signal, points = imported.signal, defaultdict(list)
    for at, entry in enumerate(imported.entries):
        if entry.peak:
            points[entry.region, entry.point, entry.element, entry.measurement, entry.on_standard].append(at)
    rows = [
        {
            **_place(imported.entries[found[0]]),
            "replicate": None,
            "replicates": len(found),
            "net_cps": signal.net[found].mean(),
            "net_1sigma_cps": math.hypot(*signal.poisson_sigma[found]) / len(found),
        }
        for found in points.values()
    ]
    return tidy(rows) if any(len(found) > 1 for found in points.values()) else []


def k_rows(imported: Imported) -> list[Row]:
    """Return the table `k_ratios`: each reading's k-ratio and detection limits.

    The limits are as vendors print them: with no matrix correction, and for the element or oxide in which
    the standard is stated.
    """
    signal, rows = imported.signal, []
    per_rate = 1 / (imported.standard_rates * signal.current_na)
    limits = limit_1sigma(signal) * per_rate, limit_3sigma(signal) * per_rate
    for at, (entry, reference) in enumerate(zip(imported.entries, imported.references, strict=True)):
        printed, k = entry.printed, signal.net[at] * per_rate[at]
        cells: dict[str, Any] = {"k_ratio": k, "vendor_k_ratio": printed.k_ratio}
        if reference and not math.isnan(k):
            note, standard = reference.note, reference.standard
            cells["k_1sigma"] = math.hypot(
                signal.poisson_sigma[at] * per_rate[at], k * reference.relative_sigma
            )
            ppm = 1e4 * note.wt_pct if note.wt_pct else 1e6 * standard.fraction if standard else math.nan
            cells |= {"limit_1sigma_ppm": ppm * limits[0][at], "limit_3sigma_ppm": ppm * limits[1][at]}
            cells["limit_as"] = note.species or entry.element
        if printed.limit_ppm is not None:
            cells |= {"vendor_limit_ppm": printed.limit_ppm, "vendor_limit_is": printed.limit_kind}
        if any(_known(value) is not None for value in cells.values()):
            rows.append({**_place(entry), **cells})
    return tidy(rows)


def composition_rows(imported: Imported) -> list[Row]:
    """Return the table `composition`: the quantified readings, then any others that the file gives in wt%."""
    rows, done, named = [], set(), oxides(imported.settings.oxides)
    for group in imported.groups:
        analysis = group.analysis
        columns = (analysis.fractions, analysis.counting_sigma)
        for indices, fractions, sigmas in zip(
            group.indices.tolist(), *((100 * each).tolist() for each in columns), strict=True
        ):
            measured = [imported.entries[at] for at in indices]
            done.update(indices)
            for at, element in enumerate(analysis.elements):
                row = {
                    **_place(measured[0]),
                    "element": element,
                    "wt_pct": fractions[at],
                    "wt_1sigma_pct": sigmas[at],
                }
                if at < len(measured):
                    entry = measured[at]
                    oxide = named.get(element, entry.species)
                    row["oxide"] = oxide or None
                    row["oxide_wt_pct"] = fractions[at] / mass_fractions(oxide)[element] if oxide else None
                    row["vendor_wt_pct"] = entry.printed.wt_pct if oxide == entry.species else None
                rows.append(row)
    for at, entry in enumerate(imported.entries):
        if at not in done and (entry.printed.wt_pct is not None or entry.printed.below_detection):
            note = "below detection" if entry.printed.below_detection else None
            cells = {"oxide": entry.species or None, "vendor_wt_pct": entry.printed.wt_pct, "note": note}
            rows.append({**_place(entry), **cells})
    return tidy(rows)


def standard_rows(imported: Imported) -> list[Row]:
    """Return the table `standards`: each standard's mass fraction, how it was found, and its net rate."""
    used = {each: entry for entry, each in zip(imported.entries, imported.references, strict=True) if each}
    rows = [
        {
            "element": entry.element,
            "standard": each.note.name,
            "wt_pct": 100 * each.standard.fraction if each.standard else None,
            "composition": each.basis,
            "net_cps_per_na": each.rate_per_na,
        }
        for each, entry in used.items()
    ]
    return tidy(list({tuple(row.values()): row for row in rows}.values()))


def summary_rows(imported: Imported) -> list[Row]:
    """Return the mean and scatter of the net rates and the file's own figures, within each region.

    CalcZAF's samples each have their own conditions, so they have no mean and give no rows.
    """
    found: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    if any(rules.take_off_deg for rules in imported.export.rules.values()):
        return []
    places = {(entry.region, entry.point, entry.replicate) for entry in imported.entries}
    is_pooled = len({place[0] for place in places}) == len(places)  # no region has two readings
    for entry, net in zip(imported.entries, imported.signal.net.tolist(), strict=True):
        printed, name = entry.printed, label_of(entry)
        error = 100 * printed.relative_sigma if printed.relative_sigma and not entry.peak else None
        for label, quantity, value in (
            (name, "net rate / cps", net),
            (label_of(entry, as_oxide=True), "the file's wt%", printed.wt_pct),
            (name, "the file's detection limit / ppm", printed.limit_ppm),
            (name, "the file's standard deviation, 1σ / wt%", printed.sigma_wt_pct),
            (name, "the file's counting error, 1σ / %", error),
        ):
            if value is not None and not math.isnan(value):
                found["" if is_pooled else entry.region, label, quantity].append(value)
    rows = [
        {
            "region": region or None,
            "element": name,
            "quantity": quantity,
            "n": len(values),
            "mean": statistics.fmean(values),
            "observed_1sigma": statistics.stdev(values),
        }
        for (region, name, quantity), values in found.items()
        if len(values) > 1
    ]
    return tidy(rows)


def label_of(entry: Entry, as_oxide: bool = False) -> str:
    """Return an entry's element or oxide, with its measurement number and standard where they apply."""
    name = entry.species if as_oxide and entry.species else entry.element
    name += f" ({entry.measurement})" if entry.measurement > 1 else ""
    return f"{name} on {entry.standard.name}" if entry.on_standard and entry.standard else name


def tidy(rows: Sequence[Row]) -> list[Row]:
    """Return the rows with plain floats and None for NaN, and without the uninformative columns."""
    plain = [{key: _known(value) for key, value in row.items()} for row in rows]
    idle = {"replicate": ("1", None), "measurement": (1, None)}
    keys = dict.fromkeys(key for row in plain for key in row)
    kept = [key for key in keys if any(row.get(key) not in idle.get(key, (None,)) for row in plain)]
    return [{key: row.get(key) for key in kept} for row in plain]


def _place(entry: Entry) -> dict[str, Any]:
    return {
        "region": entry.region or None,
        "point": entry.point,
        "replicate": entry.replicate or None,
        "element": entry.element,
        "measurement": entry.measurement,
        "on_standard": entry.standard.name if entry.on_standard and entry.standard else None,
    }


def _known(value: Any) -> Any:
    return (None if math.isnan(value) else float(value)) if isinstance(value, float) else value
