"""The audit trail, issued certificates, indexes for long histories, and triggers against REPLACE."""

import sqlalchemy as sa
from alembic import op

from app.store import audit, triggers

revision = "0002"
down_revision = "0001"


def _texts(names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names.split()]


def upgrade() -> None:
    op.create_index("runs_by_status", "runs", ["status"])
    op.create_index("runs_by_end", "runs", ["ended"])
    op.create_table(
        "issued_certificates",
        sa.Column("number", sa.Text, primary_key=True),
        *_texts("time who reason"),
        sa.Column("runs", sa.JSON, nullable=False),
        sa.Column("replaces", sa.Text, unique=True),
        sa.Column("detail", sa.JSON, nullable=False),
        sa.Column("pdf", sa.Text, sa.ForeignKey("files.digest"), nullable=False),
        sa.Column("dcc", sa.Text, sa.ForeignKey("files.digest"), nullable=False),
    )
    op.create_table(
        "withdrawals",
        sa.Column("number", sa.Text, sa.ForeignKey("issued_certificates.number"), primary_key=True),
        *_texts("time who reason"),
    )
    op.create_table(
        "audit_trail",
        sa.Column("number", sa.Integer, primary_key=True),
        *_texts("time table_name row_key run_id old_digest new_digest digest"),
    )
    op.create_index("audit_trail_by_run", "audit_trail", ["run_id"])
    connection = op.get_bind()
    if connection.dialect.name == "sqlite":  # a central copy is checked against its benches instead
        audit.begin(connection)
        triggers.create(connection)
