"""Stores and finds the analyses of a run. Every one is kept."""

from dataclasses import dataclass

from sqlalchemy import select

from analysis.outcome import Outcome
from analysis.plain import outcome_from, plain
from app import __version__
from app.core.errors import InputError
from app.store.control_points import add_points
from app.store.database import Store, append
from app.store.runs import Run
from app.store.schema import analyses, runs, stamp
from app.store.state import checkpoint


@dataclass(frozen=True)
class Analysis:
    """One stored analysis of a run, with the version of Metrobench that made it."""

    number: int
    time: str
    version: str
    amendments: int  # how many of the run's amendments it includes
    outcome: Outcome


def add_analysis(store: Store, run_id: str, outcome: Outcome, amendments: int = 0) -> int:
    """Store an outcome as the run's next analysis, and return its number.

    The run's `passed` and the items' control charts are updated in the same transaction.
    """
    values = {"time": stamp(), "version": __version__, "amendments": amendments, "outcome": plain(outcome)}
    with store.write() as connection:
        connection.execute(runs.update().where(runs.c.id == run_id).values(passed=outcome.passed))
        number = append(connection, analyses, run_id, **values)
        add_points(connection, run_id, number, outcome)
    checkpoint(store)
    return number


def find_analysis(store: Store, run: Run, number: int | None = None) -> Analysis | None:
    """Return the run's latest analysis, or None if it has none yet.

    With `number`, return that analysis, or raise `InputError` if there is no such one.
    """
    query = select(analyses).where(analyses.c.run_id == run.id).order_by(analyses.c.number.desc())
    with store.read() as connection:
        row = connection.execute(query.limit(1) if number is None else query.filter_by(number=number)).first()
    if row is not None:
        return Analysis(row.number, row.time, row.version, row.amendments, outcome_from(row.outcome))
    if number is not None:
        raise InputError(f"run {run.number} has no analysis {number}")
    return None


def is_valid(store: Store, run: Run) -> bool | None:
    """Tell whether a run's measurement passed its checks, conformity apart; None if it has no analysis."""
    if run.passed is not False:
        return run.passed
    query = select(analyses.c.outcome["checks"]).filter_by(run_id=run.id).order_by(analyses.c.number.desc())
    with store.read() as connection:
        checks = connection.scalar(query.limit(1)) or []
    return all(each["passed"] or each.get("kind") == "conformity" for each in checks)
