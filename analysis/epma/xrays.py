"""Atomic data and absorption coefficients, from xraydb. Energies are in keV."""

import functools
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from analysis.epma.mac30 import MEASURED, mac30
from analysis.errors import AnalysisError

LineName = Literal["Ka", "Kb", "La", "Lb", "Ma", "Mb"]
AbsorptionTable = Literal["mac30", "chantler", "elam"]

DEFAULT_TABLE: AbsorptionTable = "mac30"
HEAVIEST = 92  # where Chantler's tables end
_STRONGEST = {"Ka": "Ka1", "Kb": "Kb1", "La": "La1", "Lb": "Lb1", "Ma": "Ma", "Mb": "Mb"}
_MIN_OVERVOLTAGE = 1.5  # for a line that is chosen automatically
_MAC30_FLOOR_KEV = 0.18  # the formula was not fitted to softer X-rays
_MAC30_SOFT_KEV, _MAC30_FACTOR = 1.0, 2.0  # it has failed if, for a soft line, it is so far from Chantler's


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
def _edges(element: str) -> Mapping[str, Any]:
    return dict(_xraydb().xray_edges(element))


def edge_energies(element: str) -> dict[str, float]:
    """Return an element's absorption edges by name, such as "L3"."""
    return {name: edge.energy / 1e3 for name, edge in _edges(element).items()}


@functools.cache
def emission_lines(element: str) -> Mapping[str, tuple[float, float, float]]:
    """Return the energy, the share of its shell's emission, and the edge of each of an element's lines."""
    edges = edge_energies(element)
    return {
        name: (line.energy / 1e3, line.intensity, edges[line.initial_level])
        for name, line in _xraydb().xray_lines(atomic_number(element)).items()
        if line.initial_level in edges
    }


@functools.cache
def find_line(element: str, name: str) -> Line | None:
    """Return an element's line of the given name, such as "Ka", or None if there are no data for it."""
    found = _xraydb().xray_lines(atomic_number(element)).get(_STRONGEST.get(name))
    edge = found and _edges(element).get(found.initial_level)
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
def absorption(element: str, energy: float, table: AbsorptionTable = DEFAULT_TABLE) -> float:
    """Return the photoelectric mass absorption coefficient, in cm²/g.

    Chantler's table stands in where the formula MAC30 fails.
    """
    if table == "mac30":
        edges = {name: 1e3 * each for name, each in edge_energies(element).items()}
        mu = mac30(atomic_number(element), atomic_mass(element), edges, 1e3 * energy)
        if mu > 0 and energy >= _MAC30_SOFT_KEV:
            return mu
        other = absorption(element, energy, "chantler")
        is_sound = energy >= _MAC30_FLOOR_KEV and 1 / _MAC30_FACTOR < mu / other < _MAC30_FACTOR
        return mu if is_sound else other
    if table == "chantler":
        return float(_xraydb().mu_chantler(element, 1e3 * energy, photo=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about soft X-rays, for which the outcome has its own warning
        return float(_xraydb().mu_elam(element, 1e3 * energy, "photo"))


def line_absorption(absorber: str, line: Line, table: AbsorptionTable = DEFAULT_TABLE) -> float:
    """Return an absorber's coefficient for a line, in cm²/g. With MAC30, a measured value comes first."""
    measured = MEASURED.get((line.element, line.name), {}) if table == "mac30" else {}
    return measured.get(absorber) or absorption(absorber, line.energy, table)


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
