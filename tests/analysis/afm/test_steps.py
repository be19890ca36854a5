import numpy as np
import pytest

from analysis.afm.background import Levelling
from analysis.afm.images import EDGE, GRATING, IRREGULAR, step_image
from analysis.afm.steps import measure_steps
from analysis.errors import AnalysisError
from drivers.afm.reader import read_scan
from sim.afm.surfaces import grating, scanned, spheres
from tests.support import shared_data

SHAPE = (96, 200)
X = np.arange(200) + np.zeros((96, 1))


def steps_of(surface, noise=0.15):
    return measure_steps(scanned(surface, np.random.default_rng(0), noise) if noise else surface, Levelling())


@pytest.mark.parametrize("angle", [0, 7, -30, 55, 90])
@pytest.mark.parametrize("duty", [0.25, 0.5, 0.7])
def test_tilted_and_rotated_gratings(angle, duty):
    steps = steps_of(grating(SHAPE, 18, 40, angle, 0.3, duty))
    assert steps.heights.mean() == pytest.approx(
        18, abs=2 * steps.window_effect / 3**0.5 if angle == 90 else 0.03
    )
    assert steps.across == (angle == 90) and steps.rejected < 0.05 * len(steps.heights)
    assert duty == 0.5 or steps.sign == (1 if duty > 0.5 else -1)


def test_each_height_is_the_least_squares_fit_of_the_standard():
    raw = 40.0 * (abs(X - 100) < 15.5) + 0.7 * X + np.random.default_rng(0).normal(0, 0.3, SHAPE)
    steps = measure_steps(raw, Levelling(surface_order=1))
    assert not steps.features.shortened.any()
    for line, centre, width, height in zip(
        steps.features.line, steps.features.centre, steps.features.width, steps.heights, strict=True
    ):
        away = abs(X[0] - centre) / width
        d = (away <= 1 / 6) * 1 - ((away >= 5 / 6) & (away <= 3 / 2))
        terms = np.column_stack([X[0], np.ones(200), d])[d != 0]
        assert (centre, width) == pytest.approx((100, 31), abs=0.1)
        assert height == pytest.approx(2 * np.linalg.lstsq(terms, raw[line, d != 0])[0][2])


@pytest.mark.parametrize("noise", [0, 0.15])
@pytest.mark.parametrize(
    "surface",
    [
        100.0 * (abs(X - 100) < 50),
        -100.0 * (X % 50 < 25),
        100.0 * (X % 50 < 25) + 5 * X,
        100.0 * (X % 50 < 25) + 30 * (X / 100 - 1) ** 2,
        -100.0 * ((X % 50 < 20) & (np.arange(96)[:, None] % 50 < 20)),
        100.0 * (X.T % 50 < 25),
    ],
    ids=["one wide ridge", "sharp", "steep", "bowed", "square pits", "edges along the lines"],
)
def test_other_standards(surface, noise):
    assert steps_of(surface, noise).heights.mean() == pytest.approx(100, abs=0.2)


def test_dust_scars_and_missing_lines_are_left_out():
    dust = spheres(SHAPE, 3.0, np.array([[60, 60], [300, 120], [420, 200]]), np.array([30, 50, 12]), 8.0)
    raw = scanned(grating(SHAPE, 18, 40, 5) + dust, np.random.default_rng(0))
    raw[50, 30:105] += 6
    raw[85:] = 0
    measured = step_image(raw, (1e4, 5e3), Levelling(), "scan")
    assert measured.heights.mean() == pytest.approx(18, abs=0.03) and measured.heights.std() < 0.12
    assert "invalid" in measured.summary["rejected"] and "aborted" in measured.warnings[0]


@pytest.mark.parametrize(
    ("surface", "cause"),
    [
        (20 * np.sin(X / 7), "no plateau"),
        (2 * abs(X % 50 - 25), "no plateau|no groove or ridge"),
        (np.minimum(4 * abs(X % 60 - 30), 50), "no plateau"),
        (-40 * np.exp(-(((X % 60 - 30) / 9) ** 2)), "no plateau"),
        (50.0 * (X > 100), "no groove or ridge"),
        (0 * X, "no groove or ridge"),
    ],
    ids=["sine", "triangle", "V", "bell", "one edge", "flat"],
)
def test_profiles_without_plateaus_are_refused(surface, cause):
    with pytest.raises(AnalysisError, match=cause):
        steps_of(surface)


@pytest.mark.parametrize(
    "change", [lambda z: z, lambda z: z[:, ::-1] + 20 * np.arange(128), lambda z: -z[:40, :100].T]
)
def test_the_real_groove_grating(change):
    scan = read_scan(shared_data("afm", "text_grating.txt"))
    measured = step_image(change(scan.heights), (scan.width_nm, scan.height_nm), Levelling())
    assert measured.heights.mean() == pytest.approx(539, rel=0.015)
    assert "narrower than its window" in measured.warnings[0] and measured.window_effect > 3


def test_the_real_rounded_grating_is_refused():
    content = shared_data("afm", "gwyddion_v1_grating.gwy").read_bytes()
    raw = 1e9 * np.frombuffer(content, "<f8", 500 * 500, content.index(b"data\0D") + 10).reshape(500, 500)
    with pytest.raises(AnalysisError, match="no plateau"):
        measure_steps(raw, Levelling())


@pytest.mark.parametrize(("order", "power"), [(1, 2), (2, 3)])
def test_a_bow_that_the_levelling_leaves_in_is_in_the_limits(order, power):
    surface = grating(SHAPE, 18, 70, 3, 0.6, 0.5) + 3 * np.linspace(-1, 1, SHAPE[1]) ** power
    steps = measure_steps(surface + np.random.default_rng(0).normal(0, 0.15, SHAPE), Levelling(order))
    bias = abs(steps.heights.mean() - 18)
    assert bias > 0.2 and steps.window_effect == pytest.approx(bias, rel=0.1)


@pytest.mark.parametrize(
    "surface",
    [
        50.0 * (X > 100),
        50.0 * (X + 0.4 * np.arange(96)[:, None] < 90),
        50.0 * (X.T > 80),
        50 / (1 + np.exp((60 - X) / 2)),
    ],
    ids=["rising", "falling and oblique", "along the lines", "rounded"],
)
def test_a_single_edge_is_a_step_but_not_the_standard_s(surface):
    measured = step_image(scanned(surface, np.random.default_rng(0)), (1e4, 5e3), Levelling(), "film")
    assert measured.form == EDGE and measured.window_effect < 1.5
    assert measured.heights.mean() == pytest.approx(50, abs=0.05 + 2 * measured.window_effect)


@pytest.mark.parametrize("corners", [3, 6, 40])
def test_flakes_are_not_a_grating(corners):
    y, x = np.indices((200, 200))
    flakes = np.zeros((200, 200))
    for row, column, radius, turn in ((45, 60, 14, 0.2), (110, 130, 19, 0.9), (165, 70, 16, 0)):
        angles = turn + np.linspace(0, 2 * np.pi, corners, endpoint=False)[:, None, None]
        flakes += 8 * ((x - column) * np.cos(angles) + (y - row) * np.sin(angles) < radius).all(axis=0)
    assert step_image(scanned(flakes, np.random.default_rng(0)), (1e4, 1e4), Levelling()).form == IRREGULAR


@pytest.mark.parametrize(
    "surface",
    [grating(SHAPE, 18, 40, 25), 20.0 * ((X % 50 < 20) & (np.arange(96)[:, None] % 50 < 20))],
    ids=["rotated", "pillars"],
)
def test_standards_are_gratings(surface):
    assert step_image(scanned(surface, np.random.default_rng(0)), (1e4, 5e3), Levelling()).form == GRATING
