"""Weights, and the two ways of stating their mass (OIML D 28)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.outcome import Source
from analysis.uncertainty.model import Number

CONVENTIONAL_AIR = 1.2
CONVENTIONAL_DENSITY = 8000.0
# A balance adjusted with steel in conventional air shows a net load divided by this.
STEEL_IN_AIR = 1 - CONVENTIONAL_AIR / CONVENTIONAL_DENSITY
GRAVITY_GRADIENT_PER_MM = 3e-10  # the share of its weight that a body loses with height

Basis = Literal["true", "conventional"]


@dataclass(frozen=True)
class CertifiedMass:
    """A weight's mass and standard uncertainty according to its certificate, in µg."""

    value: float
    u: float
    basis: Basis
    dof: float = math.inf
    u_instability: float = 0.0
    sources: Sequence[Source] = ()
    number: str = ""  # of the certificate
    issuer: str = ""


@dataclass(frozen=True)
class Weight:
    """A weight's nominal mass, physical properties and certified mass, if it has one."""

    id: str
    nominal: float
    density: float  # at 20 °C
    u_density: float
    certified: CertifiedMass | None = None
    expansion_per_k: float = 0.0  # of volume
    height_mm: float = 0.0  # of its centre of mass, above its base
    u_height_mm: float = 0.0
    oiml_class: str = ""  # the class that it is checked against
    tolerance_class: str = ""  # or one of another table,
    tolerance: float = 0.0  # with its limit of error


def conventional_mass(mass: Number, density: Number) -> Number:
    """Convert a true mass to conventional mass, given the weight's density in kg/m³."""
    return mass * (1 - CONVENTIONAL_AIR / density) / STEEL_IN_AIR


def true_mass(conventional: Number, density: Number) -> Number:
    """Convert a conventional mass to true mass, given the weight's density in kg/m³."""
    return conventional * STEEL_IN_AIR / (1 - CONVENTIONAL_AIR / density)
