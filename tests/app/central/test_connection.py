import contextlib
import re
import socket
import sys

import pytest

from app.central.address import refuse_stray_address
from app.central.connection import open_for_reading
from app.core.errors import InputError, StoreError
from app.store import runs
from tests.support import ROOT, metrobench

TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
URL = "postgresql://bench:hunter2@127.0.0.1:1/lab"


def test_reading_an_empty_database_creates_nothing(central, tmp_path):
    for command in (
        ["runs"],
        ["show", 1],
        ["report", 1, "--out", tmp_path / "a.pdf"],
        ["export", 1, "--out", tmp_path / "a.csv"],
    ):
        ran = metrobench(*command, "--from", central.url)
        assert ran.status == 2 and "holds no runs" in ran.err
    assert central.sql(TABLES) == []


def test_a_reader_cannot_write(bench, central):
    metrobench("sync", central.url, "--lab", bench.folder)
    with contextlib.closing(open_for_reading(central.url)) as store:
        for _ in range(2):  # the second time on a connection from the pool
            with pytest.raises(StoreError, match="read-only"):
                runs.update_run(store, runs.get_run(store, 1).id, title="other")


def test_a_reader_does_not_migrate_an_older_format(lab, central, monkeypatch):
    metrobench("sync", central.url, "--lab", lab.folder)
    ((current,),) = central.sql("SELECT * FROM alembic_version")
    monkeypatch.setattr("app.central.connection.known_revisions", lambda: [current, "9999"])
    ran = metrobench("runs", "--from", central.url)
    assert ran.status == 2 and "older format" in ran.err


def test_a_newer_format_is_refused(bench, lab, central):
    metrobench("sync", central.url, "--lab", lab.folder)
    central.sql("UPDATE alembic_version SET version_num = '9999'")
    for command in (["runs", "--from", central.url], ["sync", central.url, "--lab", bench.folder]):
        ran = metrobench(*command)
        assert ran.status == 2 and "newer Metrobench" in ran.err
    assert central.sql("SELECT count(*) FROM runs") == [(0,)]


def test_another_programs_database_is_left_alone(lab, central):
    central.sql("CREATE TABLE invoices (id int)")
    assert metrobench("sync", central.url, "--lab", lab.folder).status == 2
    assert central.sql(TABLES) == [("invoices",)]


def test_a_database_that_cannot_hold_all_text_is_refused(lab, new_central):
    ran = metrobench("sync", new_central("ENCODING 'LATIN1' TEMPLATE template0").url, "--lab", lab.folder)
    assert ran.status == 2 and "UTF8" in ran.err


def test_the_password_is_neither_printed_nor_stored(bench, central, monkeypatch):
    bare = central.url.replace(f":{central.password}", "")
    said = [
        metrobench("sync", central.url, "--lab", bench.folder),
        metrobench("sync", f"{bare}?password={central.password}", "--lab", bench.folder, "--json"),
        metrobench("show", 99, f"--from={central.url}", "--json"),
        metrobench(
            "sync", central.url.replace(central.password, f"{central.password}x"), "--lab", bench.folder
        ),
        metrobench("runs", "--from", f"{central.url}_absent"),
        metrobench("runs", "--from", f"{bare}?pasword={central.password}"),
    ]
    monkeypatch.setenv("PGPASSWORD", central.password)
    monkeypatch.setenv("METROBENCH_CENTRAL", bare)
    said.append(metrobench("sync", "--lab", bench.folder))
    assert [each.status for each in said] == [0, 0, 2, 3, 3, 3, 0]
    assert "password authentication failed" in said[3].err
    assert not any(central.password in each.out + each.err for each in said)
    kept = b"".join(each.read_bytes() for each in bench.folder.rglob("*") if each.is_file())
    assert central.password.encode() not in kept
    assert central.password not in str(
        [central.sql(f"SELECT * FROM {name}") for (name,) in central.sql(TABLES)]
    )


def test_a_server_that_is_down_is_a_fault_of_the_store(lab):
    pytest.importorskip("psycopg")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"postgresql://bench:hunter2@127.0.0.1:{silent.getsockname()[1]}/lab?connect_timeout=2"
        ran = metrobench("sync", url, "--lab", lab.folder)
    assert ran.status == 3 and "127.0.0.1" in ran.err and "hunter2" not in ran.err


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://bench:p@hunter2@127.0.0.1/lab",
        "postgresql://127.0.0.1:1/lab?password=p@hunter2",
        "postgresql://bench:hunter2/lab",
        "postgresql://bench:hunter2@127.0.0.1:port/lab",
        "postgresql://bench:hunter2@127.0.0.1",
        "postgresql://127.0.0.1/lab;password=hunter2",
        "postgresql:/bench:hunter2@127.0.0.1/lab",
        "mysql://bench:hunter2@127.0.0.1/lab",
        "host=127.0.0.1 password=hunter2",
        "sqlite:///hunter2.db",
        "",
    ],
)
def test_a_mistyped_address_is_refused_without_being_quoted(lab, url, monkeypatch):
    monkeypatch.setattr("app.central.connection.create_engine", None)  # none may get as far as connecting
    ran = metrobench("sync", url, "--lab", lab.folder, "--json")
    assert ran.status == 2 and "hunter2" not in ran.out + ran.err


@pytest.mark.parametrize(
    "arguments",
    [
        [URL],
        ["runs", URL],
        ["runs", "--lab", URL],
        ["show", URL],
        ["verify", "--from", URL],
        ["sync", "--lab", URL],
        ["sync", "lab", URL],
        ["sync", URL, URL],
        ["report", "1", "--out", URL],
    ],
)
def test_an_address_in_the_wrong_place_is_not_quoted(arguments):
    with pytest.raises(InputError):
        refuse_stray_address(arguments)
    ran = metrobench(*arguments)
    assert ran.status == 2 and "hunter2" not in ran.out + ran.err


def test_without_psycopg_the_message_says_how_to_get_it(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    ran = metrobench("sync", URL, "--lab", lab.folder)
    assert ran.status == 2 and "psycopg[binary]" in ran.err


def test_the_documented_rights_are_enough(benches, central):
    urls = {}
    for role in ("bench2", "reader"):
        central.sql(f"CREATE ROLE {role}_{central.name} LOGIN PASSWORD 'p@s?s/ü'")
        urls[role] = central.url.replace(f"bench:{central.password}", f"{role}_{central.name}:p%40s%3Fs/ü")
    metrobench("sync", central.url, "--lab", benches[0].folder)
    page = (ROOT / "docs" / "how-to" / "share-runs.md").read_text(encoding="utf-8")
    for grant in re.findall(r"^(GRANT .*);", page, re.MULTILINE):
        central.sql(f"{grant}_{central.name}")
    assert metrobench("sync", urls["bench2"], "--lab", benches[1].folder).status == 0
    assert len(metrobench("runs", "--from", urls["reader"], "--json").json["runs"]) == 4
