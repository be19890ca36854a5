"""The `[parameters]` of a scattering procedure."""

import math
from typing import Literal

from pydantic import model_validator

from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.settings import Pick, Settings, setting
from app.methods.scattering.options import (
    POLARISATIONS,
    FitEntry,
    OpticsEntry,
    Polarisation,
    Trials,
    trials_setting,
)

BLANK = 0  # in place of a sample's number


class GoniometerEntry(Settings):
    """The goniometer's zero, direction and limits, and its optional rotator and laser monitor."""

    zero_deg: float = setting(
        0.0,
        title="Stage's zero",
        help="Its reading with the detector in the direct beam",
        unit="°",
        ge=-360,
        le=360,
    )
    reversed: bool = setting(False, title="Reversed", help="Whether its reading falls as the angle grows")
    lowest_deg: float = setting(
        10.0, title="Lowest angle allowed", help="Keeps the detector out of the beam", unit="°", ge=4, le=90
    )
    highest_deg: float = setting(
        170.0, title="Highest angle allowed", help="Keeps the arm off the laser", unit="°", ge=10, le=176
    )
    approach_deg: float = setting(
        0.5,
        title="Approach",
        help="The least run-up to an angle; more than the backlash",
        unit="°",
        ge=0,
        le=5,
    )
    rotator: bool = setting(True, title="Polarisation rotator", help="Whether the bench has one")
    plate_zero_deg: float = setting(
        0.0,
        title="Plate's zero",
        help="Its position for perpendicular polarisation",
        unit="°",
        when={"rotator": True},
        ge=0,
        lt=360,
    )
    monitor: bool = setting(True, title="Laser monitor", help="Whether the bench has one")
    least_power_w: float = setting(
        1e-6,
        title="Least power",
        help="At the monitor; below it, the laser counts as off",
        unit="W",
        when={"monitor": True},
        gt=0,
        le=100,
    )
    power_change_pct: float = setting(
        5.0,
        title="Power change",
        help="Across one count; beyond it, the count is repeated",
        unit="%",
        when={"monitor": True},
        gt=0,
        le=100,
    )

    @property
    def sign(self) -> int:
        return -1 if self.reversed else 1

    def position_of(self, angle_deg: float) -> float:
        """Return the stage position for a scattering angle."""
        return self.zero_deg + self.sign * angle_deg

    def angle_at(self, position_deg: float) -> float:
        """Return the scattering angle at a stage position."""
        return self.sign * (position_deg - self.zero_deg)

    def plate_for(self, polarisation: str) -> float:
        """Return the half-wave plate's position for a polarisation, in degrees.

        The plate turns the polarisation by twice its own angle.
        """
        return self.plate_zero_deg + (45 if polarisation == "parallel" else 0)


class ScatteringParameters(Settings):
    """The parameters of a light-scattering procedure."""

    spheres: str = setting(title="Spheres", pick=Pick("register", ["spheres"]), min_length=1)
    samples: int = setting(
        10, title="Samples", help="Fillings of the cell, each scanned once", main=True, ge=1, le=100
    )
    blank: bool = setting(True, title="Blank", help="Scan the clean medium first, and subtract it")
    polarisation: Literal[Polarisation, "both"] = setting(
        "perpendicular",
        title="Polarisation",
        help="To the scattering plane",
        main=True,
        choices=POLARISATIONS,
    )
    first_deg: float = setting(20.0, title="First angle", unit="°", main=True, gt=0, lt=180)
    last_deg: float = setting(160.0, title="Last angle", unit="°", main=True, gt=0, lt=180)
    step_deg: float = setting(2.0, title="Step", unit="°", main=True, ge=0.1, le=40)
    count_s: float = setting(
        1.0, title="Counting time", help="At each angle, in tenths", unit="s", ge=0.1, le=200
    )
    dark_s: float = setting(
        10.0, title="Dark count", help="Before each scan, in tenths", unit="s", ge=0.1, le=200
    )
    settle_s: float = setting(0.5, title="Settling time", help="After each move", unit="s", ge=0, le=600)
    goniometer: GoniometerEntry = setting(GoniometerEntry(), title="Goniometer")
    optics: OpticsEntry = setting(title="Optics")
    fit: FitEntry = setting(FitEntry(), title="Fit")
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)
    repeat_first: bool = setting(
        False,
        title="Repeat the first angle",
        help="End each sample's scan at its first angle again, which shows settling and drift",
    )
    trials: Trials = trials_setting()

    @model_validator(mode="after")
    def _complete(self) -> "ScatteringParameters":
        if self.optics.wavelength is None:
            raise ValueError('optics.wavelength is missing; add it, as in wavelength = "632.8 nm"')
        return self

    @property
    def angles_deg(self) -> list[float]:
        """Return the scan's angles in order of rising stage position, which is the direction of approach."""
        count = math.floor((self.last_deg - self.first_deg) / self.step_deg + 1e-9) + 1
        angles = [round(self.first_deg + at * self.step_deg, 6) for at in range(count)]
        return sorted(angles, key=self.goniometer.position_of)

    @property
    def polarisations(self) -> list[str]:
        return ["perpendicular", "parallel"] if self.polarisation == "both" else [self.polarisation]

    @property
    def fillings(self) -> list[int]:
        """Return the fillings of the cell in order: `BLANK` if there is one, then the samples' numbers."""
        return [*([BLANK] if self.blank else []), *range(1, self.samples + 1)]

    def item_ids(self) -> list[str]:
        return [self.spheres]
