"""Units of mass. Inside `analysis.mass` everything is in µg."""

import re

from analysis.units import MASS_UG

UG_PER = MASS_UG


def micrograms_per(unit: str) -> float:
    """Return the number of µg in a unit of mass, or raise `AnalysisError` if the unit is unknown."""
    return MASS_UG.factor(unit)


def parse_mass(text: str) -> float:
    """Convert text such as "500 mg" or "1/32 oz" to µg."""
    if fraction := re.fullmatch(r"\s*(\d{1,3})/([1-9]\d{0,3})\s*(lb|ozt?)\s*", text):
        return int(fraction[1]) / int(fraction[2]) * UG_PER[fraction[3]]
    return MASS_UG.parse(text, "0.5 mg")


def mass_text(micrograms: float) -> str:
    """Format a mass difference with its sign, in g, mg or µg according to its size."""
    unit = next((unit for unit in ("g", "mg") if abs(micrograms) >= UG_PER[unit]), "µg")
    return f"{micrograms / micrograms_per(unit):+.4g} {unit}"
