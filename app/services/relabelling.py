"""Applies a table of image labels to a finished AFM run, as one amendment."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from analysis.outcome import Outcome, Row
from app.core.errors import InputError
from app.engine import watched_folder
from app.methods.afm.labels import ImageEntry, labels_of, read_entries
from app.services.reanalysis import analyse_again
from app.store.amendments import CORRECT_INPUT, Amendment, amended_procedure, amendments_of
from app.store.analyses import find_analysis
from app.store.database import Store
from app.store.record import record_of
from app.store.runs import Run


def relabel_images(store: Store, run: Run, table: Path, who: str, reason: str) -> Outcome:
    """Correct the labels of a run's images from a table, analyse the run again, and return the outcome.

    Only the labels that differ go into the amendment, so the run's own table can be edited and given back.
    """
    return relabel_entries(store, run, read_entries(table), who, reason, str(table))


def relabel_entries(
    store: Store, run: Run, entries: Sequence[ImageEntry], who: str, reason: str, origin: str
) -> Outcome:
    """Do as `relabel_images` does, with the labels given. `origin` names them in messages."""
    analysis = find_analysis(store, run)
    if run.method != "afm" or analysis is None:
        raise InputError(f"run {run.number} is not a finished AFM run")
    files = [each.raw for each in record_of(store, run.id).readings if each.quantity == watched_folder.TAKEN]
    if unknown := [entry.file for entry in entries if not any(map(entry.names, files))]:
        raise InputError(f"{origin}: run {run.number} has no image {unknown[0]}")
    rows = {row["file"]: row for row in analysis.outcome.tables.get("images", [])}
    if not (changes := list(_changes(files, entries, rows))):
        raise InputError(f"{origin}: changes no label of run {run.number}")
    before = amended_procedure(run.procedure, amendments_of(store, run.id))["parameters"]["images"]
    return analyse_again(
        store, run, Amendment(CORRECT_INPUT, "parameters.images", who, reason, [*before, *changes])
    )


def _changes(files: Sequence[str], entries: Sequence[ImageEntry], rows: Mapping[str, Row]) -> Iterator[Row]:
    for file in files:
        labels, now = labels_of(file, {}, "", entries), rows.get(file, {})
        if changed := {name: label for name, label in labels.items() if label != now.get(name)}:
            yield {"file": file, **changed}
