"""Accounts for every particle found: its row, the distribution of heights, and what the rejections cost."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import stdtr

from analysis.afm import particles as kinds
from analysis.afm.images import Observation
from analysis.afm.particles import Particle
from analysis.outcome import Check, Row

IMAGE_LEFT_OUT = "its image is left out"
_PERCENTILES = {
    "min": 0,
    "p5": 5,
    "p10": 10,
    "p25": 25,
    "median": 50,
    "p75": 75,
    "p90": 90,
    "p95": 95,
    "max": 100,
}
_LARGE_SHARE, _MAX_SHARE = 0.4, 0.85  # of the particles: a warning, and a failed check
_SIZE_P, _SIZE_SHIFT = 0.01, 0.02  # a loss by size must be this significant, and move the mean this much
_NEAR_LIMIT, _MAX_NEAR_LIMIT = 1.25, 0.15  # times a limit, and of the particles
_REMEDIES = {
    kinds.TOUCHING: "they are crowded, so dilute the sample or use a sharper probe",
    kinds.ELONGATED: "they are crowded or not round; dilute the sample, or raise max_elongation",
    kinds.BORDER: "scan a larger area",
    kinds.BAD_LINE: "scars or ringing cross their summits, so scan more slowly or retune the feedback",
    kinds.SPIKE: "dashes or spikes lie on their summits, so scan more slowly or retune the feedback",
    kinds.NO_GROUND: "they are crowded or on the edges of terraces, so scan a flatter and emptier place",
    kinds.CLIPPED: "their tops are cut off, so widen the z range",
    kinds.BY_OPERATOR: "see the amendments",
}


def particle_id(image: str, column: int, row: int) -> str:
    """Return a particle's name in an amendment: its image's step or file, and its pixel."""
    return f"{image}@{column}x{row}"


def particle_rows(
    observations: Sequence[Observation], corrected: bool, calibrated: Callable[[np.ndarray], np.ndarray]
) -> list[Row]:
    """Return the table `particles`: every feature of every image, with its final height if it is measured."""
    rows: list[Row] = []
    for each in observations:
        if not (found := each.measured or each.left_out):
            continue
        heights = calibrated(np.array([it.height for it in found.features]) - corrected * found.bias.value)
        for particle, row, height in zip(found.features, found.particles, heights.tolist(), strict=False):
            why = row["rejected"] or ("" if each.measured else IMAGE_LEFT_OUT)
            name = particle_id(each.step or each.file, particle.column, particle.row)
            final = None if why else round(height, 4)
            rows.append({"file": each.file, **row, "rejected": why, "height_nm": final, "id": name})
    return rows


def distribution_rows(heights: np.ndarray) -> list[Row]:
    """Return the table `distribution`: the count, mean, standard deviation and percentiles of the heights."""
    points = np.percentile(heights, list(_PERCENTILES.values())).tolist()
    sd = float(heights.std(ddof=1)) if len(heights) > 1 else None
    summary = {"count": len(heights), "mean_nm": float(heights.mean()), "sd_nm": sd}
    return [summary | {f"{name}_nm": point for name, point in zip(_PERCENTILES, points, strict=True)}]


def count_rows(particles: Sequence[Row]) -> list[Row]:
    """Return the table `counts`: the features measured and rejected, with their median highest pixel."""
    heights: dict[str, list[float]] = {"": []}
    for row in particles:
        heights.setdefault(row["rejected"], []).append(row["highest_pixel_nm"])
    return [
        {"particles": why or "measured", "count": len(its), "median_highest_pixel_nm": float(np.median(its))}
        for why, its in heights.items()
        if its
    ]


def judge_losses(images: Sequence[Observation], own_minimum: bool) -> tuple[list[Check], list[str]]:
    """Return the checks and warnings on whether the measured particles can stand for all of a sample's.

    `own_minimum` says that the user chose the minimum height, and so knows that lower features are left out.
    """
    found = [
        it for each in images for seen in [each.measured or each.left_out] if seen for it in seen.features
    ]
    heights = np.concatenate([each.measured.heights for each in images if each.measured])
    lost = [each for each in found if each.rejected in _REMEDIES and not each.thin]
    share, reasons = len(lost) / (len(lost) + len(heights)), Counter(each.rejected for each in lost)
    tally = f"{len(heights)} of {len(lost) + len(heights)} particles are measured"
    if lost:
        tally += f" ({', '.join(f'{count} {why}' for why, count in reasons.most_common(3))})"
    loss = f"Only {tally}; {_REMEDIES[reasons.most_common(1)[0][0]]}" if lost else ""
    checks = [
        Check(
            "Enough of the particles are measured", share <= _MAX_SHARE, loss if share > _MAX_SHARE else tally
        )
    ]
    warnings = [f"{loss}."] if _LARGE_SHARE < share <= _MAX_SHARE else []
    warnings += _by_size(heights, lost)
    near = _near_limits(images)
    if near[0] > _MAX_NEAR_LIMIT:
        detail = (
            f"{near[0]:.0%} of the heights are near the least that can be told from the roughness, so "
            "lower ones are missed or bumps are counted; use a smoother substrate, or set a higher "
            "minimum height"
        )
        checks.append(Check("The particles stand clear of the substrate", False, detail))
    warnings += [
        f"Many heights are near the {name} height, so their mean depends on that limit."
        for name, part in zip(("minimum", "maximum"), near[1:], strict=True)
        if part > _MAX_NEAR_LIMIT >= near[0]
    ]
    low = sum(each.rejected == kinds.TOO_LOW for each in found)
    if low > _MAX_NEAR_LIMIT * len(heights) and not own_minimum:
        limit = np.median([each.measured.limits[1] for each in images if each.measured])
        warnings.append(
            f"{low} features below about {limit:.2g} nm are taken for debris and left out, beside "
            f"{len(heights)} measured. Set the minimum height to count them, or to confirm this."
        )
    return checks, warnings


def _by_size(heights: np.ndarray, lost: Sequence[Particle]) -> list[str]:
    """Return a warning if the rejected particles differ in height from the measured ones, by a t test."""
    others = np.array([each.height for each in lost if each.rejected != kinds.BORDER])
    dof = len(heights) + len(others) - 2
    if not len(others) or dof < 2:
        return []
    difference = others.mean() - heights.mean()
    pooled = (len(heights) * heights.var() + len(others) * others.var()) / dof
    t = abs(difference) / max(math.sqrt(pooled * (1 / len(heights) + 1 / len(others))), 1e-12)
    shift = difference * len(others) / (dof + 2) / heights.mean()
    if 2 * stdtr(dof, -t) > _SIZE_P or abs(shift) < _SIZE_SHIFT:
        return []
    why = Counter(each.rejected for each in lost if each.rejected != kinds.BORDER).most_common(1)[0][0]
    return [
        f"Particles are lost by size: {len(others)} rejected ones, most of them {why}, average "
        f"{others.mean():.3g} nm against {heights.mean():.3g} nm. If they are of the same kind, the mean "
        f"would be {abs(shift):.0%} {'higher' if shift > 0 else 'lower'}; look at the marks."
    ]


def _near_limits(images: Sequence[Observation]) -> list[float]:
    """Return the shares of the heights near the least visible height, the minimum and the maximum."""
    near = [
        (
            heights < _NEAR_LIMIT * visible,
            heights < _NEAR_LIMIT * lowest,
            heights > highest / _NEAR_LIMIT**0.5,
        )
        for each in images
        if each.measured
        for heights, (visible, lowest, highest) in [(each.measured.heights, each.measured.limits)]
    ]
    return [float(each) for each in np.concatenate(near, axis=1).mean(axis=1)]
