"""Measures one image, and keeps the results without its full array of pixels."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.afm import figures
from analysis.afm.background import Levelling, clipped_pixels, missing_pixels
from analysis.afm.edges import regular_share
from analysis.afm.levelling import Levelled, level
from analysis.afm.particles import (
    BY_OPERATOR,
    GHOST,
    MIN_AREA,
    SPIKE,
    Particle,
    Selection,
    detection_limit,
    find_with_minimum,
    visible_height,
)
from analysis.afm.peak_bias import PeakBias, peak_bias
from analysis.afm.steps import FLAT, measure_steps
from analysis.errors import AnalysisError
from analysis.outcome import Figure, Row

Decisions = Mapping[
    tuple[int, int], bool
]  # by a particle's column and row: whether the operator wants it used
GRATING, EDGE, IRREGULAR = "grating", "single edge", "irregular"
_MIN_REGULAR = 0.8  # of the crossings
_ROUGH = 1.5  # times the noise
_NOTABLE = 0.02  # of the mean height
_MAX_CLIPPED = 0.02  # of a grating's pixels; fewer may be dust, whose fits are dropped
_MAX_THIN = 0.05  # of the particles
_SATURATED = "the z signal is saturated, so heights are cut off; widen the z range or level the sample"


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
    features: Sequence[Particle] = ()  # all that were found, in the order of `particles`
    limits: tuple[float, float, float] = (0.0, 0.0, math.inf)  # the visible, minimum and maximum heights
    roughness: float = 0.0  # rms of the ground around the particles, where it is more than noise
    form: str = ""  # of steps: GRATING, EDGE or IRREGULAR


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
    date: str = ""  # of the scan, as 2026-01-31
    scanner: str = ""
    left_out: Measured | None = None  # what was found in an image that does not count


class NoParticleError(AnalysisError):
    """An image has no particle that can be measured. `found` holds the rejected ones."""

    def __init__(self, message: str, found: Measured | None = None) -> None:
        super().__init__(message)
        self.found = found


def particle_image(
    raw: np.ndarray,
    size: tuple[float, float],
    levelling: Levelling,
    selection: Selection,
    title: str = "",
    listed: bool = True,
    decisions: Decisions | None = None,
) -> Measured:
    """Level an image and measure the heights of its isolated particles.

    `size` is the image's width, then its height, in nm. With a `title`, its figure is drawn too; with
    `listed`, each particle gets a table row. Raises `AnalysisError` if no particle is accepted.
    """
    pixel = size[0] / raw.shape[1], size[1] / raw.shape[0]
    image = level(raw, levelling)
    particles, lowest = find_with_minimum(image, pixel, selection)
    warnings = _aborted(image.missing) + _decide(particles, decisions or {}, pixel)
    accepted = [each for each in particles if not each.rejected]
    heights = np.array([each.height for each in accepted])
    reasons = Counter(each.rejected for each in particles if each.rejected)
    why = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())
    bad_lines = int(np.count_nonzero(image.bad_lines | (image.ringing > 0)))
    found = Measured(
        heights,
        {"rejected": why, "bad_lines": bad_lines, "noise_nm": round(image.noise, 3)},
        particles=[_particle_row(each, pixel) for each in particles] if listed else [],
        figures=[figures.marked_image(title, image, size, particles)] if title else [],
        features=particles,
        limits=(visible_height(image), lowest, selection.max_height or math.inf),
    )
    if not accepted:
        raise NoParticleError(f"it has no isolated particle{f' ({why})' if why else ''}", found)
    if heights.max() < detection_limit(image) and not (selection.min_height or decisions):
        raise NoParticleError(
            "it has no isolated particle that stands clear of the substrate's roughness", found
        )
    bias = _bias(accepted, pixel, image)
    if any(each.ringing for each in accepted) and bias.noise > _NOTABLE * heights.mean():
        warnings.append(
            "lines that ring or are noisy cross many summits, which widens U; lower the feedback's gain"
        )
    if image.clipped.any():
        warnings.append(_SATURATED)
    warnings += _too_coarse(particles, pixel, lowest)
    if GHOST in reasons:
        warnings.append("the tip is double, and its ghosts are rejected; change the probe")
    rough = [each.roughness for each in accepted if not each.ringing] or [0.0]
    roughness = float(np.median(rough))
    roughness = math.sqrt(roughness**2 - image.noise**2) if roughness > _ROUGH * image.noise else 0.0
    if (
        selection.baseline == "image"
        and abs(np.mean([it.ground for it in accepted])) > _NOTABLE * heights.mean()
    ):
        warnings.append("the particles stand on terraces or uneven ground; use the local baseline")
    return replace(found, bias=bias, warnings=warnings, roughness=roughness)


def step_image(raw: np.ndarray, size: tuple[float, float], levelling: Levelling, title: str = "") -> Measured:
    """Measure the step heights in an image of a grating, or of a single edge.

    `size` is the image's width, then its height, in nm. With a `title`, its figures are drawn too.
    """
    if clipped_pixels(raw, missing_pixels(raw)).mean() > _MAX_CLIPPED:
        raise AnalysisError(_SATURATED)
    steps = measure_steps(raw, levelling, single_edge=True)
    if steps.single_edge:
        form = windows = EDGE
    else:
        form = GRATING if regular_share(steps.features) >= _MIN_REGULAR else IRREGULAR
        windows = "ridges" if steps.sign > 0 else "grooves"
        windows += ", shortened" if steps.features.shortened.mean() > 0.5 else ", full"
    summary = {
        "rejected": f"{steps.rejected} invalid" if steps.rejected else "",
        "windows": windows + (", across the lines" if steps.across else ""),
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
    measured = Measured(
        steps.heights, summary, window_effect=steps.window_effect, warnings=warnings, form=form
    )
    if not title:
        return measured
    size = size[::-1] if steps.across else size
    return replace(
        measured, figures=[figures.grating_image(title, steps, size), figures.profile(title, steps, size[0])]
    )


def _decide(particles: list[Particle], decisions: Decisions, pixel: tuple[float, float]) -> list[str]:
    """Reject or restore the particles that the operator named, and warn of any that is not there.

    Another setting may move a highest pixel, so a place names the nearest particle whose outline holds it.
    """
    warnings = []
    for (column, row), used in decisions.items():
        away = [math.hypot((it.column - column) * pixel[0], (it.row - row) * pixel[1]) for it in particles]
        at = int(np.argmin(away)) if away else -1
        if at < 0 or away[at] > max(particles[at].radius, 2 * max(pixel)):
            warnings.append(f"there is no particle at {column}x{row} to {'restore' if used else 'reject'}")
        else:
            particles[at] = replace(particles[at], rejected="" if used else BY_OPERATOR)
    return warnings


def _bias(accepted: Sequence[Particle], pixel: tuple[float, float], image: Levelled) -> PeakBias:
    """Return the mean bias of the highest pixels, each at the noise of its own lines."""
    radius = float(np.median([each.apex_radius for each in accepted]))
    quiet = peak_bias(pixel, radius, image.noise)
    if not (ringing := [each.ringing for each in accepted if each.ringing]):
        return quiet
    rms, share = float(np.mean(ringing)), len(ringing) / len(accepted)
    noisy = min(peak_bias(pixel, radius, rms).noise, math.sqrt(2) * rms)  # a sine adds at most its amplitude
    return PeakBias(quiet.sampling, quiet.noise + share * max(0.0, noisy - quiet.noise))


def _too_coarse(particles: Sequence[Particle], pixel: tuple[float, float], lowest: float) -> list[str]:
    """Return a warning if the particles have so few pixels that the smaller ones pass for spikes."""
    areas = [math.pi * each.radius**2 / (pixel[0] * pixel[1]) for each in particles if not each.rejected]
    thin = sum(each.thin and each.rejected == SPIKE and each.height >= lowest for each in particles)
    if np.median(areas) >= 2 * MIN_AREA or thin <= _MAX_THIN * len(areas):
        return []
    return [
        "the particles have so few pixels that the smaller ones are rejected as spikes, which raises the "
        "mean; scan with finer pixels"
    ]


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
