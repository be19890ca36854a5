"""Relates the oxides that files and standards state to their elements."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from analysis.epma.xrays import mass_fractions
from analysis.errors import AnalysisError
from analysis.outcome import Check
from drivers.epma.records import Entry, Export, cation

Amounts = Mapping[str, tuple[float, float | None]]  # in wt%, each with its standard uncertainty if stated
_FORMS = ("", "2O", "O", "2O3", "O2", "2O5", "O3", "3O4", "2O7")
_RELATIVE, _ROUNDING_WT_PCT = 0.02, 0.02  # how far an element and its oxide may differ
_RELATIVE_APART = 0.5  # the same, where they are of different points


def share(species: str) -> float:
    """Return the mass fraction of the cation in an oxide; for an element, 1."""
    return mass_fractions(species)[cation(species)]


def as_elements(name: str, stated: Amounts) -> dict[str, tuple[float, float | None]]:
    """Return a composition that may be stated in oxides as one of elements, with its oxygen."""
    oxides = [species for species in stated if species != cation(species)]
    if twice := [each for each in oxides if cation(each) in stated or "O" in stated]:
        raise AnalysisError(f"the standard {name} gives {twice[0]} and its elements; give only one")
    parts = defaultdict(list)
    for species, (value, u) in stated.items():
        for element, fraction in mass_fractions(species).items():
            parts[element].append((value * fraction, None if u is None else u * fraction))
    return {
        element: (
            sum(value for value, _ in found),
            None if any(u is None for _, u in found) else math.hypot(*(u or 0.0 for _, u in found)),
        )
        for element, found in parts.items()
    }


def with_oxides_named(export: Export) -> Export:
    """Name the oxide, from their ratio, wherever a report gives it and its element but no formula."""
    pairs = defaultdict(list)
    for entry in export.entries:
        if not entry.species and entry.printed.element_wt_pct is not None:
            pairs[entry.element].append((entry.printed.element_wt_pct, entry.printed.wt_pct or 0.0))
    names = {}
    for element, found in pairs.items():
        own, oxide = map(sum, zip(*found, strict=True))
        misfits = {element + form: abs(oxide * share(element + form) - own) for form in _FORMS}
        best = min(misfits, key=misfits.__getitem__)
        names[element] = best * (best != element)
    if not names:
        return export
    return replace(
        export,
        entries=[
            replace(each, species=names[each.element])
            if not each.species and each.printed.element_wt_pct is not None
            else each
            for each in export.entries
        ],
    )


def oxide_checks(entries: Sequence[Entry]) -> list[Check]:
    """Return a failed check for each element whose stated amount contradicts that of its own oxide."""
    elements: dict[str, dict[tuple[str, str, str], float]] = defaultdict(dict)
    oxides: dict[str, dict[tuple[str, str, str], float]] = defaultdict(dict)
    for entry in entries:
        printed, place = entry.printed, (entry.region, entry.point, entry.replicate)
        if entry.measurement > 1 or printed.wt_pct is None or not cation(entry.element):
            continue
        if entry.species or printed.element_wt_pct is not None:
            implied = printed.wt_pct * share(entry.species or entry.element)
            oxides[entry.element][place] = oxides[entry.element].get(place, 0.0) + implied
        own = (
            printed.element_wt_pct if entry.species or printed.element_wt_pct is not None else printed.wt_pct
        )
        if own is not None:
            elements[entry.element][place] = own
    checks = []
    for element in (each for each in elements if each in oxides):
        alone, bound = elements[element], oxides[element]
        shared = [(alone[place], bound[place], _RELATIVE) for place in alone if place in bound]
        means = [(fmean(alone.values()), fmean(bound.values()), _RELATIVE_APART)]
        for stated, expected, relative in shared or means:
            if abs(stated - expected) > relative * max(stated, expected) + _ROUNDING_WT_PCT:
                detail = (
                    f"the file gives {stated:.4g} wt%, but its oxide holds {expected:.4g} wt%; one of the "
                    "columns is of another quantity, unit or oxide"
                )
                checks.append(Check(f"{element} agrees with its own oxide", False, detail))
                break
    return checks
