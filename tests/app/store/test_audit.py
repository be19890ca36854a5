"""An edit by another program, to anything that a certificate rests on, is refused or found."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from app.store import audit
from app.store.lab import Lab
from app.store.schema import metadata
from tests.support import example, metrobench, simulate


@pytest.fixture(scope="module")
def filled(new_lab_folder, tmp_path_factory):
    lab = Lab(shutil.copytree(new_lab_folder, tmp_path_factory.mktemp("audit") / "lab"))
    for seed in (1, 2):
        simulate(lab, example("abba", parameters={"trials": 0}), seed)
    for command in (
        "exclude 1 1/2 --by QA --reason draught",
        "register adopt 1 test-100g --by QA",
        "certificate issue 2 --by QA --specimen --number A",
        "certificate withdraw A --by QA --reason mistake",
    ):
        assert metrobench(*command.split(), "--lab", lab.folder).status == 0
    lab.close()
    return lab.folder


@pytest.fixture
def here(filled, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(filled, tmp_path / "lab"))
    assert metrobench("verify").status == 0


def edit(statements, hide=True):
    """Goes behind the triggers, and with `hide` puts them back."""
    with contextlib.closing(sqlite3.connect("metrobench.db", isolation_level=None)) as connection:
        triggers = connection.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        connection.executescript("".join(f"DROP TRIGGER {name};" for name, _ in triggers) + statements)
        connection.executescript(";".join(sql for _, sql in triggers if hide))


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE analyses SET outcome = replace(outcome, '100.0', '100.1')", "analysis 1 has been altered"),
        ("DELETE FROM analyses WHERE number = 2", "analysis 2 is missing"),
        ("UPDATE certificates SET certificate = replace(certificate, '100.0', '100.1')", "test-100g 1 has"),
        ("UPDATE items SET item = replace(item, 'true', 'false')", "item test-100g has been altered"),
        ("UPDATE amendments SET who = 'someone else'", "amendment 1 has been altered"),
        ("DELETE FROM amendments", "amendment 1 is missing"),
        ("UPDATE attempts SET status = 'rejected' WHERE number = 2", "attempt 2 has been altered"),
        ("UPDATE runs SET simulated = 0", "own record"),
        ("UPDATE runs SET passed = 0", "own record"),
        ("UPDATE runs SET identities = replace(identities, 'SIM', 'B')", "own record"),
        ("UPDATE runs SET started = '2020-01-01T00:00:00+00:00'", "own record"),
        ("UPDATE events SET message = '' WHERE number = 1", "event 1 has been altered"),
        ("INSERT INTO events SELECT id, 99, created, 'note', '' FROM runs", "event 99 was not written by"),
        ("UPDATE runs SET procedure = procedure || ','", "own record"),
        ("UPDATE runs SET live = 'x'", "cannot be read"),
        ("UPDATE runs SET reading_count = 'many'", "own record"),
        ("UPDATE readings SET seq = 'x' WHERE seq = 3", "has been given the number 'x'"),
        ("UPDATE readings SET raw = CAST(x'ff' AS TEXT) WHERE seq = 3", "cannot be read"),
        ("UPDATE files SET content = 'text'", "a file of issued certificate A is missing or altered"),
        ("UPDATE issued_certificates SET detail = 'x'", "issued certificate A has been altered"),
        ("DELETE FROM withdrawals", "the withdrawal of A is missing"),
        ("UPDATE audit_trail SET time = '2020' WHERE number = 5", "entry 5 of the audit trail has been"),
        ("DELETE FROM audit_trail WHERE number = 5", "lost entries before entry 6"),
        ("DELETE FROM audit_trail", "has been emptied"),
        (
            "DELETE FROM analyses WHERE number = 2; DELETE FROM amendments; DELETE FROM certificates; "
            "DELETE FROM withdrawals; DELETE FROM issued_certificates; DELETE FROM items; "
            "DELETE FROM audit_trail "
            "WHERE number >= (SELECT min(number) FROM audit_trail WHERE table_name = 'amendments')",
            "has lost its latest entries",
        ),
    ],
)
def test_verify_finds_it(here, statement, finding):
    edit(statement)
    ran = metrobench("verify")
    assert ran.status == 1 and finding in ran.out


def test_a_later_change_of_ours_does_not_make_an_edit_good(here):
    edit("UPDATE runs SET title = 'other'")
    assert metrobench("reanalyse", 2).status == 0
    assert "own record" in metrobench("verify", 2).out


def test_a_corrected_number_is_read_back(here):
    metrobench("correct", 1, "items.test-100g.density_kg_m3", 7900, "--by", "QA", "--reason", "measured")
    assert metrobench("show", 1, "--json").json["amendments"][-1]["value"] == 7900


def test_a_value_that_cannot_be_read_gets_a_sentence(here):
    edit("UPDATE analyses SET outcome = 'x'; UPDATE items SET item = '{}'")
    for ran in (metrobench("show", 1), metrobench("register", "list")):
        assert ran.status == 3 and "is malformed" in ran.err


@pytest.mark.parametrize(
    ("statement", "again"),
    [
        ("UPDATE items SET item = replace(item, '7950', '2700')", "density_kg_m3=7950"),
        ("UPDATE certificates SET certificate = json_set(certificate, '$.U', 1e-9)", "certificate.U=0.0001"),
    ],
)
def test_an_edited_item_is_warned_of_and_not_certified_until_it_is_entered_again(here, statement, again):
    edit(statement)
    finding, issue = "test-100g has been changed", ["certificate", "issue", 1, "--by", "QA", "--specimen"]
    assert finding in (ran := metrobench("run", "abba", "--sim", "--dry-run")).out + ran.err
    assert (ran := metrobench(*issue)).status == 2 and finding in ran.err
    assert metrobench("register", "update", "test-100g", again).status == 0
    assert (ran := metrobench(*issue)).status == 0 and "`metrobench verify` finds" in ran.err


def test_an_edited_reading_is_told_of_wherever_it_would_count(here):
    edit("UPDATE readings SET value = value + 0.001 WHERE seq = 4")
    assert "reading 4 has been altered" in metrobench("reanalyse", 2).out
    assert (ran := metrobench("register", "adopt", 2, "--by", "QA")).status == 2 and "altered" in ran.err
    metrobench("report", 1, "--out", "r.html")
    assert "RECORD ALTERED" in Path("r.html").read_text(encoding="utf-8")


def test_a_reprint_warns_if_a_withdrawal_has_been_deleted(here):
    edit("DELETE FROM withdrawals")
    assert "the withdrawal of A is missing" in metrobench("certificate", "print", "A", "--out", "a.pdf").err


def test_an_edited_run_is_marked_on_its_report_and_stays_simulated(here, tmp_path):
    edit("UPDATE runs SET simulated = 0")
    assert metrobench("report", 1, "--out", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "RECORD ALTERED" in page and "SIMULATED" in page
    assert "run 1 has been altered" in metrobench("show", 1).err


@pytest.mark.parametrize("table", ["readings", "analyses", "amendments", "certificates", "audit_trail"])
def test_replace_is_refused(here, table):
    with contextlib.closing(sqlite3.connect("metrobench.db")) as db, pytest.raises(sqlite3.IntegrityError):
        db.execute(f"REPLACE INTO {table} SELECT * FROM {table} LIMIT 1")


def test_missing_triggers_are_found_and_their_mending_stays_on_record(here):
    edit("", hide=False)
    ran = metrobench("verify")
    assert ran.status == 1 and "triggers are missing: readings_no_update" in ran.out
    assert metrobench("verify", "--mend-triggers").status == 0
    assert "were mended" in metrobench("verify", "--json").json["warnings"][0]


def test_every_column_is_covered_or_known_not_to_be():
    covered = {
        (name, column)
        for name, table in audit.COVERED.items()
        for column in f"{table.key} {table.run} {table.columns}".split()
    }
    apart = ("readings", "files", "audit_trail")  # each has digests of its own
    every = {(name, c.name) for name, table in metadata.tables.items() if name not in apart for c in table.c}
    assert every - covered == {("runs", "request"), ("runs", "request_reason"), ("runs", "live")}
