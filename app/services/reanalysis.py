"""Analyses a finished run again, after an exclusion or a correction. Earlier analyses are kept."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.core.particulars import Particulars
from app.core.settings import validate
from app.engine.evaluation import evaluate_run
from app.register.impact import adopted_from
from app.services.backups import back_up_after_change
from app.services.jobs import make_job
from app.services.saved_analyses import outcome_from_kept_files
from app.store import history
from app.store.amendments import (
    CORRECT_INPUT,
    CORRECT_READING,
    PART,
    Amendment,
    add_amendment,
    amended_procedure,
    amendments_of,
    included_parts,
)
from app.store.analyses import add_analysis, find_analysis
from app.store.database import Store
from app.store.runs import DONE, Run
from app.store.verify import alteration, verify_run

DESCRIPTIONS = ("title", "operator", "customer", "item", "location", "traceability")
INPUTS = ("parameters.", "items.", "options.")


def analyse_again(store: Store, run: Run, amendment: Amendment | None = None) -> Outcome:
    """Analyse a finished run with its amendments and any new one, store the analysis, and return its outcome.

    An amendment that leaves the run impossible to analyse is refused, and not stored. The outcome that
    is returned also warns of adopted values that it supersedes.
    """
    if run.status != DONE:
        raise InputError(f"run {run.number} is not finished; resume it first")
    amendments = amendments_of(store, run.id)
    if amendment:
        _check(store, run, amendment)
        amendments.append(amendment)
    procedure = amended_procedure(run.procedure, amendments)
    if run.from_files:
        outcome = _of_saved(store, run, procedure, amendments, amendment)
    else:
        job = make_job(procedure, f"run {run.number}", text=run.procedure_text)
        outcome = evaluate_run(store, run, job, amendments)
    if altered := alteration(run, verify_run(store, run)):
        outcome = replace(outcome, warnings=[*outcome.warnings, f"The record of {altered[0]}."])
    if amendment:
        add_amendment(store, run.id, amendment)
    add_analysis(store, run.id, outcome, len(amendments))
    back_up_after_change(store)
    return replace(outcome, warnings=[*outcome.warnings, *adopted_from(store, run)])


def _of_saved(
    store: Store,
    run: Run,
    procedure: Mapping[str, Any],
    amendments: Sequence[Amendment],
    new: Amendment | None,
) -> Outcome:
    """Return a saved analysis's outcome. A change of its particulars alone leaves the numbers as they are."""
    stated = {key: procedure[key] for key in Particulars.model_fields if key in procedure}
    day = validate(Particulars, stated, f"run {run.number}").date
    if day and str(day) != str(stated["date"]):
        raise InputError("write the date as year-month-day, such as 2026-12-01")
    latest = find_analysis(store, run)
    # A job's date decides which of its standards were overdue.
    inputs = (*INPUTS, *(["date"] if "parameters" in procedure else []))
    if parts := included_parts(amendments):  # an analyser whose tables name parts has these two options
        procedure = {**procedure, "options": _with_parts(procedure["options"], parts)}
    if latest and new and not (new.target.startswith(inputs) or new.target in parts):
        outcome = latest.outcome
    else:
        outcome = outcome_from_kept_files(store, run, procedure)
    warnings = list(dict.fromkeys([*outcome.warnings, *(f"{each}." for each in amendments)]))
    return replace(outcome, title=str(procedure.get("title") or outcome.title), warnings=warnings)


def _with_parts(options: Mapping[str, Any], parts: Mapping[str, bool]) -> dict[str, Any]:
    """Return a saved analysis's options, with the amended parts in the lists `reject` and `restore`."""
    changed = dict(options)
    for key, used in (("reject", False), ("restore", True)):
        kept = [each for each in options.get(key, "").split(",") if each and each.strip() not in parts]
        changed[key] = ",".join([*kept, *(name for name in parts if parts[name] == used)])
    return changed


def _check(store: Store, run: Run, amendment: Amendment) -> None:
    if not (amendment.who.strip() and amendment.reason.strip()):
        raise InputError("an amendment needs a name and a reason; both go into the report")
    if amendment.kind == CORRECT_INPUT:
        words = ["title", *Particulars.model_fields] if run.from_files else DESCRIPTIONS
        if amendment.target not in words and not amendment.target.startswith(INPUTS):
            keys = f"{'options.KEY, ' if run.from_files else ''}parameters.KEY, items.ID.KEY"
            raise InputError(f"only {keys}, {', '.join(words)} can be corrected")
        group = amendment.target.partition(".")[0]
        if run.from_files and group in ("items", "parameters") and group not in run.procedure:
            raise InputError(
                f"run {run.number} has its {group} only in its files; correct those, and save them again"
            )
    elif amendment.kind == CORRECT_READING:
        seq = int(amendment.target) if amendment.target.isdecimal() else 0
        reading = next(history.readings_of(store, run.id, after=seq - 1), None) if 0 < seq < 2**31 else None
        if reading is None or reading.status != history.DONE:
            raise InputError(
                f"run {run.number} uses no reading {amendment.target}; see the export's seq column"
            )
        if isinstance(amendment.value, bool) or not isinstance(amendment.value, int | float):
            raise InputError(f"a reading is corrected to a number, in {reading.unit}")
    else:
        steps = [each.step for each in history.attempts_of(store, run.id) if each.status == history.DONE]
        if amendment.target not in steps and PART in amendment.target:
            analysis = find_analysis(store, run)
            tables = analysis.outcome.tables.values() if analysis else ()
            if not any(row.get("id") == amendment.target for rows in tables for row in rows):
                raise InputError(f"no table of run {run.number} has the id {amendment.target!r}")
        elif amendment.target not in steps:
            raise InputError(f"run {run.number} has no step {amendment.target!r}; `show --steps` lists them")
