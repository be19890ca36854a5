import numpy as np
import pytest

from analysis.afm import particles as found
from analysis.afm.background import Levelling
from analysis.afm.images import particle_image
from analysis.afm.levelling import level
from analysis.afm.particles import Selection, find_particles
from analysis.afm.peak_bias import peak_bias
from analysis.errors import AnalysisError
from drivers.afm.reader import read_scan
from sim.afm.surfaces import scanned, spheres
from tests.support import shared_data

PIXEL = 3.0


def field(centres, heights=25.0, noise=0.1, size=128, seed=0):
    """`centres` are columns and rows."""
    heights = np.broadcast_to(heights, len(centres))
    surface = spheres((size, size), PIXEL, PIXEL * np.array(centres, float), heights, 8.0)
    return scanned(surface, np.random.default_rng(seed), noise) if noise else surface


def marks(image, pixel=(PIXEL, PIXEL), **selection):
    return find_particles(level(image, Levelling()), pixel, Selection(**selection))


def reasons(image, **options):
    return [each.rejected for each in sorted(marks(image, **options), key=lambda each: each.column)]


@pytest.mark.parametrize("spacing", [40, 25])
def test_heights_survive_tilt_bow_and_line_offsets_however_crowded_the_lines(spacing):
    rng = np.random.default_rng(1)
    grid = np.mgrid[16:245:spacing, 16:245:spacing].reshape(2, -1).T
    heights = rng.normal(25, 2, len(grid))
    image = field(grid + rng.random(grid.shape), heights, size=256)
    measured = particle_image(image, (768, 768), Levelling(), Selection())
    assert np.sort(measured.heights) == pytest.approx(np.sort(heights), abs=0.35)
    assert measured.heights.mean() - measured.bias.value == pytest.approx(heights.mean(), abs=0.04)


@pytest.mark.parametrize("tilt", [0, 0.3])
def test_an_image_with_no_noise_gives_exact_heights(tilt):
    image = field([(30, 30), (90, 70)], [20, 30], noise=0) + tilt * np.indices((128, 128)).sum(0)
    particles = marks(image)
    assert [(each.height, each.rejected) for each in particles] == [
        (pytest.approx(20), ""),
        (pytest.approx(30), ""),
    ]
    assert [each.apex_radius for each in particles] == pytest.approx([18, 23], rel=0.05)


@pytest.mark.parametrize("angle", [0, 0.8, 1.57])
@pytest.mark.parametrize("other", [25, 18])
def test_spheres_in_contact_are_rejected(angle, other):
    apart = (25 * other) ** 0.5 / PIXEL
    pair = [(70, 60), (70 + apart * np.cos(angle), 60 + apart * np.sin(angle))]
    single, *both = reasons(field([(25, 25), *pair], [25, 25, other]))
    assert single == "" and both in ([found.TOUCHING] * 2, [found.ELONGATED])


def test_each_rejection_has_its_reason():
    image = field([(3, 20), (25, 40), (45, 60), (65, 80), (85, 100), (105, 20)], [25, 25, 25, 9, 40, 25])
    image[40] += np.random.default_rng(0).normal(0, 6, 128)
    image[60, 45] += 8
    image[115, 118] += 30
    expected = [found.BORDER, found.BAD_LINE, found.SPIKE, found.TOO_LOW, found.TOO_HIGH, "", found.SPIKE]
    assert reasons(image, min_height=12, max_height=35) == expected


@pytest.mark.parametrize("lines", [1, 2, 3])
def test_a_scar_over_a_particle_never_raises_a_height(lines):
    image = field([(40, 60), (90, 100)])
    image[60 : 60 + lines, 20:70] += 4
    assert [each.height for each in marks(image) if not each.rejected] == [pytest.approx(25, abs=0.4)]


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_an_aborted_scan_is_masked(filler):
    image = field([(30, 30), (90, 77)])
    image[80:] = filler
    measured = particle_image(image, (384, 384), Levelling(), Selection(), "scan", listed=True)
    assert measured.heights == pytest.approx([25], abs=0.4) and "aborted" in measured.warnings[0]
    assert [row["rejected"] for row in measured.particles] == ["", found.BAD_LINE]
    assert np.isnan(measured.figures[0].image.pixels[100]).all()


def test_pixels_need_not_be_square():
    assert reasons(field([(40, 60)])[::2], pixel=(PIXEL, 2 * PIXEL)) == [""]


@pytest.mark.parametrize("image", [np.zeros((64, 64)), np.zeros((4, 7)), field([], [])])
def test_an_image_without_particles_is_refused(image):
    with pytest.raises(AnalysisError, match=r"no isolated particle|fewer than 16"):
        particle_image(image, (100, 100), Levelling(), Selection())


@pytest.mark.parametrize(("pixel", "noise"), [(0.3, 0.3), (1, 0.5), (3, 0.3), (5, 0.1), (10, 0.3), (5, 0)])
def test_the_bias_of_the_highest_pixel_is_that_of_sampled_spheres(pixel, noise):
    rng = np.random.default_rng(0)
    reach = int(8 / pixel) + 1
    x, y = (pixel * (np.arange(-reach, reach + 1) + rng.uniform(-0.5, 0.5, (1000, 1))) for _ in "xy")
    caps = np.sqrt((20.5**2 - x[:, None] ** 2 - y[..., None] ** 2).clip(0)) - 20.5
    highest = (caps + noise * rng.standard_normal(caps.shape)).max(axis=(1, 2))
    assert peak_bias((pixel, pixel), 20.5, noise).value == pytest.approx(highest.mean(), abs=0.03)


def test_real_gold_particles_beside_an_agglomerate():
    """The marks are model-labelled, and the sample has no certificate. Gwyddion finds 112 grains in all."""
    scan = read_scan(shared_data("afm", "nanoscope_particles.011"))
    size = scan.width_nm, scan.height_nm
    gold = particle_image(scan.heights, size, Levelling(), Selection(min_height=20), listed=True)
    assert 50 <= len(gold.heights) < 112 and np.median(gold.heights) == pytest.approx(40, abs=2)
    assert gold.heights.max() < 100  # the agglomerate's summits reach twice that
    assert max(gold.particles, key=lambda row: row["width_nm"])["rejected"] == found.BORDER
    assert len(gold.heights) < sum(row["rejected"] == found.TOUCHING for row in gold.particles)


@pytest.mark.parametrize(
    ("name", "gwyddion"),
    [("gwyddion_particles.gwy", (16, 52.6)), ("ntmdt_cells.mdt", (4, 896)), ("park.tiff", (20, 1.27))],
)
def test_real_separate_particles_agree_with_gwyddion(name, gwyddion):
    """Its figures are of the grains clear of the border and of each other, above a whole-image baseline."""
    scan = read_scan(shared_data("afm", name))
    heights = particle_image(scan.heights, (scan.width_nm, scan.height_nm), Levelling(), Selection()).heights
    assert len(heights) == pytest.approx(gwyddion[0], abs=1)
    assert heights.mean() == pytest.approx(gwyddion[1], rel=0.1)


@pytest.mark.parametrize("name", ["nanoscope_lattice.002", "nanoscope_bad_lines.003", "asylum.ibw"])
def test_a_real_surface_with_no_substrate_is_refused(name):
    with pytest.raises(AnalysisError, match=r"no isolated particle|no substrate"):
        particle_image(read_scan(shared_data("afm", name)).heights, (1e3, 1e3), Levelling(), Selection())


def test_the_dark_bands_of_an_earlier_flattening_are_taken_out():
    raw = read_scan(shared_data("afm", "gwyddion_particles.gwy")).heights
    band, beside = (slice(100, 110), slice(20, 100)), (slice(118, 128), slice(20, 100))
    levelled = level(raw, Levelling()).heights
    assert abs(np.median(raw[band]) - np.median(raw[beside])) > 0.5
    assert abs(np.median(levelled[band]) - np.median(levelled[beside])) < 0.2
