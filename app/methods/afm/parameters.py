"""The `[parameters]` of an AFM procedure."""

from typing import Self

from pydantic import model_validator

from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.settings import Pick, Settings, setting
from app.engine.watched_folder import WatchedFolder
from app.methods.afm.labels import ImageEntry
from app.methods.afm.options import (
    CURVES,
    MAX_AGE_DAYS,
    RESIDUAL_FORMS,
    CurveName,
    FactorName,
    ImageSettings,
    ResidualForm,
)
from app.methods.statistics.options import check_interactions

MAX_IMAGES = 5000


class DesignEntry(Settings):
    """The planned numbers of days, positions and images.

    They set how many images the run waits for. The analysis takes those that arrived, balanced or not.
    """

    days: int = setting(6, title="Days", main=True, ge=1, le=100)
    positions: int = setting(3, title="Positions", help="On the sample, each day", main=True, ge=1, le=100)
    repeats: int = setting(2, title="Images", help="At each position on the sample", main=True, ge=1, le=100)
    grating_positions: int = setting(2, title="Grating positions", help="Per grating and day", ge=1, le=100)
    grating_repeats: int = setting(1, title="Grating images", help="At each position", ge=1, le=100)
    total: int | None = setting(
        None, title="Total images", help="Overrides the number from the design", ge=1, le=MAX_IMAGES
    )


class ModelEntry(Settings):
    """The settings of the mixed model."""

    factors: list[FactorName] = setting([], title="Fixed factors", help="Those varied on the sample")
    interactions: list[str] = setting([], title="Interactions", help='Such as "force:speed"', max_length=30)
    grating_factors: list[FactorName] = setting([], title="Fixed factors of the gratings")
    alpha: float = setting(
        0.05, title="Significance level", help="A term with a larger p is dropped; 1 keeps all", gt=0, le=1
    )
    prior_scale_nm: float | None = setting(
        None,
        title="Prior scale",
        help="Of the sample's half-t priors; by default from the data",
        unit="nm",
        ge=1e-4,
        le=1e4,
    )
    prior_run: int | None = setting(
        None, title="Prior from run", help="Its posterior is this run's prior", ge=1
    )
    draws: int = setting(
        20_000, title="Posterior draws", help="For the sample and for each grating", ge=4000, le=200_000
    )

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        check_interactions(self.interactions, self.factors)
        return self


class AfmParameters(Settings):
    """The parameters of an AFM procedure."""

    sample: str = setting(title="Sample", pick=Pick("register", ["nanoparticles"]), min_length=1)
    gratings: list[str] = setting(
        [], title="Gratings", main=True, pick=Pick("register", ["grating"]), max_length=20
    )
    curve: CurveName = setting(
        "quadratic", title="Calibration curve", when={"gratings": True}, choices=CURVES
    )
    curve_residual: bool = setting(
        True, title="Residual of the curve", help="Add it to the budget", when={"gratings": True}
    )
    calibration_run: int | None = setting(
        None,
        title="Gratings from run",
        help="Take the gratings as that run measured them",
        when={"gratings": True},
        ge=1,
    )
    watch: WatchedFolder = setting(WatchedFolder(), title="Export folder", main=True)
    design: DesignEntry = setting(DesignEntry(), title="Design", main=True)
    imaging: ImageSettings = setting(ImageSettings(), title="Reading and measuring")
    table: str = setting(
        "",
        title="Table of labels",
        help="Columns file, sample, day...; relative to the lab folder",
        entry="file",
    )
    images: list[ImageEntry] = setting(
        [], title="Labels", help="They override all others", max_length=MAX_IMAGES
    )
    model: ModelEntry = setting(ModelEntry(), title="Mixed model")
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)
    residual_form: ResidualForm = setting(
        "excess", title="Form of the residual", when={"gratings": True}, choices=RESIDUAL_FORMS
    )
    max_calibration_age_days: float = setting(
        MAX_AGE_DAYS,
        title="Calibration holds for",
        help="Between gratings and sample",
        unit="days",
        when={"gratings": True},
        gt=0,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ids = [each.casefold() for each in self.item_ids()]
        if len(set(ids)) < len(ids):
            raise ValueError("the sample and the gratings must all have different ids")
        if self.calibration_run and not self.gratings:
            raise ValueError("calibration_run needs gratings, to say which of that run's to use")
        if self.image_count > MAX_IMAGES:
            raise ValueError(f"the design has {self.image_count} images, and the limit is {MAX_IMAGES}")
        return self

    @property
    def scanned_gratings(self) -> list[str]:
        """Return the gratings to be scanned in this run: none if an earlier run supplies the calibration."""
        return [] if self.calibration_run else self.gratings

    @property
    def image_count(self) -> int:
        """Return the number of images that the run waits for, of sample and gratings together."""
        design = self.design
        of_gratings = len(self.scanned_gratings) * design.grating_positions * design.grating_repeats
        return design.total or design.days * (design.positions * design.repeats + of_gratings)

    def item_ids(self) -> list[str]:
        return [self.sample, *self.gratings]

    def grating_ids(self) -> list[str]:
        return self.gratings
