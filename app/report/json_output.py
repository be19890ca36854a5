"""Converts an outcome to the object that `--json` prints.

Users' scripts rely on these keys: add to them, but never rename one.
"""

from typing import TYPE_CHECKING, Any

from analysis.outcome import Outcome, Result
from analysis.plain import plain

if TYPE_CHECKING:
    from app.store.runs import Run


def outcome_json(outcome: Outcome | None, run: "Run | None" = None) -> dict[str, Any]:
    """Return an outcome and its run as JSON data. An unfinished run has no outcome, and gives empty lists."""
    outcome = outcome or Outcome(run.title if run else "")
    about = {"number": run.number, "status": run.status, "message": run.message} if run else {}
    return {
        "run": run.id if run else None,
        "simulated": bool(run and run.simulated),
        **about,
        "title": outcome.title,
        "results": [_result(result) for result in outcome.results],
        "tables": plain(outcome.tables),
        "checks": plain(outcome.checks),
        "conformity": plain(outcome.conformity),
        "valid": outcome.valid,
        "warnings": list(outcome.warnings),
        "assumed": list(outcome.assumed),
        "dates": list(outcome.dates),
        "conditions": dict(outcome.conditions),
        "decision_rule": outcome.decision_rule,
    }


def _result(result: Result) -> dict[str, Any]:
    data: dict[str, Any] = plain(result)
    del data["sources"]
    return {key: value for key, value in data.items() if value is not None or key not in ("truth", "mc")}
