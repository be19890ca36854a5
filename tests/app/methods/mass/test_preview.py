import statistics

import pytest

from app.core.settings import SettingsError
from app.methods.mass.plan import plan
from app.methods.mass.preview import preview
from app.services.jobs import make_job
from tests.app.methods.mass.designs import VARIANTS, four_weights
from tests.support import example, metrobench, simulate


@pytest.mark.parametrize("name", ["AB1..BnA", "circular", "restrained"])
def test_the_expected_uncertainty_is_what_runs_give(lab, name):
    expected = preview(make_job(VARIANTS[name], "procedure")).expected["a"]
    found = statistics.mean(simulate(lab, VARIANTS[name], seed)[1].result("a").U for seed in range(3))
    assert found == pytest.approx(expected, rel=0.35)


def test_the_microgram_design_gets_proposals_that_lower_u(lab):
    found = metrobench("design", "microgram", "--json", "--lab", lab.folder).json
    assert (found["dof"], len(found["unchecked"])) == (0, 10) and 0 < len(found["proposed"]) <= 4
    assert found["expected_with_proposed"]["200p"] < 0.8 * found["expected"]["200p"]


def test_a_design_that_cannot_be_run_is_still_described():
    procedure = example("microgram", parameters={"comparisons": [{"plus": "500 + 500a", "minus": "1mg"}]})
    found = preview(make_job(procedure, "procedure"))
    assert found.undetermined == ["500", "500a"] and found.problems and not found.expected
    assert set(found.expected_with_proposed) == {"500", "500a"}


def test_the_decade_example_chains_its_series(lab):
    _, outcome = simulate(lab, example("decade", parameters={"trials": 0}))
    assert outcome.passed and all(abs(each.value - each.truth) < 3 * each.u for each in outcome.results)
    assert outcome.tables["series"][1]["restraint"] == "50g + 20g + 20g-a + 10g"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scheme": "double substitution"}, "sensitivity_weight: is missing"),
        (
            {"scheme": "double substitution", "sensitivity_weight": "sw", "loading": "turntable"},
            "a turntable cannot",
        ),
        ({"scheme": "circular", "solution": "restrained"}, "with circular, use gls"),
        ({"scheme": "circular", "cycles": 1}, "too few to fit a drift"),
        ({"sums": ["a + z"]}, r"sums\[1\]: is not made of weights"),
        ({"series": []}, "needs from 1 to 200 comparisons"),
    ],
)
def test_what_cannot_work_is_refused_before_weighing(changes, words):
    with pytest.raises(SettingsError, match=words):
        plan(make_job(four_weights(**changes), "procedure"))
