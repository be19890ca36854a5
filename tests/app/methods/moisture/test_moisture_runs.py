import math
import re
from dataclasses import replace

import pytest
import tomlkit

from app.core.settings import SettingsError
from app.methods.moisture.method import METHOD
from app.report.data import report_data_of
from app.services.jobs import make_job
from app.store.record import record_of
from app.store.runs import get_run
from tests.app.engine.bench import Trial
from tests.app.engine.kills import kill_and_resume
from tests.sim.moisture.support import small
from tests.support import merged, metrobench, outcome_of, simulate

NEVER_STABLE = {"scatter_nl_l": 1e-6, "scatter_pct": 0, "longest_s": 9000}


def near_the_truth(outcome):
    return outcome.results and all(abs(each.value - each.truth) < 2 * each.U for each in outcome.results)


def first_averaged(lab, procedure, phase="generator"):
    """The seq of the phase's first averaged reading, in an undisturbed run."""
    readings = Trial(lab, procedure).execute().readings()
    return next(each.seq for each in readings if (each.tags["phase"], each.tags["stage"]) == (phase, "mean"))


def test_three_generators_give_budgets_a_study_and_a_flag_at_10(lab):
    run, outcome = simulate(lab, small(generators=3, levels=[10, 100], trials=10_000))
    assert run.status == "done" and outcome.passed and len(outcome.results) == 18 and near_the_truth(outcome)
    names = {line.name for line in outcome.result("B 100 difference").budget}
    assert {
        "tube rate",
        "oven temperature",
        "flow",
        "blank",
        "frost point",
        "pressure",
        "substitution",
    } < names
    assert {"vapour-pressure formula", "enhancement factor", "settling", "repeatability"} < names
    assert all(sum(line.share for line in each.budget) == pytest.approx(1) for each in outcome.results)
    assert [(row["level"], row["p"]) for row in outcome.tables["levels"]] == [(10, 3), (100, 3)]
    assert sum(each.startswith("At 10 nL/L the frost point is below -100") for each in outcome.assumed) == 1
    (figure,) = METHOD.live_figures(make_job(run.procedure, ""), record_of(lab.store, run.id))
    assert [len(each.x) for each in figure.series] == [4, 4, 4]


@pytest.mark.parametrize("name", ["moisture", "frost-point"])
def test_the_bias_is_recovered_within_its_uncertainty(lab, name):
    found = [simulate(lab, small(name, repeats=3), seed)[1].result("A 60 difference") for seed in range(14)]
    scores = [(each.value - each.truth) / each.u for each in found]
    assert 0.6 < math.sqrt(sum(score**2 for score in scores) / len(scores)) < 1.4
    assert max(abs(each.truth) / each.u for each in found) > 3  # so a result of zero would not do


@pytest.mark.parametrize(("gas", "name"), [(None, "nitrogen"), ("He", "helium")])
def test_at_2_mpa_the_enhancement_factor_leads_the_budget(lab, gas, name):
    _, outcome = simulate(lab, small("frost-point", levels=[10], pressure_pa=2e6, carrier_gas=gas))
    measured = outcome.result("A 10 measured")
    lines = {line.name: line.contribution / measured.value for line in measured.budget}
    assert 0.028 < lines["enhancement factor"] < 0.034  # RP-1485 differs by 2.9 % at this -86 °C
    assert (lines["enhancement factor: carrier gas"] > 0.15) == (gas == "He")
    assert outcome.conditions["Carrier gas"] == name and near_the_truth(outcome)


def test_a_gas_that_only_the_replies_name_counts_and_a_disagreement_is_reported(lab):
    run, _ = simulate(lab, small("frost-point"))
    record = record_of(lab.store, run.id)
    readings = [
        replace(each, raw=each.raw.replace("N2", "Ar"), tags={**each.tags, "gas": None})
        for each in record.readings
    ]
    outcome = METHOD.analyse(make_job(run.procedure, ""), replace(record, readings=readings))
    assert outcome.conditions["Carrier gas"] == "argon"
    assert any("different gases: Ar, N2" in each for each in outcome.warnings)


def test_the_certificate_states_the_gas_the_room_the_instruments_and_the_correction(lab):
    _, outcome = simulate(lab, small("frost-point", record_climate=True))
    assert re.fullmatch(r"[\d. to]+ °C, [\d to]+ hPa, [\d to]+ %rh", outcome.conditions["Ambient conditions"])
    row = outcome.tables["points"][0]
    assert row["corrected_frost_point_c"] - row["frost_point_c"] == pytest.approx(0.05)
    assert metrobench("report", 1, "--out", lab.folder / "r.html", "--lab", lab.folder).status == 0
    text = (lab.folder / "r.html").read_text(encoding="utf-8")
    assert all(each in text for each in ("nitrogen", "corrected by +0.05 K", "%rh"))
    standards = report_data_of(lab.store, get_run(lab.store, "1")).standards()
    assert set(standards) == {"hygrometer", "tube-A", "flow-controller-A", "oven-A"}


def test_flows_given_at_0_c_make_the_same_gas(lab):
    at_25, at_0 = (simulate(lab, small(flow_reference_c=each))[1] for each in (25, 0))
    assert at_0.results[0].value == pytest.approx(at_25.results[0].value, rel=1e-4)
    ratio = at_25.tables["points"][0]["flow_ml_min"] / at_0.tables["points"][0]["flow_ml_min"]
    assert ratio == pytest.approx(1.0915, abs=2e-4)


def test_steady_drift_of_the_analyser_cancels(lab):
    def measured(drift):
        procedure = small(stability={"slope_nl_l_per_h": 1.0})
        trial = Trial(
            lab, procedure, at={1: lambda trial: setattr(trial.world.analyser, "drift", drift)}
        ).execute()
        return outcome_of(lab, trial.run).result("A 60 measured").value

    assert measured(10.0) == pytest.approx(measured(0.0), abs=0.15)  # up to 0.9 nL/L per h


def test_stale_and_invalid_readings_are_kept_but_enter_no_mean(lab):
    def damage(trial):
        trial.world.analyser.chance_of_stale = 0.4
        trial.world.analyser.write(25, [71])  # a verification, in which it shows 1000 nL/L

    trial = Trial(lab, small(), at={first_averaged(lab, small()): damage}).execute()
    flagged = [each for each in trial.readings() if each.tags.get("flags")]
    assert {each.tags["flags"][0] for each in flagged} == {"invalid", "stale"}
    assert {each.tags["stage"] for each in flagged} == {"unused"}
    assert near_the_truth(outcome_of(lab, trial.run))


@pytest.mark.parametrize(
    ("phase", "mishap", "words"),
    [
        (
            "generator",
            lambda world: world.controllers["flow_controller_A"].power_cycle(),
            "the flow is 0.0 %",
        ),
        ("generator", lambda world: world.valve.reply("GO"), "the valve left|the moisture moved"),
        ("reference after", lambda world: world.reference.power_cycle(), "invalid, idle"),
    ],
)
def test_a_mishap_while_averaging_has_the_point_done_again(lab, phase, mishap, words):
    trial = Trial(
        lab, small(), at={first_averaged(lab, small(), phase): lambda trial: mishap(trial.world)}
    ).execute()
    (abandoned,) = trial.attempts("abandoned")
    assert any(each in abandoned.reason for each in words.split("|"))
    assert near_the_truth(outcome_of(lab, trial.run))


def test_a_hygrometer_that_lost_power_is_started_again(lab):
    trial = Trial(
        lab, small("frost-point"), at={20: lambda trial: trial.world.hygrometer.power_cycle()}
    ).execute()
    assert any("control is off" in each.tags.get("flags", ()) for each in trial.readings())
    assert near_the_truth(outcome_of(lab, trial.run))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda world: setattr(world.analyser, "alarms", 1 << 5), "the moisture reading is invalid, sensor"),
        (lambda world: setattr(world.analyser, "chance_of_stale", 1), "stale"),
        (lambda world: setattr(world.bench.connected.throttle, "supplied", False), "the flow is 0.0 %"),
        (lambda world: setattr(world.ovens["oven_A"], "status", 1 << 5), "sensor break"),
        (lambda world: setattr(world.reference, "pressure_unit", "bar"), "pressure unit"),
        (lambda world: world.reference.shut_down(4), "error 4"),
    ],
)
def test_a_broken_instrument_stops_the_run_with_gas_flowing(lab, fault, words):
    trial = Trial(lab, small(), at={5: lambda trial: fault(trial.world)}).execute()
    assert trial.run.status == "failed" and words in trial.run.message
    assert trial.world.controllers["flow_controller_A"].requested == 500
    assert trial.world.bench.connected.chamber.set_point == 50
    assert trial.execute().run.status == "done"  # a resumed simulation meets a valid bench


def test_a_point_that_never_settles_is_left_out_and_fails_the_check(lab):
    procedure = small(repeats=3, stability={"longest_s": 20_000})

    def shake(trial):
        trial.world.analyser.drift = 0 if trial.attempts("done") else 1e3
        trial.at[max(each.seq for each in trial.readings()) + 1] = shake

    trial = Trial(lab, procedure, at={1: shake}).execute()
    outcome = outcome_of(lab, trial.run)
    assert [(each.passed, each.detail) for each in outcome.checks] == [(False, "2 of 3; not A/60/1")]
    assert any("repeat 1 has no value" in each and "slope" in each for each in outcome.warnings)
    assert near_the_truth(outcome)


def test_the_time_limit_can_stop_the_run_instead(lab):
    run, _ = simulate(lab, small(stability={**NEVER_STABLE, "on_timeout": "stop"}))
    assert run.status == "failed" and "was not stable after 2.5 h" in run.message
    run, outcome = simulate(lab, small(stability=NEVER_STABLE))
    assert run.status == "done" and not outcome.passed and not outcome.results


def test_generators_can_share_a_controller_and_an_oven(lab):
    shared = {"flow_controller": "mfc", "oven": "furnace"}
    entries = [each | shared for each in small(generators=3)["parameters"]["generators"][1:]]
    procedure = merged(small(generator_position="B"), {"parameters": {"generators": entries}})
    run, outcome = simulate(lab, procedure)
    assert len(run.identities) == 5 and near_the_truth(outcome)
    assert outcome.tables["points"][-1]["oven_c"] == pytest.approx(45, abs=0.1)


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        (
            small("frost-point", levels=[60, 10]),
            r"levels\[2\]: 10 nL/L is a frost point of -101.7 °C, outside",
        ),
        (small(levels=[6]), r"A needs 12395 mL/min for 6 nL/L"),
        (small(levels=[500]), "use a faster or warmer tube"),
        (small(levels=[0.4]), "not above the carrier blank"),
        (small(levels=[60, 60.0]), "one level twice"),
        (small(flow_reference_c=None), "flow_reference_c: is missing"),
        (small(standard="tube-A"), "frost_point_standard"),
        (merged(small(), {"items": {"tube-A": {"certificate": {"unit": "ng"}}}}), "one of: ng/min"),
        (merged(small(), {"items": {"tube-A": {"coefficient_pct_per_k": 0.07}}}), "coefficient_pct_per_k"),
    ],
)
def test_what_cannot_work_is_refused_before_the_start(procedure, words):
    with pytest.raises(SettingsError, match=words):
        METHOD.plan(make_job(procedure, "procedure"))


@pytest.mark.parametrize("name", ["moisture", "frost-point"])
def test_faults_on_the_wire_change_no_result(lab, name):
    trial = Trial(lab, small(name, generators=2), faults=0.04).execute()
    assert trial.run.status == "done" and trial.events("fault")
    assert near_the_truth(outcome_of(lab, trial.run))


def test_kills_lose_nothing(lab):
    path = lab.procedures / "small.toml"
    path.write_text(tomlkit.dumps(small(generators=2)), encoding="utf-8")
    tally = kill_and_resume(lab, path, kills=2, most_readings=120)
    assert (tally.lost, tally.duplicated, tally.unsound) == (0, 0, 0)


def test_the_study_of_stored_runs_honours_and_records_exclusions(lab):
    for seed in (1, 2):
        simulate(lab, small(generators=2, repeats=3), seed)

    def command(*arguments):
        return metrobench(*arguments, "--lab", lab.folder, "--json")

    assert command("exclude", 1, "A/60/2", "--by", "QA", "--reason", "door open").status == 0
    pooled = command("precision", 1, 2, "--exclude", "B/60/3@2", "--by", "QM", "--reason", "leak").json
    assert [(row["instrument"], row["n"]) for row in pooled["tables"]["cells"]] == [("A", 5), ("B", 5)]
    assert pooled["simulated"] and "Run 1: QA excluded A/60/2: door open." in pooled["warnings"]
    assert any("several runs share a cell" in each for each in pooled["warnings"])
    assert command("show", 3).json["tables"]["exclusions"][0]["by"] == "QM"
    assert command("precision", 1, 2, "--separate").json["tables"]["levels"][0]["p"] == 4
    assert command("precision", 2).json["tables"]["levels"] == command("show", 2).json["tables"]["levels"]
    assert "given twice" in command("precision", 1, 1).err and "itself a study" in command("precision", 3).err
    assert command("verify").status == 0
    assert metrobench("report", 3, "--out", lab.folder / "study.html", "--lab", lab.folder).status == 0
    assert "SIMULATED" in (lab.folder / "study.html").read_text(encoding="utf-8")


def test_a_correction_changes_the_result_unless_it_makes_no_sense(lab):
    trial = Trial(lab, small("frost-point")).execute()
    averaged = {each.quantity: each.seq for each in trial.readings() if each.tags["stage"] == "mean"}

    def correct(target, value):
        return metrobench(
            "correct", 1, target, value, "--by", "QA", "--reason", "x", "--lab", lab.folder, "--json"
        )

    for quantity, value in (("frost point", -500), ("line pressure", 0), ("flow", -1e6)):
        refused = correct(averaged[quantity], value)
        assert refused.status == 2 and "A/60/2" in refused.err
    doubled = correct("items.tube-A.certificate.value", 100.4).result("A 60 calculated")
    assert doubled["value"] == pytest.approx(119.5, abs=0.3)
