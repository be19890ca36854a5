"""What the laboratory believes about its probe and materials. The truth is drawn around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from analysis.epma.xrays import DEFAULT_TABLE, AbsorptionTable


@dataclass(frozen=True)
class Material:
    name: str
    fractions: Mapping[str, float]
    u_fractions: Mapping[str, float] = field(default_factory=dict)
    # Standard deviations among regions and among a region's points. The main element takes up the rest.
    spreads: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Setting:
    """One line on one spectrometer."""

    element: str
    line: str
    spectrometer: int
    standard: str
    peak_s: float
    background_s: float
    low_offset_mm: float
    high_offset_mm: float
    u_matrix: float = 0.0
    more_offsets_mm: tuple[float, ...] = ()  # of the positions "further 1" and so on

    def offset_mm(self, position: str) -> float:
        """Return the spectrometer's distance from the peak at a position, negative below it."""
        if position.startswith("further"):
            return self.more_offsets_mm[int(position.split()[1]) - 1]
        return {"low": -self.low_offset_mm, "peak": 0.0, "high": self.high_offset_mm}[position]


@dataclass(frozen=True)
class Scene:
    specimen: Material | None
    standards: Sequence[Material]
    settings: Sequence[Setting]
    dead_times_us: Mapping[int, tuple[float, float]]  # by spectrometer: the value believed, and its u
    beam_kv: float = 15.0
    take_off_deg: float = 40.0
    current_na: float = 20.0
    u_background: float = 0.0
    u_current: float = 0.0
    u_range_gain: float = 0.0
    drift: float = 0.02  # of the beam: the amplitude of a slow swing
    controls: Sequence[Material] = ()  # secondary standards and blanks
    table: AbsorptionTable = DEFAULT_TABLE
