"""Units of mass. Inside `analysis.mass` everything is in µg."""

from analysis.units import MASS_UG

UG_PER = MASS_UG


def micrograms_per(unit: str) -> float:
    """Return the number of µg in a unit of mass, or raise `AnalysisError` if the unit is unknown."""
    return MASS_UG.factor(unit)


def parse_mass(text: str) -> float:
    """Convert text such as "500 mg" to µg."""
    return MASS_UG.parse(text, "0.5 mg")


def mass_text(micrograms: float) -> str:
    """Format a mass difference with its sign, in g, mg or µg according to its size."""
    unit = next((unit for unit in ("g", "mg") if abs(micrograms) >= UG_PER[unit]), "µg")
    return f"{micrograms / micrograms_per(unit):+.4g} {unit}"
