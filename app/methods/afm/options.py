"""The image settings that an AFM procedure and `metrobench analyse afm` share."""

from typing import Literal, Self

from pydantic import model_validator

from app.core.settings import Settings, setting
from app.methods.afm.labels import Names

FactorName = Literal["probe", "force", "speed", "operator", "analyst"]


class ImageSettings(Settings):
    """The settings for reading, levelling and measuring an image."""

    channel: str = setting(
        "", title="Channel", help="By default the height sensor's, or else the first height channel"
    )
    unit: Literal["m", "mm", "um", "nm"] | None = setting(
        None, title="Unit", help="Of files that state none, such as XYZ"
    )
    names: Names = setting(
        "",
        title="File names",
        help='Labels in the names, as in "{sample}_d{day}_p{position}_*"',
        max_length=200,
    )
    surface_order: int = setting(
        2, title="Surface", help="Levelling: 1 is a plane, 2 or 3 take out bow too", ge=1, le=3
    )
    line_order: int = setting(
        1, title="Lines", help="Levelling: 0 is each line's offset, 1 its slope too", ge=0, le=1
    )
    min_height_nm: float | None = setting(
        None, title="Minimum height", help="Of a particle; by default 8 times the roughness", unit="nm", gt=0
    )
    max_height_nm: float | None = setting(None, title="Maximum height", help="Of a particle", unit="nm", gt=0)
    max_elongation: float = setting(
        1.5, title="Maximum elongation", help="Length over width at half height", gt=1
    )
    correct_peak_bias: bool = setting(
        True, title="Correct the highest pixel", help="For its bias by noise and pixel size"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_height_nm and self.max_height_nm <= (self.min_height_nm or 0):
            raise ValueError("the maximum height should be above the minimum")
        return self
