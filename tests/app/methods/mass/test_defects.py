"""Whole runs on a simulated bench that has something wrong with it."""

import re

import pytest

from app.methods.mass.timing import stall
from app.store import history
from sim.mass.defects import DEFECTS
from sim.mass.physics import Pan
from tests.app.methods.mass.designs import IDS, four_weights, restrained
from tests.benchmarks.defects import BY_CHANCE, verdict
from tests.support import example, simulate

QUICK = {"parameters": {"trials": 0}}
ALUMINIUM = {"test-100g": {"density_kg_m3": 2700, "u_density_kg_m3": 0.1}}


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda each: each.name)
def test_no_defect_is_a_silent_miss(lab, defect):
    fewer = {"cycles": 2} if defect.procedure == "microgram" else {}
    found = verdict(lab, 1, defect, {"parameters": {"trials": 0, **fewer}})
    assert found in (("right",) if defect.name == "stall" else ("warned", "failed"))


@pytest.mark.parametrize("driver", ["mettler-sics", "sartorius-sbi", "mettler-at106"])
def test_a_balance_that_always_answers_100_0000_g_has_a_step_of_a_tenth_of_a_mg(lab, monkeypatch, driver):
    monkeypatch.setattr(Pan, "display", lambda *_, **__: "100.0000")
    lab.bench_path.write_text(
        f'[instruments.comparator]\ndriver = "{driver}"\n[instruments.climate]\ndriver = "vaisala-ptu300"\n'
    )
    items = {"ref-100g": {"certificate": {"U": 0.000015}}, "test-100g": {"u_density_kg_m3": 2}}
    _, outcome = simulate(lab, example("abba", parameters={"trials": 0, "oiml_class": "E2"}, items=items))
    assert pytest.approx(0.083e-3, abs=0.0005e-3) == outcome.results[0].U
    assert not outcome.conformity[0].passed and "steps of 0.1 mg" in outcome.warnings[0]


@pytest.mark.parametrize("loading", ["hand", "turntable"])
def test_a_stalled_cycle_is_repeated(lab, loading):
    procedure = example("abba", parameters={"trials": 0, "loading": loading})
    run, outcome = simulate(lab, procedure, defect="stall")
    (rejected,) = [each for each in history.attempts_of(lab.store, run.id) if each.status == history.REJECTED]
    assert "a stall put" in rejected.reason
    assert outcome.tables["comparisons"][0]["cycles"] == 6


@pytest.mark.parametrize(
    ("seconds", "loading", "limit", "stalled"),
    [
        ([0, 95, 125, 210], "hand", None, False),
        ([0, 200, 500, 950], "hand", None, False),
        ([0, 45, 90, 400], "hand", None, True),
        ([0, 400, 445, 850], "hand", None, True),
        ([0, 45, 90, 400], "hand", 600, False),
        ([0, 50, 108, 158], "turntable", None, False),
        ([0, 50, 140], "turntable", None, True),
    ],
)
def test_uneven_timing_is_told_from_a_stall(seconds, loading, limit, stalled):
    assert bool(stall(seconds, loading, limit)) == stalled


def test_the_sensors_corrections_are_applied_to_a_run(lab):
    air = {
        "pressure_corrections": [{"reading": 950, "correction": 8}, {"reading": 1050, "correction": 12}],
        "temperature_corrections": [{"reading": 20, "correction": -1.5}],
    }
    plain, corrected = (
        simulate(lab, example("abba", parameters={"trials": 0, "air": each}, items=ALUMINIUM))[1]
        for each in ({}, air)
    )
    # Uncorrected, these sensors would put the result 0.45 mg out.
    assert corrected.results[0].value == pytest.approx(plain.results[0].value, abs=1e-6)
    assert corrected.tables["climate_corrections"][0]["correction"] == -1.5


@pytest.mark.parametrize("name", ["abba", "decade"])
def test_the_comparator_reads_like_an_adjusted_one(lab, name):
    run, outcome = simulate(lab, example(name, **QUICK))
    first = next(each for each in history.readings_of(lab.store, run.id) if each.role == "comparator")
    assert first.value == pytest.approx(100, abs=0.0005)
    assert not outcome.warnings and outcome.assumed


def test_only_the_restrained_tests_are_counted_as_failing_by_chance(lab):
    gls = four_weights(series=[{"design": "4-1", "weights": IDS, "check": "check"}], cycles=2)
    named = [
        [each.name for each in simulate(lab, procedure)[1].checks if re.search(BY_CHANCE, each.name)]
        for procedure in (gls, restrained(sigma_within="0.025 mg"))
    ]
    assert named == [[], ["F test", "t test"]]
