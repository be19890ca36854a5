import numpy as np
import pytest

from sim.epma.ortec974 import status
from sim.epma.probe import Probe, recorded_counts
from sim.epma.scene import Material, Scene
from sim.world import Surroundings


def test_counts_have_the_mean_and_variance_of_pulses_counted_one_by_one():
    rng = np.random.default_rng(2)
    one_by_one = ((3e-6 + rng.exponential(1e-5, (5000, 520))).cumsum(axis=1) < 0.005).sum(axis=1)
    drawn = np.array([recorded_counts(1e5, 0.005, 3, rng) for _ in range(5000)])
    assert drawn.mean() == pytest.approx(one_by_one.mean(), rel=0.004)
    assert drawn.var() == pytest.approx(one_by_one.var(), rel=0.08)


def test_the_alloy_has_its_variance_components_after_any_resume():
    alloy = Material("alloy", {"Ti": 0.7, "Al": 0.3}, spreads={"Al": (0.02, 0.01)})
    first, resumed = (Probe(Scene(alloy, [], [], {}), Surroundings(resumes=each)) for each in (0, 1))
    assert first.composition(alloy, 3, 2) == resumed.composition(alloy, 3, 2)
    assert sum(first.composition(alloy, 3, 2).values()) == pytest.approx(1)
    al = np.array(
        [[first.composition(alloy, region, point)["Al"] for point in range(5)] for region in range(1, 400)]
    )
    assert al.var(axis=1, ddof=1).mean() == pytest.approx(0.01**2, rel=0.12)
    assert al.mean(axis=1).var() == pytest.approx(0.02**2 + 0.01**2 / 5, rel=0.2)


def test_status_records_carry_the_documented_checksums():
    records = [status(), status(1, 0), status(129, 1), status(131, 128)]
    assert records == ["%000000069", "%001000070", "%129001082", "%131128085"]
