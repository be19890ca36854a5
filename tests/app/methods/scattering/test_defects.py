import pytest

from app.core.errors import InputError
from app.engine.simulation import build_world
from app.services.jobs import make_job
from sim.scattering.defects import DEFECTS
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
