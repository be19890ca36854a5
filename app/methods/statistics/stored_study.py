"""Runs a precision study over stored runs.

The study is saved as a run of its own, so that its exclusions are on record.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from analysis.moisture.solution import observations_of
from analysis.outcome import Outcome
from analysis.statistics.precision import Observation
from analysis.statistics.precision_study import LEVEL_UNIT, VALUE_UNIT
from app.core.errors import InputError
from app.methods.statistics.files import StudyData
from app.methods.statistics.precision import PrecisionOptions, study_of
from app.store import runs
from app.store.amendments import amendments_of
from app.store.analyses import Analysis, find_analysis
from app.store.filing import save_finished_run
from app.store.lab import Lab
from drivers.tables.text import read_bytes
from drivers.tables.unused import collecting

METHOD = "analyse precision of runs"
_MOISTURE = ("moisture", "analyse moisture")
STUDIED_METHODS = (*_MOISTURE, "analyse precision")


@dataclass(frozen=True)
class _Part:
    run: runs.Run
    analysis: Analysis  # its latest, so with its own exclusions and corrections

    @property
    def units(self) -> tuple[str, str]:
        conditions = self.analysis.outcome.conditions
        return conditions.get(VALUE_UNIT, ""), conditions.get(LEVEL_UNIT, "")

    @cached_property
    def observations(self) -> list[Observation]:
        tables = self.analysis.outcome.tables
        if self.run.method in _MOISTURE:
            return observations_of(tables["points"])
        return [Observation(**row) for row in tables["values"]]


def study_runs(
    lab: Lab, references: Sequence[str], options: PrecisionOptions, separate: bool = False
) -> tuple[runs.Run, Outcome]:
    """Run a precision study over stored runs, save it, and return the new run and its outcome.

    With `separate`, an instrument counts as a different one in each run; otherwise its repeats are pooled.
    """
    parts = [_part(lab, reference) for reference in references]
    _require_alike(parts)
    observations = [
        _placed(each, part.run, separate, len(parts)) for part in parts for each in part.observations
    ]
    warnings = [*_inherited(lab, parts), *([] if separate else _pooling(parts))]
    numbers = ", ".join(str(part.run.number) for part in parts)
    title = f"Precision study of run{'s' * (len(parts) > 1)} {numbers}"
    with collecting() as unused:
        outcome = study_of(StudyData(observations, *parts[0].units, warnings), options, title)
    outcome = unused.added_to(outcome)
    sources = [
        {"number": each.run.number, "run": each.run.id, "analysis": each.analysis.number} for each in parts
    ]
    outcome = replace(outcome, tables={"runs": sources, **outcome.tables})
    procedure = {"runs": sources, "options": options.model_dump(mode="json") | {"separate": separate}}
    files = [(options.exclusions.name, read_bytes(options.exclusions))] if options.exclusions else []
    return save_finished_run(lab, METHOD, procedure, outcome, files, parts[0].run.simulated), outcome


def _part(lab: Lab, reference: str) -> _Part:
    run = runs.get_run(lab.store, reference)
    if run.method == METHOD:
        raise InputError(f"run {run.number} is itself a study of runs; name the runs that it was made from")
    if (analysis := find_analysis(lab.store, run)) is None:
        raise InputError(f"run {run.number} is not finished; resume it first")
    if run.method not in STUDIED_METHODS or "levels" not in analysis.outcome.tables:
        raise InputError(
            f"run {run.number} holds no precision data; name moisture runs, "
            "or saved runs of `analyse moisture` or `analyse precision`"
        )
    return _Part(run, analysis)


def _require_alike(parts: Sequence[_Part]) -> None:
    first = parts[0]
    for at, part in enumerate(parts):
        pair = f"runs {first.run.number} and {part.run.number}"
        if any(part.observations == other.observations for other in parts[:at]):
            raise InputError(f"the values of run {part.run.number} are given twice")
        if part.run.simulated != first.run.simulated:
            raise InputError(f"of {pair}, one is simulated and one is not; they cannot be studied together")
        if part.units != first.units:
            units = " and ".join(
                ", ".join(unit or "no unit" for unit in each.units) for each in (first, part)
            )
            raise InputError(f"{pair} have different units of value and level: {units}")


def _placed(each: Observation, run: runs.Run, separate: bool, count: int) -> Observation:
    if separate:
        return replace(each, instrument=f"{each.instrument}@{run.number}")
    return replace(each, replicate=f"{each.replicate}@{run.number}") if count > 1 else each


def _inherited(lab: Lab, parts: Sequence[_Part]) -> list[str]:
    """Return warnings for the source runs' amendments, exclusions, failed checks and use of example items."""
    warnings = []
    for part in parts:
        outcome, name = part.analysis.outcome, f"Run {part.run.number}"
        warnings += [f"{name}: {each}." for each in amendments_of(lab.store, part.run.id)]
        warnings += [
            f"{name}: {row['by']} excluded {row['excluded']}: {row['reason']}"
            for row in outcome.tables.get("exclusions", ())
        ]
        warnings += [
            f"{name} failed a check: {each.name} ({each.detail})."
            for each in outcome.checks
            if not each.passed
        ]
        items = [*part.run.procedure.get("items", {}).values(), *outcome.tables.get("standards", ())]
        if not part.run.simulated and any(each.get("example") for each in items):
            warnings.append(f"{name} rests on an example's figures, not this laboratory's: do not certify.")
    return warnings


def _pooling(parts: Sequence[_Part]) -> list[str]:
    cells = [cell for part in parts for cell in {(each.level, each.instrument) for each in part.observations}]
    if len(set(cells)) == len(cells):
        return []
    return [
        "Repeats from several runs share a cell, so s_r includes any change between the runs; "
        "--separate keeps the runs apart."
    ]
