"""Parses and validates lengths that are written as text with a unit."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from analysis.units import LENGTH_NM, split_quantity
from drivers.tables import parse_number

NM_PER = LENGTH_NM.only("nm", "um", "mm", "m")
WAVELENGTHS_NM = (150, 2500)


def nanometres(text: str) -> float:
    """Convert text such as "632.8 nm" or "0.6328 µm" to nm; a bare number is in nm already."""
    number, unit = split_quantity(text)
    if not number or (unit and unit not in NM_PER):
        raise ValueError(
            f'{text[:40]!r} is not a length such as "632.8 nm"; the units are {", ".join(NM_PER)}'
        )
    return parse_number(number, "." if "," not in number else None) * NM_PER[unit or "nm"]


def _as_text(value: Any) -> Any:
    return f"{value} nm" if type(value) in (int, float) else value


def _above_zero(text: str) -> str:
    if not 0 < nanometres(text) < 1e9:
        raise ValueError("should be above zero, and below a metre")
    return text


def _optical(text: str) -> str:
    low, high = WAVELENGTHS_NM
    if not low <= nanometres(text) <= high:
        raise ValueError(f'should be from {low} to {high} nm, as in "632.8 nm"; not {nanometres(text):g} nm')
    return text


Length = Annotated[str, BeforeValidator(_as_text), AfterValidator(_above_zero)]
Wavelength = Annotated[str, BeforeValidator(_as_text), AfterValidator(_optical)]
