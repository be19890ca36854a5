import contextlib
import shutil
import sqlite3

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.store import migrate
from app.store.history import reading_count
from app.store.opening import open_store
from app.store.schema import metadata
from tests.app.engine.bench import Trial
from tests.support import metrobench

NEXT_FORMAT = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9000", "{previous}"
def upgrade():
    op.add_column("runs", sa.Column("extra", sa.Text))
    {then}
"""


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def next_release(lab, tmp_path, monkeypatch):
    def release(then=""):
        lab.store.close()
        folder = shutil.copytree(migrate.MIGRATIONS, tmp_path / "migrations")
        text = NEXT_FORMAT.format(previous=migrate.known_revisions()[-1], then=then)
        (folder / "versions" / "9000_next.py").write_text(text)
        monkeypatch.setattr(migrate, "MIGRATIONS", folder)

    return release


def test_the_migrations_build_exactly_the_schema(lab):
    with lab.store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_migration_makes_a_backup_first(lab, next_release):
    run = Trial(lab).execute().run
    next_release()
    with contextlib.closing(open_store(lab.store_path)) as store:
        assert reading_count(store, run.id) == 60
    (backup,) = lab.folder.glob("metrobench.format-*.db")
    assert sql(backup, "SELECT count(*) FROM readings") == [(60,)]
    assert sql(backup, "SELECT * FROM alembic_version") != sql(
        lab.store_path, "SELECT * FROM alembic_version"
    )


def test_a_migration_that_fails_leaves_the_old_format_whole(lab, next_release):
    before = sql(lab.store_path, "SELECT sql FROM sqlite_master")
    next_release(then="raise RuntimeError('power cut')")
    with pytest.raises(RuntimeError):
        open_store(lab.store_path)
    assert sql(lab.store_path, "SELECT sql FROM sqlite_master") == before


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("UPDATE alembic_version SET version_num = '9999'", "newer Metrobench"),
        ("DROP TABLE alembic_version", "another"),
    ],
)
def test_a_newer_or_foreign_store_is_refused_untouched(lab, statement, words):
    sql(lab.store_path, statement)
    before = lab.store_path.read_bytes()
    ran = metrobench("run", "microgram", "--sim", "--lab", lab.folder)
    assert ran.status == 2 and words in ran.err and lab.store_path.read_bytes() == before


def test_a_file_that_is_no_database_gets_a_sentence(lab):
    lab.store_path.write_text("not a database " * 100)
    ran = metrobench("runs", "--lab", lab.folder)
    assert ran.status == 3 and "metrobench.db is lost: it is damaged (file is not a database)" in ran.err
