"""Tables of corrections, as the certificates of instruments give them."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from app.core.items import Item
from app.core.settings import Settings, setting

MAX_POINTS = 100


class CorrectionEntry(Settings):
    """One point of an instrument's certificate."""

    reading: float = setting(title="Reading", help="What the instrument shows", ge=-1e7, le=1e7)
    correction: float = setting(title="Correction", help="Added to the reading", ge=-1e6, le=1e6)


def _from_text(given: Any) -> Any:
    """Read points that are written on one line, as "18: -0.04; 22: -0.02" or in JSON."""
    if not isinstance(given, str):
        return given
    if re.match(r"\s*\[\s*\{[^\[]*\Z", given) and given.count("{") <= MAX_POINTS:
        return json.loads(given)
    pairs = [each.split(":") for each in given.replace("−", "-").split(";") if each.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError('write each reading with its correction, as "18: -0.04; 22: -0.02"')
    return [{"reading": reading.strip(), "correction": correction.strip()} for reading, correction in pairs]


def _in_order(points: list[CorrectionEntry]) -> list[CorrectionEntry]:
    if len({each.reading for each in points}) < len(points):
        raise ValueError("has one reading twice")
    if len(points) > MAX_POINTS:
        raise ValueError(f"has over {MAX_POINTS} points")
    return sorted(points, key=lambda each: each.reading)


Corrections = Annotated[list[CorrectionEntry], BeforeValidator(_from_text), AfterValidator(_in_order)]


def within(low: float, high: float, most: float) -> AfterValidator:
    """Return a validator of a table's range and largest correction, which catches one in the wrong unit."""

    def check(points: list[CorrectionEntry]) -> list[CorrectionEntry]:
        if not all(low <= each.reading <= high and abs(each.correction) <= most for each in points):
            raise ValueError(
                f"should have readings from {low:g} to {high:g}, and corrections up to ±{most:g}"
            )
        return points

    return AfterValidator(check)


def correction_at(points: Sequence[CorrectionEntry], reading: float) -> float:
    """Interpolate a table of corrections linearly. Beyond it, its nearest point holds."""
    import numpy as np

    if not points:
        return 0.0
    return float(np.interp(reading, [x.reading for x in points], [x.correction for x in points]))


class Equipment(Item):
    """An instrument. A table has no one value, so another number ends a certificate that has a table."""

    @classmethod
    def is_renewed(cls, current: Mapping[str, Any], given: Mapping[str, Any]) -> bool:
        tabled = any(key.endswith("corrections") and points for key, points in current.items())
        return bool(tabled and current.get("number") and given.get("number") not in (None, current["number"]))
