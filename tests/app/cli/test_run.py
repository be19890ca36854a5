"""The commands of the contract, as a script uses them."""

import csv
import json
from datetime import UTC, datetime, timedelta
from statistics import fmean

import pytest

from app.core.errors import InputError
from app.services.scheduling import parse_start
from app.store.runs import list_runs
from tests.app.engine.bench import Trial, write_small
from tests.support import metrobench, spawn


def test_json_has_the_keys_of_the_contract(lab):
    ran = metrobench(
        "run", write_small(lab, parameters={"trials": 20_000}), "--sim", "--json", "--lab", lab.folder
    )
    assert ran.status == 0 and ran.json["simulated"] is True
    assert {"run", "results", "tables", "checks", "warnings"} <= ran.json.keys()
    result = ran.result("500")
    assert {"name", "value", "unit", "u", "dof", "k", "U", "truth"} <= result.keys()
    assert {"mean", "u", "symmetric", "shortest", "trials", "validated"} <= result["mc"].keys()
    # Half the standard's weight in air is borne by aluminium, whose volume grows with its mass.
    air = fmean(row["air_kg_m3"] for row in ran.json["tables"]["comparisons"])
    slope = 0.5 * (1 - air / 8000) / (1 - air / 2700)
    reference = {
        "name": "reference",
        "u": 0.2,
        "sensitivity": slope,
        "contribution": 0.2 * slope,
        "dof": None,
    }
    assert {key: result["budget"][0][key] for key in reference} == pytest.approx(reference)
    for reference in (1, ran.json["run"], ran.json["run"][:8]):
        assert (
            metrobench("show", reference, "--json", "--lab", lab.folder).json["results"]
            == ran.json["results"]
        )


def test_events_are_the_rows_of_the_export_abandoned_ones_included(lab, tmp_path):
    Trial(lab, at={15: lambda trial: trial.interrupt.set()}).execute()
    events = [
        json.loads(line) for line in metrobench("resume", "--events", "--lab", lab.folder).out.splitlines()
    ]
    metrobench("export", 1, "--format", "csv", "--out", tmp_path / "r.csv", "--lab", lab.folder)
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8").splitlines()))
    assert events == [{"event": "reading", "run": row["run"], "seq": int(row["seq"])} for row in rows[15:]]
    assert [row["status"] for row in rows[9:16]] == ["done", *["abandoned"] * 5, "done"]


def test_a_queue_repeats_waits_for_its_start_and_outlives_a_failed_run(lab):
    hot = write_small(lab, "hot", guards={"temperature_c": {"low": 30, "high": 31}, "longest_hold_s": 60})
    ran = metrobench("run", hot, write_small(lab), "--repeat", 2, "--at", "+2h", "--sim", "--lab", lab.folder)
    runs = list_runs(lab.store)
    assert ran.status == 3 and [run.status for run in runs] == ["failed", "done"] * 2
    assert all(run.started >= run.not_before > run.created for run in runs) and "Expected end" in ran.err
    morning = metrobench("summary", "--lab", lab.folder).out
    assert morning.count("holds: 1") == morning.count("checks passed") == 2


def test_two_runs_share_a_store(lab):
    path = write_small(lab, parameters={"cycles": 20})
    processes = [spawn("run", path, "--sim", "--lab", lab.folder) for _ in range(2)]
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert [run.reading_count for run in list_runs(lab.store)] == [400, 400]


def test_init_overwrites_nothing(lab):
    lab.bench_path.write_text("# mine")
    (lab.procedures / "abba.toml").write_text("# mine too")
    assert metrobench("init", lab.folder).status == 0
    assert lab.bench_path.read_text() + (lab.procedures / "abba.toml").read_text() == "# mine# mine too"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "7"], "has no run 7"),
        (["run", "nowhere.toml", "--sim"], "nowhere.toml"),
        (["run", "microgram", "--seed", "1"], "add --sim"),
        (["run", "microgram", "--sim", "--speed", "fast"], "--speed fast"),
        (["run", "microgram", "--sim", "--faults", "nan"], "--faults nan"),
        (["stop"], "no run is in progress"),
    ],
)
def test_bad_arguments_get_a_sentence(lab, arguments, words):
    ran = metrobench(*arguments, "--lab", lab.folder)
    assert ran.status == 2 and words in ran.err


def test_outside_a_lab_it_says_how_to_make_one(tmp_path):
    ran = metrobench("runs", "--lab", tmp_path, "--json")
    assert ran.status == 2 and "metrobench init" in ran.json["error"] and not list(tmp_path.iterdir())


def test_start_times():
    now = datetime(2027, 3, 1, 23, 0).astimezone()
    assert parse_start("+90min", now) - now == timedelta(minutes=90)
    assert parse_start("23:30", now) - now == timedelta(minutes=30)
    assert parse_start("6:00", now) - now == timedelta(hours=7)
    assert parse_start("2027-03-05T01:00Z", now) == datetime(2027, 3, 5, 1, tzinfo=UTC)
    for wrong in ("25:00", "tonight", "2020-01-01T00:00"):
        with pytest.raises(InputError):
            parse_start(wrong, now)
