from dataclasses import replace
from functools import partial

import pytest
import tomlkit

from app.core.settings import SettingsError
from app.methods.scattering.validation import CASES
from app.services.jobs import make_job
from app.store.record import record_of
from tests.app.engine.bench import Trial
from tests.app.engine.kills import kill_and_resume
from tests.support import example, merged, outcome_of, simulate

# After the dark count, each angle gives four readings: position, power, counts, power.
POWER_BEFORE_THIRD_COUNT = 11


def small(**parameters):
    """Eleven angles, and a fit with little to do."""
    fit = {"max_diameter_nm": 1200, "refine_spread": False, "refine_acceptance": False}
    quick = {"samples": 1, "blank": False, "step_deg": 14, "repeat_first": False, "trials": 0, "fit": fit}
    return merged(example("scattering", parameters=quick), {"parameters": parameters})


def assert_sound(trial):
    outcome = outcome_of(trial.lab, trial.run)
    result = outcome.result("diameter")
    assert trial.run.status == "done" and outcome.passed and abs(result.value - result.truth) < result.U
    assert not (trial.world.bench.blinded or trial.world.handled_in_beam or trial.world.bench.shutter_open)


def test_the_ready_procedure_gives_the_papers_budget(lab):
    trial = Trial(lab, example("scattering")).execute()
    assert_sound(trial)
    outcome = outcome_of(lab, trial.run)
    lines = {line.name: line for line in outcome.results[0].budget}
    papers = {"repeatability", "refractive index", "doublets", "multiple scattering", "cell reflection"}
    assert lines.keys() >= papers | {
        "acceptance angle",
        "misalignment",
        "wavelength",
        "medium index",
        "blank",
    }
    assert lines["repeatability"].dof == 9 and lines["refractive index"].contribution == pytest.approx(
        2, abs=0.2
    )
    assert lines["wavelength"].sensitivity == pytest.approx(outcome.results[0].value / 633, rel=0.01)
    assert len(outcome.tables["samples"]) == 10 and len(outcome.figures) == 3
    assert outcome.results[0].mc.validated and not outcome.warnings and outcome.assumed


def test_one_sphere_gives_its_diameter_and_index(lab):
    _, outcome = simulate(
        lab, example("single-sphere", parameters={"step_deg": 7, "fit": {"max_diameter_nm": 1200}})
    )
    assert not outcome.warnings
    assert outcome.passed and [each.name for each in outcome.results] == ["diameter", "sphere_index"]
    assert all(abs(each.value - each.truth) < each.U < 0.003 * each.value for each in outcome.results)


def test_the_errors_are_about_as_large_as_u_says(lab):
    results = [
        simulate(lab, small(step_deg=20, fit={"refine_spread": True}), seed)[1].results[0]
        for seed in range(8)
    ]
    assert 0.6 < (sum(((each.value - each.truth) / each.u) ** 2 for each in results) / 8) ** 0.5 < 1.4


@pytest.mark.parametrize(
    "changes",
    [
        {
            "polarisation": "both",
            "goniometer": {"zero_deg": 100, "reversed": True, "plate_zero_deg": 340},
            "repeat_first": True,
            "blank": True,
        },
        {"polarisation": "parallel", "goniometer": {"rotator": False}, "count_s": 1.5},
    ],
)
def test_other_benches(lab, changes):
    assert_sound(Trial(lab, small(**changes)).execute())


def test_a_run_survives_faults(lab):
    trial = Trial(lab, small(), faults=0.03).execute()
    assert len(trial.events("fault")) > 8
    assert_sound(trial)


def test_a_run_survives_kills(lab):
    path = lab.procedures / "small.toml"
    path.write_text(tomlkit.dumps(small(samples=2)), encoding="utf-8")
    tally = kill_and_resume(lab, path, kills=2)
    assert (tally.kills, tally.lost, tally.duplicated, tally.unsound) == (2, 0, 0, 0)


@pytest.mark.parametrize(
    ("device", "words"),
    [("shutter", "shutter closed"), ("rotator", "polarisation changed"), ("stage", "motor is off")],
)
def test_a_power_cut_that_no_link_notices_invalidates_no_count(lab, device, words):
    def cut(trial):
        getattr(trial.world, device).power_cycle()
        trial.world.shutter.mode = 1

    trial = Trial(lab, small(polarisation="parallel"), at={POWER_BEFORE_THIRD_COUNT: cut}).execute()
    (abandoned,) = trial.attempts("abandoned")
    assert words in abandoned.reason
    assert_sound(trial)


def test_each_step_recovers_from_the_safe_state_that_a_pause_leaves(lab):
    def after_a_pause(action, session):
        for role in ("laser_shutter", "goniometer"):
            session.instrument(role, None).safe_state()
        action(session)

    job = make_job(procedure := small(blank=True), "procedure")
    actions = [partial(after_a_pause, step.action) for step in job.method.plan(job).steps]
    trial = Trial(lab, procedure, actions).execute()
    assert not trial.attempts("abandoned")
    assert_sound(trial)


def test_a_laser_that_goes_out_stops_the_run_safe_and_it_resumes(lab):
    def put_out(trial):
        trial.world.bench.laser_on = False

    trial = Trial(lab, small(), at={POWER_BEFORE_THIRD_COUNT: put_out}).execute()
    assert trial.run.status == "failed" and "is the laser on" in trial.run.message
    assert not trial.world.bench.shutter_open
    assert_sound(trial.execute())


def test_the_shutter_is_shut_after_another_instrument_is_lost_and_its_own_link_fails(lab):
    def break_links(trial):
        trial.port("photon_counter").faults.scripted.extend(["unplug"] * 100)
        trial.port("laser_shutter").faults.scripted.extend([None, "unplug", "unplug"])

    trial = Trial(lab, small(), at={POWER_BEFORE_THIRD_COUNT: break_links}).execute()
    assert trial.run.status == "failed" and not trial.world.bench.shutter_open


def test_the_pattern_so_far_is_plotted_and_a_fragment_is_left_out(lab):
    trial = Trial(lab, small(samples=2, blank=True)).execute()
    job, record = trial.job, record_of(lab.store, trial.run.id)

    def plotted(readings):
        (figure,) = job.method.live_figures(job, replace(record, readings=record.readings[:readings]))
        return [(series.label.split(",")[0], len(series.x)) for series in figure.series]

    assert [plotted(0), plotted(1), plotted(9)] == [[], [], [("blank", 2)]]
    assert plotted(2 * 45 + 13) == [("sample 1", 11), ("sample 2", 3)]
    outcome = job.method.analyse(job, replace(record, readings=record.readings[: 2 * 45 + 21]))
    assert "Sample 2 has 5 of 11 points, and is left out." in outcome.warnings


def test_a_reference_material_is_held_to_its_certificate(lab):
    certificate = {"value": 0.895, "unit": "µm", "U": 0.005}
    trial = Trial(lab, merged(small(), {"items": {"latex-900": {"certificate": certificate}}})).execute()
    assert outcome_of(lab, trial.run).checks[-1].passed
    other = make_job(
        merged(small(), {"items": {"latex-900": {"certificate": {**certificate, "value": 0.92}}}}), ""
    )
    check = other.method.analyse(other, record_of(lab.store, trial.run.id)).checks[-1]
    assert (check.name, check.passed, check.kind) == ("Agrees with the certificate", False, "conformity")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"first_deg": 10}, "first_deg: takes the detector to 9.5°"),
        (
            {"last_deg": 170, "step_deg": 10, "goniometer": {"reversed": True}},
            "last_deg: takes the detector to 170.5°",
        ),
        ({"first_deg": 160, "last_deg": 20}, "gives 0 angles"),
        ({"polarisation": "both", "goniometer": {"rotator": False}}, "needs the rotator"),
        ({"count_s": 0.25}, "tenths"),
        ({"optics": {"wavelength": None}}, "wavelength is missing"),
        ({"optics": {"wavelength": "405 nm"}}, "index of polystyrene holds"),
        ({"samples": 100, "step_deg": 0.1}, "the limit is 50000"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_moves(changes, words):
    with pytest.raises(SettingsError, match=words):
        job = make_job(small(**changes), "procedure")
        job.method.plan(job)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_published_cases(case):
    assert [each for each in case.compute() if not (each.agrees or each.known_difference)] == []
