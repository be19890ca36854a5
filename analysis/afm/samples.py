"""Combines all the images of one sample or grating into the PDFs of its uncalibrated height."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.afm.background import robust_sd
from analysis.afm.images import Measured, Observation
from analysis.statistics.mixed import RESIDUAL, nested_design
from analysis.statistics.mixed.coding import term_name
from analysis.statistics.mixed.pool import Pdf, at_least
from analysis.statistics.mixed.study import Choices, Study, study

NEST = ("day", "position", "image")
FACTORS = ("probe", "force", "speed", "operator", "analyst")
UNKNOWN = "unknown"
HIGHEST_PIXEL, WINDOWS, WITHIN_IMAGE = "highest pixel", "step windows", "within image"
ROUGHNESS = "substrate roughness"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_OUTLYING = 5.0  # robust standard deviations
_MAX_SPREAD = 0.35  # of the mean


@dataclass(frozen=True)
class Modelling:
    """The settings of a sample's mixed model, and whether the highest pixel's bias is corrected."""

    factors: Sequence[str] = ()
    interactions: Sequence[Sequence[str]] = ()
    choices: Choices = field(default_factory=Choices)
    correct_peak_bias: bool = True


@dataclass(frozen=True)
class Sample:
    """One sample's or grating's uncalibrated heights, with the PDFs of their mean and of a single one."""

    heights: np.ndarray
    mean: Pdf
    single: Pdf
    study: Study | None  # None where the heights have no scatter
    warnings: Sequence[str]
    bias: float = 0.0  # of the highest pixel
    days: int = 1


def sample_of(observations: Sequence[Observation], modelling: Modelling) -> Sample:
    """Fit the mixed model to the images of one sample, and add the systematic effects to its PDFs."""
    images = [each.measured for each in observations if each.measured]
    counts = [len(each.heights) for each in images]
    heights = np.concatenate(
        [each.heights - each.bias.value * modelling.correct_peak_bias for each in images]
    )
    labels, warnings = _labels([each for each in observations if each.measured], modelling.factors)
    if np.ptp(heights) > 1e-6 * heights.max():
        rows = {name: np.repeat(each, counts) for name, each in labels.items()}
        fixed = {name: rows[name] for name in modelling.factors}
        design = nested_design(heights, {name: rows[name] for name in NEST}, fixed, modelling.interactions)
        found = study(design, modelling.choices)
        pdfs, warnings = _with_posterior_u(found), [*warnings, *found.warnings()]
        tested = (term_name(test.term) for test in found.tests)
        dropped = {name: 0.0 for name in tested if name not in found.mean.parts}
    else:
        found, dropped, value = None, {}, float(heights.mean())
        pdfs = [Pdf(value, np.full(100_000, value), {})] * 2
        warnings.append("The heights show no scatter, so the uncertainty has no part for it.")
    systematic = _systematic(images, counts, modelling.correct_peak_bias)
    mean, single = (_widened(pdf, dropped | systematic, modelling.choices) for pdf in pdfs)
    bias = float(np.average([each.bias.value for each in images], weights=counts))
    return Sample(heights, mean, single, found, warnings, bias, len(set(labels["day"])))


def population_warnings(heights: np.ndarray) -> list[str]:
    """Return a warning if the heights do not look like one normal population, as the model assumes."""
    remedy = "see the histogram, and set a minimum or maximum height"
    outlying = np.count_nonzero(np.abs(heights - np.median(heights)) > _OUTLYING * robust_sd(heights))
    if heights.std() > _MAX_SPREAD * heights.mean():
        return [
            f"The heights spread by {heights.std() / heights.mean():.0%} of their mean, "
            f"and may be of several kinds; {remedy}."
        ]
    if outlying and len(heights) >= 30 and robust_sd(heights) > 0.01 * heights.mean():
        return [f"{outlying} of {len(heights)} heights lie far from the rest, and are counted; {remedy}."]
    return []


def _with_posterior_u(found: Study) -> list[Pdf]:
    """Return the PDFs of the mean and of one height, with the variances that the posterior gives.

    With few groups their draws are widened to the REML interval. As in the GUM, that raises k, not u.
    """
    added = {name: found.mean.parts[name] - part for name, part in found.posterior.mean_parts.items()}
    return [
        replace(pdf, parts={name: part - added.get(name, 0.0) for name, part in pdf.parts.items()})
        for pdf in (found.mean, found.single)
    ]


def _labels(
    observations: Sequence[Observation], factors: Sequence[str]
) -> tuple[dict[str, list[str]], list[str]]:
    labels, warnings = {}, []
    for name in (*NEST, *factors):
        own = name in ("position", "image")  # unless the labels say so, no two files share these
        labels[name] = [
            each.labels.get(name) or (f"/{at}" if own else UNKNOWN) for at, each in enumerate(observations)
        ]
        lacking = [each.file for each in observations if not each.labels.get(name)]
        if lacking and not own and len(observations) > 1:
            warnings.append(
                f"The {name} is not known for {len(lacking)} of {len(observations)} images, such as "
                f"{lacking[0]}; they count as one {name}."
            )
    places: dict[tuple[str, ...], str] = {}
    for at, each in enumerate(observations):
        place = (*(labels[name][at] for name in NEST), *(each.labels.get(name, "") for name in FACTORS))
        if (first := places.setdefault(place, each.file)) != each.file:
            warnings.append(
                f"{first} and {each.file} have the same labels, and count as one image; "
                "if they are one scan saved twice, leave one out."
            )
            break
    spellings = {bool(_ISO_DATE.match(day)): day for day in labels["day"] if day != UNKNOWN}
    if len(spellings) > 1:  # as when a table covers some files, and headers the rest
        warnings.append(
            f"Days are written in two ways, {' and '.join(spellings.values())}; one may count twice."
        )
    return labels, warnings


def _systematic(images: Sequence[Measured], counts: Sequence[int], corrected: bool) -> dict[str, float]:
    """Return the variances that are common to all the images, and so do not average out."""
    u, bias, windows, roughness = np.average(
        [(each.bias.u, each.bias.value, each.window_effect, each.roughness) for each in images], 0, counts
    )
    if "windows" in images[0].summary:
        return {WINDOWS: float(windows**2 / 3)}
    # Particles may settle in the hollows or rest on the peaks, so the rms is the limit of their mean's shift.
    rough = {ROUGHNESS: float(roughness**2 / 3)} if roughness else {}
    return {HIGHEST_PIXEL: float(u**2 + (0 if corrected else bias**2)), **rough}


def _widened(pdf: Pdf, variances: Mapping[str, float], choices: Choices) -> Pdf:
    rng = np.random.default_rng([1, *np.atleast_1d(choices.seed)])
    half_width = math.sqrt(3 * sum(variances.values()))
    parts, dofs = (
        {WITHIN_IMAGE if name == RESIDUAL else name: each for name, each in by_cause.items()}
        for by_cause in (pdf.parts, pdf.dofs)
    )
    draws = pdf.draws + half_width * rng.uniform(-1, 1, len(pdf.draws))
    widened = Pdf(pdf.value, draws, parts | dict(variances), dofs)
    # The draws' own chance must not take the interval below the model's, which is at least REML's.
    least = float(np.quantile(np.abs(pdf.draws - pdf.value), choices.coverage))
    return replace(widened, draws=at_least(widened, least, choices.coverage).draws) if least else widened
