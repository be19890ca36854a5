"""Checks a whole store, and gives the findings as an outcome."""

import contextlib
from collections.abc import Callable
from functools import partial

from sqlalchemy import select

from analysis.outcome import Check, Outcome
from app.core.errors import InputError, StoreError
from app.core.progress import counted
from app.store import audit
from app.store.database import Store
from app.store.runs import get_run
from app.store.schema import runs
from app.store.verify import altered_rows, verify_database, verify_register, verify_run


def integrity_of(store: Store, run: str | None = None) -> Outcome:
    """Verify the database, the register, and one run or all of them. What cannot be read is a finding."""
    query = select(runs.c.number, runs.c.id).order_by(runs.c.number)
    chosen = query.filter_by(id=get_run(store, run).id) if run else query
    with store.read() as connection:
        listed = connection.execute(chosen).all()
    findings = {"The database": _findings(store, partial(verify_database, store))}
    for number, run_id in counted(listed):
        findings[f"Run {number}"] = _findings(store, partial(_of_run, store, run_id))
    findings["The register and issued certificates"] = _findings(store, partial(verify_register, store))
    checks = [Check(name, not found, "; ".join(found) or "whole") for name, found in findings.items()]
    history = []
    with contextlib.suppress(StoreError), store.read() as connection:  # a lost trail is among the findings
        history = audit.history(connection)
    return Outcome(f"Integrity of {store.name}", checks=checks, warnings=history)


def _of_run(store: Store, run_id: str) -> list[str]:
    try:
        return verify_run(store, get_run(store, run_id))
    except (InputError, StoreError):
        if altered := altered_rows(store, run_id):  # the trail needs no JSON, so it can name the row
            return altered
        raise


def _findings(store: Store, check: Callable[[], list[str]]) -> list[str]:
    try:
        return check()
    except (InputError, StoreError) as error:
        return [f"it cannot be read: {str(error).removeprefix(f'{store.name}: ')}"]
