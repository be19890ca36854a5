"""Checks a whole store, and gives the findings as an outcome."""

from analysis.outcome import Check, Outcome
from app.core.progress import counted
from app.store import audit
from app.store.database import Store
from app.store.runs import get_run, list_runs
from app.store.verify import verify_database, verify_register, verify_run


def integrity_of(store: Store, run: str | None = None) -> Outcome:
    """Verify the database, the register, and one run or all of them."""
    findings = {"The database": verify_database(store)}
    for each in counted([get_run(store, run)] if run else list_runs(store)):
        findings[f"Run {each.number}"] = verify_run(store, each)
    findings["The register and issued certificates"] = verify_register(store)
    checks = [Check(name, not found, "; ".join(found) or "whole") for name, found in findings.items()]
    with store.read() as connection:
        history = audit.history(connection)
    return Outcome(f"Integrity of {store.name}", checks=checks, warnings=history)
