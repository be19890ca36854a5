"""Analyses a finished run again, after an exclusion or a correction. Earlier analyses are kept."""

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.engine.evaluation import evaluate_run
from app.methods import find_method
from app.services.backups import back_up_after_change
from app.services.jobs import make_job
from app.store import history
from app.store.amendments import (
    CORRECT_INPUT,
    CORRECT_READING,
    Amendment,
    add_amendment,
    amended_procedure,
    amendments_of,
)
from app.store.analyses import add_analysis
from app.store.database import Store
from app.store.runs import DONE, Run

DESCRIPTIONS = ("title", "operator", "customer", "item", "location", "traceability")


def analyse_again(store: Store, run: Run, amendment: Amendment | None = None) -> Outcome:
    """Analyse a finished run with its amendments and any new one, store the analysis, and return its outcome.

    An amendment that leaves the run impossible to analyse is refused, and not stored.
    """
    if run.status != DONE:
        raise InputError(f"run {run.number} is not finished; resume it first")
    if find_method(run.method) is None:
        raise InputError(f"run {run.number} was analysed from files; correct them and analyse them again")
    amendments = amendments_of(store, run.id)
    if amendment:
        _check(store, run, amendment)
        amendments.append(amendment)
    job = make_job(amended_procedure(run.procedure, amendments), f"run {run.number}", text=run.procedure_text)
    outcome = evaluate_run(store, run, job, amendments)
    if amendment:
        add_amendment(store, run.id, amendment)
    add_analysis(store, run.id, outcome, len(amendments))
    back_up_after_change(store)
    return outcome


def _check(store: Store, run: Run, amendment: Amendment) -> None:
    if not (amendment.who.strip() and amendment.reason.strip()):
        raise InputError("an amendment needs a name and a reason; both go into the report")
    if amendment.kind == CORRECT_INPUT:
        if not amendment.target.startswith(("parameters.", "items.", *DESCRIPTIONS)):
            raise InputError(f"only parameters.KEY, items.ID.KEY, {', '.join(DESCRIPTIONS)} can be corrected")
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
        if amendment.target not in steps:
            raise InputError(f"run {run.number} has no step {amendment.target!r}; `show --steps` lists them")
