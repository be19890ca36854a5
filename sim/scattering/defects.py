"""What can be wrong with a goniometer or its sample, and by how much."""

from dataclasses import dataclass

from sim.scattering.scene import Scene
from sim.world import Defect, SimulationError, Surroundings

DEFECTS = (
    Defect(
        "dark-counts",
        "small-spheres",
        "Room light adds 0.3 to 3 % of the highest rate to the samples' scans, but not to the dark counts.",
        r"dark counts",
    ),
    Defect(
        "solvent-light",
        "small-spheres",
        "The samples' medium scatters 0.5 to 4 % of the highest rate, which the blank does not.",
        r"solvent light",
    ),
    Defect(
        "dust",
        "small-spheres",
        "Dust crosses the beam at two to four angles of each scan, and adds 20 to 300 % to the light.",
        r"dust crosses",
    ),
    Defect(
        "broad-distribution",
        "scattering",
        "The diameters are log-normal, with a spread of 4 to 12 %.",
        r"size spread of|broad distribution",
    ),
    Defect(
        "settling",
        "small-spheres",
        "Spheres settle or stick to the cell, so that 6 to 30 % leave the beam each minute.",
        r"settling",
    ),
    Defect(
        "zero-offset",
        "scattering",
        "The stage's zero is out by 0.5° to 2°, either way.",
        r"misalignment of",
    ),
    Defect(
        "dead-time",
        "small-spheres",
        "The detector's dead time is 25 to 100 ns longer than entered.",
        r"dead time",
    ),
)
# The field of `Flaws` that each sets, and the range of its size.
_SIZES = {
    "dark-counts": ("dark", 0.003, 0.03),
    "solvent-light": ("solvent", 0.005, 0.04),
    "dust": ("dusty_angles", 2, 5),
    "broad-distribution": ("spread", 0.04, 0.12),
    "settling": ("loss_per_minute", 0.06, 0.3),
    "zero-offset": ("offset_deg", 0.5, 2.0),
    "dead-time": ("dead_time_ns", 25.0, 100.0),
}
_OF_SUSPENSIONS = ("solvent-light", "broad-distribution", "settling")
DUST_EXCESS = (0.2, 3.0)


@dataclass(frozen=True)
class Flaws:
    """The size of each defect on one bench; all are zero on a valid one."""

    dark: float = 0.0  # relative to the highest rate
    solvent: float = 0.0  # likewise, at the angle where the viewed volume is largest
    dusty_angles: float = 0.0  # in each scan, rounded down
    spread: float = 0.0
    loss_per_minute: float = 0.0
    offset_deg: float = 0.0
    dead_time_ns: float = 0.0


def flaws_of(scene: Scene, surroundings: Surroundings) -> Flaws:
    """Draw the size of the bench's defect, if it has one."""
    if not (name := surroundings.defect):
        return Flaws()
    if name in _OF_SUSPENSIONS and not scene.suspension:
        raise SimulationError(f"the defect {name} needs a suspension, not a single sphere")
    (field, low, high), draw = _SIZES[name], surroundings.truth_rng(f"defect {name}")
    sign = draw.choice([-1, 1]) if field == "offset_deg" else 1
    return Flaws(**{field: float(sign * draw.uniform(low, high))})
