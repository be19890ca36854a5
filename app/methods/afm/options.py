"""The image settings that an AFM procedure and `metrobench analyse afm` share."""

from typing import Literal, Self

from pydantic import model_validator

from app.core.settings import Settings, setting
from app.methods.afm.labels import Names

FactorName = Literal["probe", "force", "speed", "operator", "analyst"]
Unit = Literal["m", "mm", "um", "nm", "um,nm", "nm,nm", "um,um", "mm,nm", "mm,um", "m,nm", "um,m", "m,m"]
CurveName = Literal["quadratic", "line", "proportional"]
ResidualForm = Literal["excess", "paper"]
CURVES = {"quadratic": "Quadratic", "line": "Straight line", "proportional": "Proportional"}
RESIDUAL_FORMS = {"excess": "Its excess over the gratings' uncertainties", "paper": "All of it, as published"}
MAX_AGE_DAYS = 180


class ImageSettings(Settings):
    """The settings for reading, levelling and measuring an image."""

    channel: str = setting(
        "", title="Channel", help="By default the height sensor's, or else the first height channel"
    )
    unit: Unit | None = setting(
        None, title="Unit", help="Of files that state none, such as XYZ: that of x and y, then that of z"
    )
    names: Names = setting(
        "",
        title="File names",
        help='Labels in the names, as in "{sample}_d{day}_p{position}_*"',
        main=True,
        max_length=200,
    )
    surface_order: int = setting(
        2, title="Surface", help="Levelling: 1 is a plane, 2 or 3 take out bow too", ge=1, le=3
    )
    line_order: int = setting(
        1, title="Lines", help="Levelling: 0 is each line's offset, 1 its slope too", ge=0, le=1
    )
    min_height_nm: float | None = setting(
        None,
        title="Minimum height",
        help="Of a particle; by default above the roughness and debris",
        unit="nm",
        gt=0,
    )
    max_height_nm: float | None = setting(None, title="Maximum height", help="Of a particle", unit="nm", gt=0)
    max_elongation: float | None = setting(
        None,
        title="Maximum elongation",
        help="Length over width at half height; by default 1.5, or 2 if flat",
        gt=1,
    )
    correct_peak_bias: bool = setting(
        True, title="Correct the highest pixel", help="For its bias by noise and pixel size"
    )
    baseline: Literal["local", "image"] = setting(
        "local",
        title="Baseline",
        choices={"local": "The ground around each particle", "image": "The whole image, as published"},
    )
    same_channels: str = setting(
        "",
        title="Same channels",
        help='Names of one channel, as "ZSensor=Height Sensor;Height=Z"',
        max_length=500,
    )
    frame: int = setting(1, title="Frame", help="Of files that hold a series of scans", ge=1)
    figures: int | None = setting(
        None, title="Images drawn", help="In the report, of the sample and of the gratings", ge=0, le=200
    )

    def names_of(self, channel: str) -> list[str]:
        """Return the names that are declared to mean this channel, or else its own."""
        groups = ([name.strip() for name in group.split("=")] for group in self.same_channels.split(";"))
        return next(
            (names for names in groups if channel and channel.casefold() in map(str.casefold, names)),
            [channel],
        )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_height_nm and self.max_height_nm <= (self.min_height_nm or 0):
            raise ValueError("the maximum height should be above the minimum")
        if self.same_channels and not all("=" in each for each in self.same_channels.split(";")):
            raise ValueError('same_channels should be names joined by =, as "ZSensor=Height Sensor"')
        return self
