"""Saves an analysis of files so that it counts once, and analyses a saved one again from its kept files."""

import hashlib
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import select

from analysis.outcome import Outcome
from app.core.errors import BAD_INPUT, InputError
from app.core.particulars import Particulars
from app.core.settings import Settings, validate
from app.core.toml_editing import toml_text
from app.engine.method import Analyser
from app.methods import all_analysers
from app.services.save_analysis import MAX_BYTES, save_as_run
from app.store import control_points
from app.store.amendments import amended_procedure, amendments_of
from app.store.analyses import find_analysis
from app.store.database import Store
from app.store.files import file_content, files_of
from app.store.lab import Lab, files_within
from app.store.runs import Run, get_run
from app.store.schema import run_files, runs
from drivers.tables.text import read_bytes


class Saved(NamedTuple):
    """The run that holds an analysis, and a sentence if its files had been saved before."""

    run: Run
    note: str = ""


def save_once(
    lab: Lab,
    analyser: Analyser[Any],
    paths: Sequence[Path],
    options: Settings,
    outcome: Outcome,
    particulars: Particulars | None = None,
) -> Saved:
    """Store an analysis as a run, with all that a certificate needs of it.

    If the same measurements are there already with the same results and particulars, that run is returned.
    If anything differs, the new run takes the earlier one's place on the control charts.
    """
    stated = {**analyser.describe(paths, options), **(particulars.given() if particulars else {})}
    outcome = replace(outcome, subjects=stated.pop("subjects", outcome.subjects))
    earlier = _saved_before(lab.store, analyser.kind, paths, stated)
    if earlier and _says_the_same(lab.store, earlier[-1], stated, options, outcome):
        return Saved(earlier[-1], f"These files are saved already, as run {earlier[-1].number}.")
    run = save_as_run(lab, analyser.kind, paths, options, outcome, stated)
    for each in earlier:
        _leave_off_charts(lab.store, each, f"the same measurements were saved again, as run {run.number}")
    if not earlier:
        return Saved(run)
    before = earlier[-1].number
    return Saved(
        run, f"Run {before} has the same measurements; only run {run.number} counts on control charts."
    )


def outcome_from_kept_files(store: Store, run: Run, procedure: Mapping[str, Any]) -> Outcome:
    """Analyse the files that a saved run has kept, as its amended `procedure` says."""
    if run.method == "analyse budget":
        from app.services.save_budget import evaluate_saved_budget

        return evaluate_saved_budget(store, run, procedure)
    analyser = all_analysers().get(run.method.removeprefix("analyse "))
    kept = files_of(store, run.id)
    names = [name for name, _ in kept]
    if analyser is None or len(set(names)) < len(names) or any(".." in Path(each).parts for each in names):
        raise InputError(
            f"run {run.number} cannot be calculated again; correct its files and save them again"
        )
    here = {"lab": str(store.path.parent)} if store.path and "lab" in analyser.options.model_fields else {}
    options = validate(analyser.options, {**procedure["options"], **here}, f"run {run.number}", ("options",))
    with tempfile.TemporaryDirectory() as temporary:
        folder, prefix = Path(temporary), f"{temporary}{os.sep}"
        for name, digest in kept:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(file_content(store, digest))
        paths = [folder / Path(each).name for each in procedure["files"]]
        if "parameters" in procedure:  # a job, whose keys the amendments correct
            job = {**procedure["parameters"], "date": procedure.get("date"), "items": procedure.get("items")}
            paths[0].write_text(toml_text(job), encoding="utf-8")
        moved = {name: folder / value.name for name, value in options if isinstance(value, Path)}
        try:
            outcome = analyser.run(paths, options.model_copy(update=moved))
        except BAD_INPUT as error:
            raise InputError(f"run {run.number}: {error}".replace(prefix, "")) from None
        described = analyser.describe(paths, options.model_copy(update=moved))
    if "parameters" not in procedure and described.get("items") not in (None, procedure.get("items")):
        raise InputError(
            f"the standards' certificates are not those that run {run.number} was saved with; save its "
            "files again"
        )
    subjects = described.get("subjects", outcome.subjects)
    return replace(
        outcome, subjects=subjects, warnings=[each.replace(prefix, "") for each in outcome.warnings]
    )


def _saved_before(store: Store, kind: str, paths: Sequence[Path], stated: Mapping[str, Any]) -> list[Run]:
    """Return the runs of the same measurements: the same files, or a job's same series on no other date."""
    query = select(runs.c.id).filter_by(method=f"analyse {kind}").order_by(runs.c.number)
    if series := stated.get("parameters", {}).get("series"):
        jobs = query.add_columns(runs.c.procedure["parameters"]["series"], runs.c.procedure["date"])
        with store.read() as connection:
            found = connection.execute(jobs).all()
        day = stated.get("date")
        ids = [each for each, its, date in found if its == series and (date == day or not (date and day))]
    else:
        ids = []
    files = [file for path in paths for file in files_within(path)]
    digests = {hashlib.sha256(read_bytes(each, MAX_BYTES)).hexdigest() for each in files}
    holding = select(run_files.c.run_id).where(run_files.c.digest == min(digests, default=""))
    with store.read() as connection:
        candidates = connection.scalars(query.where(runs.c.id.in_(holding))).all()
    ids += [each for each in candidates if digests <= {digest for _, digest in files_of(store, each)}]
    return sorted((get_run(store, each) for each in set(ids)), key=lambda run: run.number)


def _says_the_same(
    store: Store, run: Run, stated: Mapping[str, Any], options: Settings, outcome: Outcome
) -> bool:
    def comparable(procedure: Mapping[str, Any], found: Outcome) -> Any:
        # The charts' accepted values have moved by the first saving, and the files may have been renamed.
        items = {name: {**item, "control": None} for name, item in procedure.get("items", {}).items()}
        flags = {key: value for key, value in procedure["options"].items() if key != "lab"}
        results = [(each.name, each.value, None if items else each.U) for each in found.results]
        return {**procedure, "files": None, "items": items, "options": flags}, results

    analysis = find_analysis(store, run)
    then = amended_procedure(run.procedure, amendments_of(store, run.id))
    now = {**stated, "options": options.model_dump(mode="json")}
    return analysis is not None and comparable(then, analysis.outcome) == comparable(now, outcome)


def _leave_off_charts(store: Store, run: Run, why: str) -> None:
    analysis = find_analysis(store, run)
    rows = analysis.outcome.tables.get(control_points.TABLE, ()) if analysis else ()
    for item_id in {row["item"] for row in rows}:
        if any(
            each.run == run.number and not each.excluded for each in control_points.points_of(store, item_id)
        ):
            control_points.exclude_points(store, item_id, run.id, why)
