"""Finds runs in a long history without reading the others."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Text, cast, func, or_, select

from app.store.database import Store
from app.store.runs import Run
from app.store.schema import runs, stamp


@dataclass(frozen=True)
class RunFilter:
    """What a run must match. Whatever is left out matches every run."""

    method: str = ""  # "mass" also matches "analyse mass"
    statuses: Sequence[str] = ()
    since: datetime | None = None  # of its start, or of its creation if it has not started
    until: datetime | None = None
    text: str = ""  # each word is sought in its number, date, title, method, people, items and files


def find_runs(store: Store, wanted: RunFilter, limit: int | None = None) -> list[Run]:
    """Return the newest `limit` runs that match, oldest first."""
    began = func.coalesce(runs.c.started, runs.c.created)
    query = select(runs).where(*map(_mentions, wanted.text.split()))
    if wanted.method:
        query = query.where(runs.c.method.in_([wanted.method, f"analyse {wanted.method}"]))
    if wanted.statuses:
        query = query.where(runs.c.status.in_(wanted.statuses))
    if wanted.since:
        query = query.where(began >= stamp(wanted.since))
    if wanted.until:
        query = query.where(began < stamp(wanted.until))
    with store.read() as connection:
        rows = connection.execute(query.order_by(runs.c.number.desc()).limit(limit)).mappings().all()
    return [Run(**row) for row in reversed(rows)]


def recent_runs(store: Store, since: datetime) -> list[Run]:
    """Return the runs that have ended since that time, or have not ended, oldest first."""
    recent = select(runs).where(or_(runs.c.ended.is_(None), runs.c.ended >= stamp(since)))
    with store.read() as connection:
        return sorted(
            (Run(**row) for row in connection.execute(recent).mappings()), key=lambda run: run.number
        )


def _mentions(word: str) -> ColumnElement[bool]:
    people = [runs.c.procedure[key].as_string() for key in ("operator", "customer", "item")]
    texts = [
        runs.c.title,
        runs.c.method,
        runs.c.status,
        func.coalesce(runs.c.started, runs.c.created),
        *people,
    ]
    texts += [cast(runs.c.procedure[key], Text) for key in ("items", "files")]
    # SQLite folds the case of ASCII letters only.
    spellings = {word, word.lower(), word.capitalize(), word.upper()} if not word.isascii() else {word}
    spellings |= {json.dumps(each)[1:-1] for each in spellings}  # as the items and files are stored
    found = [each.icontains(spelling, autoescape=True) for each in texts for spelling in spellings]
    if word.isdecimal() and len(word) < 10:
        found.append(runs.c.number == int(word))
    if len(word) > 2 and "simulated".startswith(word.lower()):
        found.append(runs.c.simulated.is_(True))
    return or_(*found)
