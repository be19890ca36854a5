"""Makes two weights, as found and as left, of one that was adjusted between a job's series."""

from collections.abc import Mapping, Sequence

from analysis.mass.design import parse_group
from analysis.outcome import Outcome
from app.core.settings import SettingsError
from app.methods.mass.files.job import JobFile, JobSeries
from app.methods.mass.options import ComparisonEntry
from app.methods.mass.states import AS_FOUND, AS_LEFT


def with_states(job: JobFile, certified: Sequence[str], origin: str) -> tuple[JobFile, dict[str, str]]:
    """Return the job with its adjusted weights renamed, and the id that each new name stands for."""
    adjusted: dict[str, int] = {}
    checks = {name for each in job.series if (check := each.check_combination) for name, _ in check.signs()}
    for at, entry in enumerate(job.series):
        for name in entry.adjusted:
            faults = {
                "is a standard or a check standard": name in certified or name in checks,
                "is not weighed in this series": name not in _ids(entry),
                "is in no earlier series, which would give its mass as found": not any(
                    name in _ids(each) for each in job.series[:at]
                ),
                "can be adjusted only once in a job": name in adjusted,
                "cannot be in two states while the job has a `state`": job.state,
            }
            if cause := next((text for text, holds in faults.items() if holds), ""):
                raise SettingsError(origin, [(("series", at, "adjusted"), f"{name} {cause}")])
            adjusted[name] = at

    def names(at: int) -> dict[str, str]:
        return {name: f"{name} {AS_FOUND if at < since else AS_LEFT}" for name, since in adjusted.items()}

    if not adjusted:
        return job, {}
    series = [_renamed(entry, names(at)) for at, entry in enumerate(job.series)]
    sums = [_group(each, names(len(series))) for each in job.sums]
    ids = {f"{name} {state}": name for name in adjusted for state in (AS_FOUND, AS_LEFT)}
    return job.model_copy(update={"series": series, "sums": sums}), ids


def adjustment_warnings(job: JobFile, outcome: Outcome) -> list[str]:
    """Return a warning if a check fails in a job that repeats a comparison in a later series."""
    seen: set[frozenset[str]] = set()
    again: dict[str, None] = {}
    for entry in job.series:
        compared = [frozenset([*row.plus, *row.minus]) for row in entry.rows]
        again |= {x: None for ids in compared if ids in seen for x in sorted(ids) if x not in job.standards}
        seen.update(compared)
    if outcome.valid or not again:
        return []
    return [
        f"The results for {', '.join(again)} combine several series. If a weight was adjusted in between, "
        f'write adjusted = ["{next(iter(again))}"] in the later series, for results as found and as left.'
    ]


def _ids(entry: JobSeries) -> set[str]:
    return {each for column in entry.columns for each in column}


def _group(text: str, names: Mapping[str, str]) -> str:
    return " + ".join(names.get(each, each) for each in parse_group(text)) if text else text


def _renamed(entry: JobSeries, names: Mapping[str, str]) -> JobSeries:
    comparisons = [
        ComparisonEntry(plus=_group(each.plus, names), minus=_group(each.minus, names))
        for each in entry.comparisons
    ]
    groups = {key: _group(getattr(entry, key), names) for key in ("restraint", "restraint_from")}
    weights = [_group(each, names) for each in entry.weights]
    return entry.model_copy(update={"comparisons": comparisons, "weights": weights, **groups})
