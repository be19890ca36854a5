import pytest

from app.core.errors import InputError
from app.engine.simulation import build_world
from app.services.jobs import make_job
from sim.scattering.defects import DEFECTS
from sim.scattering.physics import FLICKER
from sim.world import Surroundings
from tests.benchmarks.defects import verdict
from tests.sim.scattering.direct import direct_outcome
from tests.support import example

QUICK = {"parameters": {"samples": 1, "trials": 0, "fit": {"max_diameter_nm": 1200}}}


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda defect: defect.name)
def test_each_defect_is_named_and_the_diameter_stays_right(lab, defect):
    assert verdict(lab, 1, defect, QUICK) == "warned"
    result = direct_outcome(example(defect.procedure, **QUICK), 1, defect.name).results[0]
    assert abs(result.value - result.truth) < 1.5 * result.U


def test_valid_small_spheres_draw_no_warning():
    outcome = direct_outcome(example("small-spheres"), 0)
    assert outcome.passed and not outcome.warnings
    assert any("size spread: not determined" in each for each in outcome.assumed)


def test_one_sphere_cannot_settle():
    with pytest.raises(InputError, match="needs a suspension"):
        build_world(make_job(example("single-sphere"), "procedure"), Surroundings(defect="settling"))


def test_a_leak_within_its_u_is_not_counted_again_as_misfit():
    # This seed's leak is 2 u below what is entered. Held, it leaves 3 % of residuals and triples u.
    fit = {"min_diameter_nm": 860, "max_diameter_nm": 970, "min_index": 1.57, "max_index": 1.66}
    outcome = direct_outcome(example("single-sphere", parameters={"trials": 0, "fit": fit}), 44)
    assert outcome.tables["samples"][0]["residual_pct"] < 2 * 100 * FLICKER
    leak = next(row for row in outcome.tables["effects"] if row["effect"] == "polarisation leak")
    assert leak["fitted"] == pytest.approx(0.5 - 2.07 * 0.15, abs=0.03)
    assert all(abs(each.value - each.truth) < 1.5 * each.U for each in outcome.results)
