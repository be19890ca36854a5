"""Finds whatever has been altered, added or lost in a store behind Metrobench's back."""

from collections.abc import Collection, Iterable, Sequence

from sqlalchemy import func, select

from app.core.errors import StoreError
from app.store import audit, triggers
from app.store.chain import CHAINED, first_digest, next_digest
from app.store.database import Store
from app.store.files import file_content, files_of
from app.store.runs import DONE, Run
from app.store.schema import certificates, issued_certificates, readings
from app.store.state import is_behind, read_state

MAX_FINDINGS = 20


def damage(store: Store) -> list[str]:
    """Run SQLite's own check of the file, and return a message for each finding."""
    with store.read() as connection:
        findings = connection.exec_driver_sql(f"PRAGMA quick_check({MAX_FINDINGS})").scalars().all()
    return [f"the database file is damaged: {each}" for each in findings if each != "ok"]


def verify_database(store: Store) -> list[str]:
    """Check the file, its triggers and its audit trail, and return a message for each finding."""
    if store.path is None:
        return []
    findings = damage(store)
    with store.read() as connection:
        if orphans := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
            findings.append(f"there are {orphans[0]} whose run, item or file has been deleted")
        findings += _first(f"run {each[:8]} has been deleted" for each in audit.deleted_runs(connection))
        findings += _first(audit.broken_links(connection))
        findings += [f"{each} (`metrobench verify --mend-triggers`)" for each in triggers.faults(connection)]
    return [*findings, *lost_entries(store)]


def lost_entries(store: Store) -> list[str]:
    """Return a finding if the store lacks something that it once held. This is quick for any store."""
    if store.path is None or not is_behind(store):
        return []
    return [
        f"the store has lost its latest entries, and once reached run {read_state(store.path).runs}; "
        "if a backup was copied in by hand, put it in place with `metrobench restore`"
    ]


def verify_register(store: Store) -> list[str]:
    """Check the register, its control charts and the issued certificates, and return the findings."""
    findings = altered_rows(store, "")
    with store.read() as connection:
        columns = issued_certificates.c
        issued = connection.execute(select(columns.number, columns.pdf, columns.dcc)).all()
    for row in issued:
        try:
            for digest in (row.pdf, row.dcc):
                file_content(store, digest)
        except StoreError:
            findings.append(f"a file of issued certificate {row.number} is missing or altered")
    return findings


def altered_rows(store: Store, run_id: str, tables: Collection[str] = ()) -> list[str]:
    """Check a run's rows, other than its readings, against the audit trail. This is quick for any run."""
    if store.path is None:
        return []
    with store.read() as connection:
        return _first(map(str, audit.changed_rows(connection, run_id, tables)))


def altered_items(store: Store, ids: Collection[str]) -> list[str]:
    """Return a finding for each of these items that the register gives otherwise than Metrobench wrote it.

    Entering an item again ends that, although `verify_register` goes on reporting the edit.
    """
    if store.path is None or not ids:
        return []
    found = {}
    with store.read() as connection:
        for change in list(audit.changed_rows(connection, "", ("items", "certificates"))):
            item_id, current = change.key, not change.rewritten
            if change.table == "certificates":
                item_id, _, number = change.key.rpartition(" ")
                last = connection.scalar(select(func.max(certificates.c.number)).filter_by(item_id=item_id))
                current &= not number.isdecimal() or not isinstance(last, int) or int(number) >= last
            if current and item_id in ids:
                found[item_id] = (
                    f"{item_id} has been changed in the register by another program ({change}); restore a "
                    "backup, or enter its figures again with `metrobench register update`"
                )
    return list(found.values())


def mend_triggers(store: Store) -> None:
    """Put the triggers back as they should be, and enter that in the audit trail."""
    with store.write() as connection:
        if wrong := triggers.create(connection):
            audit.note(
                connection, f"These triggers had been tampered with, and were mended: {', '.join(wrong)}."
            )


def verify_run(store: Store, run: Run) -> list[str]:
    """Check a run's readings, other rows and kept files against their digests, and return the findings."""
    findings = [*_verify_readings(store, run), *altered_rows(store, run.id)]
    for name, digest in files_of(store, run.id):
        try:
            file_content(store, digest)
        except StoreError:
            findings.append(f"the kept file {name} is missing or altered")
    return findings


def alteration(run: Run, findings: Sequence[str]) -> list[str]:
    """Return a sentence on the first of a run's findings, if it has any."""
    return [f"run {run.number} has been altered: {x}; `metrobench verify` says more" for x in findings[:1]]


def _verify_readings(store: Store, run: Run) -> list[str]:
    if not isinstance(run.reading_count, int):
        return ["the count of readings has been altered"]
    findings: list[str] = []
    seq, digest = 0, first_digest(run)
    query = readings.select().with_only_columns(*(readings.c[name] for name in CHAINED), readings.c.digest)
    query = (
        query.where(readings.c.run_id == run.id).order_by(readings.c.seq).execution_options(yield_per=5000)
    )
    with store.read() as connection:
        for row in connection.execute(query):
            if not isinstance(row.seq, int) or row.seq < 1:
                return [*findings, f"a reading has been given the number {row.seq!r}"]
            if row.seq != seq + 1:
                findings.append(_missing(seq + 1, row.seq - 1))
            elif row.digest != next_digest(digest, row[:-1]):
                also = ", or else the run's procedure or bench" if row.seq == 1 else ""
                findings.append(f"reading {row.seq} has been altered{also}")
            elif row.seq == run.reading_count and row.digest != run.seal:
                findings.append(f"the readings up to {row.seq} are not those that the run sealed")
            elif row.seq == run.reading_count + 1 and run.status == DONE:
                findings.append(f"reading {row.seq} was added after the run had ended")
            seq, digest = row.seq, row.digest
            if len(findings) >= MAX_FINDINGS:
                return [*findings, "and perhaps more"]
    return findings + ([_missing(seq + 1, run.reading_count)] if seq < run.reading_count else [])


def _missing(first: int, last: int) -> str:
    return f"reading {first} is missing" if first == last else f"readings {first} to {last} are missing"


def _first(findings: Iterable[str]) -> list[str]:
    found = list(findings)
    return [*found[:MAX_FINDINGS], f"and {len(found) - MAX_FINDINGS} more"] if found[MAX_FINDINGS:] else found
