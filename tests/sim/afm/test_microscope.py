import numpy as np
import pytest
from scipy.ndimage import grey_dilation

from sim.afm.scene import Scene
from sim.afm.surfaces import spheres
from sim.afm.world import AfmWorld
from sim.world import Surroundings


def test_a_sphere_is_seen_as_its_dilation_by_the_tip():
    x = 0.5 * (np.arange(100) - 50)
    squares = x**2 + x[:, None] ** 2
    sphere = np.where(squares < 144, 12 + np.sqrt((144 - squares).clip(0)), 0)
    tip = np.where(squares <= 64, np.sqrt((64 - squares).clip(0)) - 8, -1e3)[34:67, 34:67]
    seen = spheres((100, 100), 0.5, np.array([[25, 25]]), np.array([24]), 8.0)
    assert seen[squares < 17**2] == pytest.approx(
        grey_dilation(sphere, structure=tip)[squares < 17**2], abs=0.1
    )


def test_a_resumed_bench_has_the_same_truth_and_design_but_new_noise():
    scene = Scene("a/b", factors=["probe", "speed"])
    first, resumed = (AfmWorld(scene, Surroundings(3, resumes=resumes)) for resumes in (0, 1))
    (name, before), (_, after) = first.export(7), resumed.export(7)
    assert name == "a-b_d2_p1_i2.gsf" and first.truth() == resumed.truth()
    assert before != after and before.partition(b"\0")[0] == after.partition(b"\0")[0]
