"""Reduces an export's readings as far as they allow: to net rates, to k-ratios, to composition."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from analysis.epma.counts import Counts, Signal, interpolation_weights, net_rates
from analysis.epma.quantify import Quantifier
from analysis.epma.study import Analysis, Channel, Study
from analysis.epma.xrays import excited_line, usual_line
from analysis.errors import AnalysisError
from app.methods.epma.files.references import BORROWED, References
from app.methods.epma.items import Material
from app.methods.epma.options import ImportSettings, amounts, overlap_pairs
from drivers.epma.records import Entry, Export, Gate, Rules

MIN_TOTAL = 0.25  # before correction; below it, too little of the matrix is known to correct for
_UNCOUNTED = Gate(0.0, 1.0, 0.0)


@dataclass(frozen=True)
class Group:
    """Readings with the same elements, standards and conditions, which are quantified together."""

    analysis: Analysis
    indices: np.ndarray  # of the entries: a row for each reading, a column for each element


class Imported:
    """An export with the net rates, standards and compositions worked out from it.

    Each array has a value for each of the export's entries. NaN marks a value that is not known.
    """

    def __init__(
        self,
        export: Export,
        settings: ImportSettings,
        materials: Mapping[str, Material],
        quantify: bool = True,
        blank: "Imported | None" = None,
        u_matrix_of: Mapping[str, float] | None = None,
    ) -> None:
        self.export, self.entries, self.settings = export, export.entries, settings
        self.warnings = [*export.notes, *_assumptions(export.entries, settings)]
        self.assumed, self.allowances = list(export.assumed), settings.allowances(u_matrix_of)
        self.signal = _signal(self.entries, settings)
        self._blank, self._on_others = blank.signals() if blank else {}, self._overlap_readings()
        skipped = {at for each in self._on_others.values() for at in each}
        finder = References(self.entries, self.signal, materials, settings.u_standard, skipped)
        self.references = [None if entry.on_standard else finder.of(entry) for entry in self.entries]
        rates = {each: each.rate_per_na or math.nan for each in set(self.references) if each}
        self.standard_rates = np.array([rates[each] if each else math.nan for each in self.references])
        self.warnings += finder.warnings
        self.groups: list[Group] = []
        alike = self._alike() if quantify else []
        self._is_uniform = len(alike) == 1
        for readings in alike:
            try:
                self.groups.append(Group(Analysis(self._study(readings)), readings))
            except AnalysisError as error:
                self.warnings.append(f"No composition for {self._where(readings)}: {error}.")
        self._add_caveats()
        if (blank or settings.overlaps) and quantify and not alike:
            self.warnings.append("The blank and overlaps are not applied, since nothing is quantified here.")

    def signals(self) -> dict[str, Signal]:
        """Return each element's net rates on the specimen, where they are known."""
        found = defaultdict(list)
        for at, entry in enumerate(self.entries):
            if entry.measurement == 1 and not entry.on_standard and not math.isnan(self.signal.net[at]):
                found[entry.element].append(at)
        return {element: self.signal.take(indices) for element, indices in found.items()}

    def _overlap_readings(self) -> dict[tuple[str, str], list[int]]:
        """Return, for each overlap, the readings of the raised element on the other's standard."""
        found = {}
        for other, element in overlap_pairs(self.settings.overlaps):
            names = {each.standard.name for each in self.entries if each.element == other and each.standard}
            if indices := [
                at
                for at, each in enumerate(self.entries)
                if each.on_standard
                and each.element == element
                and each.standard
                and each.standard.name in names
            ]:
                found[other, element] = indices
        return found

    def _alike(self) -> list[np.ndarray]:
        readings: dict[tuple[str, str, str], dict[str, int]] = defaultdict(dict)
        if not any(self.references):
            return []
        for at, entry in enumerate(self.entries):
            if entry.measurement == 1 and not entry.on_standard:
                readings[entry.region, entry.point, entry.replicate][entry.element] = at
        order = list(dict.fromkeys(entry.element for entry in self.entries))
        most = max(map(len, readings.values()))
        groups, partial = defaultdict(list), []
        for (region, point, _), found in readings.items():
            rules = self.export.rules.get((region, point))
            if rules is None and len(found) < most:
                partial.append(point)
                continue
            row = [found[element] for element in order if element in found]
            groups[repr(rules), *map(self._setup_key, row)].append(row)
        if partial:
            self.warnings.append(f"No composition where an element is missing: {_few(partial)}.")
        return [np.array(rows) for rows in groups.values()]

    def _setup_key(self, at: int) -> tuple[object, ...]:
        """Return a key for an entry's line, conditions and standard, whenever that was counted."""
        entry, reference = self.entries[at], self.references[at]
        standard = (reference.note.name, reference.note.wt_pct, bool(reference.visits)) if reference else None
        return entry.element, entry.line, entry.spectrometer, entry.beam_kv, standard

    def _study(self, readings: np.ndarray) -> Study:
        settings, first = self.settings, [self.entries[at] for at in readings[0]]
        rules = self.export.rules.get((first[0].region, first[0].point), Rules())
        voltages = {entry.beam_kv or settings.beam_kv for entry in first}
        beam_kv, take_off = voltages.pop(), rules.take_off_deg or settings.take_off_deg
        if voltages or beam_kv is None:
            raise AnalysisError(
                "its elements need one beam voltage; give it as --beam-kv or a column beam_kv"
            )
        if not (1 <= beam_kv <= 50 and 5 <= take_off <= 90):
            raise AnalysisError(f"{beam_kv:g} kV at {take_off:g}° is outside 1 to 50 kV and 5 to 90°")
        unknown = [
            f"{entry.element} ({each.note.name})" if (each := self.references[at]) else entry.element
            for at, entry in zip(readings[0], first, strict=True)
            if not ((each := self.references[at]) and each.standard)
        ]
        if unknown:
            raise AnalysisError(f"the standards for {', '.join(unknown)} are not known; see --standards")
        channels = [self._channel(column, beam_kv) for column in readings.T]
        places = [self.entries[at] for at in readings[:, 0]]
        on_others = {pair: self.signal.take(indices) for pair, indices in self._on_others.items()}
        study = Study(
            settings.corrected(channels, self._blank, on_others),
            [entry.region for entry in places],
            [entry.point for entry in places],
            settings.conditions(beam_kv, take_off),
            settings.recipe(rules),
            settings.correction,
        )
        _require_matrix(study)
        return study

    def _channel(self, column: np.ndarray, beam_kv: float) -> Channel:
        entry, reference = self.entries[column[0]], self.references[column[0]]
        assert reference and reference.standard
        specimen = self.signal.take(column)
        calibrations = list(dict.fromkeys(filter(None, (self.references[at] for at in column))))
        visits = [visit for each in calibrations for visit in each.visits]
        if visits and len(calibrations) > 1:  # each reading keeps its own calibration's k-ratio
            scale = self.standard_rates[column] / Signal.joined(visits).at_current().net.mean()
            specimen = replace(specimen, current_na=specimen.current_na * scale)
            self.warnings.append(
                "Standards were counted again between points, so their noise adds to the scatter."
            )
        if not visits:
            k, ones = [self.entries[at].printed.k_ratio for at in column], np.ones(len(column))
            specimen, visits = (
                Signal.printed(k, ones * np.nan, ones * np.nan, ones),
                [Signal.printed(1, 0, 0, 1)],
            )
        if any(np.isnan(each.at_current().net).any() for each in (specimen, *visits)):
            raise AnalysisError(f"{entry.element} lacks a count rate or a beam current")
        return Channel(
            excited_line(entry.element, entry.line or usual_line(entry.element, beam_kv), beam_kv),
            specimen,
            visits,
            reference.standard,
            entry.spectrometer,
            self.settings.u_dead_time_us,
            amounts(self.settings.a_factors).get(entry.element),
        )

    def _where(self, readings: np.ndarray) -> str:
        return _few([self.entries[at].point for at in readings[:, 0]])

    def _add_caveats(self) -> None:
        used = [(self.entries[at], self.references[at]) for group in self.groups for at in group.indices[0]]
        borrowed = [entry.element for entry, each in used if each and each.basis == BORROWED]
        twice = [entry.element for entry in self.entries if entry.measurement > 1 and used]
        lines = [
            str(channel.line)
            for group in self.groups
            for channel, at in zip(group.analysis.study.channels, group.indices[0], strict=True)
            if not self.entries[at].line
        ]
        for sentences, text, names in (
            (
                self.assumed,
                "The vendor's matrix factors stand in for the standards' compositions for",
                borrowed,
            ),
            (self.warnings, "Measured more than once, and quantified from the first measurement:", twice),
            (self.assumed, "The file names no lines, so these are assumed:", lines),
        ):
            sentences += [f"{text} {', '.join(dict.fromkeys(names))}."] if names else []

    def only_group(self) -> Group | None:
        """Return the one group if all complete readings were taken alike and quantified, or else None."""
        return self.groups[0] if self.groups and self._is_uniform else None


def _signal(entries: Sequence[Entry], settings: ImportSettings) -> Signal:
    """Return the entries' net rates: from raw counts where there are any, and otherwise as printed."""
    no_currents = all(entry.current_na is None for entry in entries)
    currents = np.array([1.0 if no_currents else entry.current_na or math.nan for entry in entries])
    rows, dead_time_us, most = [], settings.dead_time_us, max((len(each.more) for each in entries), default=0)
    for entry, current in zip(entries, currents.tolist(), strict=True):
        peak, low, high = (gate or _UNCOUNTED for gate in (entry.peak, entry.low, entry.high))
        tau = 0.0 if entry.untimed else (entry.dead_time_us or 0.0) if dead_time_us is None else dead_time_us
        more = [*entry.more, *[_UNCOUNTED] * (most - len(entry.more))]
        offsets = (-low.offset, high.offset, *(gate.offset for gate in more))
        weights = interpolation_weights(offsets, settings.background)
        further = [
            value for gate, weight in zip(more, weights[2:], strict=True) for value in (*gate[:2], weight)
        ]
        rows.append([*peak[:2], *low[:2], *high[:2], *weights[:2], current, tau, *further])
    columns = np.array(rows).reshape(-1, 10 + 3 * most).T
    counts = replace(
        Counts(*columns[:10]), more=[tuple(columns[at : at + 3]) for at in range(10, len(columns), 3)]
    )
    counted = net_rates(counts, settings.dead_time_form, settings.background)
    net, relative = (
        np.array([getattr(entry.printed, name) for entry in entries], dtype=float)
        for name in ("net_cps", "relative_sigma")
    )
    printed = Signal.printed(net, np.abs(net) * relative, np.full(len(net), np.nan), currents)
    has_counts = np.array([entry.peak is not None for entry in entries], dtype=bool)
    merged = {
        each.name: np.where(has_counts, getattr(counted, each.name), getattr(printed, each.name))
        for each in fields(Signal)
    }
    return replace(counted, **merged)


def _assumptions(entries: Sequence[Entry], settings: ImportSettings) -> list[str]:
    counted = [entry for entry in entries if entry.peak and not entry.untimed]
    lacks = {
        "No dead time is given, so none is corrected for": [
            each for each in counted if each.dead_time_us is None and settings.dead_time_us is None
        ],
        "No background is given, so none is subtracted for": [
            each for each in counted if not (each.low or each.high or each.more)
        ],
        "No beam current is given, so it is taken as steady for": [
            each for each in counted if each.current_na is None
        ],
    }
    return [
        f"{text} {', '.join(dict.fromkeys(each.element for each in found))}."
        for text, found in lacks.items()
        if found
    ]


def _require_matrix(study: Study) -> None:
    channels, conditions = study.channels, study.conditions
    k = [np.median(each.k) * each.standard.pure_k(each.line, conditions) for each in channels]
    quantifier = Quantifier([each.line for each in channels], conditions, study.recipe)
    if quantifier.complete(np.array(k)).sum() < MIN_TOTAL:
        raise AnalysisError(
            "most of the specimen was not measured; give the rest by --fixed or --by-difference"
        )


def _few(points: Sequence[str]) -> str:
    names = list(dict.fromkeys(points))
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"point{'s' * (len(names) > 1)} {', '.join(names[:3])}{more}"
