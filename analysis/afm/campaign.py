"""Turns a campaign's measured images into calibrated heights, with their tables, checks and figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.afm import losses, statement
from analysis.afm.calibration import POWERS, Calibration, Curve, Grating, Residual
from analysis.afm.checks import (
    image_rows,
    image_warnings,
    on_one_channel,
    one_step_height,
    own_levelling,
    regular_steps,
)
from analysis.afm.figures import histogram
from analysis.afm.images import Observation
from analysis.afm.samples import Modelling, Sample, population_warnings, sample_of
from analysis.afm.validity import Provenance, drift_warnings, judge_provenance
from analysis.errors import AnalysisError
from analysis.outcome import Check, Figure, Outcome, Result, Row
from analysis.statistics.mixed.pool import Pdf, density
from analysis.statistics.mixed.priors import Knowledge
from analysis.statistics.mixed.study import PRIOR_MATTERS, convergence
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Input
from analysis.uncertainty.rounding import printed

UNCALIBRATED = (
    "The heights are on the microscope's own scale: the uncertainty has no part for its calibration."
)
_NEGLIGIBLE = 0.3  # a grating's u as measured, over its certificate's
_ENOUGH_DAYS = 5  # with these, the prior's part is stated and not warned of
_MERGED_LEVELS = "so its variance includes that of"  # as with one image at each position; u still holds
_MAX_OUTSIDE = 0.1  # the fraction of particles that may lie outside the gratings' range


@dataclass(frozen=True)
class EarlierGratings:
    """The gratings' heights as an earlier run measured them, and the channel that it used."""

    channel: str
    heights: Mapping[str, tuple[float, float]]  # value and u
    provenance: Mapping[str, Provenance] = field(default_factory=dict)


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
    residual_form: Residual = "excess"
    max_age_days: float = 180  # between a scan of the sample and the nearest of each grating
    own_minimum: bool = False  # whether the user set the minimum height


def solve_campaign(campaign: Campaign, observations: Sequence[Observation]) -> Outcome:
    """Return the outcome of a campaign: the sample's heights, calibrated if it has gratings."""
    choices = replace(campaign.modelling.choices, coverage=campaign.coverage)
    campaign = replace(campaign, modelling=replace(campaign.modelling, choices=choices))
    channel, observations, checks = on_one_channel(observations)
    images = {name: _images_of(name, observations) for name in (campaign.sample, *campaign.certified)}
    sample = _sample(campaign, images[campaign.sample])
    gratings = _grating_samples(campaign, images)
    calibration = _calibration(campaign, gratings, channel, len(sample.mean.draws))
    own, samples = images[campaign.sample], {campaign.sample: sample, **gratings}
    quantity = statement.step_quantity(own) if campaign.steps else ""
    results, uncalibrated = statement.results(sample, calibration, campaign.coverage, quantity)
    checks += _checks(campaign, observations, samples, results[0])
    for name in [*gratings, *([campaign.sample] if campaign.steps else [])]:
        checks += [
            *one_step_height(name or "the grating", images[name]),
            *regular_steps(name or "the sample", images[name]),
        ]
    warnings, notes = _warnings(campaign, samples, calibration, results[0])
    scanned = {name: Provenance.of(images[name]) for name in gratings}
    scanned = {**(campaign.earlier.provenance if campaign.earlier else {}), **scanned}
    judged = [judge_provenance(Provenance.of(own), scanned, campaign.max_age_days)]
    if not campaign.steps:
        judged.append(losses.judge_losses(own, campaign.own_minimum))
    tables = _tables(campaign, samples, observations, calibration)
    if calibration:
        checks += [*calibration.checks(), _within_span(sample.mean, calibration)]
        warnings += drift_warnings(own, [images[name] for name in gratings])
        tables = statement.calibration_tables(calibration, channel, scanned, results, uncalibrated) | tables
    dates = Provenance.of(own).dates
    return Outcome(
        campaign.title,
        results,
        tables,
        [*checks, *(each for more, _ in judged for each in more)],
        [*warnings, *(each for _, more in judged for each in more), *image_warnings(observations)],
        _figures(campaign, sample, results, calibration, observations),
        {
            "channel": channel,
            **own_levelling(observations),
            **statement.scan_dates(Provenance.of(own), scanned),
            **_conditions(campaign, sample, calibration, uncalibrated[0]),
        },
        assumed=[*statement.assumed(sample, campaign.steps, own, scanned if calibration else None), *notes],
        dates=[dates[0], dates[-1]] if dates else [],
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
        if not (
            f"{channel}, ".startswith(f"{earlier.channel}, ") or earlier.channel.startswith(f"{channel}, ")
        ):
            raise AnalysisError(f"the earlier calibration is of the channel {earlier.channel}, not {channel}")
        rng = np.random.default_rng(1)
        for name, (value, u) in earlier.heights.items():
            pdfs.setdefault(name, Pdf(value, rng.normal(value, u, trials), {"earlier": u**2}))
    if (lacking := [name for name in campaign.certified if name not in pdfs]) and len(pdfs) < len(
        POWERS[campaign.curve]
    ):
        raise AnalysisError(
            f"no image of {', '.join(lacking)} was measured, which leaves too few gratings for a "
            f"{campaign.curve} curve; label their images by file name or a table, and see that they show "
            "grooves or ridges"
        )
    gratings = [Grating(name, each, pdfs[name]) for name, each in campaign.certified.items() if name in pdfs]
    return Calibration(gratings, campaign.curve, campaign.with_residual, trials, campaign.residual_form)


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
        name = "The mean agrees with the sample's certificate"
        checks.append(Check(name, error <= 1, f"En = {error:.2f}", "conformity"))
    return checks


def _within_span(pdf: Pdf, calibration: Calibration) -> Check:
    low, high = calibration.span
    detail = f"{pdf.value:.4g} nm as measured; the gratings cover {low:.4g} to {high:.4g} nm"
    return Check("The calibration is not extrapolated", low <= pdf.value <= high, detail)


def _warnings(
    campaign: Campaign, samples: Mapping[str, Sample], calibration: Calibration | None, mean: Result
) -> tuple[list[str], list[str]]:
    """Return the warnings, and the notices that a sound design gives too."""
    sample = samples[campaign.sample]
    warnings = [] if campaign.steps else population_warnings(sample.heights)
    notes = []
    if not calibration:
        warnings.append(UNCALIBRATED)
    else:
        warnings += calibration.residual_warnings(sample.mean, mean)
        if not calibration.dof:
            notes.append("The curve has the right form: it has no degrees of freedom, so nothing tests that.")
        low, high = calibration.span
        if (outside := np.mean((sample.heights < low) | (sample.heights > high))) > _MAX_OUTSIDE:
            warnings.append(
                f"{outside:.0%} of the particles lie beyond the gratings, where the curve is extrapolated."
            )
    sharing: dict[tuple[bool, str], list[str]] = {}
    for name, each in samples.items():
        swamped = name in campaign.certified and each.mean.u < _NEGLIGIBLE * campaign.certified[name].u
        for warning in each.warnings:
            of_prior = warning.startswith(PRIOR_MATTERS)
            usual = (of_prior and each.days >= _ENOUGH_DAYS) or _MERGED_LEVELS in warning
            if not (swamped and of_prior):
                sharing.setdefault((usual, warning), []).append(name)
    for (usual, text), names in sharing.items():
        (notes if usual else warnings).append(f"{', '.join(names)}: {text}" if len(samples) > 1 else text)
    return warnings, notes


def _tables(
    campaign: Campaign,
    samples: Mapping[str, Sample],
    observations: Sequence[Observation],
    calibration: Calibration | None,
) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {}
    for name, sample in samples.items():
        for title, rows in (sample.study.tables() if sample.study else {}).items():
            tables.setdefault(title, []).extend({"sample": name, **row} if name else row for row in rows)
    tables["images"] = image_rows(observations)
    calibrated = calibration.apply if calibration else np.asarray
    tables["distribution"] = losses.distribution_rows(calibrated(samples[campaign.sample].heights))
    if particles := losses.particle_rows(observations, campaign.modelling.correct_peak_bias, calibrated):
        tables |= {"counts": losses.count_rows(particles), "particles": particles}
    return tables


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
        *(
            figure
            for each in observations
            for found in [each.measured or each.left_out]
            if found
            for figure in found.figures
        ),
    ]


def _conditions(
    campaign: Campaign, sample: Sample, calibration: Calibration | None, uncalibrated: Result
) -> dict[str, str]:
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
        conditions[f"uncalibrated {uncalibrated.name}"] = "{} ± {} nm".format(*printed(uncalibrated))
    return conditions
