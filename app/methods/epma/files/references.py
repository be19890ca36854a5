"""Finds the standard for each reading in an export, with its composition and its count rate."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from analysis.epma.counts import Signal
from analysis.epma.study import Standard
from analysis.epma.xrays import mass_fractions
from analysis.errors import AnalysisError
from app.methods.epma.items import Material
from drivers.epma.records import PURE, Entry, StandardNote, symbol

_SAME = 0.01  # relative, between two statements of one mass fraction
_NEARLY_IDEAL = 0.03  # relative, between a natural mineral's stated mass fraction and its formula's
_MINERALS = {
    "albite": "NaAlSi3O8",
    "anhydrite": "CaSO4",
    "anorthite": "CaAl2Si2O8",
    "apatite": "Ca5(PO4)3F",
    "barite": "BaSO4",
    "calcite": "CaCO3",
    "corundum": "Al2O3",
    "diopside": "CaMgSi2O6",
    "fayalite": "Fe2SiO4",
    "fluorite": "CaF2",
    "forsterite": "Mg2SiO4",
    "halite": "NaCl",
    "hematite": "Fe2O3",
    "jadeite": "NaAlSi2O6",
    "magnetite": "Fe3O4",
    "orthoclase": "KAlSi3O8",
    "periclase": "MgO",
    "pyrite": "FeS2",
    "quartz": "SiO2",
    "rutile": "TiO2",
    "spinel": "MgAl2O4",
    "wollastonite": "CaSiO3",
    "zircon": "ZrSiO4",
}
BORROWED = "the maker's correction of the standard"


@dataclass(frozen=True, eq=False)
class Reference:
    """A standard as found for one element of an export, with its count rates and composition."""

    note: StandardNote
    visits: Sequence[Signal]  # none where the file gives only a k-ratio
    standard: Standard | None  # None where its composition is not known
    basis: str  # how the composition was found

    @cached_property
    def relative_sigma(self) -> float:
        """Return the relative standard deviation of the standard's mean rate, from counting."""
        signal = Signal.joined(self.visits).at_current()
        return math.hypot(*signal.poisson_sigma) / float(signal.net.sum())

    @property
    def rate_per_na(self) -> float | None:
        """Return the standard's mean net rate in cps/nA, or None if it is unknown or not positive."""
        rate = float(Signal.joined(self.visits).at_current().net.mean()) if self.visits else 0.0
        return rate if rate > 0 else None


class References:
    """Finds and caches the standard for each entry of an export, and collects warnings about them."""

    def __init__(
        self,
        entries: Sequence[Entry],
        signal: Signal,
        materials: Mapping[str, Material],
        u_standard: float,
        skipped: Collection[int] = (),
    ) -> None:
        self._entries, self._signal, self._u = entries, signal, u_standard
        self._materials = {name.casefold(): material for name, material in materials.items()}
        self._counted = [at for at, entry in enumerate(entries) if entry.on_standard and at not in skipped]
        self._found: dict[tuple[object, ...], Reference | None] = {}
        self.warnings: list[str] = []

    def of(self, entry: Entry) -> Reference | None:
        """Return the entry's standard, or None if the export gives none for it."""
        key = (entry.element, entry.line, entry.spectrometer, entry.beam_kv, entry.standard)
        if key not in self._found:
            self._found[key] = self._find(entry)
        return self._found[key]

    def _find(self, entry: Entry) -> Reference | None:
        """Find an entry's standard, preferring raw counts on it to a report's summary of them."""
        counted = [at for at in self._counted if _serves(self._entries[at], entry)]
        notes = {note.name: note for at in counted if (note := self._entries[at].standard)}
        if len(notes) > 1:
            raise AnalysisError(
                f"{entry.element} was counted on {' and '.join(notes)}; "
                "keep one standard for it, or give --overlaps"
            )
        note = entry.standard or next(iter(notes.values()), None)
        if note is None:
            return None
        visits = self._visits(counted)
        if not visits and note.net_cps and note.current_na:
            visits = [Signal.printed(note.net_cps, note.sigma_cps, note.background_cps, note.current_na)]
        return Reference(note, visits, *self._composition(entry.element, note))

    def _visits(self, counted: Sequence[int]) -> list[Signal]:
        places = defaultdict(list)
        for at in counted:
            places[self._entries[at].region, self._entries[at].point].append(at)
        groups = list(places.values()) if all(len(each) > 1 for each in places.values()) else [list(counted)]
        return [self._signal.take(group) for group in groups]

    def _composition(self, element: str, note: StandardNote) -> tuple[Standard | None, str]:
        printed = None
        if note.wt_pct:
            printed = note.wt_pct / 100 * mass_fractions(note.species).get(element, 0.0)
        if material := self._materials.get(note.name.casefold()):
            standard = material.standard(element, self._u)
            if printed and abs(standard.fraction / printed - 1) > _SAME:
                self.warnings.append(
                    f"{note.name} is taken to hold {100 * standard.fraction:.4g} wt% {element}, "
                    f"but the file says {100 * printed:.4g}."
                )
            return standard, "as stated"
        formula = (
            {element: 1.0} if note.name == PURE or symbol(note.name) == element else _compound(note.name)
        )
        if element in formula and (not printed or abs(formula[element] / printed - 1) <= _SAME):
            fraction = printed or formula[element]
            if len(formula) > 1 and not printed:  # Ti6Al4V reads as a formula, but is an alloy
                self.warnings.append(
                    f"The standard {note.name} is taken as a formula, with {100 * fraction:.4g} wt% "
                    f"{element}; if it is not one, give it in --standards."
                )
            u = 0.0 if note.name == PURE else self._u * fraction
            return Standard(note.name, fraction, formula, u_fraction=u), "from its name"
        if printed and abs(printed - 1) <= _SAME:
            return Standard(note.name, printed, {element: 1.0}, u_fraction=self._u * printed), "pure"
        mineral = _compound(_MINERALS.get(note.name.casefold(), ""))
        if printed and abs(mineral.get(element, 0.0) / printed - 1) <= _NEARLY_IDEAL:
            return Standard(note.name, printed, mineral, u_fraction=self._u * printed), "the ideal mineral"
        if printed and note.c_over_k:
            return Standard(note.name, printed, {}, 1 / note.c_over_k, self._u * printed), BORROWED
        return None, "not known"


def _serves(counted: Entry, entry: Entry) -> bool:
    """Return whether a reading on a standard was taken as `entry` was, as far as both state."""
    pairs = [
        (counted.line, entry.line),
        (counted.spectrometer, entry.spectrometer),
        (counted.beam_kv, entry.beam_kv),
        (counted.standard and counted.standard.name, entry.standard and entry.standard.name),
    ]
    is_alike = all(not ours or not theirs or ours == theirs for ours, theirs in pairs)
    return counted.element == entry.element and counted.measurement == 1 and is_alike


def _compound(name: str) -> Mapping[str, float]:
    """Return the mass fractions of a name that is a compound's formula, or else an empty mapping.

    A name such as K411 is a glass's number, not a formula, so one element alone does not count.
    """
    try:
        fractions = mass_fractions(name)
    except AnalysisError:
        return {}
    return fractions if len(fractions) > 1 else {}
