"""The optics and fit settings, shared by a procedure's tables and the flags of `analyse scattering`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, model_validator

from analysis.scattering import refraction
from analysis.scattering.estimator import BACKGROUNDS, Estimator, Weighting
from analysis.scattering.optics import Optics
from app.core.settings import Settings, setting
from app.methods.scattering.lengths import Wavelength, nanometres

Polarisation = Literal["perpendicular", "parallel"]
OF_SUSPENSIONS = ("spread", "doublets")
TRIALS = 100_000
POLARISATIONS = {"perpendicular": "Perpendicular", "parallel": "Parallel", "both": "Both"}


def _enough_trials(trials: int) -> int:
    if 0 < trials < 10_000:
        raise ValueError("should be at least 10000, or 0 for no Monte Carlo")
    return trials


Trials = Annotated[int, AfterValidator(_enough_trials)]


def trials_setting(default: int = TRIALS) -> Any:
    """Return the field for the number of Monte Carlo trials."""
    return setting(default, title="Monte Carlo trials", help="0 for none", ge=0, le=5_000_000)


class OpticsEntry(Settings):
    """The optical properties of the spheres and the instrument; each `u_` is a standard uncertainty."""

    wavelength: Wavelength | None = setting(
        None, title="Wavelength", help='Of the laser, such as "632.8 nm"', main=True
    )
    wavelength_in: Literal["vacuum", "air"] = setting(
        "vacuum",
        title="Wavelength is in",
        help="Where the wavelength given holds",
        choices={"vacuum": "Vacuum", "air": "Air"},
    )
    u_wavelength_nm: float = setting(0.1, title="u of the wavelength", unit="nm", ge=0, le=20)
    sphere_index: float | None = setting(
        None,
        title="Sphere's index",
        help="Its refractive index; by default that of polystyrene",
        main=True,
        ge=1,
        le=4,
    )
    u_sphere_index: float = setting(0.0061, title="u of the sphere's index", ge=0, le=0.1)
    absorption: float = setting(0.0, title="Absorption", help="k of the sphere's index, n + ik", ge=0, le=10)
    medium: Literal["water", "air"] = setting(
        "water",
        title="Medium",
        help="Whose formula gives the medium's index",
        main=True,
        choices={"water": "Water", "air": "Air"},
    )
    medium_index: float | None = setting(
        None, title="Medium's index", help="The medium's refractive index, in place of a formula", ge=1, le=2
    )
    u_medium_index: float = setting(0.0001, title="u of the medium's index", ge=0, le=0.05)
    temperature_c: float = setting(
        20.0,
        title="Temperature",
        help="Of the water, in °C",
        unit="°C",
        when={"medium": "water"},
        ge=0,
        le=40,
    )
    geometry: Literal["suspension", "single-sphere"] = setting(
        "suspension",
        title="Geometry",
        help="A suspension's counts are multiplied by sin θ for the viewed volume",
        choices={"suspension": "Suspension", "single-sphere": "Single sphere"},
    )
    reflection_pct: float = setting(
        0.0,
        title="Cell reflection",
        help="The part of the beam that the cell sends back",
        unit="%",
        ge=0,
        le=9,
    )
    u_reflection_pct: float = setting(0.5, title="u of the reflection", unit="%", ge=0, le=5)
    acceptance_deg: float = setting(
        0.0, title="Acceptance", help="The detector sees θ ± this", unit="°", ge=0, le=4
    )
    u_acceptance_deg: float = setting(1.0, title="u of the acceptance", unit="°", ge=0, le=3)
    offset_deg: float = setting(
        0.0, title="Misalignment", help="The true angle less the stated one", unit="°", ge=-3, le=3
    )
    u_offset_deg: float = setting(0.05, title="u of the misalignment", unit="°", ge=0, le=2)
    spread_pct: float = setting(
        0.0, title="Size spread", help="Standard deviation of the diameters, relative", unit="%", ge=0, le=9
    )
    u_spread_pct: float = setting(2.0, title="u of the size spread", unit="%", ge=0, le=5)
    doublets_pct: float = setting(
        0.0, title="Doublets", help="The part of the spheres that is in pairs", unit="%", ge=0, le=20
    )
    u_doublets_pct: float = setting(1.0, title="u of the doublets", unit="%", ge=0, le=10)
    leak_pct: float = setting(
        0.0,
        title="Polarisation leak",
        help="Light of the other polarisation; 50 if unpolarised",
        unit="%",
        ge=0,
        le=50,
    )
    u_leak_pct: float = setting(0.1, title="u of the leak", unit="%", ge=0, le=10)
    background_pct: float = setting(
        0.0,
        title="Background",
        help="Where there is no blank: the solvent's uniform light, in % of the brightest point",
        unit="%",
        ge=0,
        le=9,
    )
    u_background_pct: float = setting(1.0, title="u of the background", unit="%", ge=0, le=5)
    dead_time_ns: float = setting(
        0.0, title="Dead time", help="Of detector and counter together", unit="ns", ge=0, le=10_000
    )
    u_dead_time_ns: float = setting(0.0, title="u of the dead time", unit="ns", ge=0, le=1000)
    u_multiple_scattering_pct: float = setting(
        0.11,
        title="Multiple scattering",
        help="u for multiple scattering, in % of the diameter",
        unit="%",
        ge=0,
        le=10,
    )
    u_doublet_model_pct: float = setting(
        0.11,
        title="Doublet model",
        help="u for what the doublets' model omits, in % of the diameter",
        unit="%",
        ge=0,
        le=10,
    )
    u_other_pct: float = setting(
        0.0, title="Other effects", help="u for anything else, in % of the diameter", unit="%", ge=0, le=10
    )
    dark_pct: float = setting(
        0.0,
        title="Dark counts",
        help="Where the dark was not counted: a constant count rate, in % of the highest",
        unit="%",
        ge=0,
        le=9,
    )
    u_dark_pct: float = setting(1.0, title="u of the dark counts", unit="%", ge=0, le=5)

    @property
    def suspension(self) -> bool:
        return self.geometry == "suspension"

    @property
    def vacuum_wavelength_nm(self) -> float:
        given = nanometres(self.wavelength or "")
        return refraction.vacuum_wavelength(given) if self.wavelength_in == "air" else given

    def effects(self) -> dict[str, tuple[float, float]]:
        """Return the value and standard uncertainty of each field of `Optics` that applies."""
        wavelength = self.vacuum_wavelength_nm
        effects = {
            "wavelength_nm": (wavelength, self.u_wavelength_nm),
            "sphere_index": (
                self.sphere_index or refraction.polystyrene_index(wavelength),
                self.u_sphere_index,
            ),
            "medium_index": (self.medium_index or self._medium_index(wavelength), self.u_medium_index),
            "absorption": (self.absorption, 0.0),
            "reflection": (self.reflection_pct / 100, self.u_reflection_pct / 100),
            "acceptance_deg": (self.acceptance_deg, self.u_acceptance_deg),
            "offset_deg": (self.offset_deg, self.u_offset_deg),
            "spread": (self.spread_pct / 100, self.u_spread_pct / 100),
            "doublets": (self.doublets_pct / 100, self.u_doublets_pct / 100),
            "leak": (self.leak_pct / 100, self.u_leak_pct / 100),
            "background": (self.background_pct / 100, self.u_background_pct / 100),
            "dark": (self.dark_pct / 100, self.u_dark_pct / 100),
        }
        return {name: each for name, each in effects.items() if self.suspension or name not in OF_SUSPENSIONS}

    def unmodelled(self) -> list[tuple[str, float]]:
        """Return the budget lines that are entered directly, each with its u relative to the diameter."""
        lines = [
            ("doublet model", self.u_doublet_model_pct),
            ("multiple scattering", self.u_multiple_scattering_pct),
        ]
        return [
            (name, u / 100)
            for name, u in [*(lines if self.suspension else ()), ("other", self.u_other_pct)]
            if u
        ]

    def _medium_index(self, wavelength_nm: float) -> float:
        if self.medium == "air":
            return refraction.air_index(wavelength_nm)
        return refraction.water_index(wavelength_nm, self.temperature_c)


class FitEntry(Settings):
    """The search range, weighting and limits of the fit, and the effects that it may refine."""

    min_diameter_nm: float = setting(100.0, title="Smallest diameter searched", unit="nm", ge=10, le=50_000)
    max_diameter_nm: float = setting(5000.0, title="Largest diameter searched", unit="nm", ge=10, le=50_000)
    fit_index: bool = setting(False, title="Fit the index", help="Fit the sphere's index with its diameter")
    min_index: float = setting(1.4, title="Lowest index searched", when={"fit_index": True}, ge=1, le=4)
    max_index: float = setting(1.75, title="Highest index searched", when={"fit_index": True}, ge=1, le=4)
    refine_reflection: bool = setting(
        True,
        title="Refine the reflection",
        help="Let the pattern adjust the reflection, as far as its u allows",
    )
    refine_spread: bool = setting(
        True, title="Refine the size spread", help="Let the pattern adjust the spread, as far as its u allows"
    )
    refine_acceptance: bool = setting(
        True,
        title="Refine the acceptance",
        help="Let the pattern adjust the acceptance, as far as its u allows",
    )
    refine_background: bool = setting(
        True,
        title="Refine the backgrounds",
        help="Let the pattern adjust the background and the dark counts, as far as their u allow",
    )
    refine_index: bool = setting(
        True,
        title="Refine the index",
        help="Let a poor fit adjust the index and misalignment, and a fit of the index adjust the leak",
    )
    weighting: Weighting = setting(
        "noise",
        title="Weighting",
        choices={
            "noise": "Counting noise and scatter",
            "log": "Logarithmic",
            "poisson": "Counting noise",
            "none": "None",
        },
    )
    scatter_pct: float = setting(
        1.0,
        title="Expected scatter",
        help="Of each point beyond counting noise, for the weights",
        unit="%",
        ge=0.01,
        le=50,
    )
    scatter_limit_pct: float = setting(
        5.0,
        title="Scatter limit",
        help="Residuals beyond counting noise that make a fit poor",
        unit="%",
        gt=0,
        le=100,
    )
    systematic_limit_pct: float = setting(
        2.0,
        title="Systematic limit",
        help="The same, for the part that neighbouring angles share",
        unit="%",
        gt=0,
        le=100,
    )

    @model_validator(mode="after")
    def _ranges(self) -> "FitEntry":
        if self.max_diameter_nm < 1.01 * self.min_diameter_nm:
            raise ValueError("max_diameter_nm should be at least 1 % above min_diameter_nm")
        if not 0.005 <= self.max_index - self.min_index <= 1:
            raise ValueError("max_index should be from 0.005 to 1 above min_index")
        return self

    @property
    def held(self) -> list[str]:
        """The effects that stay as entered even if the pattern contradicts them."""
        return [*BACKGROUNDS * (not self.refine_background), *["spread"] * (not self.refine_spread)]

    def estimator(self, optics: OpticsEntry) -> Estimator:
        """Return the estimator for these settings and the given optics."""
        effects = optics.effects()
        wanted = {
            "reflection": self.refine_reflection,
            "spread": self.refine_spread,
            "acceptance_deg": self.refine_acceptance,
            "background": self.refine_background,
            "dark": self.refine_background,
            "offset_deg": self.fit_index,  # with the index held, it would absorb the index's error
            # Held, its error would count twice: in its own line, and as misfit in the repeatability.
            "leak": self.fit_index and self.refine_index,
        }
        return Estimator(
            Optics(**{name: value for name, (value, _) in effects.items()}, suspension=optics.suspension),
            (self.min_diameter_nm, self.max_diameter_nm),
            (self.min_index, self.max_index) if self.fit_index else None,
            {name: u for name, (_, u) in effects.items() if u and wanted.get(name)},
            self.weighting,
            self.scatter_pct / 100,
        )
