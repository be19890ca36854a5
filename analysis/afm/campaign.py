"""Turns a campaign's measured images into calibrated heights, with their tables, checks and figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.afm.calibration import Calibration, Curve, Grating
from analysis.afm.checks import image_rows, image_warnings, on_one_channel, one_step_height, own_levelling
from analysis.afm.figures import histogram
from analysis.afm.images import Observation
from analysis.afm.samples import Modelling, Sample, population_warnings, sample_of
from analysis.errors import AnalysisError
from analysis.outcome import LOCAL, BudgetLine, Check, Figure, Outcome, Result, Row
from analysis.statistics.mixed.pool import Pdf, density, pdf_result
from analysis.statistics.mixed.priors import Knowledge
from analysis.statistics.mixed.study import PRIOR_MATTERS, convergence
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Input

MEAN_HEIGHT, PARTICLE_HEIGHT, STEP_HEIGHT = "mean height", "particle height", "step height"
UNCALIBRATED = (
    "The heights are on the microscope's own scale: the uncertainty has no part for its calibration."
)
_NEGLIGIBLE = 0.3  # a grating's u as measured, over its certificate's
_MAX_OUTSIDE = 0.1  # the fraction of particles that may lie outside the gratings' range


@dataclass(frozen=True)
class EarlierGratings:
    """The gratings' heights as an earlier run measured them, and the channel that it used."""

    channel: str
    heights: Mapping[str, tuple[float, float]]  # value and u


@dataclass(frozen=True)
class Campaign:
    """The settings for analysing the images of one sample and its calibration gratings."""

    title: str
    sample: str = ""  # the label of its images; if empty, every image is used
    steps: bool = False  # whether the sample has steps, and not particles
    modelling: Modelling = field(default_factory=Modelling)
    certified: Mapping[str, Input] = field(default_factory=dict)  # by grating
    grating_factors: Sequence[str] = ()
    grating_priors: Mapping[str, Knowledge] = field(default_factory=dict)
    earlier: EarlierGratings | None = None
    curve: Curve = "quadratic"
    with_residual: bool = True
    reference: tuple[float, float] | None = None  # the sample's certified mean, and its U
    coverage: float = DEFAULT_COVERAGE


def solve_campaign(campaign: Campaign, observations: Sequence[Observation]) -> Outcome:
    """Return the outcome of a campaign: the sample's heights, calibrated if it has gratings."""
    channel, observations, checks = on_one_channel(observations)
    images = {name: _images_of(name, observations) for name in (campaign.sample, *campaign.certified)}
    sample = _sample(campaign, images[campaign.sample])
    gratings = _grating_samples(campaign, images)
    calibration = _calibration(campaign, gratings, channel, len(sample.mean.draws))
    results = _results(campaign, sample, calibration)
    samples = {campaign.sample: sample, **gratings}
    checks += _checks(campaign, observations, samples, results[0])
    for name in [*gratings, *([campaign.sample] if campaign.steps else [])]:
        checks += one_step_height(name or "the grating", images[name])
    if calibration:
        checks += [*calibration.checks(), _within_span(sample.mean, calibration)]
    return Outcome(
        campaign.title,
        results,
        {**(calibration.tables(channel) if calibration else {}), **_tables(samples, observations)},
        checks,
        [*_warnings(campaign, samples, calibration, results[0]), *image_warnings(observations)],
        _figures(campaign, sample, results, calibration, observations),
        {
            "channel": channel,
            **own_levelling(observations),
            **_conditions(campaign, sample, calibration),
        },
    )


def _images_of(name: str, observations: Sequence[Observation]) -> list[Observation]:
    return [each for each in observations if not name or each.labels.get("sample") == name]


def _sample(campaign: Campaign, images: Sequence[Observation]) -> Sample:
    if not any(each.measured for each in images):
        if len(images) == 1 and not campaign.sample:
            raise AnalysisError(images[0].refusal)
        causes = " ".join(image_warnings(images)[:3]) or "Label the images by file name, a table or `images`."
        raise AnalysisError(
            f"no image{f' of {campaign.sample}' if campaign.sample else ''} was measured. {causes}"
        )
    return sample_of(images, campaign.modelling)


def _grating_samples(campaign: Campaign, images: Mapping[str, Sequence[Observation]]) -> dict[str, Sample]:
    samples = {}
    for number, name in enumerate(campaign.certified, 1):
        if any(each.measured for each in images[name]):
            known = campaign.grating_priors.get(name, Knowledge())
            choices = replace(campaign.modelling.choices, seed=number, known=known)
            samples[name] = sample_of(images[name], Modelling(campaign.grating_factors, (), choices))
    return samples


def _calibration(
    campaign: Campaign, measured: Mapping[str, Sample], channel: str, trials: int
) -> Calibration | None:
    if not campaign.certified:
        return None
    pdfs = {name: sample.mean for name, sample in measured.items()}
    if earlier := campaign.earlier:
        if earlier.channel != channel:
            raise AnalysisError(f"the earlier calibration is of the channel {earlier.channel}, not {channel}")
        rng = np.random.default_rng(1)
        for name, (value, u) in earlier.heights.items():
            pdfs.setdefault(name, Pdf(value, rng.normal(value, u, trials), {"earlier": u**2}))
    gratings = [Grating(name, each, pdfs[name]) for name, each in campaign.certified.items() if name in pdfs]
    return Calibration(gratings, campaign.curve, campaign.with_residual, trials)


def _results(campaign: Campaign, sample: Sample, calibration: Calibration | None) -> list[Result]:
    def result(name: str, pdf: Pdf, quantity: str) -> Result:
        coverage = campaign.coverage
        found = (
            calibration.carry(name, pdf, coverage) if calibration else pdf_result(name, pdf, "nm", coverage)
        )
        # A factor that the tests dropped keeps its line, to show that it was considered.
        nil = [BudgetLine(cause, 0.0, 1.0, 0.0, unit="nm") for cause, part in pdf.parts.items() if not part]
        return replace(found, quantity=quantity, budget=[*found.budget, *nil])

    if campaign.steps:
        return [result(STEP_HEIGHT, sample.mean, "step height by ISO 5436-1")]
    mean = result(MEAN_HEIGHT, sample.mean, "mean height of the particles")
    if not sample.study:
        return [mean]
    single = result(PARTICLE_HEIGHT, sample.single, "height of any one particle")
    # A new particle's own scatter is not an error of the mean, so it must not make the two look correlated.
    own = {LOCAL + name for name, part in sample.single.parts.items() if part != sample.mean.parts[name]}
    sources = [
        replace(each, id=f"{each.id}, of one particle") if each.id in own else each for each in single.sources
    ]
    return [mean, replace(single, sources=sources)]


def _checks(
    campaign: Campaign, observations: Sequence[Observation], samples: Mapping[str, Sample], mean: Result
) -> list[Check]:
    studies = [each.study for each in samples.values() if each.study]
    checks = [convergence(studies)] if studies else []
    if len(samples[campaign.sample].heights) < 2:
        checks.append(Check("There are heights enough for a scatter", False, "only one was measured"))
    if campaign.certified:
        known = (campaign.sample, *campaign.certified)
        strays = [each.file for each in observations if each.labels.get("sample") not in known]
        checks.append(Check("Every image is of a known sample", not strays, ", ".join(strays[:5])))
        earlier = campaign.earlier.heights if campaign.earlier else {}
        lacking = [name for name in campaign.certified if name not in samples and name not in earlier]
        checks.append(Check("Every grating was measured", not lacking, ", ".join(lacking)))
    if campaign.reference:
        value, expanded = campaign.reference
        error = abs(mean.value - value) / math.hypot(mean.U, expanded)
        checks.append(Check("The mean agrees with the sample's certificate", error <= 1, f"En = {error:.2f}"))
    return checks


def _within_span(pdf: Pdf, calibration: Calibration) -> Check:
    low, high = calibration.span
    detail = f"{pdf.value:.4g} nm as measured; the gratings cover {low:.4g} to {high:.4g} nm"
    return Check("The calibration is not extrapolated", low <= pdf.value <= high, detail)


def _warnings(
    campaign: Campaign, samples: Mapping[str, Sample], calibration: Calibration | None, mean: Result
) -> list[str]:
    sample = samples[campaign.sample]
    warnings = [] if campaign.steps else population_warnings(sample.heights)
    if not calibration:
        warnings.append(UNCALIBRATED)
    else:
        warnings += calibration.residual_warnings(sample.mean, mean)
        if not calibration.dof:
            warnings.append("The curve has no degrees of freedom, so nothing tests its form.")
        low, high = calibration.span
        if (outside := np.mean((sample.heights < low) | (sample.heights > high))) > _MAX_OUTSIDE:
            warnings.append(
                f"{outside:.0%} of the particles lie beyond the gratings, where the curve is extrapolated."
            )
    sharing: dict[str, list[str]] = {}
    for name, each in samples.items():
        swamped = name in campaign.certified and each.mean.u < _NEGLIGIBLE * campaign.certified[name].u
        for warning in each.warnings:
            if not (swamped and warning.startswith(PRIOR_MATTERS)):
                sharing.setdefault(warning, []).append(name)
    return warnings + [
        f"{', '.join(names)}: {text}" if len(samples) > 1 else text for text, names in sharing.items()
    ]


def _tables(samples: Mapping[str, Sample], observations: Sequence[Observation]) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {}
    for name, sample in samples.items():
        for title, rows in (sample.study.tables() if sample.study else {}).items():
            tables.setdefault(title, []).extend({"sample": name, **row} if name else row for row in rows)
    tables["images"] = image_rows(observations)
    particles: list[Row] = [
        {"file": each.file, **row}
        for each in observations
        if each.measured
        for row in each.measured.particles
    ]
    return tables | ({"particles": particles} if particles else {})


def _figures(
    campaign: Campaign,
    sample: Sample,
    results: Sequence[Result],
    calibration: Calibration | None,
    observations: Sequence[Observation],
) -> list[Figure]:
    curves = [density(result) for result in results if result.mc]
    return [
        *([Figure("PDFs", "height / nm", "probability density × nm", curves)] if curves else []),
        histogram("Heights", sample.heights, "steps" if campaign.steps else "particles"),
        *([calibration.figure()] if calibration else []),
        *(figure for each in observations if each.measured for figure in each.measured.figures),
    ]


def _conditions(campaign: Campaign, sample: Sample, calibration: Calibration | None) -> dict[str, str]:
    heights, conditions = sample.heights, {}
    counted = "steps fitted" if campaign.steps else "particles measured"
    conditions[counted] = f"{len(heights)}" + (
        f", with an sd of {heights.std(ddof=1):.3g} nm" if len(heights) > 1 else ""
    )
    if not campaign.steps:
        treated = "corrected" if campaign.modelling.correct_peak_bias else "not corrected, but in the budget"
        conditions["bias of the highest pixel"] = f"{sample.bias:+.2g} nm, {treated}"
    if calibration:
        conditions["calibration"] = (
            f"{calibration.curve}, on {len(calibration.gratings)} gratings, {calibration.dof} dof"
        )
    return conditions
