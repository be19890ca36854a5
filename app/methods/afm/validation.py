"""Cases for AFM's imaging and calibration."""

import numpy as np

from app.core.published_case import PublishedCase, ReferenceComparison

# JCGM 100:2008, table H.6: a thermometer's readings and their corrections, in °C.
READINGS = (21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511)
CORRECTIONS = (-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160)

# What Gwyddion 2.62 makes of `particle_scan` and `grating_scan`, in nm.
GWYDDION_HEIGHTS = (15.842, 17.941, 20.153, 21.961, 23.876, 26.061, 27.911, 30.075, 32.211)
GWYDDION_STEP = 43.960
NOISE_NM, PIXEL_NM = 0.1, 3.0
SPHERES_NM = tuple(range(16, 33, 2))


def particle_scan() -> np.ndarray:
    """Return a scan of nine spheres, with tilt, bow, offsets between lines and noise."""
    from sim.afm.surfaces import spheres

    places = np.array([(25.3 + 50 * (at % 3) + 2.1 * at, 22.6 + 15.2 * at) for at in range(9)])
    surface = spheres((168, 168), PIXEL_NM, PIXEL_NM * places, np.array(SPHERES_NM), 8.0)
    # NumPy keeps the numbers of this generator the same in every release.
    rng, x = np.random.RandomState(0), np.linspace(-1, 1, 168)
    return (
        surface + 6 * x + 0.8 * x**2 + rng.normal(0, 0.5, (168, 1)) + rng.normal(0, NOISE_NM, surface.shape)
    )


def grating_scan() -> np.ndarray:
    """Return a level scan of one ridge with rounded edges, a domed top, and noise."""
    x = np.arange(240) - 119.5
    ridge = 44 / (1 + np.exp((np.abs(x) - 30) / 1.5)) * (1 - (x / 200) ** 2)
    return ridge + np.random.RandomState(0).normal(0, NOISE_NM, (64, 240))


def _particles() -> list[ReferenceComparison]:
    """Compare highest pixels. Both programs read the same pixel, so only their baselines differ.

    Each has the error of a line's level from some 150 pixels, and ours that of some 150 more around the
    particle. The tolerance is four times the standard deviation of the difference.
    """
    from analysis.afm.background import Levelling
    from analysis.afm.images import particle_image
    from analysis.afm.particles import Selection

    size, tolerance = (168 * PIXEL_NM,) * 2, 4 * NOISE_NM * (3 / 150) ** 0.5
    found = particle_image(particle_scan(), size, Levelling(), Selection())
    figures = [ReferenceComparison("particles", len(GWYDDION_HEIGHTS), len(found.heights), 0)]
    figures += [
        ReferenceComparison(f"highest pixel of particle {number}", theirs, ours, tolerance, "nm")
        for number, (theirs, ours) in enumerate(zip(GWYDDION_HEIGHTS, found.heights, strict=False), 1)
    ]
    mean, limit = found.heights.mean() - found.bias.value, 3 * NOISE_NM / len(SPHERES_NM) ** 0.5
    name = "mean height, corrected for the highest pixel's bias"
    return [
        *figures,
        ReferenceComparison(name, sum(SPHERES_NM) / len(SPHERES_NM), mean, limit, "nm", origin="round trip"),
    ]


def _step() -> list[ReferenceComparison]:
    """Compare mean steps. Windows may differ by a pixel, which on this dome is worth 0.01 nm."""
    from analysis.afm.background import Levelling
    from analysis.afm.steps import measure_steps

    ours = measure_steps(grating_scan(), Levelling(surface_order=1)).heights.mean()
    return [ReferenceComparison("step height", GWYDDION_STEP, ours, 0.01, "nm")]


def _curve() -> list[ReferenceComparison]:
    """Put GUM H.3 through the gratings' curve, with its s as each point's uncertainty.

    The tolerances are half of the last printed digit, plus three standard errors of the trials.
    """
    from analysis.afm.calibration import Calibration, Grating
    from analysis.statistics.mixed.pool import Pdf
    from analysis.uncertainty.model import Input

    def exact(value: float) -> Pdf:
        return Pdf(value, np.full(2, value), {})

    points = [  # heights count from the GUM's reference temperature, 20 °C
        Grating(str(t), Input(str(t), t - 20 + b, 0.0035), exact(t - 20))
        for t, b in zip(READINGS, CORRECTIONS, strict=True)
    ]
    trials = 100_000
    calibration, chance = Calibration(points, "line", True, trials, "excess"), 3 / (2 * trials) ** 0.5
    (curve,), at_30 = calibration.tables("")["curve"], calibration.carry("t", exact(10.0), 0.95)
    return [
        ReferenceComparison("intercept y1", -0.1712, curve["a_nm"], 5e-5),
        ReferenceComparison("slope y2", 0.00218, curve["b"] - 1, 5e-6),
        ReferenceComparison("u(y1)", 0.0029, curve["u_a_nm"], 5e-5 + 0.0029 * chance),
        ReferenceComparison("u(y2)", 0.00067, curve["u_b"], 5e-6 + 0.00067 * chance),
        ReferenceComparison("r(y1, y2)", -0.930, curve["r_ab"], 5e-4 + 3 * (1 - 0.93**2) / trials**0.5),
        ReferenceComparison("correction at 30 °C", -0.1494, at_30.value - 10, 5e-5),
        ReferenceComparison("its uncertainty", 0.0041, at_30.u, 5e-5),
    ]


CASES = (
    PublishedCase(
        "AFM: heights of particles",
        "A made-up scan, levelled and measured by Gwyddion 2.62 (grains' maxima)",
        _particles,
        "software",
    ),
    PublishedCase(
        "AFM: step height",
        "A made-up scan, measured by Gwyddion 2.62 (critical dimension)",
        _step,
        "software",
    ),
    PublishedCase("AFM: calibration curve", "JCGM 100:2008, H.3, as a straight line", _curve),
)
NOT_COVERED = (
    "AFM: no certified sample or grating was scanned, and the raw data of Petry et al. are not "
    "available, so no calibrated height is checked against a published one.",
    "AFM: the file readers, the quadratic curve and its residual, single edges, and the rules for "
    "rejecting particles.",
)
