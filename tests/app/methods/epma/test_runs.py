import math

import pytest
import tomlkit

from analysis.epma.budget import LINES
from app.core.settings import SettingsError
from app.services.jobs import make_job
from app.store.record import record_of
from sim.epma.defects import DEFECTS
from tests.app.engine.bench import Trial
from tests.app.engine.kills import kill_and_resume
from tests.benchmarks.defects import verdict
from tests.support import example, metrobench, outcome_of, simulate

TINY = {"regions": 2, "points": 2, "replicates": 2, "standard_replicates": 2}
EXACT = {"u_matrix": 0, "u_background": 0}


def tiny(**changes):
    return example("epma-heterogeneous", parameters={**TINY, "simulated_spread": [], **changes})


def methods_of(outcome, element):
    return {row["method"]: row for row in outcome.tables["methods"] if row["element"] == element}


def assert_near_truth(outcome):
    assert outcome.results and all(abs(each.value - each.truth) < 1.7 * each.U for each in outcome.results)


def assert_the_papers_finding(outcome, n):
    for result in outcome.results:
        rows = methods_of(outcome, result.name)
        plain = rows["weight percent"]["range"]
        for method in ("nested ANOVA", "Goldstein revised", "Lifshin generalised"):
            assert rows[method]["range"] == pytest.approx(plain, rel=0.15), (result.name, method)
        original = rows["Goldstein original"]
        assert original["interval_of_mean"] * math.sqrt(n) == pytest.approx(plain, rel=0.15)
        assert (
            original["readings_outside"] > 0.6 * n and rows["weight percent"]["readings_outside"] < 0.11 * n
        )


def test_the_homogeneous_alloy(lab):
    run, outcome = simulate(lab, example("epma"))
    assert run.status == "done" and run.simulated and outcome.passed
    assert_near_truth(outcome)
    assert list(outcome.subjects) == ["Ti-6242"]
    assert_the_papers_finding(outcome, 60)
    assert all(0.7 < row["H"] < 1.3 for row in outcome.tables["verdicts"])
    for result in outcome.results:
        assert tuple(line.name for line in result.budget) == LINES
        assert sum(line.share for line in result.budget) == pytest.approx(1)
    job = make_job(example("epma"), "example")
    (figure,) = job.method.live_figures(job, record_of(lab.store, run.id))
    assert [len(series.y) for series in figure.series] == [60] * 5


def test_the_heterogeneous_alloy(lab):
    changes = {"replicates": 2, "standard_replicates": 2, "reduction": {"require_homogeneous": True}}
    _, outcome = simulate(lab, example("epma-heterogeneous", parameters=changes))
    assert_near_truth(outcome)
    assert_the_papers_finding(outcome, 120)
    assert [check.passed for check in outcome.checks] == [True, False]
    points = {row["element"]: math.sqrt(row["var_point"]) for row in outcome.tables["anova"]}
    assert [points[each] for each in ("Al", "Mn", "Nb")] == pytest.approx([1.5, 0.35, 0.6], rel=0.3)
    rows = methods_of(outcome, "Al")
    assert rows["Lifshin original"]["range"] < 0.2 * rows["weight percent"]["range"]


def test_beam_drift_and_dead_time_are_corrected_for(lab):
    _, outcome = simulate(lab, tiny(regions=4, current_na=150, reduction=EXACT))
    assert_near_truth(outcome)
    assert outcome.result("Ti").U < 0.01 * 53
    low, _, high, _ = outcome.conditions["Beam current"].split()
    assert float(high) > 1.003 * float(low)


def test_an_excluded_point_leaves_an_unbalanced_design_and_a_standard_cannot_all_go(lab):
    simulate(lab, tiny(points=3))

    def exclude(step):
        return metrobench(
            "exclude", 1, step, "--by", "operator", "--reason", "a scratch", "--lab", lab.folder
        )

    assert exclude("1/2").status == exclude("before/Al-metal").status == 0
    outcome = metrobench("show", 1, "--json", "--lab", lab.folder).json
    assert len(outcome["tables"]["points"]) == 5 and "REML" in outcome["tables"]["methods"][1]["note"]
    assert all(abs(each["value"] - each["truth"]) < 1.7 * each["U"] for each in outcome["results"])
    assert "no readings of the standard Al-metal" in exclude("after/Al-metal").err


def test_the_watched_folder(lab):
    run, outcome = simulate(lab, example("epma-watch", parameters={"regions": 2, "points": 3}))
    assert run.status == "done" and outcome.passed and len(outcome.tables["counts"]) == 90
    assert outcome.tables["anova"][0]["var_specimen"] is not None
    assert_near_truth(outcome)


def test_a_trace_with_an_overlap_a_blank_and_a_secondary_standard(lab):
    amounts = {"Ti": 88.8, "Al": 7, "V": 4, "Fe": 0.2}
    composition = [
        {"element": each, "wt_pct": value, "u_wt_pct": value / 200} for each, value in amounts.items()
    ]
    reduction = {"blank": "Ti-metal", "blank_for": "Fe", "use_recoveries": True, "measurand": "one-specimen"}
    procedure = example(
        "epma-trace",
        parameters={**TINY, "secondary_standards": ["SRM"], "reduction": reduction},
        items={"SRM": {"kind": "material", "composition": composition}},
    )
    _, outcome = simulate(lab, procedure, defect="overlapping-line")
    assert outcome.valid and [row["element"] for row in outcome.tables["recoveries"]] == [
        "Al",
        "Ti",
        "V",
        "Fe",
    ]
    assert_near_truth(outcome)
    said = " ".join(outcome.assumed)
    assert (
        "The blank Ti-metal holds no Fe" in said and "recoveries hold" in said and "U is for any one" in said
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("curved-background", "right"),
        ("beam-damage", "warned"),
        ("overlapping-line", "right"),
        ("wrong-dead-time", "failed"),
        ("beam-drift", "warned"),
        ("inclusion", "warned"),
        ("charging", "failed"),
    ],
)
def test_no_defect_is_silent(lab, name, expected):
    (defect,) = [each for each in DEFECTS if each.name == name]
    changes = {**TINY, "points": 6 if name in ("beam-drift", "inclusion") else 2}
    changes |= {"replicates": 3, "points": 4} if name == "beam-damage" else {}
    assert verdict(lab, 0, defect, {"parameters": changes}) == expected


def test_dead_time_calibration(lab):
    _, outcome = simulate(lab, example("epma-dead-time"))
    assert outcome.passed and [each.name for each in outcome.results] == [f"dead time {n}" for n in (1, 2, 3)]
    assert_near_truth(outcome)
    assert all(each.U < 0.06 for each in outcome.results)


def test_faults_change_no_result(lab):
    run, outcome = simulate(lab, tiny(regions=1, replicates=1, reduction=EXACT), faults=0.02)
    assert run.status == "done"
    assert_near_truth(outcome)


@pytest.mark.parametrize("name", ["epma", "epma-watch"])
def test_kills_lose_nothing(lab, name):
    path = lab.procedures / "tiny.toml"
    path.write_text(tomlkit.dumps(example(name, parameters={**TINY, "points": 3})), encoding="utf-8")
    tally = kill_and_resume(lab, path, kills=1, most_readings=120 if name == "epma" else 2)
    assert tally.kills and (tally.lost, tally.duplicated, tally.unsound) == (0, 0, 0)


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [({"current_na": 32}, "beam current moved"), ({"cup": True}, "counted nothing")],
)
def test_an_invalid_visit_is_done_again(lab, mishap, reason):
    def damage(trial):
        original = trial.world.operate

        def once(action):
            trial.world.operate = original
            return original({**action, **mishap})

        trial.world.operate = once

    trial = Trial(lab, tiny(regions=1), at={1: damage}).execute()
    (rejected,) = trial.attempts("rejected")
    assert reason in rejected.reason
    assert_near_truth(outcome_of(lab, trial.run))


def line(**changes):
    return {"element": "Al", "standard": "Al-metal", **changes}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines": [line(element="Nb", standard="Nb-metal")]}, "cannot excite Nb Ka"),
        ({"lines": [line(element="Ti")]}, "holds no Ti"),
        ({"lines": [line(), line(spectrometer=2)]}, "Al is given in two ways"),
        ({"lines": [line(spectrometer=4)]}, "spectrometers 1 to 3"),
        ({"lines": [line(peak_s=0.25)]}, "multiple of 0.1"),
        ({"lines": [line(low_mm=0, high_mm=0)]}, "at least one side"),
        ({"spectrometers": []}, "no dead time"),
        ({"specimen": ""}, "specimen's id"),
        ({"check_current_na": 25}, "factor of 2"),
        ({"reduction": {"overlaps": "Ti on V"}}, "needs lines of Ti and V"),
        ({"task": "dead-time"}, "three or more currents"),
        ({"reduction": {"fixed": "C=lots"}}, "each element once"),
    ],
)
def test_what_cannot_work_is_refused_before_the_start(changes, message):
    with pytest.raises(SettingsError, match=message):
        job = make_job(tiny(**changes), "procedure")
        job.method.plan(job)
