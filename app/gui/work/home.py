"""Gathers what the home page lists."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from app.core.errors import BAD_INPUT
from app.engine.status import status_of
from app.gui.symbols import CAUTION, NO
from app.gui.wording import for_window
from app.gui.work.results import MAX_LISTED_RUNS, local_time, title_of_run, verdict
from app.register.entries import DUE_SOON_DAYS, item_rows
from app.report.formatting import result_text
from app.services.certificate_list import list_certificates
from app.services.create_lab import chosen_methods
from app.store.amendments import amended_procedure, amendments_of
from app.store.analyses import find_analysis
from app.store.history import events_of
from app.store.issued import ISSUED
from app.store.lab import Lab
from app.store.runs import DONE, Run
from app.store.search import RunFilter, find_runs, recent_runs

NIGHT = timedelta(hours=24)
MAX_ENDED, MAX_EARLIER = 30, 4
_TROUBLES = {"held": "hold", "fault": "link fault", "repeated": "repeated step", "resumed": "interruption"}
Entry = tuple[str, str, str, str]  # a title, a detail, a state, and the id of the run or the item


@dataclass(frozen=True)
class Overview:
    """The lists of the home page, and the bench's name and methods."""

    ended: Sequence[Entry]
    overnight: bool  # whether `ended` are the last day's runs, and not earlier ones for want of any
    due: Sequence[Entry]
    to_issue: Sequence[Entry]
    name: str
    methods: Sequence[str]


def overview(lab: Lab, simulated: bool) -> Overview:
    """Return the home page's lists. Simulated runs await a certificate only in a `simulated` lab."""
    done = find_runs(lab.store, RunFilter(statuses=(DONE,)), MAX_LISTED_RUNS)
    night = [run for run in recent_runs(lab.store, datetime.now(UTC) - NIGHT) if run.ended]
    ended = [_ended(lab, run) for run in reversed(night[-MAX_ENDED:] or done[-MAX_EARLIER:])]
    name = ""
    with contextlib.suppress(*BAD_INPUT):  # the Bench page says what is wrong with it
        name = lab.bench().laboratory.name
    wanting = _to_issue(lab, [run for run in reversed(done) if simulated or not run.simulated])
    return Overview(ended, bool(night) or not done, list(_due(lab)), list(wanting), name, chosen_methods(lab))


def _ended(lab: Lab, run: Run) -> Entry:
    analysis = find_analysis(lab.store, run)
    results, warnings = (analysis.outcome.results, analysis.outcome.warnings) if analysis else ((), ())
    events = Counter(each.kind for each in events_of(lab.store, run.id))
    counts = {"warning": len(warnings), **{word: events[kind] for kind, word in _TROUBLES.items()}}
    facts = [local_time(run.ended, "%a %d %b, %H:%M"), for_window(run.message)]
    facts += [f"{results[0].name}: {result_text(results[0])}"] if len(results) == 1 else []
    facts += [f"{len(results)} results"] if len(results) > 1 else []
    facts += [_count(count, word) for word, count in counts.items() if count]
    return title_of_run(run), " · ".join(filter(None, facts)), verdict(status_of(lab.store, run)), run.id


def _due(lab: Lab) -> Iterator[Entry]:
    for row in item_rows(lab.store, due_within_days=DUE_SOON_DAYS):
        days = row["days_left"]
        state = f"{CAUTION} in {_count(days, 'day')}" if days else f"{CAUTION} today"
        title = ": ".join(filter(None, [row["id"], row["description"]]))
        yield title, f"due {row['due']}", f"{NO} overdue" if days < 0 else state, row["id"]


def _to_issue(lab: Lab, runs: Sequence[Run]) -> Iterator[Entry]:
    """Yield the runs that name a customer and lack a certificate, or have outdated the one that they have."""
    standing = {
        run.id: (each.issued.number, run.number in each.analysed_again)
        for each in list_certificates(lab.store)
        if each.issued.status == ISSUED
        for run in each.issued.runs
    }
    for run in runs:
        number, outdated = standing.get(run.id, ("", False))
        if outdated:
            yield title_of_run(run), f"changed since {number}", f"{CAUTION} replace", run.id
        elif not number:
            procedure = amended_procedure(run.procedure, amendments_of(lab.store, run.id))
            if customer := str(procedure.get("customer") or "").partition("\n")[0]:
                yield title_of_run(run), customer, verdict(status_of(lab.store, run)), run.id


def _count(count: int, word: str) -> str:
    return f"{count} {word}{'s' * (count != 1)}"
