"""Tests whether the gratings' scans can calibrate the sample's: one scanner, near in time, no drift."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from analysis.afm.images import Observation
from analysis.outcome import Check

_RECENT_DAYS = 14  # for which a calibration is taken to hold without a warning
_DRIFT_P, _DRIFT = 0.002, 0.01  # a drift must be this significant, and change the scale this much


@dataclass(frozen=True)
class Provenance:
    """The dates on which, and the scanners by which, some images were scanned, as far as their files say."""

    dates: Sequence[str] = ()
    scanners: Sequence[str] = ()

    @classmethod
    def of(cls, images: Sequence[Observation]) -> "Provenance":
        used = [each for each in images if each.measured]
        return cls(sorted({it.date for it in used} - {""}), sorted({it.scanner for it in used} - {""}))


def judge_provenance(
    sample: Provenance, gratings: Mapping[str, Provenance], max_age: float
) -> tuple[list[Check], list[str]]:
    """Return the checks and warnings on the scanners, and on the days between the gratings and the sample."""
    checks, warnings = [], []
    names = sorted({name for each in (sample, *gratings.values()) for name in each.scanners})
    if names:
        # One format gives a scanner's serial number, and another only its make.
        words = [set(name.casefold().split()) for name in names]
        same = all(a <= b or b <= a for a in words for b in words)
        remedy = "" if same else "; scan the gratings and the sample with one scanner"
        checks.append(Check("All images are from one scanner", same, ", ".join(names[:4]) + remedy))
    gaps = [
        min((abs(_ordinal(day) - _ordinal(other)), day, name, other) for other in each.dates)
        for name, each in gratings.items()
        for day in sample.dates
        if each.dates
    ]
    if gaps:
        gap, day, name, other = max(gaps)
        detail = f"{gap} days lie between the sample's scans of {day} and the nearest of {name}, of {other}"
        remedy = "the z scale may have drifted, so scan the gratings again"
        stale = gap > max_age
        checks.append(
            Check(
                "The gratings were scanned near the sample's dates",
                not stale,
                f"{detail}; {remedy}"
                if stale
                else f"at most {gap} days apart, where {max_age:g} are allowed",
            )
        )
        warnings += [f"{detail}; {remedy}."] if gap > _RECENT_DAYS and not stale else []
    return checks, warnings


def drift_warnings(sample: Sequence[Observation], gratings: Sequence[Sequence[Observation]]) -> list[str]:
    """Return a warning if the gratings show a drift of the z scale, or were not scanned when they could."""
    groups = [[each for each in group if each.measured] for group in (sample, *gratings)]
    times = _times([group for group in groups if group])
    if times is None or len(times) < 2:
        return []
    warnings = []
    first, last = min(map(min, times[1:])), max(map(max, times[1:]))
    beyond = max(first - times[0].min(), times[0].max() - last)
    if np.ptp(times[0]) and beyond > 1 and (beyond <= _RECENT_DAYS or not groups[0][0].date):
        warnings.append(
            f"The sample was scanned up to {beyond:g} days before or after all the gratings, so a drift "
            "of the z scale would not show. Scan a grating on the first day and on the last."
        )
    means = [
        np.array([it.measured.heights.mean() for it in group if it.measured]) for group in groups[1:] if group
    ]
    days, which = np.unique(np.concatenate(times[1:]), return_inverse=True)
    if len(days) > 2:
        scales = np.bincount(which, np.concatenate([each / each.mean() for each in means])) / np.bincount(
            which
        )
        days = days - days.mean()
        slope, dof = days @ scales / (days @ days), len(days) - 2
        u = np.sqrt(np.var(scales - slope * days) * len(days) / dof / (days @ days))
        if (
            abs(change := slope * np.ptp(days)) > _DRIFT
            and 2 * stdtr(dof, -abs(slope) / (u + 1e-12)) < _DRIFT_P
        ):
            warnings.append(
                f"The z scale drifts: the gratings changed by {change:+.1%} from the first day to the "
                "last. Let the scanner warm up, and scan the gratings both before and after the sample."
            )
    return warnings


def _times(groups: Sequence[Sequence[Observation]]) -> list[np.ndarray] | None:
    """Return each image's day as a number: from the dates, or else from numbered days, or else None."""
    images = [each for group in groups for each in group]
    if all(each.date for each in images):
        return [np.array([_ordinal(each.date) for each in group], float) for group in groups]
    if all(each.labels.get("day", "").isdecimal() and len(each.labels["day"]) < 4 for each in images):
        return [np.array([each.labels["day"] for each in group], float) for group in groups]
    return None


def _ordinal(date: str) -> int:
    return datetime.date.fromisoformat(date).toordinal()
