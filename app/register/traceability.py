"""Traces a result back through the lab's adopted certificates to those issued elsewhere."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from analysis.outcome import Row
from app.core.errors import InputError
from app.core.items import Certificate
from app.register.entries import certificate_cells, get_item
from app.store.amendments import amended_procedure, amendments_of
from app.store.analyses import Analysis, find_analysis
from app.store.database import Store
from app.store.runs import Run, get_run

Seen = set[tuple[str, int | None]]


def chain_of_run(store: Store, run: Run, analysis_number: int | None = None) -> list[Row]:
    """Return a run's traceability chain as table rows.

    Each certificate that the run used (level 1) is followed by those that it depends on in turn.
    """
    return list(_behind(store, run, analysis_number, 1, set()))


def chain_of_item(store: Store, item_id: str) -> list[Row]:
    """Return an item's traceability chain as table rows, starting with its own certificate at level 0."""
    known = get_item(store, item_id).certificate
    return list(_links(store, item_id, known, 0, "", set())) if known else []


def _behind(store: Store, run: Run, number: int | None, level: int, seen: Seen) -> Iterator[Row]:
    day = day_of(store, run)
    for item_id, item in standards_of(store, run, find_analysis(store, run, number)).items():
        if item.get("certificate"):
            known = Certificate(**item["certificate"])
            notes = ["overdue when used"] if known.due and known.due < day else []
            notes += ["an example's figures"] if item.get("example") and not known.simulated else []
            yield from _links(store, item_id, known, level, "; ".join(notes), seen)


def _links(
    store: Store, item_id: str, known: Certificate, level: int, note: str, seen: Seen
) -> Iterator[Row]:
    run = run_of(store, known)
    notes = [note, "SIMULATED" if known.simulated else ""]
    if known.run and run is None:
        notes.append(f"its run {known.run} is not in this store")
    if run and (latest := find_analysis(store, run)) and latest.number != known.analysis:
        notes.append(f"run {run.number} has been analysed again since")
    row = {"level": level, "item": item_id, **certificate_cells(known), "from_run": run and run.number}
    yield row | {"note": "; ".join(filter(None, notes))}
    if run and (run.id, known.analysis) not in seen:
        seen.add((run.id, known.analysis))
        yield from _behind(store, run, known.analysis, level + 1, seen)


def run_of(store: Store, known: Certificate) -> Run | None:
    """Return the run that a certificate was adopted from, if this store has it."""
    try:
        return get_run(store, known.run) if known.run else None
    except InputError:
        return None


def day_of(store: Store, run: Run) -> date:
    """Return the day of a run's measurement: as stated for a saved analysis, or else that of its start."""
    stated = amended_procedure(run.procedure, amendments_of(store, run.id)).get("date")
    return datetime.fromisoformat(str(stated or run.started or run.created)).date()


def standards_of(store: Store, run: Run, analysis: Analysis | None) -> dict[str, dict[str, Any]]:
    """Return a run's standards and equipment by id, which are the items that it did not measure."""
    measured = set(analysis.outcome.subjects) if analysis else set()
    if analysis and not run.from_files:  # in a job, the standards have results too
        measured |= {result.name for result in analysis.outcome.results}
    return {name: item for name, item in items_of(store, run, analysis).items() if name not in measured}


def items_of(store: Store, run: Run, analysis: Analysis | None) -> dict[str, dict[str, Any]]:
    """Return a run's items by id, with the amendments that the analysis included.

    An analysis of external files that has no items may list its certificates in the table `standards`.
    """
    if analysis and "items" not in run.procedure:
        return {
            row["item"]: {"certificate": {**row, "U": row["U_value"]}, "example": row.get("example", False)}
            for row in analysis.outcome.tables.get("standards", ())
        }
    amendments = amendments_of(store, run.id)[: analysis.amendments if analysis else 0]
    return dict(amended_procedure(run.procedure, amendments).get("items", {}))
