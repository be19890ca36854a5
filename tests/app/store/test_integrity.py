import contextlib
import sqlite3

import pytest

from app.store.history import reading_count
from app.store.lab import Lab
from app.store.opening import open_store
from app.store.runs import get_run
from app.store.verify import verify_run
from tests.app.engine.bench import Trial
from tests.support import metrobench


@pytest.fixture
def outside(lab):
    """Another program's connection to a store with one finished run."""
    Trial(lab).execute()
    with contextlib.closing(sqlite3.connect(lab.store_path, isolation_level=None)) as connection:
        yield connection


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE readings SET value = 1",
        "DELETE FROM readings",
        "UPDATE analyses SET outcome = '{}'",
        "DELETE FROM events",
        "INSERT INTO readings SELECT * FROM readings WHERE seq = 3",
    ],
)
def test_the_database_itself_refuses_changes_and_duplicates(outside, statement):
    with pytest.raises(sqlite3.IntegrityError):
        outside.execute(statement)


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE readings SET value = value + 1e-12 WHERE seq = 14", "reading 14 has been altered"),
        ("UPDATE readings SET tags = '{}' WHERE seq = 60", "reading 60 has been altered"),
        ("UPDATE readings SET value = 'text' WHERE seq = 2", "reading 2 has been altered"),
        ("DELETE FROM readings WHERE seq = 14", "reading 14 is missing"),
        ("DELETE FROM readings WHERE seq > 57", "readings 58 to 60 are missing"),
        ("DELETE FROM readings", "readings 1 to 60 are missing"),
        ("UPDATE runs SET procedure = replace(procedure, '0.4', '0.1')", "or else the run's procedure"),
        ("DELETE FROM runs", "has been deleted"),
    ],
)
def test_verify_finds_what_was_done_behind_the_triggers(lab, outside, statement, finding):
    assert metrobench("verify", "--lab", lab.folder).status == 0
    outside.executescript(f"DROP TRIGGER readings_no_update; DROP TRIGGER readings_no_delete; {statement}")
    ran = metrobench("verify", "--lab", lab.folder)
    assert ran.status == 1 and finding in ran.out


def test_a_backup_during_a_run_is_whole_and_needs_no_side_files(lab, tmp_path):
    target = tmp_path / "copy" / "metrobench.db"
    target.parent.mkdir()
    Trial(lab, at={25: lambda _: metrobench("backup", target, "--lab", lab.folder)}).execute()
    assert [path.name for path in target.parent.iterdir()] == [target.name]
    assert target.read_bytes()[18] == 1  # a rollback journal, which network shares can do
    with contextlib.closing(Lab(target.parent).store) as copy:
        assert reading_count(copy, get_run(copy, 1).id) == 25 and not verify_run(copy, get_run(copy, 1))
    assert "never overwrites" in metrobench("backup", target, "--lab", lab.folder).err


def test_an_open_reader_does_not_hold_up_a_run_nor_a_run_a_reader(lab, outside):
    outside.execute("BEGIN")
    assert outside.execute("SELECT count(*) FROM readings").fetchone() == (60,)
    listed = []
    trial = Trial(
        lab, at={5: lambda _: listed.extend(metrobench("runs", "--json", "--lab", lab.folder).json["runs"])}
    )
    assert trial.execute().run.status == "done" and [run["readings"] for run in listed] == [60, 5]


def test_commits_are_durable(lab):
    with contextlib.closing(open_store(lab.store_path)) as store, store.read() as connection:
        settings = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")
        ]
    assert settings == ["wal", 2]
