"""Reduces the stored readings of a scattering run to patterns, for the analysis or the live plot."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Result
from analysis.scattering.figures import pattern_figure
from analysis.scattering.fit import FEWEST_ANGLES
from analysis.scattering.pattern import Counts, Pattern, make_pattern
from app.engine.method import Job
from app.methods.scattering.evaluation import evaluate_patterns
from app.methods.scattering.items import SpheresItem
from app.methods.scattering.parameters import BLANK, ScatteringParameters
from app.methods.scattering.steps import COUNTER, DARK, MONITOR, REPEAT, STAGE
from app.store.record import Record

LIVE_SAMPLES = 2  # the latest, and the one before it to compare with


@dataclass(frozen=True)
class _Point:
    position_deg: float
    counts: float
    seconds: float
    monitor: float
    time_s: float


_Place = tuple[str, float, bool]  # polarisation, the planned angle, and whether it is the scan's repeat


def _in_blank(place: _Place) -> _Place:
    return place[0], place[1], False


class _Scans:
    """The points and the dark count of each filling."""

    def __init__(self, parameters: ScatteringParameters, record: Record) -> None:
        self._parameters = parameters
        self.points: dict[int, dict[_Place, _Point]] = defaultdict(dict)
        self.darks: dict[int, tuple[float, float]] = {}  # counts and seconds
        for readings in record.steps().values():
            by_role = {reading.role: reading for reading in readings}
            if (counts := by_role.get(COUNTER)) is None:
                continue
            tags = counts.tags
            powers = [reading.value for reading in readings if reading.role == MONITOR] or [1.0]
            if counts.value < 0 or min(powers) <= 0:
                raise AnalysisError(f"step {counts.step} has a count below zero, or no laser power")
            if tags["polarisation"] == DARK:
                self.darks[tags["sample"]] = counts.value, tags["seconds"]
            else:
                position, time_s = by_role[STAGE].value, counts.time.timestamp()
                place = tags["polarisation"], tags["angle_deg"], REPEAT in tags
                self.points[tags["sample"]][place] = _Point(
                    position, counts.value, tags["seconds"], fmean(powers), time_s
                )
        self.blank = self.points.pop(BLANK, {})

    def places(self, sample: int) -> list[_Place]:
        """Return the polarisations and angles at which both the sample and any blank have a point."""
        return [place for place in self.points[sample] if not self.blank or _in_blank(place) in self.blank]

    def pattern(self, sample: int, places: Sequence[_Place]) -> Pattern:
        parameters, points = self._parameters, self.points[sample]
        pattern = make_pattern(
            str(sample),
            np.array([parameters.goniometer.angle_at(points[place].position_deg) for place in places]),
            np.array([polarisation == "parallel" for polarisation, *_ in places]),
            self._counts(sample, points, places),
            self._counts(BLANK, self.blank, list(map(_in_blank, places))) if self.blank else None,
            parameters.optics.dead_time_ns,
            parameters.optics.suspension,
        )
        times_s = np.array([points[place].time_s for place in places])
        return replace(pattern, times_s=times_s, dark_subtracted=True)

    def _counts(self, filling: int, points: Mapping[_Place, _Point], places: Sequence[_Place]) -> Counts:
        if not self.darks:
            raise AnalysisError("no dark count is left")
        # If a filling's own dark count has been excluded, the nearest in time is used.
        dark, seconds = self.darks[min(self.darks, key=lambda other: abs(other - filling))]
        table = np.array([(points[at].counts, points[at].seconds, points[at].monitor) for at in places])
        every = np.ones(len(places))
        return Counts(
            table[:, 0], table[:, 1], table[:, 2], every * dark / seconds, every * dark / seconds**2
        )


def analyse(job: Job[ScatteringParameters], record: Record) -> Outcome:
    """Return the outcome of a scattering run from its stored readings."""
    parameters = job.parameters
    scans, planned = _Scans(parameters, record), len(parameters.angles_deg) * len(parameters.polarisations)
    patterns, warnings = [], []
    for sample in sorted(scans.points):
        places = scans.places(sample)
        polarisations = [polarisation for polarisation, _, repeat in places if not repeat]
        places = [place for place in places if polarisations.count(place[0]) >= FEWEST_ANGLES]
        # A fragment of a scan would weigh as much in the mean as a whole one.
        count = sum(not repeat for *_, repeat in places)
        usable = count >= (planned / 2 if len(scans.points) > 1 else 1)
        if usable:
            patterns.append(scans.pattern(sample, places))
        if count < planned:
            warnings.append(
                f"Sample {sample} has {count} of {planned} points{', and is left out' * (not usable)}."
            )
    if not patterns:
        raise AnalysisError("no sample has enough of its scan for a fit")
    if parameters.blank and not scans.blank:
        warnings.append("No point of the blank is left, so none is subtracted.")
    outcome = evaluate_patterns(
        patterns, parameters.optics, parameters.fit, job.title, parameters.coverage, trials=parameters.trials
    )
    certified = job.item(parameters.spheres, SpheresItem).certified_nm()
    comparison = [_against_certificate(outcome.result("diameter"), *certified)] if certified else []
    return replace(
        outcome,
        subjects=[parameters.spheres],
        checks=[*outcome.checks, *comparison],
        warnings=[*outcome.warnings, *warnings],
    )


def live_figures(job: Job[ScatteringParameters], record: Record) -> list[Figure]:
    """Return a figure of the latest patterns, or none if they cannot be reduced yet."""
    try:
        scans = _Scans(job.parameters, record)
        if not scans.points and scans.blank:
            scans.points[BLANK], scans.blank = scans.blank, {}
        patterns = [
            replace(scans.pattern(sample, places), label=f"sample {sample}" if sample else "blank")
            for sample in sorted(scans.points)[-LIVE_SAMPLES:]
            if (places := scans.places(sample))
        ]
    except AnalysisError:  # the analysis will say why
        return []
    return [pattern_figure(patterns)]


def _against_certificate(result: Result, value_nm: float, u_nm: float) -> Check:
    """Check the diameter against its certified value, by the normalised error En."""
    gap, limit = result.value - value_nm, result.k * math.hypot(result.u, u_nm)
    detail = f"{gap:+.2f} nm from the certified {value_nm:g} nm, so En = {abs(gap) / limit:.2f}"
    return Check("Agrees with the certificate", abs(gap) <= limit, detail, "conformity")
