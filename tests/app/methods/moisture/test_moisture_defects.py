import pytest

from app.core.errors import InputError
from sim.moisture.defects import DEFECTS
from sim.moisture.world import MoistureWorld
from tests.benchmarks.defects import verdict
from tests.sim.moisture.support import small
from tests.support import example, simulate

ONE_GENERATOR = {"generators": example("moisture")["parameters"]["generators"][:1], "levels": [10, 40, 100]}


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda each: each.name)
def test_each_defect_is_named(lab, defect):
    changes = {"parameters": ONE_GENERATOR} if defect.procedure == "moisture" else {}
    wanted = "failed" if defect.name == "supercooled-water" else "warned"
    assert verdict(lab, 1, defect, changes) == wanted


@pytest.mark.parametrize("name", ["frost-point", "compressed-air"])
def test_a_valid_run_has_no_warning_and_its_closing_repeats_enter_no_result(lab, name):
    _, outcome = simulate(lab, example(name), 1)
    assert outcome.passed and not outcome.warnings and outcome.checks[0].detail == "16 of 16"
    assert [row["n"] for row in outcome.tables["differences"]] == [4, 4, 4]
    assert not any("late in the run" in each for each in outcome.assumed)


@pytest.mark.parametrize(
    ("name", "defect"), [("compressed-air", "oven-offset"), ("frost-point", "ageing-tube")]
)
def test_the_results_stay_right_with_an_oven_offset_or_a_drift(lab, name, defect):
    _, outcome = simulate(lab, example(name), 2, defect=defect)
    assert all(abs(each.value - each.truth) < 2 * each.U for each in outcome.results)


def test_a_layer_that_was_seen_to_be_frost_is_assumed_and_not_checked(lab):
    procedure = small("compressed-air", levels=[70_000], frost_confirmed=True)
    _, outcome = simulate(lab, procedure, defect="supercooled-water")
    assert outcome.passed and any("not supercooled water" in each for each in outcome.assumed)


def test_a_cold_mirror_cannot_hold_water(lab):
    with pytest.raises(InputError, match="compressed-air shows this defect"):
        simulate(lab, small("frost-point"), defect="supercooled-water")


def test_a_mistyped_thermometer_reading_is_asked_for_again(lab, monkeypatch):
    answers = iter(["fifty", "5.1", "51,02 °C"])
    monkeypatch.setattr(MoistureWorld, "_thermometer", lambda *_: next(answers))
    _, outcome = simulate(lab, example("compressed-air", parameters={"levels": [70_000], "repeats": 2}))
    (row,) = (each for each in outcome.tables["bench_checks"] if each["effect"] == "oven offset")
    assert row["significant"] and row["estimate"] == pytest.approx(1.0, abs=0.03)
