"""Analyses an AFM run by measuring its stored original files again, one image at a time."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.afm.campaign import Campaign, EarlierGratings, solve_campaign
from analysis.afm.images import Observation
from analysis.afm.samples import Modelling
from analysis.afm.validity import Provenance
from analysis.outcome import Figure, Outcome, Row, Series
from analysis.statistics.mixed.priors import Knowledge, knowledge_from
from analysis.statistics.mixed.study import Choices
from app.core.errors import InputError
from app.engine import watched_folder
from app.engine.method import Job
from app.methods.afm import earlier
from app.methods.afm.items import GratingItem, NanoparticlesItem
from app.methods.afm.labels import ImageEntry, label_warnings, read_entries
from app.methods.afm.measuring import decisions_by_image, observe_in_run, read
from app.methods.afm.parameters import AfmParameters
from app.methods.afm.steps import MICROSCOPE, TABLE
from app.methods.statistics.options import listed
from app.store.record import Record
from drivers.errors import FileError

_METHOD = (
    "Heights of isolated particles by atomic force microscopy, after Petry et al. (arXiv:1812.09157): "
    "a Bayesian mixed model, pooled over the fixed factors' levels. "
    "U is taken from the PDF."
)


def analyse(job: Job[AfmParameters], record: Record) -> Outcome:
    """Return a run's outcome, measured again from its stored images with the job's settings."""
    parameters = job.parameters
    for each in record.readings:
        if each.role == MICROSCOPE and each.value != float(each.raw):
            raise InputError(
                f"heights are measured from the kept image; exclude {each.step}, or correct a setting"
            )
    table = _last_table(record)
    observations = list(_observations(parameters, record, table))
    outcome = solve_campaign(_campaign(job, record), observations)
    files = [each.file for each in observations]
    warnings = label_warnings(files, parameters.imaging.names, [*table, *parameters.images])
    taken = {
        f"{each.quantity} taken from": f"run {each.value:.0f}, analysis {each.tags['analysis']}"
        for each in record.readings
        if each.role == earlier.ROLE and earlier.copied(parameters, record, each.quantity)
    }
    conditions = {**outcome.conditions, **taken}
    return replace(
        outcome,
        warnings=[*outcome.warnings, *warnings],
        conditions=conditions,
        method=_METHOD,
        subjects=[parameters.sample],
    )


def live_figures(job: Job[AfmParameters], record: Record) -> list[Figure]:
    """Plot the mean height of each image so far, with a figure for the sample and for each grating."""
    readings = [each for each in record.readings if each.role == MICROSCOPE]
    figures = []
    for name in job.parameters.item_ids():
        if means := [each.value for each in readings if each.tags["sample"] == name]:
            series = Series(name, list(range(1, len(means) + 1)), means)
            figures.append(Figure(name, "image", "mean height as measured / nm", [series]))
    return figures


def _observations(
    parameters: AfmParameters, record: Record, table: Sequence[ImageEntry]
) -> Iterator[Observation]:
    figures, decisions = parameters.imaging.figures, decisions_by_image(record.parts)
    undrawn = [False, True] * (1 if figures is None else figures)
    for reading in record.readings:
        if reading.role != watched_folder.ROLE or reading.quantity != watched_folder.TAKEN:
            continue
        with watched_folder.kept_export(record, reading) as path:
            try:
                scan = read(path, parameters.imaging)
            except FileError as error:  # possible if the channel setting was corrected after the run
                raise FileError(str(error).replace(str(path), path.name)) from None
        seen = observe_in_run(parameters, reading.raw, scan, table, undrawn, decisions.get(reading.step))
        if (found := seen.measured or seen.left_out) and found.figures:
            undrawn.remove(seen.labels["sample"] != parameters.sample)
        yield replace(seen, step=reading.step)


def _last_table(record: Record) -> list[ImageEntry]:
    readings = [each for each in record.readings if each.role == TABLE]
    if not readings:
        return []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(readings[-1].raw).name)
        path.write_bytes(record.file(readings[-1].tags["digest"]))
        return read_entries(path)


def _campaign(job: Job[AfmParameters], record: Record) -> Campaign:
    parameters, model = job.parameters, job.parameters.model
    of_sample, of_gratings = _priors(earlier.copied(parameters, record, earlier.PRIOR).get("posterior", []))
    choices = Choices(model.alpha, model.draws, known=replace(of_sample, scale=model.prior_scale_nm))
    interactions = [listed(each, ":") for each in model.interactions]
    stated = job.item(parameters.sample, NanoparticlesItem).certificate
    return Campaign(
        job.title,
        parameters.sample,
        modelling=Modelling(model.factors, interactions, choices, parameters.imaging.correct_peak_bias),
        certified={each: job.item(each, GratingItem).certificate.input(each) for each in parameters.gratings},
        grating_factors=model.grating_factors,
        grating_priors=of_gratings,
        earlier=_earlier_gratings(earlier.copied(parameters, record, earlier.CALIBRATION)),
        curve=parameters.curve,
        with_residual=parameters.curve_residual,
        reference=(stated.value * stated.nm, stated.U * stated.nm) if stated else None,
        coverage=parameters.coverage,
        residual_form=parameters.residual_form,
        max_age_days=parameters.max_calibration_age_days,
        own_minimum=bool(parameters.imaging.min_height_nm),
    )


def _priors(rows: Sequence[Row]) -> tuple[Knowledge, dict[str, Knowledge]]:
    """Return the sample's prior and those of the gratings, from an earlier run's table `posterior`.

    The earlier sample comes first in the table, and stands for this one. Gratings are matched by id.
    """
    names = dict.fromkeys(row["sample"] for row in rows)
    known = {name: knowledge_from([row for row in rows if row["sample"] == name]) for name in names}
    return known.pop(next(iter(names), ""), Knowledge()), known


def _earlier_gratings(tables: dict[str, Sequence[Row]]) -> EarlierGratings | None:
    if not tables:
        return None
    heights = {row["grating"]: (row["measured_nm"], row["u_measured_nm"]) for row in tables["calibration"]}
    scanned = {
        row["grating"]: Provenance(*(listed(row.get(key, ""), ";") for key in ("dates", "scanners")))
        for row in tables["calibration"]
    }
    return EarlierGratings(tables["curve"][0]["channel"], heights, scanned)
