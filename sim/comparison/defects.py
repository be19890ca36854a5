"""What goes wrong when a hygrometer is calibrated."""

from sim.world import Defect

DEFECTS = tuple(
    Defect(name, "hygrometer", detail, cause)
    for name, detail, cause in (
        ("supercooled-mirror", "the standard's mirror holds water above -45 to -25 °C", "supercooled"),
        ("dirty-mirror", "salt on the standard's mirror makes it read 0.6 to 2 K high", r"\bdirt"),
        ("slow-unit", "the unit takes 20 to 60 h over the last 3 to 8 % of each step", "not settled"),
        ("frozen-unit", "the unit's output freezes at one of the points, and stays so", "frozen"),
        ("spikes", "one in 25 of the unit's readings is out by 3 to 10 K", "outlier"),
        ("hunting-source", "the source swings by 0.8 to 2 K, with a period of 40 to 90 min", "stable"),
    )
)
