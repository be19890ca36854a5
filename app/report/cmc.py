"""Keeps a certificate's U from falling below the laboratory's CMC, as ILAC P14 requires."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from analysis.errors import AnalysisError
from analysis.outcome import Result
from analysis.uncertainty.rounding import rounded
from analysis.units import spell_unit
from app.core.certificate_settings import Capability

_SLACK = 1e-9  # for the rounding of a unit's conversion


@dataclass
class CmcFloor:
    """The `Floor` of one method's CMC. It notes the results that it raises, or does not cover."""

    lines: Sequence[Capability] = ()
    raised: list[str] = field(default_factory=list)
    outside: list[str] = field(default_factory=list)

    def __call__(self, result: Result, level: float | None = None) -> Result:
        least = self._least(result, result.value if level is None else level)
        if least is None:
            self.outside += [result.name] if self.lines else []
            return result
        if least > result.U:
            self.raised.append(result.name)
            result = replace(result, U=least, u=least / result.k)
        return replace(result, rounding="up") if float(rounded(result)[1]) < least * (1 - _SLACK) else result

    def _least(self, result: Result, level: float) -> float | None:
        """Return the CMC in the result's unit, from the line that fits and ends lowest."""
        fitting = []
        for line in self.lines:
            named = line.quantity == result.name or line.quantity.casefold() in result.quantity.casefold()
            if not named or (factor := _factor(line.unit, result.unit)) is None:
                continue
            low = -math.inf if line.low is None else line.low * factor
            high = math.inf if line.high is None else line.high * factor
            if low - _SLACK * abs(level) <= level <= high + _SLACK * abs(level):
                fitting.append((high, line.U * factor + line.U_relative * abs(level)))
        return min(fitting, key=lambda each: (each[0], -each[1]))[1] if fitting else None


def _factor(unit: str, other: str) -> float | None:
    """Return what converts `unit` to `other`, or None if no factor does."""
    if spell_unit(unit) == spell_unit(other):
        return 1.0
    from analysis.uncertainty.units import parse_unit

    try:
        one, two = parse_unit(unit), parse_unit(other)
    except AnalysisError:
        return None
    return one.factor_to(two) if (one.dimension, one.zero) == (two.dimension, two.zero) else None
