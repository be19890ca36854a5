"""Applies the exclusions that a person has decided on to the values of a precision study.

No test excludes a value by itself.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import AnalysisError
from analysis.outcome import Row
from analysis.statistics.precision import Observation, level_text


@dataclass(frozen=True)
class Exclusion:
    """A decision to leave values out, with who made it and why."""

    target: str  # INSTRUMENT, INSTRUMENT/LEVEL, INSTRUMENT/LEVEL/REPLICATE, or */LEVEL
    who: str
    reason: str


def _targets(each: Observation) -> set[str]:
    cell = f"{each.instrument}/{level_text(each.level)}"
    return {each.instrument, cell, f"{cell}/{each.replicate}", f"*/{level_text(each.level)}"}


def apply_exclusions(
    observations: Sequence[Observation], exclusions: Sequence[Exclusion]
) -> tuple[list[Observation], list[Row]]:
    """Return the observations that remain after the exclusions, and a table row for each exclusion."""
    named: dict[str, list[int]] = defaultdict(list)
    for index, observation in enumerate(observations if exclusions else ()):
        for target in _targets(observation):
            named[target].append(index)
    for each in exclusions:
        if not (each.who.strip() and each.reason.strip()):
            raise AnalysisError(f"the exclusion of {each.target} needs a name and a reason")
        if each.target not in named:
            forms = ", ".join(sorted(_targets(observations[0]), key=len))
            raise AnalysisError(f"there is no {each.target!r} to exclude; write it as one of: {forms}")
    gone = {index for each in exclusions for index in named[each.target]}
    counts = {each.target: sum(observations[at].n for at in named[each.target]) for each in exclusions}
    rows: list[Row] = [
        {"excluded": each.target, "values": counts[each.target], "by": each.who, "reason": each.reason}
        for each in exclusions
    ]
    return [each for index, each in enumerate(observations) if index not in gone], rows
