"""A height image as its file has it, and the checks that every reader's result must pass."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.units import LENGTH_NM, spell_unit

MAX_PIXELS = 4096 * 4096
NM_PER = {**LENGTH_NM, "μm": 1e3, "~m": 1e3}  # Nanoscope writes ~m for µm
NO_UNIT = "states no unit; give its own, as --unit m, or um,nm if z has another (unit, in a procedure)"
_MAX_NM = 1e9  # a metre: nothing larger came from a microscope

_NOT_HEIGHT = re.compile(
    r"\b(ampl?|err(or)?|phase|lateral)\b|amplitude|\bdefl|deform|indent|friction|adhes|\block.?in\b|^nap\b",
    re.I,
)
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[_\d]")
_SENSOR = re.compile(r"sensor|measured|z.?detector|z.?height", re.I)
_HEIGHT = re.compile(r"height|topo|^z\b|z.?axis|z.?drive|höhe|hauteur|altura|altezza", re.I)


class ScanError(ValueError):
    """The cause alone; `reader` adds the file."""


@dataclass(frozen=True)
class Scan:
    channel: str
    heights: np.ndarray  # nm; a row is a scan line, the first on top; NaN where nothing was measured
    width_nm: float  # columns × step
    height_nm: float
    # Any of: day, direction, speed, force, sample, position, image, probe, operator, analyst, levelling.
    header: Mapping[str, str] = field(default_factory=dict)
    date: str = ""  # as 2026-01-31, if the file says
    scanner: str = ""  # its maker, model and serial number, as far as the file says
    frames: int = 1  # how many the file holds of this channel

    def __post_init__(self) -> None:
        if self.heights.ndim != 2 or min(self.heights.shape) < 2:
            raise ScanError(f"holds {' × '.join(map(str, self.heights.shape))} values, which is no image")
        if not (0 < self.width_nm < _MAX_NM and 0 < self.height_nm < _MAX_NM):
            raise ScanError(f"gives a size of {self.width_nm:g} × {self.height_nm:g} nm; check its unit")
        if not np.isfinite(self.heights).any():
            raise ScanError("has no measured point")
        if np.nanmax(np.abs(self.heights)) >= _MAX_NM:
            raise ScanError("has heights of over a metre; it is damaged, or its unit is wrong")


@dataclass(frozen=True)
class Channel:
    """One that has a length for its unit, and is not read until it is wanted."""

    name: str
    load: Callable[[], Scan]
    frame: int = 1  # where a file holds a series of scans

    @property
    def is_height(self) -> bool:
        """Amplitude and deflection can be in nanometres too. Whole words count: ferritin is no error."""
        return not _NOT_HEIGHT.search(_WORD_BREAK.sub(" ", self.name))

    @property
    def preference(self) -> int:
        """Lowest for the sensor, which is free of the piezo's creep and hysteresis; highest if in doubt."""
        return 0 if _SENSOR.search(self.name) else 1 if _HEIGHT.search(self.name) else 2


def nm_per(stated: str | None, given: str | None = None) -> float:
    """By the unit that the file states, or failing that the user's. It is never guessed."""
    unit = spell_unit(stated or given or "")
    if not unit:
        raise ScanError(NO_UNIT)
    if unit not in NM_PER:
        raise ScanError(f"has the unit {unit[:20]!r}, which is not a length")
    return NM_PER[unit]


def units_of(given: str | None) -> tuple[str | None, str | None]:
    """The user's units of x and y and of z: one for all, or two as in "um,nm"."""
    lateral, _, vertical = (given or "").partition(",")
    return lateral or None, vertical or lateral or None


def check_shape(rows: int, columns: int) -> None:
    if min(rows, columns) < 1 or rows * columns > MAX_PIXELS:
        raise ScanError(f"declares {columns} × {rows} pixels; the limit is 4096 × 4096")
