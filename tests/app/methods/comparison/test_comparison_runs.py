import threading

import pytest

from app.budgets.files import example_budgets
from app.core.errors import BAD_INPUT
from app.engine.evaluation import evaluate_run
from app.engine.listener import Listener
from app.engine.simulation import Simulation
from app.services.acquisition import acquire, enqueue
from app.services.jobs import job_of, make_job
from sim.comparison.defects import DEFECTS
from tests.benchmarks.defects import verdict
from tests.support import example, outcome_of, simulate

SHORT = {"points": [-60, -20, -60]}


def short(**parameters):
    return example("hygrometer", parameters=SHORT | parameters)


def near_the_truth(outcome):
    return outcome.results and all(abs(each.value - each.truth) < 1.5 * each.U for each in outcome.results)


def test_the_ready_procedure_is_quiet_and_right(lab):
    _, outcome = simulate(lab, example("hygrometer"), seed=1)
    assert [row["direction"] for row in outcome.tables["points"]] == ["up"] * 4 + ["down"] * 3
    assert near_the_truth(outcome) and outcome.passed and not outcome.warnings
    assert outcome.conditions["Room temperature"].endswith("°C")


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda each: each.name)
def test_a_defect_is_not_missed_in_silence(lab, defect):
    assert verdict(lab, 3, defect, {"parameters": SHORT}) in ("failed", "warned", "right")


def test_points_set_by_hand_with_two_typed_units_and_a_repeat(lab):
    units = [{"item": "customer-hygrometer"}, {}]
    procedure = short(points=[-40, -20, -20], source=None, stability=None, soak_s=0, under_test=units)
    _, outcome = simulate(lab, procedure)
    assert outcome.results[-1].name == "error of unit 2 at -20 °C, up (2)" and len(outcome.results) == 6
    assert "reproducibility" in {line.name for line in outcome.results[-1].budget}
    assert near_the_truth(outcome)


def test_a_described_instrument_is_the_unit(lab):
    (lab.folder / "drivers").mkdir(exist_ok=True)
    (lab.folder / "drivers" / "probe.toml").write_text(
        'name = "probe"\nrole = "sensor"\n[identify]\nask = "*IDN?"\nreply = "ACME,(?P<model>DP1)"\n'
        '[[read]]\nask = "FP?"\nreply = \'(?P<frost_point>\\S+) C\'\nunits = { frost_point = "degC" }\n'
    )
    with lab.bench_path.open("a") as bench:
        bench.write('\n[instruments.probe]\ndriver = "probe"\n')
    run, outcome = simulate(lab, short(under_test=[{"instrument": "probe"}]))
    assert run.status == "done", run.message
    assert near_the_truth(outcome)


def test_a_run_keeps_its_budget_through_a_stop(lab):
    path, interrupt = lab.procedures / "mine.toml", threading.Event()
    path.write_text(example_budgets()["hygrometer-error"].read_text("utf-8").replace("0.04", "0.6"), "utf-8")

    class Stop(Listener):
        def reading(self, run, seq):
            if seq == 40:
                interrupt.set()

    run, _ = simulate(lab, short(budget="mine.toml"), listener=Stop(), interrupt=interrupt)
    assert run.status == "stopped"
    path.unlink()
    (run,) = acquire(lab, [run])
    for outcome in (outcome_of(lab, run), evaluate_run(lab.store, run, job_of(run))):
        lines = {line.name: line.u for line in outcome.results[2].budget}
        assert lines["sampling"] == pytest.approx(0.6 / 3**0.5)


def test_the_moisture_standard_serves_with_its_range_and_instability(lab):
    standard = example("frost-point")["items"]["hygrometer"] | {"lowest_c": -50}
    standard["certificate"]["u_instability"] = 0.07
    procedure = short(reference={"item": "hygrometer"})
    procedure["items"]["hygrometer"] = standard
    _, outcome = simulate(lab, procedure)
    assert {line.name: line.u for line in outcome.results[0].budget}["reference: instability"] == 0.07
    assert "The points are within the reference's range" in [x.name for x in outcome.checks if not x.passed]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": "absent.toml"}, "no file absent.toml"),
        ({"budget": "gum-h2"}, "needs the inputs reference and indicated"),
        ({"unit": "Pa"}, "does not convert"),
        ({"under_test": [{"instrument": "frost_point_hygrometer"}]}, "of their own"),
        ({"acceptance": 3}, "acceptance needs a tolerance"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(lab, changes, message):
    with pytest.raises(BAD_INPUT, match=message):
        enqueue(lab, [make_job(short(**changes), "procedure", lab.store)], Simulation())
