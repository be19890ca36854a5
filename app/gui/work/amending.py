"""Lists what can be corrected in a finished run, relabels its images, and studies precision over runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from app.core.settings import validate
from app.gui.work.results import MAX_LISTED_RUNS, consequences, local_time, title_of_run
from app.methods.afm.labels import ImageEntry, read_entries
from app.methods.statistics.precision import PrecisionOptions
from app.methods.statistics.stored_study import STUDIED_METHODS, study_runs
from app.services import inputs
from app.services.backups import back_up_after_change
from app.services.relabelling import relabel_entries
from app.store import history
from app.store.amendments import CORRECT_READING, amendments_of
from app.store.lab import Lab
from app.store.runs import DONE, Run
from app.store.search import RunFilter, find_runs
from drivers.tables.unused import collecting

MAX_READINGS = 5000  # of one step


@dataclass(frozen=True)
class UsedReading:
    """A reading that the analysis uses, and the value to which it has been corrected, if any."""

    reading: history.Reading
    corrected: float | None


def readings_of_step(lab: Lab, run: Run, step: str) -> list[UsedReading]:
    """Return the readings of the attempt at a step that counts."""
    amendments = amendments_of(lab.store, run.id)
    corrected = {int(each.target): each.value for each in amendments if each.kind == CORRECT_READING}
    used = (each for each in history.readings_of(lab.store, run.id, step=step) if each.status == history.DONE)
    return [UsedReading(each, corrected.get(each.seq)) for each in islice(used, MAX_READINGS)]


def inputs_of(lab: Lab, run: Run) -> list[inputs.RunInput]:
    """Return a run's inputs, as amended so far."""
    return inputs.inputs_of(lab.store, run)


def relabel(lab: Lab, run: Run, labels: Path | Mapping[str, str], who: str, reason: str) -> list[str]:
    """Correct images' labels from a table, or one image's, and return what the user should know."""
    with collecting() as unused:
        if isinstance(labels, Path):
            entries, origin = read_entries(labels), labels.name
        else:
            entries, origin = [validate(ImageEntry, labels, "the labels")], "what was typed"
        relabel_entries(lab.store, run, entries, who, reason, origin)
    return [*unused.warnings, *consequences(lab, run)]


def runs_to_study(lab: Lab) -> list[tuple[str, str]]:
    """Return the id and a description of each run that can hold precision data, newest first."""
    found = [
        run
        for method in STUDIED_METHODS
        for run in find_runs(lab.store, RunFilter(method, (DONE,)), MAX_LISTED_RUNS)
        if run.method == method
    ]
    found.sort(key=lambda run: -run.number)
    return [(run.id, f"{title_of_run(run)}, {local_time(run.started or run.created)[:10]}") for run in found]


def study_precision(lab: Lab, run_ids: Sequence[str], options: Mapping[str, Any], separate: bool) -> str:
    """Store a precision study of these runs as a run, and return its id."""
    run, _ = study_runs(lab, run_ids, validate(PrecisionOptions, options, "the study"), separate)
    back_up_after_change(lab.store)
    return run.id
