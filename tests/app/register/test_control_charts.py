import math
import statistics

import numpy as np
import pytest
import tomlkit

from app.register.entries import get_item
from app.register.history import exclude_run, item_history
from app.services.reanalysis import analyse_again
from app.services.register_editing import add_item
from app.store.runs import get_run
from tests.app.methods.mass.designs import IDS, restrained, weight
from tests.support import merged, metrobench, simulate

PROCEDURE = merged(restrained(chart="bench 1"), {"items": {"check": None}})
REAL = {name: weight(value=100.0 if name == "ref" else None, example=False) for name in IDS}


def save_job(lab, rng, shift=0.0):
    """Readings from elsewhere, with σw = 0.02 mg and σb = 0.04 mg."""
    mass = rng.normal(0, 0.04, 4) + np.array([0, 0, 0, shift])
    differences = [float(mass[i] - mass[j] + rng.normal(0, 0.02)) for i in range(4) for j in range(i + 1, 4)]
    series = {
        "design": "4-1",
        "weights": IDS,
        "check": "check",
        "chart": "bench 1",
        "differences": differences,
    }
    job = {"standards": ["ref"], "solution": "restrained", "reading_unit": "mg", "trials": 0}
    path = lab.folder / "job.toml"
    path.write_text(tomlkit.dumps({**job, "series": [{**series, "climate": {"density_kg_m3": 1.2}}]}))
    return metrobench("analyse", "mass", path, "--save", "--json", "--lab", lab.folder).json


@pytest.fixture
def history(lab):
    for name, item in REAL.items():
        add_item(lab.store, name, item)
    rng = np.random.default_rng(3)
    return [save_job(lab, rng)["tables"]["control_points"][0] for _ in range(7)]


def test_the_chart_supplies_the_accepted_values_and_a_run_keeps_them(lab, history):
    run, outcome = simulate(lab, PROCEDURE)
    (tests,) = outcome.tables["series"]
    within = math.sqrt(statistics.mean(each["s_within"] ** 2 for each in history))
    scatter = statistics.stdev(each["value"] for each in history)
    assert (tests["sigma_within_from"], tests["sigma_within_ug"]) == ("control chart", pytest.approx(within))
    assert tests["sigma_between_ug"] == pytest.approx(math.sqrt((scatter**2 - within**2 / 2) / 2))
    assert (tests["F_limit"], tests["t_limit"]) == pytest.approx((3.07, 2.447), abs=0.005)  # ν = 3, 21; and 6
    save_job(lab, np.random.default_rng(4))
    assert analyse_again(lab.store, run).tables["series"] == [tests]


def test_a_simulated_run_is_shown_but_never_counted_for_a_real_item(lab, history):
    before = get_item(lab.store, "check").control
    simulate(lab, PROCEDURE)
    assert get_item(lab.store, "check").control == before
    last = item_history(lab.store, "check").tables["points"][-1]
    assert last["simulated"] and last["verdict"] == "not counted"


def test_a_shifted_check_standard_fails_and_can_be_left_out(lab, history):
    shifted = save_job(lab, np.random.default_rng(5), shift=1.0)
    assert [each["name"] for each in shifted["checks"] if not each["passed"]] == ["t test"]
    ran = metrobench("register", "show", "check", "--report", lab.folder / "chart.html", "--lab", lab.folder)
    assert ran.status == 1 and "out of control" in ran.out and (lab.folder / "chart.html").exists()
    exclude_run(lab.store, "check", get_run(lab.store, 8), "QA", "dust")
    assert item_history(lab.store, "check").passed


def test_analysing_again_replaces_a_runs_point(lab):
    add_item(lab.store, "check", weight())
    run, _ = simulate(lab, PROCEDURE)
    analyse_again(lab.store, run)
    assert len(item_history(lab.store, "check").tables["points"]) == 1
