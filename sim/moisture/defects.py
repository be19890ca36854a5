"""What goes wrong on real moisture benches."""

from sim.world import Defect, Surroundings

DEFECTS = (
    Defect(
        "leak",
        "frost-point",
        "room air leaks into the line from the generator, and adds 4 to 20 nL/L at every level",
        r"\bleak",
    ),
    Defect(
        "supercooled-water",
        "compressed-air",
        "the mirror holds supercooled water above -40 °C, until it freezes after 8 to 40 h",
        "supercooled",
    ),
    Defect("oven-offset", "compressed-air", "each oven's sensor is out by 0.6 to 2.5 K", r"\boven\b"),
    Defect("ageing-tube", "frost-point", "each tube's rate falls by 0.3 to 0.8 % an hour", "ageing"),
    Defect(
        "wet-lines",
        "frost-point",
        "the lines give off 5 to 15 nL/L once opened, and dry with a time constant of 4 to 15 h",
        r"\bdried\b",
    ),
    Defect(
        "wet-carrier",
        "moisture",
        "the purifier is spent, and the carrier holds 1.5 to 6 nL/L more than its stated blank",
        r"\bblank\b",
    ),
)


def size(surroundings: Surroundings, defect: str, low: float, high: float, label: str = "") -> float:
    """Return a size drawn for this defect, or zero on a bench that does not have it."""
    if surroundings.defect != defect:
        return 0.0
    return float(surroundings.truth_rng(f"defect {defect} {label}").uniform(low, high))
