"""Atomic data and absorption coefficients, from xraydb. Energies are in keV."""

import functools
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from analysis.errors import AnalysisError

LineName = Literal["Ka", "Kb", "La", "Lb", "Ma", "Mb"]
AbsorptionTable = Literal["chantler", "elam"]

HEAVIEST = 92  # where Chantler's tables end
_STRONGEST = {"Ka": "Ka1", "Kb": "Kb1", "La": "La1", "Lb": "Lb1", "Ma": "Ma", "Mb": "Mb"}
_MIN_OVERVOLTAGE = 1.5  # for a line that is chosen automatically


@dataclass(frozen=True)
class Line:
    """A characteristic X-ray line, with the edge energy, fluorescence yield and jump ratio of its shell."""

    element: str
    name: str
    energy: float
    edge: float
    fluorescence_yield: float
    jump_ratio: float

    @property
    def shell(self) -> str:
        return self.name[0]

    def __str__(self) -> str:
        return f"{self.element} {self.name}"


def _xraydb() -> Any:
    import xraydb  # slow to import, and most commands do not need it

    return xraydb


@functools.cache
def symbol_of(number: int) -> str:
    """Return the symbol of the element with this atomic number, from H to U."""
    if not 1 <= number <= HEAVIEST:
        raise AnalysisError(f"there are no X-ray data for atomic number {number}")
    return str(_xraydb().atomic_symbol(number))


@functools.cache
def atomic_number(element: str) -> int:
    """Return the atomic number for a symbol from H to U, or raise `AnalysisError`."""
    try:
        number = int(_xraydb().atomic_number(element))
    except (ValueError, AttributeError):
        number = 0
    if not 1 <= number <= HEAVIEST or symbol_of(number) != element:
        raise AnalysisError(f"{element!r} is not the symbol of an element from H to U")
    return number


@functools.cache
def atomic_mass(element: str) -> float:
    return float(_xraydb().atomic_mass(atomic_number(element)))


@functools.cache
def find_line(element: str, name: str) -> Line | None:
    """Return an element's line of the given name, such as "Ka", or None if there are no data for it."""
    found = _xraydb().xray_lines(atomic_number(element)).get(_STRONGEST.get(name))
    edge = found and _xraydb().xray_edges(element).get(found.initial_level)
    if not edge:
        return None
    return Line(element, name, found.energy / 1e3, edge.energy / 1e3, edge.fyield, edge.jump_ratio)


def excited_line(element: str, name: str, beam_kv: float) -> Line:
    """Return an element's line, or raise `AnalysisError` if it is unknown or the beam cannot excite it."""
    line = find_line(element, name)
    if line is None:
        raise AnalysisError(
            f"there are no data for a line {name!r} of {element}; use Ka, Kb, La, Lb, Ma or Mb"
        )
    if beam_kv <= line.edge:
        raise AnalysisError(f"{beam_kv:g} kV cannot excite {line}, whose edge is at {line.edge:.3f} keV")
    return line


def usual_line(element: str, beam_kv: float) -> str:
    """Return the name of the hardest α line that the beam excites with an overvoltage of at least 1.5."""
    for name in ("Ka", "La", "Ma"):
        if (line := find_line(element, name)) and beam_kv >= _MIN_OVERVOLTAGE * line.edge:
            return name
    raise AnalysisError(f"{beam_kv:g} kV excites no line of {element} well; name the line")


@functools.cache
def absorption(element: str, energy: float, table: AbsorptionTable = "chantler") -> float:
    """Return the photoelectric mass absorption coefficient, in cm²/g."""
    if table == "chantler":
        return float(_xraydb().mu_chantler(element, 1e3 * energy, photo=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about soft X-rays, for which the outcome has its own warning
        return float(_xraydb().mu_elam(element, 1e3 * energy, "photo"))


@functools.lru_cache(maxsize=256)
def mass_fractions(formula: str) -> Mapping[str, float]:
    """Return each element's mass fraction in a formula such as "Al2O3" or "CaMg(SiO3)2"."""
    try:
        atoms: Mapping[str, float] = (
            _xraydb().chemparse(formula) if re.fullmatch(r"[A-Za-z0-9().]{1,60}", formula) else {}
        )
    except ValueError:
        atoms = {}
    masses = {element: count * atomic_mass(element) for element, count in atoms.items() if count > 0}
    if not masses:
        raise AnalysisError(f"{formula!r} is not a chemical formula, such as Al2O3")
    return {element: mass / sum(masses.values()) for element, mass in masses.items()}
