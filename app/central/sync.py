"""Copies finished runs to the central database. Each goes in one transaction, verified before it commits."""

import platform
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sqlalchemy import Table, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import DataError

from app.central.connection import NUMBERING_LOCK, hold_lock
from app.central.snapshot import PARTS, Snapshot, settled
from app.core.errors import StoreError
from app.core.progress import counted
from app.store.database import Store
from app.store.files import file_content, files_of
from app.store.runs import DONE, Run, list_runs
from app.store.schema import analyses, files, runs
from app.store.verify import verify_run

COPIED, UPDATED, UNCHANGED, UNFINISHED, REFUSED = "copied", "updated", "unchanged", "unfinished", "refused"


@dataclass(frozen=True)
class Synced:
    """The result of synchronising one run: its status, and its number in the central database."""

    run: str
    number: int
    status: str
    central_number: int | None = None
    detail: str = ""


class _Refusal(Exception):
    """Raised to roll back one run's transaction, while the other runs are still copied."""


def sync_runs(bench: Store, central: Store, quick: bool = False) -> Iterator[Synced]:
    """Copy the bench's finished runs to the central database, oldest first, yielding each run's status.

    With `quick`, a run that has nothing new is not verified again.
    """
    for run in counted(list_runs(bench)):
        if run.status != DONE:
            yield Synced(run.id, run.number, UNFINISHED)
            continue
        try:
            with bench.read() as near, central.write() as far:
                hold_lock(far, int(run.id[:7], 16))
                synced = _sync(Snapshot(bench, near, run.id), Snapshot(central, far, run.id), quick)
        except (_Refusal, StoreError) as error:
            if isinstance(error, StoreError) and not isinstance(error.__cause__, DataError):
                raise
            synced = Synced(run.id, run.number, REFUSED, detail=str(error))
        yield synced


def _sync(here: Snapshot, there: Snapshot, quick: bool) -> Synced:
    run, copy = here.run(), there.run()
    assert run is not None
    ours, theirs = here.lengths(), there.lengths()
    news = [table for table in PARTS if ours[table] > theirs[table]]
    if quick and copy and ours == theirs:
        return Synced(run.id, run.number, UNCHANGED, copy.number)
    if findings := verify_run(here, run):
        raise _Refusal(f"it is damaged at this bench: {'; '.join(findings)}")
    ahead = " and ".join(table.name for table in PARTS if theirs[table] > ours[table])
    if ahead and news:
        raise _Refusal(f"the central copy has other {ahead}, made from another copy of this lab")
    if copy is None:
        _add_run(here, there, run)
    if news:
        _add_rows(here, there, ours, theirs)
    if analyses in news:
        with there.write() as connection:
            connection.execute(runs.update().where(runs.c.id == run.id).values(passed=run.passed))
    number = _verified(here, there, run, ours).number
    status = COPIED if copy is None else UPDATED if news else UNCHANGED
    return Synced(run.id, run.number, status, number, ahead and f"the central copy has later {ahead}")


def _add_run(here: Snapshot, there: Snapshot, run: Run) -> None:
    """Insert the run under the central database's next number, since every bench counts its runs from 1."""
    origin = f"{platform.node()}:{here.path.resolve().parent.name if here.path else ''}, run {run.number}"
    with there.write() as connection:
        hold_lock(connection, NUMBERING_LOCK)
        number = (connection.scalar(select(func.max(runs.c.number))) or 0) + 1
        connection.execute(runs.insert(), {**vars(run), "number": number, "origin": origin})


def _add_rows(
    here: Snapshot, there: Snapshot, ours: Mapping[Table, int], theirs: Mapping[Table, int]
) -> None:
    with there.write() as connection:
        for _, digest in files_of(here, here.run_id):
            if connection.scalar(select(files.c.digest).where(files.c.digest == digest)) is None:
                kept = {"digest": digest, "content": file_content(here, digest)}
                connection.execute(insert(files).on_conflict_do_nothing(), kept)
        for table in PARTS:
            for batch in here.batches(table, theirs[table], ours[table]):
                connection.execute(table.insert(), [dict(row) for row in batch])


def _verified(here: Snapshot, there: Snapshot, run: Run, lengths: Mapping[Table, int]) -> Run:
    """Read back and return the central copy, raising `_Refusal` if it is damaged or differs.

    Its own digest chain must hold, and each part must equal the bench's.
    """
    copy = there.run()
    assert copy is not None
    if findings := verify_run(there, copy):
        raise _Refusal(f"the central copy is damaged: {'; '.join(findings)}")
    differing = [name for name, value in settled(run).items() if getattr(copy, name) != value]
    differing += [
        each.name for each, last in lengths.items() if here.digest(each, last) != there.digest(each, last)
    ]
    if differing:
        raise _Refusal(
            f"the central copy differs in its {' and '.join(differing)}; one of the two was altered, "
            "or amended from another copy of this lab"
        )
    return copy
