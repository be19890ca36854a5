import contextlib
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from analysis.outcome import Check, Outcome
from app.central import snapshot
from app.central.connection import open_for_reading, open_for_sync
from app.central.sync import sync_runs
from app.gui.work import upkeep
from app.services.reanalysis import analyse_again
from app.store import runs
from app.store.amendments import CORRECT_INPUT, Amendment
from app.store.analyses import add_analysis
from app.store.files import file_content, keep_file
from app.store.history import readings_of
from app.store.journal import Journal
from app.store.lab import Lab
from app.store.verify import verify_run
from drivers.readings import Measurement
from tests.support import metrobench, spawn, until


def sync(lab, central, *more):
    return metrobench("sync", central.url, "--lab", lab.folder, "--json", *more)


def statuses(ran):
    return [each["status"] for each in ran.json["runs"]]


def amend(lab, customer="Müller & Söhne"):
    amendment = Amendment(CORRECT_INPUT, "customer", "QA", "it was left out", customer)
    analyse_again(lab.store, runs.get_run(lab.store, 1), amendment)


def alter(lab, statement):
    with contextlib.closing(sqlite3.connect(lab.store_path)) as connection, connection:
        connection.execute(statement)


def finished_run(lab, replies, title="raw"):
    run = runs.create_run(lab.store, "test", title, {"note": title})
    journal, now = Journal(lab.store, run), datetime.now(UTC)
    journal.begin_attempt(now, "step")
    for value, raw in replies:
        journal.add_reading(now, "meter", Measurement("level", value, "V", raw), {"raw": raw})
    journal.end_attempt(now, "done")
    journal.close()
    runs.update_run(lab.store, run.id, status=runs.DONE)
    return run


def test_runs_of_two_benches_get_numbers_of_their_own_and_keep_their_uuids(benches, central):
    north, south = (sync(each, central) for each in benches)
    assert [(each["number"], each["central_number"]) for each in south.json["runs"]] == [(1, 3), (2, 4)]
    listed = metrobench("runs", "--from", central.url, "--json").json["runs"]
    assert [each["run"] for each in listed] == [
        each["run"] for each in north.json["runs"] + south.json["runs"]
    ]
    assert [each["title"] for each in listed] == ["north 1", "north 2", "south 1", "south 2"]
    assert listed[2]["origin"].endswith("south, run 1")


def test_the_window_lists_what_was_copied_and_fails_what_was_refused(bench, central):
    first = upkeep.synchronise(bench, central.url, "", False).outcome
    assert first.passed and {row["status"] for row in first.tables["runs"]} == {"copied"}
    with contextlib.closing(sqlite3.connect(bench.store_path)) as connection:
        triggers = connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall()
    for (trigger,) in triggers:
        alter(bench, f"DROP TRIGGER {trigger}")
    alter(bench, "UPDATE readings SET value = value + 1 WHERE seq = 1")
    second = upkeep.synchronise(bench, central.url, "", False).outcome
    assert second.checks[0].name == "Run 1" and not second.passed


def test_a_second_sync_changes_nothing(bench, central):
    assert statuses(sync(bench, central)) == ["copied", "copied"]
    before = central.sql("SELECT xmin::text, id FROM runs UNION ALL SELECT xmin::text, digest FROM readings")
    again = metrobench("sync", central.url, "--lab", bench.folder)
    assert (again.status, again.out.split(": ")[-1]) == (0, "2 unchanged\n")
    assert (
        central.sql("SELECT xmin::text, id FROM runs UNION ALL SELECT xmin::text, digest FROM readings")
        == before
    )


def test_the_central_copy_shows_exports_and_reports_as_the_bench_does(bench, central, tmp_path):
    amend(bench)
    sync(bench, central)
    sources = {"here": ["--lab", bench.folder], "there": ["--from", central.url]}
    shown = [metrobench("show", 1, "--steps", "--json", *source).json for source in sources.values()]
    assert shown[0]["results"] and shown[0] == shown[1]
    for command, ending in (("export", "csv"), ("report", "xml"), ("report", "html")):
        for name, source in sources.items():
            assert metrobench(command, 1, "--out", tmp_path / f"{name}.{ending}", *source).status == 0
        assert (tmp_path / f"here.{ending}").read_bytes() == (tmp_path / f"there.{ending}").read_bytes()


def test_amendments_follow_on_the_next_sync(bench, central):
    sync(bench, central)
    amend(bench)
    failing = Outcome("north 1", checks=[Check("Scatter", False)])
    add_analysis(bench.store, runs.get_run(bench.store, 1).id, failing, amendments=1)
    assert statuses(sync(bench, central, "--quick")) == ["updated", "unchanged"]
    shown = metrobench("show", 1, "--from", central.url, "--json")
    assert (shown.status, shown.json["analysis"], shown.json["amendments"][0]["who"]) == (1, 3, "QA")
    assert central.sql("SELECT passed FROM runs ORDER BY number") == [(False,), (True,)]


def test_an_unfinished_run_waits(bench, central):
    runs.update_run(bench.store, runs.get_run(bench.store, 1).id, status=runs.STOPPED)
    assert statuses(sync(bench, central)) == ["unfinished", "copied"]
    assert central.sql("SELECT title FROM runs") == [("north 2",)]


def test_any_text_number_and_file_arrives_as_it_is(lab, central, monkeypatch):
    monkeypatch.setattr(snapshot, "BATCH", 2)
    replies = [
        (5e-324, "S S\x00\xff\r\n"),
        (1.7976931348623157e308, "␀0 ␀1 ␀\x00"),
        (0.1 + 0.2, "'; DROP TABLE runs; -- %s \\x00"),
        (-1e22, ""),
        (3.0, "Müller & Söhne 質量 😀"),
    ]
    run = finished_run(lab, replies, title="a\x00b")
    digest = keep_file(lab.store, run.id, "scan.bin", bytes(range(256)))
    keep_file(lab.store, finished_run(lab, []).id, "the same.bin", bytes(range(256)))
    assert statuses(sync(lab, central)) == ["copied", "copied"]
    with contextlib.closing(open_for_reading(central.url)) as store:
        assert [(each.value, each.raw) for each in readings_of(store, run.id)] == replies
        assert file_content(store, digest) == bytes(range(256))
        assert verify_run(store, runs.get_run(store, run.id)) == []


def test_a_run_that_the_server_cannot_hold_does_not_stop_the_others(bench, central):
    runs.update_run(bench.store, runs.get_run(bench.store, 1).id, truth={"x": float("nan")})
    assert statuses(sync(bench, central)) == ["refused", "copied"]


def test_a_run_damaged_at_the_bench_is_not_copied(bench, central):
    run = runs.get_run(bench.store, 1)
    for (trigger,) in (
        sqlite3.connect(bench.store_path)
        .execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        .fetchall()
    ):
        alter(bench, f"DROP TRIGGER {trigger}")
    alter(bench, f"UPDATE readings SET value = value + 1e-9 WHERE seq = 5 AND run_id = '{run.id}'")
    ran = sync(bench, central)
    assert (ran.status, statuses(ran)) == (1, ["refused", "copied"])
    assert "damaged at this bench: reading 5 has been altered" in ran.err
    assert central.sql("SELECT title FROM runs") == [("north 2",)]


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ("UPDATE readings SET value = 0 WHERE seq = 5", "reading 5 has been altered"),
        ("DELETE FROM readings WHERE seq = 5", "reading 5 is missing"),
        ("UPDATE attempts SET status = 'abandoned' WHERE number = 2", "differs in its attempts"),
        ("UPDATE analyses SET outcome = '{}'", "differs in its analyses"),
        ("UPDATE runs SET simulated = false", "differs in its simulated"),
    ],
)
def test_a_change_to_the_central_copy_is_found(bench, central, change, finding):
    sync(bench, central)
    central.sql(change)
    ran = sync(bench, central)
    assert ran.status == 1 and finding in ran.err


def test_a_copy_that_does_not_read_back_the_same_is_rolled_back(bench, lab, central):
    sync(lab, central)
    central.sql("ALTER TABLE readings ALTER COLUMN value TYPE integer")
    assert statuses(sync(bench, central)) == ["refused", "refused"]
    assert central.sql("SELECT count(*) FROM runs") == [(0,)]


def test_a_restored_backup_never_overwrites_later_amendments(bench, central, tmp_path):
    bench.store.close()
    restored = Lab(shutil.copytree(bench.folder, tmp_path / "restored"))
    amend(bench, "the first")
    sync(bench, central)
    behind = sync(restored, central)
    assert behind.status == 0 and "has later amendments and analyses" in behind.err
    amend(restored, "the second")
    amend(restored, "the third")
    restored.store.close()
    assert statuses(sync(restored, central)) == ["refused", "unchanged"]
    assert central.sql("SELECT value FROM amendments") == [("the first",)]


def test_benches_may_sync_at_once_into_an_empty_database(benches, central):
    def work(lab):
        with contextlib.closing(open_for_sync(central.url)) as store:
            return [each.status for each in sync_runs(lab.store, store)]

    with ThreadPoolExecutor(4) as pool:
        done = [status for each in pool.map(work, benches * 2) for status in each]
    assert sorted(done) == ["copied"] * 4 + ["unchanged"] * 4
    assert central.sql("SELECT number FROM runs ORDER BY number") == [(1,), (2,), (3,), (4,)]


@pytest.mark.parametrize("mishap", ["killed", "cut off"])
def test_an_interrupted_sync_leaves_no_part_of_a_run(bench, lab, central, mishap):
    import psycopg

    sync(lab, central)
    waiting = "FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'"
    central.sql(
        "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS "
        "'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NEW; END';"
        "CREATE TRIGGER stall BEFORE INSERT ON readings FOR EACH ROW WHEN (NEW.seq = 9) "
        "EXECUTE FUNCTION stall()"
    )
    with psycopg.connect(central.url) as holder:
        holder.execute("SELECT pg_advisory_xact_lock(7)")
        with spawn("sync", central.url, "--lab", bench.folder) as process:
            until(lambda: central.sql(f"SELECT pid {waiting}"))
            if mishap == "killed":
                process.kill()
            else:
                central.sql(f"SELECT pg_terminate_backend(pid) {waiting}")
                err = process.communicate()[1]
                assert process.returncode == 3 and "Traceback" not in err and central.password not in err
    assert central.sql("SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM readings)") == [(0, 0)]
    assert statuses(sync(bench, central)) == ["copied", "copied"]


def test_a_central_database_of_0_1_0_is_migrated_with_its_runs(benches, central, monkeypatch):
    from alembic import command

    with monkeypatch.context() as patch:
        upgrade = command.upgrade
        patch.setattr(command, "upgrade", lambda config, _: upgrade(config, "0001"))
        with contextlib.closing(open_for_sync(central.url)) as there:  # 0.1.0 copied runs and no more
            assert [each.status for each in sync_runs(benches[0].store, there)] == ["copied"] * 2
    assert central.sql("SELECT * FROM alembic_version") == [("0001",)]
    for each in reversed(benches):
        assert metrobench("sync", central.url, "--lab", each.folder).status == 0
    assert len(metrobench("runs", "--from", central.url, "--json").json["runs"]) == 4
    found = metrobench("runs", "--from", central.url, "--search", "NORTH ref-100g", "--json").json["runs"]
    assert [each["title"] for each in found] == ["north 1", "north 2"]
