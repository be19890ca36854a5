"""Finds readings and kept files that have been altered or lost since they were committed."""

from app.core.errors import StoreError
from app.store.chain import CHAINED, first_digest, next_digest
from app.store.database import Store
from app.store.files import file_content, files_of
from app.store.runs import Run
from app.store.schema import readings

MAX_FINDINGS = 20


def verify_database(store: Store) -> list[str]:
    """Run SQLite's integrity and foreign key checks, and return a message for each finding."""
    if store.path is None:
        return []
    with store.read() as connection:
        findings = connection.exec_driver_sql(f"PRAGMA quick_check({MAX_FINDINGS})").scalars().all()
        orphans = connection.exec_driver_sql("PRAGMA foreign_key_check").first()
    damage = [f"the database file is damaged: {each}" for each in findings if each != "ok"]
    return damage + ([f"there are {orphans[0]} whose run, item or file has been deleted"] if orphans else [])


def verify_run(store: Store, run: Run) -> list[str]:
    """Check a run's readings and kept files against their digests, and return a message for each finding."""
    findings = _verify_readings(store, run)
    for name, digest in files_of(store, run.id):
        try:
            file_content(store, digest)
        except StoreError:
            findings.append(f"the kept file {name} is missing or altered")
    return findings


def _verify_readings(store: Store, run: Run) -> list[str]:
    findings: list[str] = []
    seq, digest = 0, first_digest(run)
    query = readings.select().with_only_columns(*(readings.c[name] for name in CHAINED), readings.c.digest)
    query = (
        query.where(readings.c.run_id == run.id).order_by(readings.c.seq).execution_options(yield_per=5000)
    )
    with store.read() as connection:
        for row in connection.execute(query):
            if row.seq != seq + 1:
                findings.append(_missing(seq + 1, row.seq - 1))
            elif row.digest != next_digest(digest, row[:-1]):
                also = ", or else the run's procedure or bench" if row.seq == 1 else ""
                findings.append(f"reading {row.seq} has been altered{also}")
            elif row.seq == run.reading_count and row.digest != run.seal:
                findings.append(f"the readings up to {row.seq} are not those that the run sealed")
            seq, digest = row.seq, row.digest
            if len(findings) >= MAX_FINDINGS:
                return [*findings, "and perhaps more"]
    return findings + ([_missing(seq + 1, run.reading_count)] if seq < run.reading_count else [])


def _missing(first: int, last: int) -> str:
    return f"reading {first} is missing" if first == last else f"readings {first} to {last} are missing"
