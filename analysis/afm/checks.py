"""Decides which images are used, and makes the tables and warnings for reviewing them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.afm.images import IRREGULAR, Observation
from analysis.afm.samples import FACTORS, NEST
from analysis.outcome import Check, Row

_MAX_APART = 0.2  # of the median step


def on_one_channel(observations: Sequence[Observation]) -> tuple[str, list[Observation], list[Check]]:
    """Reject the images that are not of the commonest channel and scan direction.

    A calibration holds for one channel and direction only. Returns that channel, all the observations with
    the others marked as rejected, and the check that there were no others.
    """
    stated = Counter(each.channel for each in observations if each.measured)
    # A converted file may have lost its direction, which is then taken to be that of the others.
    full = {
        name: next((it for it, _ in stated.most_common() if it.startswith(f"{name}, ")), name)
        for name in stated
    }
    counts = Counter(full[each.channel] for each in observations if each.measured)
    channel = counts.most_common(1)[0][0] if counts else ""
    kept = [
        replace(
            each,
            measured=None,
            left_out=each.measured,
            refusal=f"its channel is {each.channel}, not {channel}",
        )
        if each.measured and full[each.channel] != channel
        else each
        for each in observations
    ]
    detail = "; ".join(f"{name}: {count}" for name, count in counts.most_common())
    if len(counts) > 1:
        detail += "; choose one with `channel`, or declare makers' names for the same one in `same_channels`"
    return channel, kept, [Check("All images are of one channel", len(counts) <= 1, detail)]


def one_step_height(name: str, observations: Sequence[Observation]) -> list[Check]:
    """Return a failed check if an image seems to be of another grating, and otherwise no check."""
    means = {each.file: float(each.measured.heights.mean()) for each in observations if each.measured}
    median = float(np.median(list(means.values())))
    apart = [
        f"{file} gives {mean:.4g} nm" for file, mean in means.items() if abs(mean / median - 1) > _MAX_APART
    ]
    detail = f"{', '.join(apart[:3])}, and the median is {median:.4g} nm"
    return [Check(f"All images of {name} show one step height", False, detail)] if apart else []


def regular_steps(name: str, observations: Sequence[Observation]) -> list[Check]:
    """Return a failed check if an image's features are not a step standard's, and otherwise no check."""
    files = [each.file for each in observations if each.measured and each.measured.form == IRREGULAR]
    detail = (
        f"in {', '.join(files[:3])} their width varies from line to line, as that of flakes or islands does. "
        "ISO 5436-1 needs straight grooves or ridges; for a flake or a film, scan across one edge"
    )
    return [Check(f"The features of {name} are those of a step standard", False, detail)] if files else []


def image_rows(observations: Sequence[Observation]) -> list[Row]:
    """Return the table `images`: each image's labels, with its statistics or why it was rejected."""
    known = [
        name for name in ("sample", *NEST, *FACTORS) if any(name in each.labels for each in observations)
    ]
    stated = [name for name in ("date", "scanner") if any(getattr(each, name) for each in observations)]
    rows: list[Row] = []
    for each in observations:
        row = {**({"step": each.step} if each.step else {}), "file": each.file}
        row |= {name: each.labels.get(name, "") for name in known}
        row |= {name: getattr(each, name) for name in stated}
        if measured := each.measured:
            heights = measured.heights
            sd = round(float(heights.std(ddof=1)), 3) if len(heights) > 1 else None
            rows.append(
                {
                    **row,
                    "count": len(heights),
                    "mean_nm": round(float(heights.mean()), 3),
                    "sd_nm": sd,
                    **measured.summary,
                    "median_nm": round(float(np.median(heights)), 3),
                }
            )
        else:
            rows.append({**row, "count": 0, "mean_nm": None, "sd_nm": None, "rejected": each.refusal})
    return rows


def image_warnings(observations: Sequence[Observation]) -> list[str]:
    """Return the images' warnings and reasons for rejection, with one sentence for each cause."""
    files = defaultdict(list)
    for each in observations:
        for cause in each.measured.warnings if each.measured else [f"left out, since {each.refusal}"]:
            files[cause].append(each.file)
    return [
        f"{', '.join(names[:3])}{f' and {len(names) - 3} more' if names[3:] else ''}: {cause}."
        for cause, names in files.items()
    ]


def own_levelling(observations: Sequence[Observation]) -> dict[str, str]:
    """Return the levelling that the files say the instrument applied, as a condition of the outcome."""
    stated = "; ".join(dict.fromkeys(each.levelling for each in observations if each.levelling))
    return {"the instrument's own levelling": stated} if stated else {}
