"""What each release stored, and the files that it gave its users, work in this one."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT, metrobench

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/store.zip"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def expected(release, tmp_path, monkeypatch):
    """Makes the working folder that release's lab."""
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "lab"))
    with zipfile.ZipFile("store.zip") as archive:
        archive.extractall()
    return json.loads(Path("expected.json").read_text(encoding="utf-8"))


def as_far_as(then, now):
    """`now`, without the keys that have been added since `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {key: as_far_as(then[key], now[key]) for key in then if key in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(as_far_as, then, now))
    return now


def test_the_store_opens_whole(expected):
    assert metrobench("verify").status == 0
    for then in expected["runs"]:
        assert as_far_as(then, metrobench("show", then["run"], "--json").json) == then
    assert (
        as_far_as(expected["register"], metrobench("register", "list", "--json").json) == expected["register"]
    )
    assert metrobench("report", 1, "--out", "certificate.pdf").status == 0


def test_its_runs_analyse_alike_and_its_unfinished_run_resumes(expected):
    for then in expected["runs"]:
        if then["status"] == "done" and not then["method"].startswith("analyse"):
            again = metrobench("reanalyse", then["run"], "--json")
            # AFM measures 81 of the stored run's particles where 0.1.0 took 55. With their sd of 2.6 nm, that
            # moves the mean by 2.6 √(1/55 - 1/81) = 0.2 nm; three times this is half of its u.
            share = 0.5 if then["method"] == "afm" else 0.1
            for result in then["results"]:  # a tenth of u leaves room for another sampler's draws
                now = again.result(result["name"])
                assert [now["value"], now["u"]] == pytest.approx(
                    [result["value"], result["u"]], abs=share * result["u"]
                )
    resumed = metrobench("resume", "--json")
    assert resumed.status == 0 and resumed.json["run"] == expected["runs"][-1]["run"]
    assert sum("no redundancy" in each for each in resumed.json["warnings"]) == 1


def test_its_procedures_and_budgets_are_read(expected):
    planned = metrobench("run", *Path("procedures").iterdir(), "--dry-run", "--json")
    assert planned.status == 0 and all(plan["steps"] for plan in planned.json["plans"])
    assert all(metrobench("budget", path, "--json").json["results"] for path in Path("budgets").iterdir())


def test_verify_says_from_when_a_migrated_store_is_covered(expected):
    (warning,) = metrobench("verify", "--json").json["warnings"]
    assert "only from the migration on" in warning


def test_its_store_opens_on_a_medium_that_cannot_be_written(expected, monkeypatch):
    before = Path("metrobench.db").read_bytes()
    monkeypatch.setattr("os.access", lambda path, mode: mode != os.W_OK or "metrobench-archive-" in str(path))
    assert len(metrobench("runs", "--json").json["runs"]) == len(expected["runs"])
    assert metrobench("verify").status == 0 and Path("metrobench.db").read_bytes() == before


KILLED = """
import os, shutil, signal, sqlite3, sys
from pathlib import Path
import alembic.command, alembic.ddl
from sqlalchemy import Engine, event
from app.store.opening import open_store
from app.store.runs import list_runs
from app.store.verify import verify_database, verify_run

def rows(path):
    with sqlite3.connect(path) as db:
        found = [db.execute(f"SELECT count(*) FROM {t}").fetchone() for t in ("runs", "readings", "analyses")]
    db.close()
    return found

before = rows("metrobench.db")
for moment in range(1, 1000, int(sys.argv[1])):
    path = Path(str(moment), "metrobench.db")
    path.parent.mkdir()
    shutil.copy("metrobench.db", path)
    if os.fork() == 0:
        left = iter(range(moment - 1))
        def tick(statement):
            if not statement.startswith(("SELECT", "PRAGMA", "--")) and next(left, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
        event.listen(Engine, "connect", lambda connection, _: connection.set_trace_callback(tick))
        open_store(path)
        os._exit(0)
    killed = os.WIFSIGNALED(os.wait()[1])
    store = open_store(path)
    assert not verify_database(store) and not any(verify_run(store, run) for run in list_runs(store))
    store.close()
    assert rows(path) == before
    shutil.rmtree(path.parent)
    if not killed:
        break
print(moment, killed)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="kills a forked process")
def test_a_kill_during_the_migration_loses_nothing(expected):
    """METROBENCH_KILL_STRIDE=1 kills it before every statement in turn."""
    command = [sys.executable, "-c", KILLED, os.environ.get("METROBENCH_KILL_STRIDE", "37")]
    ran = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    moments, killed = ran.stdout.split()
    assert int(moments) > 100 and killed == "False"
