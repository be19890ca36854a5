"""The store's tables. Any change here needs an Alembic migration; a test compares the two."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()


def stamp(time: datetime | None = None) -> str:
    """Format a time, by default the present, as the store keeps it: ISO 8601 text in UTC.

    Such text sorts correctly and reads the same everywhere.
    """
    time = time or datetime.now(UTC)
    return (time if time.tzinfo is UTC else time.astimezone(UTC)).isoformat("T", "microseconds")


def _required(name: str, kind: Any = Text) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _of_run(name: str, counter: str, *columns: Column[Any]) -> Table:
    """Define a table whose rows count from 1 within each run, so that they copy between stores unchanged."""
    return Table(
        name,
        metadata,
        Column("run_id", Text, ForeignKey("runs.id"), primary_key=True),
        Column(counter, Integer, primary_key=True, autoincrement=False),
        _required("time"),
        *columns,
        sqlite_with_rowid=name != "readings",
    )


runs = Table(
    "runs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("number", Integer, nullable=False, unique=True),
    _required("method"),
    _required("title"),
    _required("status"),
    _required("message"),
    _required("simulated", Boolean),
    Column("passed", Boolean),
    _required("created"),
    Column("started", Text),
    Column("ended", Text),
    Column("not_before", Text),
    Column("after_run", Text),
    _required("queue"),
    _required("origin"),
    _required("procedure", JSON),
    _required("procedure_text"),
    _required("bench", JSON),
    _required("simulation", JSON),
    _required("version"),
    _required("identities", JSON),
    _required("truth", JSON),
    _required("sittings", Integer),
    _required("reading_count", Integer),
    _required("seal"),
    _required("request"),
    _required("request_reason"),
    _required("live", JSON),
    Index("runs_by_status", "status"),
    Index("runs_by_end", "ended"),
)

attempts = _of_run(
    "attempts", "number", _required("step"), _required("status"), _required("reason"), Column("ended", Text)
)

readings = _of_run(
    "readings",
    "seq",
    _required("attempt", Integer),
    _required("role"),
    _required("quantity"),
    _required("value", Double),
    _required("unit"),
    _required("raw"),
    _required("tags"),
    _required("digest"),
)

events = _of_run("events", "number", _required("kind"), _required("message"))

prompts = _of_run(
    "prompts",
    "number",
    _required("prompt", JSON),
    _required("status"),
    Column("answer", Text),
    Column("ended", Text),
)

amendments = _of_run(
    "amendments",
    "number",
    _required("who"),
    _required("reason"),
    _required("kind"),
    _required("target"),
    Column("value", JSON),
)

analyses = _of_run(
    "analyses", "number", _required("version"), _required("amendments", Integer), _required("outcome", JSON)
)

files = Table("files", metadata, Column("digest", Text, primary_key=True), _required("content", LargeBinary))

run_files = _of_run(
    "run_files",
    "number",
    _required("name"),
    Column("digest", Text, ForeignKey("files.digest"), nullable=False),
)

items = Table(
    "items", metadata, Column("id", Text, primary_key=True), _required("time"), _required("item", JSON)
)

certificates = Table(
    "certificates",
    metadata,
    Column("item_id", Text, ForeignKey("items.id"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    _required("time"),
    _required("certificate", JSON),
)

control_points = Table(
    "control_points",
    metadata,
    Column("number", Integer, primary_key=True),
    _required("item_id"),
    _required("time"),
    Column("run_id", Text),
    _required("value", Double),
    _required("unit"),
    _required("detail", JSON),
    Index("control_points_by_item", "item_id"),
)

# Certificates that this laboratory has issued. `certificates` holds those of the register's items.
issued_certificates = Table(
    "issued_certificates",
    metadata,
    Column("number", Text, primary_key=True),
    _required("time"),
    _required("who"),
    _required("runs", JSON),  # the id and the analysis of each
    Column("replaces", Text, unique=True),
    _required("reason"),
    _required("detail", JSON),
    Column("pdf", Text, ForeignKey("files.digest"), nullable=False),
    Column("dcc", Text, ForeignKey("files.digest"), nullable=False),
)

withdrawals = Table(
    "withdrawals",
    metadata,
    Column("number", Text, ForeignKey("issued_certificates.number"), primary_key=True),
    _required("time"),
    _required("who"),
    _required("reason"),
)

audit_trail = Table(
    "audit_trail",
    metadata,
    Column("number", Integer, primary_key=True),
    _required("time"),
    _required("table_name"),
    _required("row_key"),
    _required("run_id"),  # empty for a row of no run
    _required("old_digest"),  # of the row; empty for a new one
    _required("new_digest"),
    _required("digest"),  # of this entry and the one before
    Index("audit_trail_by_run", "run_id"),
)
