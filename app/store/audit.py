"""The audit trail: a chain of SHA-256 digests over every row that a certificate can rest on.

Metrobench's own connections carry temporary triggers, which enter each row's digest before and after each
change. A change by any other program has no entry, so the row no longer matches the trail. Readings have a
chain of their own (`chain`), whose end is a column of `runs`.
"""

import hashlib
import sqlite3
import uuid
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

STORE, NOTE = "store", "note"  # in place of a table's name: the first entry, and a sentence on the store
CREATED, MIGRATED = "created", "migrated"
_ENTRY = "time, table_name, row_key, run_id, old_digest, new_digest"
_NOW = "strftime('%Y-%m-%dT%H:%M:%f+00:00', 'now')"


@dataclass(frozen=True)
class Covered:
    """A table under the trail. A migration that changes `columns` must enter its rows again."""

    noun: str  # for findings, with {} for the key
    key: str
    run: str  # the column that holds the run's id, if any
    columns: str

    def terms(self, row: str = "") -> tuple[str, str, str]:
        """Return SQL for a row's key, its run and its digest."""
        key = " || ' ' || ".join(f"{row}{column}" for column in self.key.split())
        columns = ", ".join(f"{row}{column}" for column in self.columns.split())
        return f"CAST({key} AS TEXT)", f"{row}{self.run}" if self.run else "''", f"audit_digest({columns})"


@dataclass(frozen=True)
class Change:
    """A row that differs from the trail. As text, it is the finding."""

    table: str
    key: str
    how: str
    rewritten: bool = False  # whether Metrobench has written the row again since

    def __str__(self) -> str:
        return f"{COVERED[self.table].noun.format(self.key)} {self.how}"


COVERED = {
    "runs": Covered(
        "the run's own record (its status, dates, instruments, procedure or simulated mark)",
        "id",
        "id",
        "number method title status message simulated passed created started ended not_before after_run "
        "queue origin procedure procedure_text bench simulation version identities truth sittings "
        "reading_count seal",
    ),
    "attempts": Covered("attempt {}", "number", "run_id", "time step status reason ended"),
    "events": Covered("event {}", "number", "run_id", "time kind message"),
    "prompts": Covered("prompt {}", "number", "run_id", "time prompt status answer ended"),
    "amendments": Covered("amendment {}", "number", "run_id", "time who reason kind target value"),
    "analyses": Covered("analysis {}", "number", "run_id", "time version amendments outcome"),
    "run_files": Covered("the entry of kept file {}", "number", "run_id", "time name digest"),
    "items": Covered("item {}", "id", "", "time item"),
    "certificates": Covered("the register's certificate {}", "item_id number", "", "time certificate"),
    "control_points": Covered("control point {}", "number", "", "item_id time run_id value unit detail"),
    "issued_certificates": Covered(
        "issued certificate {}", "number", "", "time who runs replaces reason detail pdf dcc"
    ),
    "withdrawals": Covered("the withdrawal of {}", "number", "", "time who reason"),
}


def digest_of(*values: Any) -> str:
    """Return the digest of a row's values as SQLite holds them."""
    digest = hashlib.sha256()
    for value in values:  # not repr, which changes with Python's Unicode tables
        data = value if isinstance(value, bytes) else str(value).encode()
        digest.update(f"{type(value).__name__} {len(data)} ".encode() + data)
    return digest.hexdigest()


def add_functions(connection: sqlite3.Connection) -> None:
    """Give a new connection the SQL function that the trail needs."""
    connection.create_function("audit_digest", -1, digest_of, deterministic=True)


def watch(connection: Connection) -> None:
    """Make a connection enter its changes in the trail from now on."""
    if connection.info.get("audited"):
        return
    for name, table in COVERED.items():
        (key, run, new), old = table.terms("NEW."), table.terms("OLD.")[2]
        occasions = {
            "insert": (f"INSERT ON main.{name}", "''"),
            "update": (f"UPDATE OF {', '.join(table.columns.split())} ON main.{name}", old),
        }
        for verb, (occasion, before) in occasions.items():
            entry = _entering(f"'{name}'", key, run, before, new)
            connection.exec_driver_sql(
                f"CREATE TEMP TRIGGER IF NOT EXISTS audit_{name}_{verb} AFTER {occasion} BEGIN {entry}; END"
            )
    connection.info["audited"] = True


def begin(connection: Connection) -> None:
    """Start the trail, and enter every row that is there already."""
    rows = [
        (name, key, run, "", digest)
        for name, table in COVERED.items()
        for key, run, digest in connection.exec_driver_sql(f"SELECT {', '.join(table.terms())} FROM {name}")
    ]
    first = (STORE, str(uuid.uuid4()), "", "", MIGRATED if rows else CREATED)
    connection.exec_driver_sql(_entering(*"?????"), [first, *rows])


def note(connection: Connection, sentence: str) -> None:
    """Enter something that was done to the store as a whole, such as a restore."""
    connection.exec_driver_sql(_entering(*"?????"), (NOTE, sentence, "", "", "noted"))


def history(connection: Connection) -> list[str]:
    """Return a sentence for the store's migration, if it had rows before, and for each note."""
    rows = connection.exec_driver_sql(
        "SELECT time, table_name, row_key, new_digest FROM audit_trail "
        "WHERE run_id = '' AND table_name IN (?, ?) ORDER BY number",
        (STORE, NOTE),
    )
    migration = (
        "The store was migrated from format 0001. Its readings and kept files are covered from when they "
        "were taken; its other rows of that time only from the migration on."
    )
    return [
        f"{time[:16].replace('T', ' ')} UTC: {key if name == NOTE else migration}"
        for time, name, key, how in rows
        if how != CREATED
    ]


def broken_links(connection: Connection) -> Iterator[str]:
    """Yield a finding for each entry that does not follow from the one before."""
    last, previous = 0, None
    rows = connection.exec_driver_sql(f"SELECT number, digest, {_ENTRY} FROM audit_trail ORDER BY number")
    for number, digest, *entry in rows:
        if number != last + 1:
            yield f"the audit trail has lost entries before entry {number}"
        elif digest != digest_of(previous, *entry):
            yield f"entry {number} of the audit trail has been altered"
        last, previous = number, digest
    if not last:
        yield "the audit trail has been emptied"


def changed_rows(connection: Connection, run_id: str, tables: Collection[str] = ()) -> Iterator[Change]:
    """Yield each row of a run that differs from the trail; for "", each row of no run.

    `tables` limits the search to those.
    """
    latest: dict[tuple[str, str], str] = {}
    altered = set()
    names = [name for name in tables or COVERED if bool(COVERED[name].run) == bool(run_id)]
    entries = connection.exec_driver_sql(
        "SELECT table_name, row_key, old_digest, new_digest FROM audit_trail "
        f"WHERE run_id = ? AND table_name IN ({', '.join('?' * len(names))}) ORDER BY number",
        (run_id, *names),
    )
    for name, key, old, new in entries:
        if latest.get((name, key), "") != old:  # a later change of ours does not make an edit good
            altered.add((name, key))
        latest[name, key] = new
    for name in names:
        key_sql, run_sql, digest_sql = COVERED[name].terms()
        query = f"SELECT {key_sql}, {digest_sql} FROM {name} WHERE {run_sql} = ?"
        for key, digest in connection.exec_driver_sql(query, (run_id,)):
            if (known := latest.pop((name, key), None)) is None:
                yield Change(name, key, "was not written by Metrobench")
            elif known != digest or (name, key) in altered:
                yield Change(name, key, "has been altered", rewritten=known == digest)
    yield from (Change(name, key, "is missing") for name, key in latest)


def deleted_runs(connection: Connection) -> list[str]:
    """Return the ids of the runs that the trail knows and the store has lost."""
    query = (
        "SELECT DISTINCT run_id FROM audit_trail WHERE run_id != '' AND run_id NOT IN (SELECT id FROM runs)"
    )
    return list(connection.exec_driver_sql(query).scalars())


def _entering(name: str, key: str, run: str, old: str, new: str) -> str:
    """Return SQL that adds an entry, unless the row is unchanged."""
    values = f"{_NOW} AS time, {name} AS table_name, {key} AS row_key, {run} AS run_id"
    previous = "(SELECT digest FROM audit_trail ORDER BY number DESC LIMIT 1)"
    return (
        f"INSERT INTO audit_trail ({_ENTRY}, digest) SELECT {_ENTRY}, audit_digest({previous}, {_ENTRY}) "
        f"FROM (SELECT {values}, {old} AS old_digest, {new} AS new_digest LIMIT 1) "
        "WHERE old_digest != new_digest"
    )
