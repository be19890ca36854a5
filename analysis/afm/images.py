"""Measures one image, and keeps the results without its full array of pixels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.afm import figures
from analysis.afm.background import Levelling
from analysis.afm.levelling import level
from analysis.afm.particles import Particle, Selection, detection_limit, find_particles
from analysis.afm.peak_bias import PeakBias, peak_bias
from analysis.afm.steps import FLAT, measure_steps
from analysis.errors import AnalysisError
from analysis.outcome import Figure, Row

_NEAR_LIMIT = 1.25  # times the minimum height
_MAX_NEAR_LIMIT = 0.15  # of the particles


@dataclass(frozen=True)
class Measured:
    """The heights found in one image, with their systematic effects, warnings and figures."""

    heights: np.ndarray  # of the accepted particles, or of each crossing of a step
    summary: Row  # for the table of images
    bias: PeakBias = field(default_factory=lambda: PeakBias(0.0, 0.0))
    window_effect: float = 0.0
    warnings: Sequence[str] = ()
    particles: Sequence[Row] = ()
    figures: Sequence[Figure] = ()


@dataclass(frozen=True)
class Observation:
    """One image's file, channel and labels, with its measurement or the reason that it has none."""

    file: str
    channel: str  # with its direction, where the file names one
    labels: Mapping[str, str]  # sample, day, position, image and the fixed factors; absent if not known
    measured: Measured | None
    refusal: str = ""  # why there is no measurement
    step: str = ""  # of a run
    levelling: str = ""  # what the instrument itself applied


def particle_image(
    raw: np.ndarray,
    size: tuple[float, float],
    levelling: Levelling,
    selection: Selection,
    title: str = "",
    listed: bool = False,
) -> Measured:
    """Level an image and measure the heights of its isolated particles.

    `size` is the image's width, then its height, in nm. With a `title`, its figure is drawn too; with
    `listed`, each particle gets a table row. Raises `AnalysisError` if no particle is accepted.
    """
    pixel = size[0] / raw.shape[1], size[1] / raw.shape[0]
    image = level(raw, levelling)
    particles = find_particles(image, pixel, selection)
    accepted = [each for each in particles if not each.rejected]
    reasons = Counter(each.rejected for each in particles if each.rejected)
    why = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())
    if not accepted:
        raise AnalysisError(f"it has no isolated particle{f' ({why})' if why else ''}")
    heights = np.array([each.height for each in accepted])
    bias = peak_bias(pixel, float(np.median([each.apex_radius for each in accepted])), image.noise)
    summary = {"rejected": why, "bad_lines": int(image.bad_lines.sum()), "noise_nm": round(image.noise, 3)}
    warnings = _aborted(image.missing)
    if np.mean(heights < _NEAR_LIMIT * (selection.min_height or detection_limit(image))) > _MAX_NEAR_LIMIT:
        warnings.append("many heights are near the minimum height, so their mean depends on that limit")
    drawn = [figures.marked_image(title, image, size, particles)] if title else []
    rows = [_particle_row(each, pixel) for each in particles] if listed else []
    return Measured(heights, summary, bias, 0.0, warnings, rows, drawn)


def step_image(raw: np.ndarray, size: tuple[float, float], levelling: Levelling, title: str = "") -> Measured:
    """Measure the step heights in an image of a grating.

    `size` is the image's width, then its height, in nm. With a `title`, its figures are drawn too.
    """
    steps = measure_steps(raw, levelling)
    kind = "ridges" if steps.sign > 0 else "grooves"
    windows = "shortened" if steps.features.shortened.mean() > 0.5 else "full"
    summary = {
        "rejected": f"{steps.rejected} invalid" if steps.rejected else "",
        "windows": f"{kind}, {windows}{', across the lines' if steps.across else ''}",
    }
    warnings = _aborted(~np.isfinite(steps.lines)) + [
        warning
        for warning, holds in (
            ("a plateau is narrower than its window, which lowers the step", steps.unevenness > FLAT),
            (
                "over a quarter of the steps crossed were outliers, and are left out",
                steps.rejected > len(steps.heights) / 3,
            ),
            ("the edges run along the scan lines, so drift between lines enters the step", steps.across),
        )
        if holds
    ]
    measured = Measured(steps.heights, summary, window_effect=steps.window_effect, warnings=warnings)
    if not title:
        return measured
    size = size[::-1] if steps.across else size
    return replace(
        measured, figures=[figures.grating_image(title, steps, size), figures.profile(title, steps, size[0])]
    )


def _aborted(missing: np.ndarray) -> list[str]:
    return (
        ["some lines hold no data, as in an aborted scan, and are masked"]
        if missing.all(axis=1).any()
        else []
    )


def _particle_row(particle: Particle, pixel: tuple[float, float]) -> Row:
    return {
        "x_um": round((particle.column + 0.5) * pixel[0] / 1e3, 4),
        "y_um": round((particle.row + 0.5) * pixel[1] / 1e3, 4),
        "highest_pixel_nm": round(particle.height, 4),
        "width_nm": round(2 * particle.radius, 1),
        "rejected": particle.rejected,
    }
