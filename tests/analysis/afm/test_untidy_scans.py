"""Scans with the faults that real ones have, each against the heights that were put in."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from analysis.afm import particles as kinds
from analysis.afm.background import Levelling
from analysis.afm.campaign import Campaign, solve_campaign
from analysis.afm.images import Observation, particle_image, step_image
from analysis.afm.losses import judge_losses
from analysis.afm.particles import Selection
from analysis.afm.validity import Provenance, judge_provenance
from analysis.errors import AnalysisError
from sim.afm.surfaces import grating, scanned, spheres

SIZE, PIXEL = 200, 4.0
Y, X = np.indices((SIZE, SIZE))


def array(spacing=32, mean=25.0, sd=2.5, tip=8.0, jitter=6):
    rng = np.random.default_rng(0)
    places = np.mgrid[16 : SIZE - 12 : spacing, 16 : SIZE - 12 : spacing].reshape(2, -1).T
    heights = rng.normal(mean, sd, len(places))
    centres = PIXEL * (places + rng.uniform(-0.5, 0.5, places.shape) * jitter)
    return spheres((SIZE, SIZE), PIXEL, centres, heights, tip), heights


def measure(surface, noise=0.15, **selection):
    image = scanned(surface, np.random.default_rng(1), noise)
    return particle_image(image, (SIZE * PIXEL,) * 2, Levelling(), Selection(**selection))


def observed(measured):
    return [Observation("scan", "Z", {}, measured)]


def test_ringing_dashes_and_line_jumps_cost_few_particles():
    surface, heights = array(mean=60, sd=10, tip=10)
    rng = np.random.default_rng(2)
    surface += 4 * np.sin(X / 2 + rng.uniform(0, 7, (SIZE, 1))) * (Y % 70 > 40) + 15 * (Y > 90)
    for row, column in rng.integers(5, SIZE - 5, (40, 2)):
        surface[row, column : column + 10] += 35
    found = measure(surface, 0.5)
    assert len(found.heights) >= 0.85 * len(heights) and found.heights.max() < heights.max() + 6
    assert found.heights.mean() - found.bias.value == pytest.approx(heights.mean(), abs=1.5)


def test_a_scar_rejects_only_the_particle_whose_summit_it_crosses():
    surface = spheres((SIZE, SIZE), PIXEL, PIXEL * np.array([[40, 60], [100, 64], [160, 60]]), [40] * 3, 10.0)
    surface[60, 20:120] += 12
    assert [each.rejected for each in measure(surface).features if not each.thin] == [kinds.BAD_LINE, "", ""]


def test_separate_spheres_that_cover_half_of_the_image_are_all_measured():
    surface, heights = array(spacing=14, sd=1.5, tip=10, jitter=1)
    assert np.mean(surface > 0) > 0.4
    assert np.sort(measure(surface).heights) == pytest.approx(np.sort(heights), abs=0.5)


@pytest.mark.parametrize("tip", [3, 10])
def test_a_close_packed_layer_is_refused(tip):
    places = np.array([(25 * (i + j % 2 / 2), 21.65 * j) for i in range(-1, 34) for j in range(-1, 39)])
    with pytest.raises(AnalysisError, match=r"no substrate|no isolated particle"):
        measure(spheres((SIZE, SIZE), PIXEL, places, np.full(len(places), 25.0), tip))


@pytest.mark.parametrize(
    "ground",
    [2.0 * (X > 128), -9.0 * (X + Y > 230), 40.0 * (X < 64), 1.5 * ((X + 0.2 * Y) // 64)],
    ids=["low", "oblique", "higher than the particles", "stairs"],
)
def test_each_height_is_above_its_own_terrace(ground):
    surface, heights = array(sd=0)
    found = measure(surface + ground)
    assert len(found.heights) >= 0.8 * len(heights)
    assert np.median(found.heights) - found.bias.value == pytest.approx(25, abs=0.15)


def test_the_paper_s_baseline_is_one_for_the_image_and_says_so():
    surface, _ = array(sd=0)
    found = measure(surface + 3.0 * (X > 128), baseline="image")
    assert found.heights.mean() == pytest.approx(26, abs=0.2) and "terraces" in found.warnings[0]


@pytest.mark.parametrize(("rms", "passed"), [(1.5, True), (4.2, False)])
def test_roughness_is_in_the_budget_until_it_hides_particles(rms, passed):
    surface, heights = array()
    ground = gaussian_filter(np.random.default_rng(3).standard_normal(X.shape), 2)
    outcome = solve_campaign(Campaign(""), observed(measure(surface + rms * ground / ground.std())))
    mean = outcome.results[0]
    assert outcome.passed == passed and abs(mean.value - heights.mean()) < mean.U
    assert {line.name: line.u for line in mean.budget}["substrate roughness"] == pytest.approx(
        rms / 3**0.5, rel=0.25
    )


def test_a_double_tip_s_ghosts_are_rejected_but_a_graded_array_is_not():
    surface, heights = array()
    found = measure(np.maximum(surface, np.roll(surface, (4, 11), (0, 1)) - 7))
    assert len(found.heights) == len(heights) and "double" in found.warnings[0]
    places = PIXEL * np.mgrid[16:190:20, 16:190:20].reshape(2, -1).T
    graded = spheres(X.shape, PIXEL, places, np.linspace(15, 35, len(places)), 8.0)
    assert len(measure(graded).heights) == len(places)


def test_the_top_of_a_heap_is_not_a_particle_s_height():
    def on_ground(*places):
        return spheres(X.shape, PIXEL, PIXEL * np.array(places), [30.0] * len(places), 8.0)

    heap = np.maximum(on_ground((86, 100), (114, 100)), 90 * (1 - np.hypot(X - 100, Y - 100) ** 2 / 12**2))
    found = measure(np.maximum(heap, on_ground((30, 30), (160, 40), (50, 160))))
    assert found.heights == pytest.approx([30] * 3, abs=0.6)


def test_a_saturated_z_signal_gives_no_height():
    surface, heights = array()
    noise, size = np.random.default_rng(1).normal(0, 0.15, X.shape), (SIZE * PIXEL,) * 2
    found = particle_image(np.minimum(surface + noise, 26), size, Levelling(), Selection())
    cut = [each.rejected == kinds.CLIPPED for each in found.features]
    assert np.sum(heights > 26.5) <= sum(cut) <= np.sum(heights > 25.5) and "saturated" in found.warnings[0]
    grooves = grating(X.shape, 100, 60, 5)
    for limits in ((None, 90), (10, None)):
        with pytest.raises(AnalysisError, match="saturated"):
            step_image((grooves + noise).clip(*limits), size, Levelling())
    for exact in (grooves, (grooves + noise).round(1)):  # drawn, or coarsely digitised
        assert step_image(exact, size, Levelling()).heights.mean() == pytest.approx(100, abs=0.05)


def test_particles_too_small_for_the_pixels_are_not_lost_in_silence():
    places = 20 * (np.mgrid[10:190:20, 10:190:20].reshape(2, -1).T + np.random.default_rng(0).random((81, 2)))
    image = scanned(spheres(X.shape, 20.0, places, np.linspace(24, 36, 81), 10.0), np.random.default_rng(1))
    found = particle_image(image, (SIZE * 20.0,) * 2, Levelling(), Selection())
    assert len(found.heights) < 81 and "finer pixels" in found.warnings[0]


def test_losing_many_or_the_largest_is_a_warning():
    surface, heights = array(sd=5)
    marks = measure(surface).features
    assert judge_losses(observed(measure(surface)), False)[1] == []
    for each in marks:
        surface[each.row, each.column - 8 : each.column + 8] += 8 * (each.height > np.median(heights))
    many, by_size = judge_losses(observed(measure(surface)), False)[1]
    assert "of 36 particles are measured" in many and "scars" in many and "lost by size" in by_size


@pytest.mark.parametrize(
    ("date", "scanner", "passed", "warned"),
    [
        ("2025-03-01", "Bruker", [True, True], False),
        ("2025-01-10", "Bruker Icon 1A03", [True, True], True),
        ("2008-03-01", "Bruker Icon 77JV", [False, False], False),
    ],
)
def test_gratings_of_another_time_or_scanner_are_flagged(date, scanner, passed, warned):
    sample = Provenance(["2025-03-03"], ["Bruker Icon 1A03"])
    checks, warnings = judge_provenance(sample, {"S1": Provenance([date], [scanner])}, 180)
    assert [each.passed for each in checks] == passed and bool(warnings) == warned
