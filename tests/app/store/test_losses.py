"""A store that is lost says so; copies, backups and archives of one are whole."""

import contextlib
import gc
import os
import shutil
import sqlite3
from pathlib import Path, PureWindowsPath

import pytest

from app.store import opening, schema, triggers
from tests.support import example, metrobench, simulate

QUICK = example("abba", parameters={"cycles": 2, "trials": 0})


@pytest.fixture
def lab(lab, monkeypatch):
    """Has one run, and is the working folder."""
    monkeypatch.chdir(lab.folder)
    simulate(lab, QUICK)
    return lab


def command(*arguments):
    """Leaves no connection behind, as a process that has ended does."""
    ran = metrobench(*arguments)
    gc.collect()
    return ran


def run_numbers(*arguments):
    return [each["number"] for each in command("runs", "--json", *arguments).json["runs"]]


RUINS = [b"", b"\n", bytes(8192)]


def filled_with(content):
    return lambda path: path.write_bytes(content)


def delete_every_row(path):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("".join(f"DROP TRIGGER {table}_no_delete;" for table in triggers.APPEND_ONLY))
        db.executescript("".join(f"DELETE FROM {table};" for table in schema.metadata.tables))


@pytest.mark.parametrize("lose", [Path.unlink, delete_every_row, *map(filled_with, RUINS)])
def test_a_lost_store_is_not_made_anew_and_is_restored_from_the_backup_that_is_named(lab, lose, tmp_path):
    assert command("backup", backup := tmp_path / "copy.db").status == 0
    lab.close()
    lose(lab.store_path)
    for words in (["verify"], ["runs"], ["run", "abba", "--sim"], ["init", "."]):
        ran = command(*words)
        assert ran.status == 3 and "is lost" in ran.err and str(backup) in ran.err
    assert command("restore", backup).status == 0
    assert run_numbers() == [1] and command("verify").status == 0


@pytest.mark.parametrize("lose", [Path.unlink, *map(filled_with, RUINS)])
def test_a_loss_is_seen_without_the_state_file_and_the_lab_can_begin_again(lab, lose):
    lab.close()
    (lab.folder / ".metrobench-state.json").unlink()
    lose(lab.store_path)
    assert "is lost" in command("verify").err
    assert command("init", ".", "--new-store").status == 0 and run_numbers() == []


def test_a_new_folder_with_only_a_bench_file_gets_a_store(lab, tmp_path):
    (tmp_path / "new").mkdir()
    shutil.copy(lab.bench_path, tmp_path / "new")
    assert run_numbers("--lab", tmp_path / "new") == []


def test_the_store_s_file_alone_holds_a_finished_run_while_a_window_has_it_open(lab, tmp_path):
    simulate(lab, QUICK)
    (tmp_path / "copy").mkdir()
    shutil.copy(lab.store_path, tmp_path / "copy")
    assert run_numbers("--lab", tmp_path / "copy", "--status", "done") == [1, 2]


def test_restore_keeps_what_it_replaces_and_a_window_sees_the_result(lab, tmp_path):
    command("backup", backup := tmp_path / "copy.db")
    before = backup.read_bytes()
    simulate(lab, QUICK)
    done = command("restore", backup, "--json").json
    assert (done["runs"], done["runs_before"]) == (1, 2) and backup.read_bytes() == before
    assert run_numbers("--lab", done["kept"]) == [1, 2]
    assert simulate(lab, QUICK)[0].number == 2  # on the connections that were open all along
    ran = command("verify")
    assert ran.status == 0 and "restored from copy.db" in ran.out
    assert command("restore", done["kept"], "--json").json["warnings"] == []


def test_restore_names_the_certificates_and_withdrawals_that_the_backup_lacks(lab, tmp_path):
    issue = ["certificate", "issue", 1, "--by", "QA", "--specimen", "--number"]
    command(*issue, "A")
    command("backup", backup := tmp_path / "copy.db")
    command("certificate", "withdraw", "A", "--by", "QA", "--reason", "wrong weight")
    command(*issue, "B")
    out = command("restore", backup).out
    assert "A was withdrawn" in out and "lacks these certificates: B." in out
    lab.close()
    lab.store_path.unlink()
    assert "lacks these certificates: B." in command("restore", backup).out


def test_restore_says_if_the_backup_has_been_altered(lab, tmp_path):
    command("backup", backup := tmp_path / "copy.db")
    with contextlib.closing(sqlite3.connect(backup, isolation_level=None)) as db:
        db.execute("UPDATE runs SET simulated = 0")
    assert "not intact. Run 1: the run's own record" in command("restore", backup).out


def test_a_backup_copied_in_by_hand_is_told_of_and_certifies_nothing_until_it_is_restored(lab, tmp_path):
    command("backup", backup := tmp_path / "copy.db")
    assert command("correct", 1, "customer", "Customer 2", "--by", "QA", "--reason", "order").status == 0
    lab.close()
    shutil.move(backup, lab.store_path)
    issue = ["certificate", "issue", 1, "--by", "QA", "--specimen"]
    assert "lost its latest entries" in command("run", "abba", "--sim").err
    assert (ran := command(*issue)).status == 2 and "lost its latest entries" in ran.err
    assert command("restore", lab.store_path).status == 0 and command(*issue).status == 0


def test_a_backup_copied_in_beside_an_old_log_is_refused_untouched_and_restore_mends_it(lab, tmp_path):
    command("backup", backup := tmp_path / "copy.db")
    simulate(lab, QUICK)
    folder = shutil.copytree(lab.folder, tmp_path / "crashed")  # with its log, as after a power cut
    shutil.copy(backup, folder / "metrobench.db")
    ran = command("runs", "--lab", folder)
    assert ran.status == 3 and "metrobench restore" in ran.err
    assert (folder / "metrobench.db").read_bytes() == backup.read_bytes()
    kept = Path(command("restore", folder / "metrobench.db", "--lab", folder, "--json").json["kept"])
    assert (kept / "metrobench.db-wal").stat().st_size and command("verify", "--lab", folder).status == 0


@pytest.mark.parametrize("content", [b"", b"no database " * 100, None])
def test_a_bad_backup_changes_nothing(lab, tmp_path, content):
    command("backup", backup := tmp_path / "copy.db")
    backup.write_bytes(backup.read_bytes()[:30_000] if content is None else content)
    ran = command("restore", backup)
    assert ran.status == 2 and "nothing has been changed" in ran.err and run_numbers() == [1]


def test_a_backup_is_restored_on_a_new_pc(lab, tmp_path):
    command("backup", backup := tmp_path / "copy.db")
    assert command("restore", backup, "--lab", tmp_path / "new").status == 0
    assert command("run", "abba", "--sim", "--lab", tmp_path / "new", "--json").json["number"] == 2


def test_automatic_backups_keep_the_last_of_each_day(lab, tmp_path):
    folder = tmp_path / "share"
    lab.bench_path.write_text(f"[backup]\nfolder = '{folder}'\nkeep_days = 2\n")
    simulate(lab, QUICK)
    (first,) = folder.iterdir()
    older = [first.with_name(f"{first.name[:20]}2020010{day}T000000000000Z.db") for day in (1, 2)]
    for each in (*older, folder / "metrobench-mine.db"):
        shutil.copy(first, each)
    simulate(lab, QUICK)
    yesterday, latest = sorted(set(folder.iterdir()) - {folder / "metrobench-mine.db"})
    assert yesterday == older[1] and (folder / "metrobench-mine.db").exists()
    assert command("restore", latest, "--lab", tmp_path / "new", "--json").json["runs"] == 3


def test_a_copy_of_the_lab_does_not_delete_the_backups_that_it_cannot_replace(lab, tmp_path):
    lab.bench_path.write_text(f"[backup]\nfolder = '{tmp_path / 'share'}'\n")
    lab.close()
    trial = shutil.copytree(lab.folder, tmp_path / "trial")
    simulate(lab, QUICK)
    (real,) = (tmp_path / "share").iterdir()
    for _ in range(2):
        assert command("reanalyse", 1, "--lab", trial).status == 0
    assert real.exists() and len(list(real.parent.iterdir())) == 2


@pytest.mark.parametrize(
    ("path", "uri"), [(r"\\host\share\a #1.db", "////host/share/a%20%231.db"), (r"D:\a.db", "///D:/a.db")]
)
def test_an_archive_on_windows_gets_a_uri_without_a_host(path, uri):
    assert opening._immutable(PureWindowsPath(path)) == f"file:{uri}?immutable=1"


def test_a_backup_that_fails_is_told_of_and_harms_no_run(lab):
    lab.bench_path.write_text("[backup]\nfolder = 'not/mounted'\n")
    for words in (["run", "abba", "--sim"], ["reanalyse", 1]):
        ran = command(*words)
        assert ran.status == 0 and "automatic backup failed" in ran.err


@pytest.mark.parametrize("with_log", [False, True])
def test_an_archive_that_cannot_be_written_opens_and_is_left_alone(lab, tmp_path, monkeypatch, with_log):
    if not with_log:
        lab.close()
    archive = shutil.copytree(lab.folder, tmp_path / "archive")
    before = {each: each.read_bytes() for each in archive.iterdir() if each.is_file()}
    monkeypatch.setattr(
        "os.access", lambda path, mode: mode != os.W_OK or "/archive" not in Path(path).as_posix()
    )
    assert run_numbers("--lab", archive) == [1] and command("verify", "--lab", archive).status == 0
    assert command("report", 1, "--lab", archive, "--out", tmp_path / "r.html").status == 0
    ran = command("reanalyse", 1, "--lab", archive)
    assert ran.status == 3 and "readonly" in ran.err
    assert {each: each.read_bytes() for each in archive.iterdir() if each.is_file()} == before
